"""The loops that put a log's accesses to a policy. Keys here are the log's dense ids."""

import numpy as np
from numpy.typing import NDArray

from sealmem.analysis import chunks
from sealmem.analysis.keys import load, to_array
from sealmem.memory import Ints, Meter
from sealmem.policies.offline.belady import Belady
from sealmem.policies.offline.forward import Forward
from sealmem.policies.registry import PolicyFactory
from sealmem.residency import Residency

WRITE, DELETE = chunks.WRITE, chunks.DELETE
NEVER = (1 << 63) - 1
COLD, WARM, HOT = chunks.COLD, chunks.WARM, chunks.HOT
HOT_AND_DIRTY = HOT + 1


class Replay:
    """What both kinds of replay share. `budget` is in bytes, or 0 to count entries."""

    def __init__(self, keys: int, capacity: int, budget: int) -> None:
        meter = Meter()
        self.codes, self.sizes, self.weights = Ints(meter), Ints(meter), Ints(meter)
        self.key_count, self.capacity, self.budget = keys, capacity, budget
        self.weights.set_length(keys if budget else 0)
        self.hits = self.ghost_hits = self.write_backs = 0
        self.requested_bytes = self.hit_bytes = 0.0

    def run(self, chunk: chunks.Chunk) -> None:
        load(self.codes, chunk.codes)
        if chunk.sizes is not None:
            load(self.sizes, chunk.sizes)
        self.run_loaded()

    def run_loaded(self) -> int:
        raise NotImplementedError

    def tiers(self) -> NDArray[np.int64]:
        """COLD, WARM or HOT for each key."""
        raise NotImplementedError

    def start_counting(self) -> None:
        self.hits = self.ghost_hits = self.write_backs = 0
        self.requested_bytes = self.hit_bytes = 0.0

    def count(self, index: int, hit: bool) -> None:
        self.hits += hit
        if self.sizes.length():
            self.requested_bytes += self.sizes.get(index)
            self.hit_bytes += hit * self.sizes.get(index)


class ResidencyReplay(Replay):
    """Drives the same residency as a live store or pool."""

    def __init__(
        self, make_policy: PolicyFactory, positions: NDArray[np.int64], capacity: int, budget: int
    ) -> None:
        Replay.__init__(self, len(positions), capacity, budget)
        meter = Meter()
        numbers = Ints(meter)
        load(numbers, positions)
        self.residency = Residency(make_policy, capacity, meter, numbers)
        self.next_uses = Ints(meter)
        self.used = 0
        policy = self.residency.policy
        self.belady = policy if isinstance(policy, Belady) else None

    def needs_future(self) -> bool:
        return self.belady is not None

    def foresee(self, next_uses: NDArray[np.int64]) -> None:
        """Take the time of the next use for each access of the coming chunk."""
        load(self.next_uses, next_uses)

    def run_loaded(self) -> int:
        residency = self.residency
        residency.ghost_hits, residency.write_backs = self.ghost_hits, self.write_backs
        for index in range(self.codes.length()):
            key, op = self.codes.get(index) >> 2, self.codes.get(index) & 3
            if self.belady is not None:
                self.belady.next_use = self.next_uses.get(index)
            if op == DELETE:
                self.delete(key)
            elif self.budget:
                self.count(index, self.access_weighed(key, op == WRITE, self.sizes.get(index)))
            else:
                self.count(index, residency.access(key, op == WRITE))
        self.ghost_hits, self.write_backs = residency.ghost_hits, residency.write_backs
        return 0

    def delete(self, key: int) -> int:
        if self.budget:
            self.weigh(key, 0)
        return self.residency.delete(key)

    def access_weighed(self, key: int, write: bool, size: int) -> bool:
        residency = self.residency
        slot = residency.find(key)
        if size > self.budget:
            residency.write_backs += write or residency.is_dirty(slot)
            self.delete(key)
            return False
        if residency.entries.is_resident(slot):
            residency.hit(slot, write)
            self.weigh(key, size)
            self.make_room(0)
            return True
        self.follow_entry_count(size)
        if residency.begin_miss(key, write):
            self.make_room(size)
            residency.admit(write)
            self.weigh(key, size)
        else:
            residency.decline(write)
        return False

    def follow_entry_count(self, size: int) -> int:
        """Policies divide a number of entries among their lists: keep it near what now fits."""
        resident, capacity = self.residency.resident, self.residency.capacity
        is_full = self.used + size > self.budget
        if 16 * resident > 17 * capacity or (is_full and 0 < 16 * resident < 15 * capacity):
            self.residency.resize(resident)
        return 0

    def make_room(self, size: int) -> int:
        residency = self.residency
        while self.used + size > self.budget:
            count = residency.propose()
            if count == 0:
                raise RuntimeError("the policy proposed no victim")
            for index in range(count):
                slot = residency.proposed(index)
                self.weigh(residency.key_of(slot), 0)
                residency.evict(slot)
        return 0

    def weigh(self, key: int, size: int) -> None:
        self.used += size - self.weights.get(key)
        self.weights.set(key, size)

    def tiers(self) -> NDArray[np.int64]:
        tiers = Ints(Meter())
        tiers.set_length(self.key_count)
        for key in range(self.key_count):
            if slot := self.residency.find(key):
                tiers.set(key, HOT if self.residency.entries.is_resident(slot) else WARM)
        return to_array(tiers, np.int64)


