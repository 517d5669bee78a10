from sealmem.memory import Region

def key_prefix(space: int) -> bytes: ...

class Buffer(Region):
    """Bytes that are added at the end."""

    length: int
    def add_byte(self, byte: int) -> int: ...
    def add_bytes(self, data: bytes) -> int: ...
    def add_varint(self, number: int) -> int: ...
    def add_u32(self, number: int) -> int: ...
    def u32_at(self, offset: int) -> int: ...
    def clear(self) -> int:
        """Empty it, and give back what a large use left."""

class Record:
    """A view of a row's bytes, wherever they are. It lasts until their owner changes."""

    space: int  # the number that the key starts with
    flags: int
    key_size: int
    value_size: int
    hash: int
    fingerprint: int
    def is_tombstone(self) -> bool: ...
    def is_spelled(self) -> bool:
        """The value starts with the key as it was given: True, say, where 1 is stored."""
    def is_large(self) -> bool:
        """The value is in a value file, and the record has only a reference to it."""
    def expires(self) -> bool: ...
    def deadline(self) -> float:
        """In seconds since 1970; negative if it never expires."""
    def stamp(self) -> int:
        """About when it was last used, in nanoseconds since 1970; 0 if that was not noted."""
    def begin_value(self, value: Buffer, deadline: float, stamp: int) -> int:
        """Start the buffer with these notes. `use_value` or `end_value_as` follows."""
    def end_value_as(self, value: Buffer, other: Record) -> int:
        """Take all of the other's value but its notes."""
    def use_key(self, key: Buffer) -> None:
        """Become a tombstone for that key."""
    def use_key_of(self, other: Record) -> None:
        """Become a tombstone for the other's key."""
    def use_value(self, value: Buffer, is_spelled: bool) -> None: ...
    def use_value_of(self, other: Record) -> None: ...
    def key_to(self, key: Buffer) -> int: ...
    def drop_value(self) -> None: ...
    def view_in(self, buffer: Buffer, offset: int) -> int:
        """View the record at that offset, and return where it ends."""
    def view_parts(self, key: bytes, value: bytes, flags: int) -> bool:
        """View these, and tell whether they make a record."""
    def keep_in(self, buffer: Buffer) -> int:
        """Copy the bytes into the buffer, in place of what it held, and view them there."""
    def append_to(self, buffer: Buffer) -> int: ...
    def rehash(self, seed: int, mask: int) -> None:
        """Work out `hash` and `fingerprint`, which viewing a record leaves unset."""
    def size(self) -> int: ...
    def weight(self) -> int:
        """The row's size before compression, with its large value; 0 for a tombstone."""
    def has_key_of(self, other: Record) -> bool: ...
    def has_value_of(self, other: Record) -> bool: ...
    def is_below(self, bound: bytes) -> bool: ...
    def key_bytes(self) -> bytes: ...
    def value_bytes(self) -> bytes: ...
