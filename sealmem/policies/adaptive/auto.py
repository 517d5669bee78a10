"""Evicts the entry that promises the fewest hits for its stay, by what the workload has shown.

The ranking is the hit density of LHD (Beckmann, Chen and Cidon, NSDI 2018). Here it is learned from
ghosts as well as from resident entries, and victims come from lists instead of samples.

An entry's *kind* is how often it was reused (0, 1, 2-3, 4 or more times) and whether its last
access was a write. Each kind has an LRU list, which offers two victims: its oldest entry, and the
entry under its *hand*, which follows the age at which that kind is worth least. The first is the
choice of LRU; the second drops a newcomer early, so that the rest can sit out a loop.

Time runs in ticks, 1,024 of them for every C accesses, so nothing depends on the scale. An entry's
mark holds the tick of its last access, then a write bit, then its count of reuses.
"""

from sealmem.memory import Ints
from sealmem.policies.adaptive.reuse import ReuseModel
from sealmem.policies.base import CompiledPolicy
from sealmem.policies.entries import Entries
from sealmem.policies.info import Parameter, PolicyInfo

KINDS, GHOSTS = 8, 9  # kind k is listed in k + 1
COUNT_MASK, WRITTEN, TICK_SHIFT, TICK_MASK = 7, 8, 4, (1 << 27) - 1
MOST_COUNT = 4
TICKS_PER_CAPACITY, TICKS_PER_AGE, TICKS_PER_REFIT = 1024, 32, 256
AGE_SHIFT = 5  # ages are counted in 32 ticks
BATCH_SHIFT = 9  # offers are compared again after 1/512 of the capacity has been evicted
TRIES = 16  # to draw a slot that is in use


