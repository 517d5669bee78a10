"""The default logs of a real HAProxy and a real Squid, in front of a server on 127.0.0.1."""

import os
import random
import shutil
import socket
import subprocess
import tempfile
import threading
import time
from contextlib import contextmanager
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from sealmem import load_trace
from tests.analysis.support import accesses, sizes_of, wait_until

BODY = 5000
OPS = {"GET": "r", "HEAD": "r", "POST": "w", "PUT": "w", "DELETE": "d"}
PATHS = ["/", "/a.css", "/b%20c", "/list?page=1", "/list?page=2", "/[d]"]


class Backend(BaseHTTPRequestHandler):
    def answer(self):
        is_range = "Range" in self.headers
        length = 10 if is_range else BODY
        self.send_response(206 if is_range else 200)
        if is_range:
            self.send_header("Content-Range", f"bytes 0-9/{BODY}")
        self.send_header("Content-Length", str(length))
        self.end_headers()
        self.wfile.write(b"x" * length * (self.command != "HEAD"))

    do_GET = do_HEAD = do_POST = do_PUT = do_DELETE = do_OPTIONS = answer

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def backend():
    with ThreadingHTTPServer(("127.0.0.1", 0), Backend) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server.server_port
        server.shutdown()


def program(name):
    return shutil.which(name) or shutil.which(name, path="/usr/sbin") or pytest.skip(f"no {name}")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as holder:
        return holder.getsockname()[1]


@contextmanager
def serving(command, port, **streams):
    """The first thing that the proxy logs is a line that is no request."""

    def takes_nonsense():
        assert proxy.poll() is None
        with socket.socket() as client:
            if client.connect_ex(("127.0.0.1", port)):
                return False
            client.sendall(b"\x16\x03\x01 nonsense\r\n\r\n")
            return b" 400 " in client.recv(100)

    with subprocess.Popen(command, **streams) as proxy:
        try:
            wait_until(takes_nonsense)
            yield
        finally:
            proxy.terminate()


def send_requests(port, log, site=""):
    """The operation and path of each request that is an access."""
    chance, sent = random.Random(0), [("GET", path, {}) for path in PATHS]
    for method in chance.choices(["GET", "GET", "GET", "OPTIONS", *OPS], k=60):
        is_range = method == "GET" and chance.random() < 0.3
        sent.append((method, chance.choice(PATHS), {"Range": "bytes=0-9"} if is_range else {}))
    for number, (method, path, headers) in enumerate(sent, 1):
        client = HTTPConnection("127.0.0.1", port)
        client.request(method, site + path, headers={"User-Agent": 'a "b" {c} [d]', **headers})
        client.getresponse().read()
        client.close()
        while sum(" 400 " not in one and "/400 " not in one for one in lines(log)) < number:
            time.sleep(0.001)  # so that the log has the order of sending
    return [(OPS[method], path) for method, path, _ in sent if method in OPS]


def lines(log):
    return log.read_text().splitlines()


def check_the_rest(log, name, started):
    trace = load_trace(log, time="auto")
    assert (trace.layout, trace.left_out.keys()) == (name, {"OPTIONS", "lines of another form"})
    assert started - 1 < trace.first_time < trace.last_time < time.time() + 1
    assert all(BODY < size < BODY + 1000 for size in sizes_of(log))  # with the headers


@pytest.mark.parametrize(
    ("prefix", "captures"),
    [
        ("", ""),
        ("format raw", ""),
        ("format rfc5424", "capture request header User-Agent len 40"),
        ("format short", "capture response header Server len 40"),
    ],
)
def test_haproxy(tmp_path, backend, prefix, captures):
    port, log, settings = free_port(), tmp_path / "log", tmp_path / "haproxy.cfg"
    settings.write_text(f"""
        listen site
            bind 127.0.0.1:{port}
            mode http
            log stdout {prefix} local0
            option httplog
            {captures}
            timeout client 1m
            timeout connect 1m
            timeout server 1m
            server one 127.0.0.1:{backend}
        \n""")
    command, started = [program("haproxy"), "-db", "-f", settings], time.time()
    environment = {**os.environ, "TZ": "UTC", "LD_PRELOAD": ""}  # it logs no time zone
    with log.open("w") as output, serving(command, port, stdout=output, env=environment):
        sent = send_requests(port, log)
    assert accesses(log) == [(op, "", path) for op, path in sent]
    check_the_rest(log, "haproxy", started)


def test_squid(backend, caplog):
    port, site, started = free_port(), f"http://127.0.0.1:{backend}", time.time()
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o777)  # started by root, it runs as another user
        log, settings = Path(folder, "access.log"), Path(folder, "squid.conf")
        settings.write_text(f"""
            http_port 127.0.0.1:{port}
            acl backend_host dst 127.0.0.1/32
            acl backend_port port {backend}
            http_access allow backend_host backend_port
            http_access deny all
            access_log stdio:{log}
            cache_log {folder}/cache.log
            pid_filename none
            visible_hostname localhost
            dns_nameservers 127.0.0.1
            udp_incoming_address 127.0.0.1
            pinger_enable off
            shutdown_lifetime 0 seconds
        \n""")
        command = [program("squid"), "-N", "-n", f"test{port}", "-f", settings]
        with serving(command, port, env={**os.environ, "LD_PRELOAD": ""}):
            sent = send_requests(port, log, site)
        assert accesses(log) == [(op, "", site + "".join(p.partition("?")[:2])) for op, p in sent]
        assert "strip_query_terms off" in caplog.text
        check_the_rest(log, "squid", started)
