from enum import IntEnum

HEADER_SIZE: int

class Kind(IntEnum):
    BLOCK = 1
    FENCES = 2
    FILTER = 3
    DIRECTORY = 4
    VALUE = 5
    CHANGES = 6
    CHANGES_WITH_VALUES = 7
    CATALOG = 8
    STATE = 9
    STATE_COPY = 10

def frame_size(window: bytes, at: int) -> int:
    """What the header there claims, itself included; 0 if there is not a whole header."""

class Frame:
    """A payload that has passed its checksum. It keeps its bytes alive."""

    size: int
    stored_size: int  # with the header
    kind: int
    commits: bool
    def open(self, window: bytes, at: int, salt: int) -> bool:
        """Take the frame at that offset of the window, and tell whether it is whole."""
    def payload(self) -> bytes: ...
    def clear(self) -> None: ...
