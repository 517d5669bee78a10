"""Lets the residency drive a policy that is written in plain Python."""

from sealmem.errors import Error, InputError
from sealmem.policies.base import CompiledPolicy
from sealmem.policies.custom import Policy
from sealmem.policies.entries import Entries


class Slots:
    """What a user's policy may know of the entries. No number that it gives is trusted."""

    def __init__(self, entries: Entries) -> None:
        self.entries = entries
        self.capacity = 1

    def known(self, slot: int) -> int:
        if not self.entries.is_slot(slot):
            raise InputError(f"{slot} is not a slot of this policy")
        return slot

    def is_pinned(self, slot: int) -> bool:
        return self.entries.pins(self.known(slot)) > 0

    def is_dirty(self, slot: int) -> bool:
        return self.entries.is_dirty(self.known(slot))

    def is_ghost(self, slot: int) -> bool:
        return self.entries.is_ghost(self.known(slot))

    def position(self, slot: int) -> int:
        return self.entries.position(self.known(slot))

    def forget(self, slot: int) -> None:
        if not self.entries.is_ghost(self.known(slot)):
            raise InputError(f"slot {slot} is not a ghost, so it cannot be forgotten")
        self.entries.forget(slot)


class Adapter(CompiledPolicy):
    def __init__(self, policy: Policy) -> None:
        self.policy = policy

    def attach(self, entries: Entries) -> int:
        self.slots = self.policy._slots = Slots(entries)
        return CompiledPolicy.attach(self, entries)

    def describe(self) -> str:
        return type(self.policy).__name__

    def resize(self, capacity: int) -> None:
        self.slots.capacity = capacity
        self.policy.resize(capacity)

    def hit(self, slot: int, write: bool) -> None:
        self.policy.hit(slot, write)

    def miss(self, slot: int, write: bool) -> bool:
        wanted: object = self.policy.miss(slot, write)
        return wanted is None or bool(wanted)  # a method that only takes note returns nothing

    def admit(self, slot: int, write: bool) -> None:
        self.policy.admit(slot, write)

    def decline(self, slot: int) -> bool:
        return self.policy.decline(slot)

    def victim(self) -> int:
        return self.as_slot(self.policy.victim())

    def victim_after(self, slot: int) -> int:
        return self.as_slot(self.policy.victim_after(slot))

    def evict(self, slot: int) -> bool:
        return self.policy.evict(slot)

    def remove(self, slot: int) -> None:
        self.policy.remove(slot)

    def cleaned(self, slot: int) -> None:
        self.policy.cleaned(slot)

    def as_slot(self, proposed: object) -> int:
        if proposed is None:
            return 0
        if not isinstance(proposed, int) or not 0 <= proposed <= 0x7FFF_FFFF:
            raise Error(f"{self.describe()} proposed {proposed!r} as a victim, which is not a slot")
        return proposed
