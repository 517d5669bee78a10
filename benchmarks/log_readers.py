"""The readers of web and Redis logs, beside a loop that applies one regular expression."""

import os
import re
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import Run, in_turns, markdown_table, parse_options, show
from sealmem.analysis import load_trace

AGENT = "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/120.0"
# They take no more of a line than its operation and key.
PATTERNS = {
    "access-log": re.compile(r'[^"]*"(\S+) (\S+)'),
    "redis-monitor": re.compile(r'[^"]*"(\w+)" "([^"]*)"'),
}


def web_line(number: int, key: int) -> str:
    clock = time.strftime("%d/%b/%Y:%H:%M:%S +0000", time.gmtime(1_736_064_000 + number // 100))
    request = f"{'GET' if number % 10 else 'POST'} /products/{key}.html?ref=home HTTP/1.1"
    return f'10.0.{key % 256}.7 - - [{clock}] "{request}" 200 {900 + key} "-" "{AGENT}"\n'


def redis_line(number: int, key: int) -> str:
    command = f'"GET" "user:{key}"' if number % 5 else f'"SET" "user:{key}" "{"v" * 40}" "EX" "60"'
    return f"{1_736_064_000 + number / 1e4:.6f} [0 10.0.0.7:50412] {command}\n"


def ours(path: Path) -> Run:
    started = time.perf_counter()
    with load_trace(path, ttl="none") as trace:
        return Run({"seconds": time.perf_counter() - started}, trace.requests)


def regex_loop(path: Path, pattern: re.Pattern[str]) -> Run:
    started, match, count = time.perf_counter(), pattern.match, 0
    with path.open() as file:
        for line in file:
            if match(line):
                count += 1
    return Run({"seconds": time.perf_counter() - started}, count)


def main() -> None:
    options = parse_options(__doc__, rounds=5)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    length = 20_000 if options.quick else 1_000_000
    keys = (np.random.default_rng(0).zipf(1.1, length) % 100_000).tolist()
    spellers: dict[str, Callable[[int, int], str]] = {
        "access-log": web_line,
        "redis-monitor": redis_line,
    }
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, spell in spellers.items():
            with (path := Path(folder, name)).open("w") as file:
                file.writelines(map(spell, range(length), keys))
            contestants: dict[str, Callable[[], Run]] = {
                "sealmem": partial(ours, path),
                "loop": partial(regex_loop, path, PATTERNS[name]),
            }
            mine, loop = (one["seconds"] for one in in_turns(contestants, options.rounds).values())
            rows.append(
                (f"`{name}`", f"{1000 * mine:.0f}", f"{1000 * loop:.0f}", f"{loop / mine:.1f}x")
            )
    headers = (f"{length:,} lines", "`load_trace`, ms", "the loop, ms", "speed")
    show(options, "log-readers", markdown_table(headers, rows))


if __name__ == "__main__":
    main()
