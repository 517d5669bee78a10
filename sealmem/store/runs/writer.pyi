from sealmem.disk.part import Part, Volume
from sealmem.disk.record import Record
from sealmem.store.runs.key_space import KeySpace
from sealmem.store.runs.run_file import RunFile
from sealmem.store.runs.values import LargeValues

class RunWriter:
    part: Part | None  # the file that is being written
    values: dict[int, int]  # the value files that it refers to so far
    def __init__(
        self,
        volume: Volume,
        large: LargeValues,
        spaces: dict[int, KeySpace],
        seed: int,
        file_size: int,
        least_ratio: float,
        drops_tombstones: bool,
    ) -> None: ...
    def wants(self, record: Record) -> bool:
        """Ask before each `add`. It leaves out the records of key spaces that are gone."""
    def is_full(self, record: Record) -> bool:
        """Whether the file should be finished before this record is added."""
    def add(self, record: Record) -> int: ...
    def finish(self) -> RunFile | None:
        """End the file, if one was begun. The next `add` begins another."""
