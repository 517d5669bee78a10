from collections.abc import Iterable

from sealmem.disk.frame import Frame
from sealmem.disk.part import Part
from sealmem.disk.record import Record

class BlockCache:
    """Decoded blocks that scans began in. Each can go in one slot only."""

    size: int
    def resize(self, size: int) -> int: ...

class RunFile:
    part: Part
    first: bytes
    last: bytes
    values: dict[int, int]  # how many bytes of each value file its rows refer to
    weight: int  # of its rows and tombstones
    tombstones: int
    directory_at: int
    fence_bytes: int
    filter_bytes: int
    def __init__(
        self,
        part: Part,
        first: bytes,
        last: bytes,
        values: dict[int, int],
        weight: int,
        tombstones: int,
        directory_at: int,
        fence_bytes: int,
        filter_bytes: int,
    ) -> None: ...
    def grant(self, directory: bool, fences: bool, words: int) -> int:
        """Say what it may keep in memory, with how many words of each of its filters' lines."""

class Run:
    """Files in key order that do not overlap. Keys below `low` have been merged away."""

    files: tuple[RunFile, ...]
    low: bytes
    size: int
    filter_bytes: int
    is_damaged: bool
    def __init__(self, files: Iterable[RunFile], low: bytes = b"") -> None: ...

class RunSearch:
    """The search of some runs for one hashed key. The runs must not change between its steps."""

    def __init__(self, cache: BlockCache) -> None: ...
    def begin(self, runs: list[Run], wanted: Record) -> None:
        """Start fetching the filters."""
    def finish(self, runs: list[Run], wanted: Record, row: Record, frame: Frame) -> bool:
        """Put the newest record with the key in `row`, with its value in `frame`."""
