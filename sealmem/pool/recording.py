"""Writes a pool's accesses to its log, outside the latch."""

import threading

from sealmem.disk.recorder import Recorder


class AccessLog:
    """The pager appends to `accesses` under the latch, which puts them in the policy's order."""

    def __init__(self, recorder: Recorder) -> None:
        self.accesses: list[int] = []  # the page, inverted for a write
        self.recorder = recorder
        self._lock = threading.RLock()
        self._writing = False

    def write_unless_busy(self) -> None:
        if not self._writing:
            self.write_out()

    def write_out(self) -> None:
        with self._lock:
            if self._writing:  # a finalizer or a signal handler has called the pool from here
                return
            try:
                self._writing = True
                self._pass_on()
                self.recorder.flush()
            finally:
                self._writing = False

    def _pass_on(self) -> None:
        done = 0
        try:
            for access in self.accesses[:]:
                done += 1
                self.recorder.note("r" if access >= 0 else "w", "", max(access, ~access))
        finally:
            del self.accesses[:done]
