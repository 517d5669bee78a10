from sealmem.disk.record import Record
from sealmem.store.runs.run_file import Run, RunFile

class RunReader:
    run: Run
    file: RunFile
    row: Record

class MergedRuns:
    """The newest version of each key in the runs, which are given newest first."""

    current: RunReader | None  # at the next key, or None at the end
    def __init__(self, runs: list[Run]) -> None: ...
    def seek(self) -> int: ...
    def advance(self) -> int: ...
    def is_at_file_start(self) -> bool: ...
    def file_stands_alone(self) -> bool:
        """Whether no other run has a key before the current file ends."""
    def skip_file(self) -> int: ...
