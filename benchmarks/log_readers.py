"""The readers of servers' logs beside a loop with one regular expression, and JSON's memory."""

import json
import os
import re
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import (
    Options,
    Run,
    in_own_process,
    in_turns,
    markdown_table,
    parse_options,
    show,
)
from sealmem.analysis import load_trace, simulate

AGENT = "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/120.0"
HOST, KEYS = "shop.example.com", 100_000
COMMON_TIME, ISO_TIME = "%d/%b/%Y:%H:%M:%S", "%Y-%m-%dT%H:%M:%S"
Speller = Callable[[int, int], str]  # from the request's number and its key


def clock(number: int, form: str) -> str:
    return time.strftime(form, time.gmtime(1_736_064_000 + number // 100))


def method(number: int) -> str:
    return "GET" if number % 10 else "PUT"


def page(key: int) -> str:
    return f"/products/{key}.html?ref=home"


def web_line(number: int, key: int) -> str:
    return (
        f"10.0.{key % 256}.7 - - [{clock(number, COMMON_TIME)} +0000] "
        f'"{method(number)} {page(key)} HTTP/1.1" 200 {900 + key} "-" "{AGENT}"\n'
    )


def haproxy_line(number: int, key: int) -> str:
    return (
        f"Jan  5 08:00:00 edge haproxy[731]: 10.0.{key % 256}.7:50412 "
        f"[{clock(number, COMMON_TIME)}.{number % 100:02}0] web shop/one 0/0/1/12/13 200 "
        f'{900 + key} - - ---- 9/9/3/1/0 0/0 "{method(number)} {page(key)} HTTP/1.1"\n'
    )


def squid_line(number: int, key: int) -> str:
    return (
        f"{1_736_064_000 + number / 100:.3f}     13 10.0.{key % 256}.7 TCP_MISS/200 {900 + key} "
        f"{method(number)} http://{HOST}{page(key)} - HIER_DIRECT/10.1.0.1 text/html\n"
    )


def s3_line(number: int, key: int) -> str:
    return (
        f"{'5a' * 32} shop [{clock(number, COMMON_TIME)} +0000] 10.0.{key % 256}.7 "
        f"arn:aws:iam::123456789012:user/shop {number:016X} REST.{method(number)}.OBJECT "
        f'products/{key}.html "{method(number)} /products/{key}.html HTTP/1.1" 200 - {900 + key} '
        f'{900 + key} 13 12 "-" "{AGENT}" - {"Zm9v" * 19} SigV4 TLS_AES_128_GCM_SHA256 AuthHeader '
        "shop.s3.example.com TLSv1.3 - -\n"
    )


def alb_line(number: int, key: int) -> str:
    moment = f"{clock(number, ISO_TIME)}.{number % 100:02}0000Z"
    return (
        f"https {moment} app/shop/{'5a' * 8} 10.0.{key % 256}.7:50412 10.1.0.1:80 0.000 0.012 "
        f'0.000 200 200 140 {900 + key} "{method(number)} https://{HOST}:443{page(key)} HTTP/1.1" '
        f'"{AGENT}" TLS_AES_128_GCM_SHA256 TLSv1.3 arn:aws:elasticloadbalancing:eu-north-1:'
        f'123456789012:targetgroup/shop/{"5a" * 8} "Root=1-{number:032x}" "{HOST}" "-" 0 {moment} '
        '"forward" "-" "-" "10.1.0.1:80" "200" "-" "-"\n'
    )


def traefik_line(number: int, key: int) -> str:
    client, moment = f"10.0.{key % 256}.7", f"{clock(number, ISO_TIME)}.{number % 100:02}0000000Z"
    return (
        f'{{"ClientAddr":"{client}:50412","ClientHost":"{client}","ClientPort":"50412",'
        f'"ClientUsername":"-","DownstreamContentSize":{900 + key},"DownstreamStatus":200,'
        f'"Duration":1300000,"OriginContentSize":{900 + key},"OriginDuration":1200000,'
        f'"OriginStatus":200,"Overhead":100000,"RequestAddr":"{HOST}","RequestContentSize":0,'
        f'"RequestCount":{number},"RequestHost":"{HOST}","RequestMethod":"{method(number)}",'
        f'"RequestPath":"{page(key)}","RequestPort":"-","RequestProtocol":"HTTP/1.1",'
        '"RequestScheme":"https","RetryAttempts":0,"RouterName":"shop@docker",'
        f'"ServiceName":"shop@docker","StartLocal":"{moment}","StartUTC":"{moment}",'
        f'"entryPointName":"web","level":"info","msg":"","time":"{moment[:19]}Z"}}\n'
    )


def redis_line(number: int, key: int) -> str:
    command = f'"GET" "user:{key}"' if number % 5 else f'"SET" "user:{key}" "{"v" * 40}" "EX" "60"'
    return f"{1_736_064_000 + number / 1e4:.6f} [0 10.0.0.7:50412] {command}\n"


# The expressions take no more of a line than its operation and key, and check nothing.
REQUEST = r'[^"]*"(\S+) (\S+)'
LINE_FORMATS: dict[str, tuple[Speller, str]] = {
    "access-log": (web_line, REQUEST),
    "haproxy": (haproxy_line, REQUEST),
    "squid": (squid_line, r"\S+ +\S+ \S+ \S+ \S+ (\S+) (\S+)"),
    "traefik": (traefik_line, r'"RequestMethod":"(\w+)","RequestPath":"([^"]*)"'),
    "s3": (s3_line, r"[^]]*\] \S+ \S+ \S+ (\S+) (\S+)"),
    "alb": (alb_line, REQUEST),
    "redis-monitor": (redis_line, r'[^"]*"(\w+)" "([^"]*)"'),
}


def json_request(number: int, key: int) -> dict[str, Any]:
    return {"time": clock(number, ISO_TIME), "method": method(number), "url": page(key), "size": 9}


def har_entry(number: int, key: int) -> dict[str, Any]:
    """One in ten has its body, and one in fifty thousand a body of 50 MB."""
    body = "x" * (50_000_000 if number % 50_000 == 49_999 else 0 if number % 10 else 20_000)
    headers = [{"name": "User-Agent", "value": AGENT}] * 8
    return {
        "startedDateTime": f"{clock(number, ISO_TIME)}Z",
        "request": {"method": method(number), "url": f"https://{HOST}{page(key)}"},
        "response": {"status": 200, "headers": headers, "content": {"size": 9, "text": body}},
    }


def skewed_keys(length: int) -> list[int]:
    return list((np.random.default_rng(0).zipf(1.1, length) % KEYS).tolist())


def ours(path: Path) -> Run:
    started = time.perf_counter()
    with load_trace(path, ttl="none") as trace:
        return Run({"seconds": time.perf_counter() - started}, trace.requests)


def regex_loop(path: Path, pattern: re.Pattern[str]) -> Run:
    started, search, count = time.perf_counter(), pattern.search, 0
    with path.open() as file:
        for line in file:
            if search(line):
                count += 1
    return Run({"seconds": time.perf_counter() - started}, count)


def speed(options: Options, path: Path) -> None:
    length = 20_000 if options.quick else 1_000_000
    keys, rows = skewed_keys(length), []
    for name, (spell, pattern) in LINE_FORMATS.items():
        with path.open("w") as file:
            file.writelines(map(spell, range(length), keys))
        contestants: dict[str, Callable[[], Run]] = {
            "sealmem": partial(ours, path),
            "loop": partial(regex_loop, path, re.compile(pattern)),
        }
        mine, loop = (one["seconds"] for one in in_turns(contestants, options.rounds).values())
        rows.append(
            (f"`{name}`", f"{1000 * mine:.0f}", f"{1000 * loop:.0f}", f"{loop / mine:.1f}x")
        )
    headers = (f"{length:,} lines", "`load_trace`, ms", "the loop, ms", "speed")
    show(options, "log-readers", markdown_table(headers, rows))


def simulated(path: Path) -> Run:
    started = time.perf_counter()
    [result] = simulate(path, policies="lru", capacities="10%")
    return Run({"seconds": time.perf_counter() - started, "requests": result.requests})


def memory(options: Options, path: Path) -> None:
    size, keys, rows = 10**7 if options.quick else 10**9, skewed_keys(1_000_000), []
    # What comes first, each request, what is between two, and what comes last.
    layouts: dict[str, tuple[str, Speller, str, str]] = {
        "access-log": ("", web_line, "", ""),
        "har": ('{"log": {"entries": [', lambda *given: json.dumps(har_entry(*given)), ",", "]}}"),
        "json": ("[", lambda *given: json.dumps(json_request(*given)), ",", "]"),
    }
    for name, (start, spell, between, end) in layouts.items():
        with path.open("w") as file:
            number, written = 0, file.write(start + spell(0, keys[0]))
            while written < size:
                number += 1
                written += file.write(between + spell(number, keys[number % len(keys)]))
            file.write(end)
        figures = in_own_process(partial(simulated, path)).figures
        if figures["requests"] != number + 1:
            raise SystemExit(f"{name}: read {figures['requests']:,} of {number + 1:,} requests")
        rows.append(
            (
                f"`{name}`",
                f"{number + 1:,}",
                f"{figures['seconds']:.1f}",
                f"{figures['peak_mib']:.0f}",
            )
        )
    headers = (f"{size // 10**6:,} MB", "requests", "seconds", "peak MiB")
    show(options, "json-memory", markdown_table(headers, rows))


def main() -> None:
    options = parse_options(__doc__, rounds=5)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as folder:
        speed(options, Path(folder, "log"))
        memory(options, Path(folder, "log"))


if __name__ == "__main__":
    main()
