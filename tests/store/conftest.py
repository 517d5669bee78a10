import json
import subprocess
import sys
from contextlib import ExitStack

import pytest

from tests.store.faulty_files import without_syncs
from tests.store.support import python_command, python_environment

PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}


class Processes(ExitStack):
    """Starts processes, and kills those that a test leaves."""

    def start(self, command):
        process = self.enter_context(subprocess.Popen(command, env=python_environment(), **PIPES))
        self.callback(process.kill)
        return process

    def script(self, script, *arguments):
        return self.start(python_command(script, *arguments))

    def clerk(self, role, path, settings, name):
        module = [sys.executable, "-W", "error", "-m", "tests.store.bank"]
        return self.start([*module, role, str(path), json.dumps(settings), name])


@pytest.fixture
def quick_disk():
    with without_syncs():
        yield


@pytest.fixture
def processes():
    with Processes() as stack:
        yield stack