class ForwardReplay(Replay):
    """Chooses the hot set from the log so far, and holds it still until the next choice."""

    def __init__(
        self, forward: Forward, keys: int, requests: int, capacity: int, budget: int
    ) -> None:
        Replay.__init__(self, keys, capacity, budget)
        forward.start(keys, requests)
        self.forward = forward
        self.until_choice = self.forward.period
        self.states = Ints(Meter())
        self.states.set_length(keys)

    def run_loaded(self) -> int:
        for index in range(self.codes.length()):
            key, op = self.codes.get(index) >> 2, self.codes.get(index) & 3
            if op == DELETE:
                self.forward.drop(key)
                self.states.set(key, COLD)
                continue
            if self.until_choice == 0:
                self.choose()
            self.until_choice -= 1
            is_hot = self.states.get(key) != COLD
            if self.budget:
                self.weights.set(key, self.sizes.get(index))
                is_hot = is_hot and self.sizes.get(index) <= self.budget
            self.count(index, is_hot)
            if op == WRITE and is_hot:
                self.states.set(key, HOT_AND_DIRTY)
            elif op == WRITE:
                self.write_backs += 1
            self.forward.observe(key)
        return 0

    def choose(self) -> None:
        old, new = to_array(self.states, np.int64), self.tiers()
        self.write_backs += int(np.count_nonzero((old == HOT_AND_DIRTY) & (new == COLD)))
        load(self.states, np.where(new == HOT, np.maximum(old, HOT), COLD))
        self.until_choice = self.forward.period

    def tiers(self) -> NDArray[np.int64]:
        """The best keys that fit; of equal ones, those that appeared first."""
        scores = to_array(self.forward.scores, np.float64)
        best = np.flatnonzero(scores)
        if self.budget:
            weights = to_array(self.weights, np.int64)
            best = best[weights[best] <= self.budget]
            best = best[np.argsort(-scores[best], kind="stable")]
            best = best[np.cumsum(weights[best]) <= self.budget]
        elif len(best) > self.capacity:
            bar = np.partition(scores[best], -self.capacity)[-self.capacity]
            above, level = np.flatnonzero(scores > bar), np.flatnonzero(scores == bar)
            best = np.concatenate((above, level[: self.capacity - len(above)]))
        tiers = np.full(self.key_count, COLD, np.int64)
        tiers[best] = HOT
        return tiers


class Lookahead:
    """Takes a log's chunks from last to first, and tells when each access's key is next used."""

    def __init__(self, keys: int) -> None:
        meter = Meter()
        self.upcoming, self.times = Ints(meter), Ints(meter)
        load(self.upcoming, np.full(keys, NEVER))

    def next_uses(self, chunk: chunks.Chunk, start: int) -> NDArray[np.int64]:
        load(self.times, chunk.codes)
        for index in range(self.times.length() - 1, -1, -1):
            key, op = self.times.get(index) >> 2, self.times.get(index) & 3
            self.times.set(index, self.upcoming.get(key))
            self.upcoming.set(key, NEVER if op == DELETE else start + index)
        return to_array(self.times, np.int64)
