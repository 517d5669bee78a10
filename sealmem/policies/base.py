"""The interface that every replacement policy implements, compiled or in plain Python."""

from sealmem.errors import InputError
from sealmem.policies.entries import Entries


class Policy:
    """Decides which entry leaves memory next.

    An entry is known by its *slot*, a positive int that stays the same while the entry is resident
    or a ghost, and is reused afterwards. A subclass needs `admit`, `victim` and `remove`.

    A miss calls `miss`, then `victim` and `evict` for as long as room is needed, then `admit`.
    Under a byte budget victims are also asked for between misses, and the number of resident
    entries may lie on either side of `capacity`.
    """

    def attach(self, entries: Entries) -> int:
        """Take the slots to order. A compiled policy extends this to make its columns."""
        self.entries = entries
        self.lists = entries.lists
        self.capacity = 1
        return 0

    def share(self, fraction: float) -> int:
        """That fraction of the capacity, rounded down, but at least 1."""
        return max(1, int(min(self.capacity * fraction + 1e-9, 4e18)))

    def resize(self, capacity: int) -> None:
        """Recompute shares. Called before the first access and when `self.capacity` has changed."""

    def hit(self, slot: int, write: bool) -> None:
        """A resident entry was accessed. A write has already made it dirty."""

    def miss(self, slot: int, write: bool) -> bool:
        """A new key or a ghost was accessed; no room is made yet. False asks not to admit it.

        `admit` or `decline` follows. If the access fails instead, a ghost gets `remove` and a new
        key gets nothing.
        """
        return True

    def admit(self, slot: int, write: bool) -> None:
        """The entry becomes resident. `is_ghost` still tells what it was."""
        raise NotImplementedError(f"{type(self).__name__} must define admit(slot, write)")

    def decline(self, slot: int) -> bool:
        """The entry was served without being admitted. True keeps it as a ghost."""
        if self.entries.is_ghost(slot):
            self.remove(slot)
        return False

    def victim(self) -> int:
        """Propose a resident entry that is not pinned, or 0 if there is none.

        The entry stays until `evict`, which never comes if it cannot be written back.
        """
        raise NotImplementedError(f"{type(self).__name__} must define victim()")

    def victim_after(self, slot: int) -> int:
        """The next entry that must leave together with this victim, or 0."""
        return 0

    def evict(self, slot: int) -> bool:
        """The victim leaves memory. True keeps it as a ghost, until the policy calls `forget`."""
        self.remove(slot)
        return False

    def remove(self, slot: int) -> None:
        """Drop every trace of a resident entry or a ghost."""
        self.lists.remove(slot)

    def cleaned(self, slot: int) -> None:
        """A flush made this dirty entry clean."""

    def is_pinned(self, slot: int) -> bool:
        """Whether the entry must stay in memory for now."""
        return self.entries.pins(self.known_slot(slot)) > 0

    def is_dirty(self, slot: int) -> bool:
        """Whether the entry was written since it was admitted or flushed."""
        return self.entries.is_dirty(self.known_slot(slot))

    def is_ghost(self, slot: int) -> bool:
        """Whether the key is remembered but not resident."""
        return self.entries.is_ghost(self.known_slot(slot))

    def position(self, slot: int) -> int:
        """The page number in a pool, the key's number in a log, or its hash in a store."""
        return self.entries.position(self.known_slot(slot))

    def forget(self, slot: int) -> None:
        """Give up a ghost."""
        if not self.entries.is_ghost(self.known_slot(slot)):
            raise InputError(f"slot {slot} is not a ghost, so it cannot be forgotten")
        self.entries.forget(slot)

    def known_slot(self, slot: int) -> int:
        if self.entries is None or not self.entries.is_slot(slot):
            raise InputError(f"{slot} is not a slot of this policy")
        return slot
