import csv
import io
import json
import random
import subprocess
import sys
import textwrap
import time

from hypothesis import strategies as st

from sealmem import Policy, load_trace
from sealmem.analysis.logs.parsing.text import decode

events = st.lists(st.tuples(st.sampled_from("rrrwd"), st.integers(0, 11)), max_size=120).map(
    lambda drawn: [("r", 0), *drawn]
)


def skewed(count=2000, keys=300, seed=0, ops="rrw"):
    chance = random.Random(seed)
    drawn = chance.choices(range(keys), [1 / rank for rank in range(1, keys + 1)], k=count)
    return [(chance.choice(ops), key) for key in drawn]


def as_log(events):
    return [dict(zip(("op", "key", "size"), event, strict=False)) for event in events]


def as_csv(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def saved(folder, content, name="log.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def accesses(log, **options):
    """What the reader made of a log, as (op, table, key) in text."""
    with load_trace(log, **options) as trace:
        tables = trace.keys.tables()
        return [
            ("rwd"[op], trace.tables[tables[id]], decode(trace.keys.text(id)))
            for _, chunk in trace.chunks()
            for id, op in zip(chunk.ids, chunk.ops, strict=True)
        ]


def keys_of(log, **options):
    return [key for _, _, key in accesses(log, **options)]


def sizes_of(log, **options):
    """Each access's size, with the unknown ones filled in."""
    with load_trace(log, size="auto", **options) as trace:
        return [size for _, chunk in trace.chunks(sized=True) for size in chunk.sizes.tolist()]


def monitor_log(*commands):
    """Redis commands, a second apart. A number among them is a pause, and a text has no quotes."""
    lines, now = [], 1_736_064_000
    for command in commands:
        now += command if isinstance(command, int) else 1
        if isinstance(command, str):
            words = " ".join(f'"{word}"' for word in command.split(" "))
            lines.append(f"{now}.000000 [0 lua] {words}\n")
    return io.StringIO("".join(lines))


def wait_until(is_done):
    while not is_done():
        time.sleep(0.02)


def lines_of(text):
    """A log written as an indented block."""
    return io.StringIO(textwrap.dedent(text).lstrip("\n"))


def run(*arguments, stdin=b""):
    command = [sys.executable, "-m", "sealmem", *map(str, arguments)]
    ended = subprocess.run(command, input=stdin, capture_output=True, check=False)
    return ended.returncode, ended.stdout.decode(), ended.stderr.decode()


def run_json(*arguments, stdin=b""):
    status, out, err = run(*arguments, "--json", stdin=stdin)
    assert status == 0, err
    return json.loads(out)


def figures(results):
    return [
        (one.policy, one.capacity, one.hits, one.ghost_hits, one.write_backs) for one in results
    ]


class Broken(Policy):
    def admit(self, slot, write):
        raise ZeroDivisionError("on purpose")
