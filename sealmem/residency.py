"""Who is in memory, pinned and dirty: the core that the store, the pool and the simulator share.

`access` is the whole protocol for an owner with nothing to write. An owner with real data takes the
same steps itself, and does its I/O between `propose` and `evict`.
"""

from sealmem.errors import Error, PoolFullError
from sealmem.memory import Ints, Meter
from sealmem.policies.adapter import Adapter
from sealmem.policies.base import CompiledPolicy
from sealmem.policies.custom import Policy
from sealmem.policies.entries import Entries
from sealmem.policies.registry import PolicyFactory

MOST_PINS = 65535


class Residency:
    """Drives one policy and keeps the counters.

    A policy that raises may be left in any state, so `faulted` is set around every call into it,
    and a faulted policy is replaced by a new one that is told of the resident entries.

    With `finds_residents` off, `find` knows only ghosts: the store's index finds its hot rows.
    """

    def __init__(
        self,
        make_policy: PolicyFactory,
        capacity: int,
        meter: Meter | None = None,
        positions: Ints | None = None,
        finds_residents: bool = True,
    ) -> None:
        self.make_policy = make_policy
        self.capacity = capacity
        self.entries = Entries(Meter() if meter is None else meter, positions)
        self.victims = Ints(self.entries.meter)
        self.victims.set_length(1)
        self.finds_residents = finds_residents
        self.resident = 0
        self.hits = self.misses = self.ghost_hits = self.evictions = self.write_backs = 0
        self.start_policy()

    def start_policy(self) -> int:
        self.faulted = True
        made = self.make_policy()
        policy = Adapter(made) if isinstance(made, Policy) else made
        if not isinstance(policy, CompiledPolicy):
            raise TypeError(f"a policy must derive from sealmem.Policy, and {policy!r} does not")
        self.entries.drop_policy_state()
        self.policy = policy
        self.policy.attach(self.entries)
        self.policy.capacity = self.capacity
        self.policy.resize(self.capacity)
        for slot in range(self.entries.end):
            if self.entries.is_resident(slot):
                self.policy.miss(slot, self.entries.is_dirty(slot))
                self.policy.admit(slot, self.entries.is_dirty(slot))
        self.faulted = False
        return 0

    def enter_policy(self) -> int:
        if self.faulted:
            self.start_policy()
        self.faulted = True
        return 0

    def access(self, key: int, write: bool) -> bool:
        """Serve one access under the capacity, and tell whether it was a hit."""
        slot = self.entries.find(key)
        if self.entries.is_resident(slot):
            self.hit(slot, write)
            return True
        if self.begin_miss(key, write):
            while self.resident >= self.capacity:
                self.evict_next()
            self.admit(write)
        else:
            self.decline(write)
        return False

    def evict_next(self) -> int:
        """Evict what the policy proposes, as one who has nothing to write."""
        count = self.propose()
        if count == 0:
            self.abandon_miss()
            raise PoolFullError(f"all {self.resident} resident entries are pinned")
        for index in range(count):
            self.evict(self.victims.get(index))
        return count

    def find(self, key: int) -> int:
        """The key's slot, resident or ghost, or 0."""
        return self.entries.find(key)

    def hit(self, slot: int, write: bool) -> int:
        self.enter_policy()
        if write:
            self.entries.set_dirty(slot, True)
        self.policy.hit(slot, write)
        self.faulted = False
        self.hits += 1
        return 0

    def begin_miss(self, key: int, write: bool) -> bool:
        """Give the key the slot `entries.incoming`, and tell whether the policy wants it in.

        `admit`, `decline` or `abandon_miss` ends the miss.
        """
        if self.entries.incoming:
            self.abandon_miss()
        self.enter_policy()
        slot = self.entries.find(key)
        if slot:
            self.ghost_hits += 1
        else:
            slot = self.entries.create(key)
        self.misses += 1
        self.entries.incoming = slot
        wanted = self.policy.miss(slot, write)
        self.faulted = False
        return wanted

    def admit(self, write: bool) -> int:
        """Make the incoming entry resident, and return its slot."""
        slot = self.entries.incoming
        self.enter_policy()
        if self.finds_residents:
            self.entries.make_findable(slot)
        else:
            self.entries.make_unfindable(slot)
        self.entries.set_dirty(slot, write)
        self.policy.admit(slot, write)
        self.faulted = False
        self.entries.make_resident(slot)
        self.entries.incoming = 0
        self.resident += 1
        return slot

    def decline(self, write: bool) -> int:
        """End a miss that was served without taking room. A write went straight through."""
        slot = self.entries.incoming
        self.enter_policy()
        remembered = self.policy.decline(slot)
        self.faulted = False
        self.entries.incoming = 0
        self.write_backs += write
        return self.leave(slot, remembered)

    def abandon_miss(self) -> int:
        """End a miss that failed, if one is under way."""
        slot = self.entries.incoming
        self.entries.incoming = 0
        if self.entries.is_ghost(slot):
            self.remove(slot)
        elif slot:
            self.entries.forget(slot)
        return 0

    def propose(self) -> int:
        """Fill `victims` with the entries to leave next, and count them: 0 if all are pinned."""
        self.enter_policy()
        count = 0
        slot = self.policy.victim() if self.resident else 0
        while slot:
            if not self.is_evictable(slot) or count == self.resident:
                raise Error(
                    f"{self.policy.describe()} proposed slot {slot} as a victim, "
                    "which is not resident, is pinned or was already proposed"
                )
            if count == self.victims.length():
                self.victims.set_length(2 * count)
            self.victims.set(count, slot)
            count += 1
            slot = self.policy.victim_after(slot)
        self.faulted = False
        return count

    def is_evictable(self, slot: int) -> bool:
        entries = self.entries
        return entries.is_slot(slot) and entries.is_resident(slot) and not entries.pins(slot)

    def evict(self, slot: int) -> int:
        """A proposed victim leaves; its owner has written it back if it was dirty."""
        self.enter_policy()
        if not self.entries.is_resident(slot):
            raise Error(f"{self.policy.describe()} proposed slot {slot} as a victim twice")
        remembered = self.policy.evict(slot)
        self.faulted = False
        self.resident -= 1
        self.evictions += 1
        self.write_backs += self.entries.is_dirty(slot)
        return self.leave(slot, remembered)

    def leave(self, slot: int, remembered: bool) -> int:
        if remembered:
            self.entries.make_ghost(slot)
            self.entries.make_findable(slot)
        else:
            self.entries.forget(slot)
        return 0

    def remove(self, slot: int) -> int:
        """Drop a resident entry or a ghost. It is gone even if the policy raises."""
        try:
            if not self.faulted:
                self.faulted = True
                self.policy.remove(slot)
                self.faulted = False
        finally:
            self.resident -= self.entries.is_resident(slot)
            self.entries.forget(slot)
        return 0

    def delete(self, key: int) -> int:
        """Drop the key, if `find` knows it."""
        slot = self.entries.find(key)
        return self.remove(slot) if slot else 0

    def clean(self, slot: int) -> int:
        """Note that a resident entry was flushed."""
        if self.entries.is_dirty(slot):
            self.enter_policy()
            self.entries.set_dirty(slot, False)
            self.policy.cleaned(slot)
            self.faulted = False
        return 0

    def pin(self, slot: int) -> int:
        if self.entries.pins(slot) == MOST_PINS:
            raise PoolFullError(f"one entry cannot hold more than {MOST_PINS} pins")
        self.entries.add_pins(slot, 1)
        return 0

    def unpin(self, slot: int) -> int:
        self.entries.add_pins(slot, -1)
        return 0

    def resize(self, capacity: int) -> int:
        """Recompute the policy's shares. Evicting down to them is the owner's work."""
        self.enter_policy()
        self.capacity = self.policy.capacity = capacity
        self.policy.resize(capacity)
        self.faulted = False
        return 0

    def tier(self, key: int) -> str:
        """The policy's class for the key."""
        slot = self.entries.find(key)
        if self.entries.is_resident(slot):
            return "hot"
        return "warm" if slot else "cold"

    def is_dirty(self, slot: int) -> bool:
        return self.entries.is_dirty(slot)

    def proposed(self, index: int) -> int:
        return self.victims.get(index)

    def key_of(self, slot: int) -> int:
        return self.entries.key(slot)
