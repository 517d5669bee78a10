"""MONITOR of a real redis-server, on a Unix socket."""

import random
import shutil
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import pytest

from sealmem import load_trace
from tests.analysis.support import accesses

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


def wait_until(is_done):
    while not is_done():
        time.sleep(0.02)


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
    with (
        log.open("wb") as output,
        subprocess.Popen(["redis-cli", "-s", address, "MONITOR"], stdout=output) as monitor,
        socket.socket(socket.AF_UNIX) as client,
    ):
        try:
            wait_until(lambda: log.stat().st_size)
            client.connect(address)
            client.sendall(b"".join(load))
            wait_until(lambda: log.read_bytes().endswith(b'"the end"\n'))
        finally:
            monitor.terminate()

    assert accesses(log) == sent
    trace = load_trace(log)
    assert trace.layout == "redis-monitor"
    assert sum(trace.left_out.values()) == keyless + len(["OK", "ECHO"])
