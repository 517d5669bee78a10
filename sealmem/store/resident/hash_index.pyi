from sealmem.memory import Meter

class HashIndex:
    """Several rows may share a fingerprint; the caller tells them apart by their keys."""

    count: int
    bytes: int
    fingerprint: int
    location: int
    def __init__(self, meter: Meter) -> None: ...
    def expect(self, fingerprint: int) -> None:
        """Start fetching its cell into the processor's cache."""
    def first(self, fingerprint: int) -> int:
        """A location with this fingerprint, or 0."""
    def next(self) -> int:
        """The next one, or 0. No other call may come between."""
    def growth(self, fingerprint: int) -> int:
        """The bytes that inserting would add."""
    def insert(self, fingerprint: int, location: int) -> int: ...
    def replace(self, fingerprint: int, old: int, new: int) -> int: ...
    def remove(self, fingerprint: int, location: int) -> int: ...
    def walk(self, position: int) -> int:
        """Set `fingerprint` and `location` to the next entry's, and return where to go on, or 0."""
    def shard_sizes(self) -> list[int]: ...
