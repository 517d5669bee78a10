from sealmem.disk.file import File
from sealmem.memory import Meter, Region

class Buffer(Region):
    """Bytes that are added at the end."""

    length: int
    def add_byte(self, byte: int) -> int: ...
    def clear(self) -> int:
        """Empty it, and give back what a large use left."""
    def write_to(self, file: File, offset: int) -> int: ...

class Record:
    """A view of a row's bytes, wherever they are. It lasts until their owner changes.

    A new row is encoded into the record's own two buffers.
    """

    space: int  # the table's number
    is_tombstone: bool
    is_spelled: bool  # the value starts with the key as it was given: True, say, where 1 is stored
    key_size: int
    value_size: int
    hash: int
    fingerprint: int
    key_buffer: Buffer
    value_buffer: Buffer
    def __init__(self, meter: Meter) -> None: ...
    def use_key_buffer(self, space: int) -> None:
        """Become a tombstone for the key in `key_buffer`."""
    def use_key_of(self, other: Record) -> None:
        """Become a tombstone for the other's key."""
    def use_value_buffer(self, is_spelled: bool) -> None: ...
    def drop_value(self) -> None: ...
    def set_bytes(self, space: int, value: bytes) -> int: ...
    def view_in(self, buffer: Buffer, offset: int) -> int: ...
    def append_to(self, buffer: Buffer) -> int: ...
    def rehash(self, seed: int, mask: int) -> None:
        """Work out `hash` and `fingerprint`, which viewing a record leaves unset."""
    def size(self) -> int: ...
    def has_key_of(self, other: Record) -> bool: ...
    def key_bytes(self) -> bytes: ...
    def value_bytes(self) -> bytes: ...
