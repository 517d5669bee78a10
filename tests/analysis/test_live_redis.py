"""MONITOR of a real redis-server, on a Unix socket."""

import io
import json
import random
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

from sealmem import load_trace
from sealmem.analysis.logs.formats.redis_commands import SHAPES
from tests.analysis.support import accesses, keys_of, monitor_log, wait_until

# Commands over the keys A, B and C, with what they do to each.
COMMANDS = [
    ("GET A", "rA"),
    ("get A", "rA"),
    ("SET A value", "wA"),
    ("set A value EX 100", "wA"),
    ("SETEX A 100 value", "wA"),
    ("MGET A B C", "rA rB rC"),
    ("MSET A 1 B 2", "wA wB"),
    ("DEL A B", "dA dB"),
    ("HSET A field value", "wA"),
    ("EXISTS A B", "rA rB"),
    ("GETDEL A", "rA dA"),
    ("SUNIONSTORE A B C", "rB rC wA"),
    ("ZINTER 2 A B WITHSCORES", "rA rB"),
    ("XREAD COUNT 1 STREAMS A B 0 0", "rA rB"),
    ("OBJECT ENCODING A", "rA"),
    ("PING", ""),
    ("DBSIZE", ""),
]


@pytest.fixture
def address():
    if not shutil.which("redis-server"):
        pytest.skip("redis-server is not on PATH")
    with tempfile.TemporaryDirectory() as folder:  # a socket's path must be short
        path = Path(folder, "redis.sock")
        command = ["redis-server", "--port", "0", "--unixsocket", path, "--save", ""]
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as server:
            try:
                wait_until(lambda: path.exists() or server.poll() is not None)
                yield str(path)
            finally:
                server.terminate()


def request(words):
    encoded = [word.encode() for word in words]
    return b"*%d\r\n" % len(words) + b"".join(b"$%d\r\n%s\r\n" % (len(one), one) for one in encoded)


@contextmanager
def monitoring(address, log):
    with (
        log.open("wb") as output,
        subprocess.Popen(["redis-cli", "-s", address, "MONITOR"], stdout=output) as monitor,
    ):
        try:
            wait_until(lambda: log.stat().st_size)
            yield
        finally:
            monitor.terminate()


def ask(address, *commands):
    """What redis-cli prints for each command, as JSON unless it is an error."""
    client = ["redis-cli", "-s", address, "-2", "--json"]
    text = subprocess.check_output(client, input="\n".join(commands), text=True)
    return text.splitlines()


def test_the_log_holds_what_was_sent(address, tmp_path):
    chance = random.Random(0)
    names = [f"user:{number}" for number in range(300)] + ['a "b" c', "\\", "né\n", "7", '] "']
    load, sent, keyless = [], [], 0
    for _ in range(20_000):
        command, touches = chance.choice(COMMANDS)
        keys = dict(zip("ABC", chance.sample(names, 3), strict=True))
        load.append(request([keys.get(word, word) for word in command.split()]))
        sent += [(op, "db0", keys[name]) for op, name in touches.split()]
        keyless += not touches
    load.append(request(["ECHO", "the end"]))

    log = tmp_path / "monitor.log"
    with monitoring(address, log), socket.socket(socket.AF_UNIX) as client:
        client.connect(address)
        client.sendall(b"".join(load))
        wait_until(lambda: log.read_bytes().endswith(b'"the end"\n'))

    assert accesses(log) == sent
    trace = load_trace(log)
    assert trace.layout == "redis-monitor"
    assert sum(trace.left_out.values()) == keyless + len(["OK", "ECHO"])


# A and B are strings, and S and T sets. A | parts the choices for a word, and _ joins words.
EXPIRIES = "EX_{s}|PX_{ms}|EXAT_{at}|PXAT_{at}000|EXAT_1|EX_0"
CONDITIONS = "||NX|XX|GT|LT|XX_GT|XX_LT|NX_GT"
TTL_COMMANDS = [
    *[f"SET A 1 ||NX|XX |GET |KEEPTTL|{EXPIRIES}|KEEPTTL_EX_{{s}}"] * 4,
    f"GETEX A |PERSIST|{EXPIRIES}",
    f"EXPIRE A|S {{s}}|{{s}}|0 {CONDITIONS}",
    f"PEXPIRE A|S {{ms}}|{{ms}}|-5 {CONDITIONS}",
    f"EXPIREAT A|S {{at}}|{{at}}|1 {CONDITIONS}",
    f"PEXPIREAT A|S {{at}}000 {CONDITIONS}",
    "SETEX_A_{s}|PSETEX_A_{ms}|SETEX_A_0 1",
    "SETNX|GETSET|APPEND|INCRBY A 1",
    "MSET|MSETNX A 1 B 1",
    "PERSIST|DEL|UNLINK A|S",
    "GETDEL A",
    "RENAME|RENAMENX A_B|S_T|A_A",
    "COPY A_B|S_T |DB_0|DB_1 |REPLACE",
    "MOVE A|S 0|1",
    "RESTORE A 0_{dump}|{ms}_{dump}|{at}000_{dump}_ABSTTL|1_{dump}_ABSTTL |REPLACE",
    "SADD S member",
    "SREM S another",
    "SUNIONSTORE_S_T|SORT_T_ALPHA_LIMIT_0_5_STORE_list",
    "SELECT 0|1",
]
NEWER_TTL_COMMANDS = {
    "msetex": f"MSETEX 2 A 1 B 1 |NX|XX |KEEPTTL|{EXPIRIES}",
    "increx": "INCREX A |PERSIST|EX_{s}|PXAT_{at}000|EX_{s}_ENX",
    "delex": "DELEX A",
}
STRINGS, SETS = [f"a{n}" for n in range(12)], [f"s{n}" for n in range(5)]


