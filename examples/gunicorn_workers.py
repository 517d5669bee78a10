"""Web workers that share one cache: a page that any of them renders is a hit for all the others.

The store is opened once, on import. With `--preload` that is before gunicorn forks, and each worker
then gets a handle, a budget and a hot set of its own. Run this file to start the server on a free
port of this machine and try it. Needs gunicorn.
"""

import json
import os
import socket
import subprocess
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection
from pathlib import Path
from typing import Any

import sealmem

WORKERS, PAGES = 3, 20

cache = sealmem.open("pages.seal", shared=True, memory="16MiB", max_disk="256MiB", when_full="drop")


def application(environ: dict[str, Any], start_response: Callable[..., object]) -> Iterable[bytes]:
    path = environ["PATH_INFO"]
    page = cache.get(("page", path))
    if page is None:
        page = {"html": f"<h1>{path}</h1>", "rendered_by": os.getpid()}
        cache.set(("page", path), page, expire=300)
    with cache.transaction():  # no other worker writes between this read and this write
        cache["visits"] = cache.get("visits", 0) + 1
    start_response("200 OK", [("Content-Type", "application/json")])
    return [json.dumps({**page, "served_by": os.getpid()}).encode()]


def visit(port: int, number: int) -> Any:
    connection = HTTPConnection("127.0.0.1", port, timeout=60)
    try:
        connection.request("GET", f"/{number}")
        return json.load(connection.getresponse())
    finally:
        connection.close()


def try_out(port: int) -> None:
    cache.clear()
    renderers = [visit(port, number)["rendered_by"] for number in range(PAGES)]
    visits, from_another_worker = PAGES, 0
    with ThreadPoolExecutor(2 * WORKERS) as clients:
        while visits < 10 * PAGES or not from_another_worker:
            pages = list(clients.map(visit, [port] * PAGES, range(PAGES)))
            assert [page["rendered_by"] for page in pages] == renderers
            from_another_worker += sum(page["served_by"] != page["rendered_by"] for page in pages)
            visits += PAGES
    assert cache["visits"] == visits
    print(
        f"{visits} visits, {PAGES} renderings, {from_another_worker} hits on another worker's page"
    )


def main() -> None:
    here = Path(__file__)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
        command = [sys.executable, "-m", "gunicorn", f"{here.stem}:application", "--preload"]
        command += ["--pythonpath", str(here.parent), "--workers", str(WORKERS)]
        command += ["--bind", f"fd://{listener.fileno()}", "--no-control-socket"]
        server = subprocess.Popen(command, pass_fds=[listener.fileno()])
    try:
        try_out(port)
    finally:
        server.terminate()
        server.wait()


if __name__ == "__main__":
    main()
