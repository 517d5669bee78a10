from collections.abc import Iterable

from sealmem.disk.file import File
from sealmem.disk.frame import Frame
from sealmem.errors import CorruptionError, StorageError

CHUNK_SIZE: int

class MaxDiskError(StorageError): ...

def max_disk_error(most: int, advice: str = ...) -> StorageError: ...

class Volume:
    parts: dict[int, Part]
    store_id: int
    size: int  # of all its files
    most: int  # the size that no append may pass, or 0
    next_number: int
    reads: int
    writes: int
    raw_bytes: int  # of the blocks and values written, before compression
    stored_bytes: int
    direct: bool
    is_durable: bool
    is_writable: bool  # a shared folder is so only while its write lock is held
    has_doubts: bool  # a sync has failed, and what it covered has yet to be written anew
    def check_writable(self) -> int: ...
    def doubt(self, parts: Iterable[Part]) -> None:
        """These can never be synced again."""
    def clear_doubts(self) -> None: ...
    def create(self, suffix: str, room: int) -> Part:
        """A new part, which will not grow past `room`."""
    def remove(self, part: Part) -> None: ...
    def close(self) -> None: ...

class Part:
    volume: Volume
    number: int
    name: str
    file: File | None  # None while it is closed, to spare a descriptor
    length: int
    base: int  # where it starts in a file that it shares
    room: int  # how much of such a file is its own
    is_synced: bool
    is_doubted: bool
    is_journal: bool
    def __init__(
        self, volume: Volume, number: int, name: str, length: int = 0, base: int = 0, room: int = 0
    ) -> None: ...
    def read(self, size: int, offset: int) -> bytes:
        """Up to `size` bytes."""
    def write(self, data: bytes) -> None: ...
    def sync(self) -> int: ...
    def write_again(self) -> None:
        """Write every byte over itself, after which a sync can be trusted again."""
    def is_in_place(self) -> bool:
        """Whether its name still leads to its file, with all that was written."""
    def set_length(self, length: int) -> int:
        """How much of the file counts; the file itself stays as it is."""
    def cut(self, length: int) -> int:
        """Drop all that follows. The length counts as cut even if the file cannot be."""
    def finish(self) -> None: ...
    def damage(self, offset: int) -> CorruptionError: ...

class FrameReader:
    """Reads a part's frames from front to back."""

    part: Part
    frame: Frame
    offset: int
    end: int
    def __init__(self, part: Part, number_shift: int = 32) -> None: ...
    def take(self, offset: int) -> bool:
        """Put the frame at that offset in `frame`, if there is a whole one."""
    def verify_from(self, offset: int) -> None: ...
    def find_after(self, damaged: int) -> int:
        """The offset of the next whole frame, or the part's length."""
