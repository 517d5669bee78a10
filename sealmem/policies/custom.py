"""The interface of a replacement policy, as its authors see it."""

from typing import Any


class Policy:
    """Decides which entry leaves memory next.

    An entry is known by its *slot*, a positive int that stays the same while the entry is resident
    or a ghost, and is reused afterwards. A subclass needs `admit`, `victim` and `remove`.

    A miss calls `miss`, then `victim` and `evict` for as long as room is needed, then `admit`.
    Under a byte budget victims are also asked for between misses, and the number of resident
    entries may lie on either side of `capacity`.

    In every method `slot` is the entry, and `write` tells whether the access is a write. What a
    method raises reaches the caller, and a new instance then takes over. The questions, from
    `is_pinned` on, raise InputError for a number that is not a slot.
    """

    _slots: Any  # given by the engine before it calls any method

    @property
    def capacity(self) -> int:
        """The number of entries to plan for."""
        return int(self._slots.capacity)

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
        if self.is_ghost(slot):
            self.remove(slot)
        return False

    def victim(self) -> int | None:
        """Propose a resident entry that is not pinned, or 0 or None if there is none.

        The entry stays until `evict`, which may never come.
        """
        raise NotImplementedError(f"{type(self).__name__} must define victim()")

    def victim_after(self, slot: int) -> int | None:
        """The next entry that must leave together with this victim, or 0."""
        return 0

    def evict(self, slot: int) -> bool:
        """The victim leaves memory. True keeps it as a ghost, until the policy calls `forget`.

        If a pool then fails to write it back, it returns through `miss` and `admit`.
        """
        self.remove(slot)
        return False

    def remove(self, slot: int) -> None:
        """Drop every trace of a resident entry or a ghost."""
        raise NotImplementedError(f"{type(self).__name__} must define remove(slot)")

    def cleaned(self, slot: int) -> None:
        """A flush made this dirty entry clean."""

    def is_pinned(self, slot: int) -> bool:
        """Whether the entry must stay in memory for now."""
        return bool(self._slots.is_pinned(slot))

    def is_dirty(self, slot: int) -> bool:
        """Whether the entry was written since it was admitted or flushed."""
        return bool(self._slots.is_dirty(slot))

    def is_ghost(self, slot: int) -> bool:
        """Whether the key is remembered but not resident."""
        return bool(self._slots.is_ghost(slot))

    def position(self, slot: int) -> int:
        """The page number in a pool, the key's number in a log, or its hash in a store."""
        return int(self._slots.position(slot))

    def forget(self, slot: int) -> None:
        """Give up a ghost. Any other slot is an InputError."""
        self._slots.forget(slot)