class Auto(CompiledPolicy):
    def __init__(self, ghosts: float, horizon: float) -> None:
        self.ghosts = ghosts
        self.horizon = horizon
        self.now = self.ticks_since_fit = self.ticks_since_sample = 0
        self.part_tick = 0.0
        self.chosen_list = self.repeats_left = 0
        self.chose_hand = False

    def attach(self, entries: Entries) -> int:
        CompiledPolicy.attach(self, entries)
        self.model = ReuseModel(self.entries.meter, KINDS)
        self.hands = Ints(self.entries.meter)
        self.hands.set_length(GHOSTS + 1)
        self.poorest_bins = Ints(self.entries.meter)
        self.poorest_bins.set_length(KINDS + 1)
        self.ticks_since_fit = TICKS_PER_REFIT
        return 0

    def resize(self, capacity: int) -> None:
        self.ticks_per_access = min(float(TICKS_PER_AGE), TICKS_PER_CAPACITY / float(capacity))
        self.most_ghosts = self.share(self.ghosts)
        self.entries.trim_ghosts(GHOSTS, self.most_ghosts)

    def hit(self, slot: int, write: bool) -> None:
        self.tick()
        self.unlist(slot)
        self.enlist(slot, self.count_reuse(slot), write)

    def miss(self, slot: int, write: bool) -> bool:
        self.lists.remove(slot)
        return True

    def admit(self, slot: int, write: bool) -> None:
        self.tick()
        self.enlist(slot, self.count_reuse(slot) if self.entries.is_ghost(slot) else 0, write)

    def victim(self) -> int:
        """A large cache takes a few victims from one place before it compares the offers again."""
        self.repeats_left -= 1
        slot = self.offer(self.chosen_list, self.chose_hand) if self.repeats_left > 0 else 0
        return slot or self.choose()

    def evict(self, slot: int) -> bool:
        if self.lists.length(GHOSTS) >= self.most_ghosts:
            self.forget_a_ghost()
        self.unlist(slot)
        self.lists.append(GHOSTS, slot)
        return True

    def remove(self, slot: int) -> None:
        self.unlist(slot)

    def count_of(self, slot: int) -> int:
        return self.entries.mark(slot) & COUNT_MASK

    def kind_of(self, slot: int) -> int:
        count = self.count_of(slot)
        return 2 * (count - (count > 2)) + (self.entries.mark(slot) & WRITTEN != 0)

    def age_bin(self, slot: int) -> int:
        ticks = self.now - (self.entries.mark(slot) >> TICK_SHIFT) & TICK_MASK
        return self.model.bin_of(ticks >> AGE_SHIFT)

    def count_reuse(self, slot: int) -> int:
        """Learn from a reuse, and return the new count. A burst of accesses counts once."""
        age_bin = self.age_bin(slot)
        self.model.add_reuse(self.kind_of(slot), age_bin)
        return min(self.count_of(slot) + (age_bin > 0), MOST_COUNT)

    def enlist(self, slot: int, count: int, write: bool) -> None:
        self.entries.set_mark(slot, self.now << TICK_SHIFT | (WRITTEN if write else 0) | count)
        name = self.kind_of(slot) + 1
        self.lists.append(name, slot)
        if not self.hands.get(name):
            self.hands.set(name, slot)

    def unlist(self, slot: int) -> None:
        name = self.lists.list_of(slot)
        if self.hands.get(name) == slot:
            self.hands.set(name, self.lists.newer(slot))
        self.lists.remove(slot)

    def tick(self) -> None:
        self.part_tick += self.ticks_per_access
        if self.part_tick >= 1:
            ticks = int(self.part_tick)
            self.part_tick -= ticks
            self.now = self.now + ticks & TICK_MASK
            self.ticks_since_fit += ticks
            self.ticks_since_sample += ticks
            self.sample_exposure()

    def sample_exposure(self) -> None:
        """One entry, resident or a ghost, stands for all of them since the last sample."""
        for _ in range(TRIES):
            slot = self.entries.draw(self.entries.end)
            if self.lists.list_of(slot):
                time = self.entries.count * (self.ticks_since_sample / float(TICKS_PER_AGE))
                self.model.add_exposure(self.kind_of(slot), self.age_bin(slot), time)
                self.ticks_since_sample = 0
                break

    def refit(self) -> None:
        elapsed = self.ticks_since_fit / float(TICKS_PER_CAPACITY)
        self.model.refit(1 / (1 + elapsed / self.horizon))
        self.ticks_since_fit = 0
        for name in range(1, KINDS + 1):
            oldest = self.lists.oldest(name)
            last_bin = self.age_bin(oldest) if oldest else 0
            self.poorest_bins.set(name, self.model.poorest_bin(name - 1, last_bin))

    def choose(self) -> int:
        """The offer of the lowest density; of equals, the first."""
        if self.ticks_since_fit >= TICKS_PER_REFIT:
            self.refit()
        self.repeats_left = self.capacity >> BATCH_SHIFT
        best, lowest = 0, 0.0
        for name in range(1, KINDS + 1):
            for from_hand in range(2):
                if slot := self.offer(name, from_hand == 1):
                    density = self.model.density(name - 1, self.age_bin(slot))
                    if not best or density < lowest:
                        best, lowest = slot, density
                        self.chosen_list, self.chose_hand = name, from_hand == 1
        return best

    def offer(self, name: int, from_hand: bool) -> int:
        """A hand only moves towards the newest end, so it passes an entry once."""
        if not from_hand:
            return self.lists.oldest_unpinned(name)
        slot = self.hands.get(name)
        while slot and (
            self.age_bin(slot) > self.poorest_bins.get(name) or self.entries.pins(slot)
        ):
            slot = self.lists.newer(slot)
        self.hands.set(name, slot)
        return slot

    def forget_a_ghost(self) -> None:
        """The less reused of two random ghosts goes. Some so live long enough to reveal a loop."""
        one = self.ghost_below(self.entries.draw(self.entries.end))
        other = self.ghost_below(one)
        self.entries.forget(other if self.count_of(other) < self.count_of(one) else one)
        self.entries.expect_draw()

    def ghost_below(self, start: int) -> int:
        """Neighbouring slots share cache lines, so looking through them is cheaper than drawing."""
        for slot in range(start - 1, max(0, start - TRIES), -1):
            if self.lists.list_of(slot) == GHOSTS:
                return slot
        return self.lists.oldest(GHOSTS)


INFO = PolicyInfo(
    "auto",
    "learns when keys are reused, and evicts the least promising",
    Auto,
    {
        "ghosts": Parameter(2, "ghosts, as a share of the capacity", maximum=16),
        "horizon": Parameter(16, "accesses over which evidence fades, in capacities", 1, 1000),
    },
)