def draw_command(chance, forms, start, dump):
    words = " ".join(chance.choice(word.split("|")) for word in chance.choice(forms).split())
    keys = dict(zip("ABST", chance.sample(STRINGS, 2) + chance.sample(SETS, 2), strict=True))
    seconds = 1000 * chance.randint(1, 4)
    command = " ".join(keys.get(word, word) for word in words.replace("_", " ").split())
    return command.format(s=seconds, ms=1000 * seconds, at=start + seconds, dump=dump)


def alive_in_replay(text, moment):
    log = io.StringIO(f'{text}{moment:.6f} [9 lua] "GET" "the end"\n')
    last = {(table, key): op for op, table, key in accesses(log, ttl="auto")[:-1]}
    return {key for key, op in last.items() if op != "d"}


@pytest.mark.parametrize("seed", range(3))
def test_the_same_keys_are_alive_on_the_server_and_in_the_replay(address, tmp_path, seed):
    chance, log, start = random.Random(seed), tmp_path / "monitor.log", int(time.time())
    known = {command[0] for command in json.loads(ask(address, "COMMAND")[0])}
    forms = TTL_COMMANDS + [form for name, form in NEWER_TTL_COMMANDS.items() if name in known]
    ask(address, "SET model 1")
    dump = subprocess.check_output(["redis-cli", "-s", address, "--no-raw", "DUMP", "model"])
    keys = [(f"db{number}", key) for number in (0, 1) for key in [*STRINGS, *SETS, "list"]]
    questions = [line for db, key in keys for line in (f"SELECT {db[2:]}", f"PEXPIRETIME {key}")]
    outcomes = set()
    with monitoring(address, log):
        ask(address, "FLUSHALL")
        for step in range(25):
            commands = [
                draw_command(chance, forms, start, dump.decode().strip()) for _ in range(60)
            ]
            # These run out in the pause, where no command can meet them within a millisecond.
            brief = [f"PEXPIRE {key} 5" for key in chance.sample(STRINGS + SETS, 3)]
            ask(address, *commands, *brief)
            time.sleep(0.02)
            ends = map(int, ask(address, f"ECHO step{step}", *questions)[2::2])
            deadlines = {key: end / 1000 for key, end in zip(keys, ends, strict=True) if end != -2}
            mark = f'"step{step}"\n'
            wait_until(lambda mark=mark: mark in log.read_text())
            lines = log.read_text().partition(mark)[0].splitlines(keepends=True)[:-1]
            text = "".join(line for line in lines if "PEXPIRETIME" not in line)
            for moment in (start + 500 + 1000 * number for number in range(5)):
                alive = {key for key, end in deadlines.items() if end < 0 or end > moment}
                assert alive_in_replay(text, moment) == alive
                outcomes.add(frozenset(alive))
    assert len(outcomes) > 80


MOVABLE_KEYS = """BLMPOP 0 2 a b LEFT; BZMPOP 0 1 a MIN; LMPOP 2 a b LEFT; ZMPOP 2 a b MAX
    GEORADIUS a 1 2 3 km COUNT 5 STORE b; GEORADIUS store 1 2 3 km ASC
    GEORADIUSBYMEMBER a store 3 km STOREDIST b; SORT a LIMIT 0 5 GET store DESC STORE b
    SORT a BY store ALPHA; SORT_RO a ALPHA; SINTERCARD 2 a b LIMIT 1; ZDIFF 2 a b; ZINTER 1 a
    ZINTERCARD 2 a b; ZUNION 2 a b WEIGHTS 1 2; ZDIFFSTORE a 1 b; ZINTERSTORE a 2 b c
    ZUNIONSTORE a 2 b c AGGREGATE MIN; XREAD COUNT 1 STREAMS a b 0 0
    XREADGROUP GROUP streams streams STREAMS a >; MIGRATE host 1 a 0 5 COPY
    MIGRATE host 1  0 5 AUTH keys KEYS a b; OBJECT FREQ a; MEMORY USAGE a; XINFO STREAM a
    XGROUP CREATE a group 0"""


def test_the_keys_of_each_command_are_those_that_the_server_names(address):
    commands = [one.strip() for line in MOVABLE_KEYS.splitlines() for one in line.split(";")]
    for name, arity, flags, first, *_ in json.loads(ask(address, "COMMAND")[0]):
        if first > 0 and "movablekeys" not in flags and SHAPES.get(name, -1) >= 0:
            count = arity - 1 if arity > 0 else 2 * -arity
            commands.append(" ".join([name, *map(str, range(1, count + 1))]))
    assert len(commands) > 160
    questions = ("COMMAND GETKEYS " + command.replace("  ", ' "" ') for command in commands)
    for command, keys in zip(commands, ask(address, *questions), strict=True):
        assert set(keys_of(monitor_log("GET first", command))[1:]) == set(json.loads(keys)), command
