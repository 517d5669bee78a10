"""The loops that put a log's accesses to a policy. Keys here are the log's dense ids."""

import numpy as np
from numpy.typing import NDArray

from sealmem.analysis.logs import chunks
from sealmem.analysis.logs.numbering import gather, load, to_array
from sealmem.memory import Ints, Meter
from sealmem.policies.offline.belady import Belady
from sealmem.policies.offline.forward import Forward
from sealmem.policies.registry import PolicyFactory
from sealmem.residency import Residency

WRITE, DELETE = chunks.WRITE, chunks.DELETE
COLD, WARM, HOT = chunks.COLD, chunks.WARM, chunks.HOT
HOT_AND_DIRTY, CHOSEN = HOT + 1, 4


class Simulator:
    """What both kinds of simulator share. `budget` is in bytes, or 0 to count entries."""

    def __init__(self, keys: int, capacity: int, budget: int) -> None:
        meter = Meter()
        self.codes, self.sizes, self.weights = Ints(meter), Ints(meter), Ints(meter)
        self.key_count, self.capacity, self.budget = keys, capacity, budget
        self.weights.set_length(keys if budget else 0)
        self.start_counting()

    def run(self, chunk: chunks.Chunk) -> None:
        load(self.codes, chunk.codes)
        if chunk.sizes is not None:
            load(self.sizes, chunk.sizes)
        self.run_loaded()

    def run_loaded(self) -> None:
        raise NotImplementedError

    def tiers(self) -> NDArray[np.int64]:
        """COLD, WARM or HOT for each key."""
        raise NotImplementedError

    def start_counting(self) -> None:
        self.requests = self.hits = self.writes = self.write_hits = 0
        self.ghost_hits = self.write_backs = 0
        self.requested_bytes = self.hit_bytes = 0.0

    def count_bytes(self, index: int, hit: bool) -> None:
        self.requested_bytes += self.sizes.get(index)
        self.hit_bytes += hit * self.sizes.get(index)


class ResidencySimulator(Simulator):
    """Drives the same residency as a live store or pool."""

    def __init__(
        self, make_policy: PolicyFactory, positions: NDArray[np.int64], capacity: int, budget: int
    ) -> None:
        Simulator.__init__(self, len(positions), capacity, budget)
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

    def run_loaded(self) -> None:
        residency, has_sizes = self.residency, self.sizes.length() > 0
        residency.ghost_hits, residency.write_backs = self.ghost_hits, self.write_backs
        deletes = 0
        for index in range(self.codes.length()):
            key, op = self.codes.get(index) >> 2, self.codes.get(index) & 3
            if self.belady is not None:
                self.belady.next_use = self.next_uses.get(index)
            if op == DELETE:
                self.delete(key)
                deletes += 1
                continue
            if self.budget:
                hit = self.access_weighed(key, op == WRITE, self.sizes.get(index))
            else:
                hit = residency.access(key, op == WRITE)
            self.hits += hit
            if op == WRITE:
                self.writes += 1
                self.write_hits += hit
            if has_sizes:
                self.count_bytes(index, hit)
        self.requests += self.codes.length() - deletes
        self.ghost_hits, self.write_backs = residency.ghost_hits, residency.write_backs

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

    def follow_entry_count(self, size: int) -> None:
        """Policies divide a number of entries among their lists: keep it near what now fits."""
        resident, capacity = self.residency.resident, self.residency.capacity
        is_full = self.used + size > self.budget
        if 16 * resident > 17 * capacity or (is_full and 0 < 16 * resident < 15 * capacity):
            self.residency.resize(resident)

    def make_room(self, size: int) -> None:
        residency = self.residency
        while self.used + size > self.budget:
            count = residency.propose()
            if count == 0:
                raise RuntimeError("the policy proposed no victim")
            for index in range(count):
                slot = residency.proposed(index)
                self.weigh(residency.key_of(slot), 0)
                residency.evict(slot)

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


class ForwardSimulator(Simulator):
    """Chooses the hot set from the log so far, and holds it still until the next choice."""

    def __init__(
        self, forward: Forward, keys: int, requests: int, capacity: int, budget: int
    ) -> None:
        Simulator.__init__(self, keys, capacity, budget)
        forward.start(keys, requests)
        self.forward = forward
        self.until_choice = self.forward.period
        self.bar = 0.0
        meter = Meter()
        self.states, self.hot, self.chosen = Ints(meter), Ints(meter), Ints(meter)
        self.states.set_length(keys)

    def run_loaded(self) -> None:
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
            self.requests += 1
            self.hits += is_hot
            self.writes += op == WRITE
            if self.sizes.length():
                self.count_bytes(index, is_hot)
            if op == WRITE and is_hot:
                self.write_hits += 1
                self.states.set(key, HOT_AND_DIRTY)
            elif op == WRITE:
                self.write_backs += 1
            self.forward.observe(key)

    def choose(self) -> None:
        load(self.chosen, self.best_keys())
        for index in range(self.chosen.length()):
            key = self.chosen.get(index)
            self.states.set(key, max(self.states.get(key), HOT) | CHOSEN)
        for index in range(self.hot.length()):
            key = self.hot.get(index)
            if not self.states.get(key) & CHOSEN:
                self.write_backs += self.states.get(key) == HOT_AND_DIRTY
                self.states.set(key, COLD)
        self.hot, self.chosen = self.chosen, self.hot
        for index in range(self.hot.length()):
            key = self.hot.get(index)
            self.states.set(key, self.states.get(key) & ~CHOSEN)
        self.until_choice = self.forward.period

    def best_keys(self) -> NDArray[np.int64]:
        """The best keys that fit; of equal ones, those that appeared first."""
        best = self.keys_scoring(self.bar)
        if len(best) < self.capacity and self.bar:
            best = self.keys_scoring(0)
        scores = gather(self.forward.scores, best, np.float64)
        if self.budget:
            best = best[np.argsort(-scores, kind="stable")]
            weights = gather(self.weights, best, np.int64)
            fits = weights <= self.budget
            return best[fits][np.cumsum(weights[fits]) <= self.budget]
        if len(best) <= self.capacity:
            return best
        # Scores only rise until a key is deleted, so the next choice starts from this bar.
        self.bar = np.partition(scores, -self.capacity)[-self.capacity]
        above, level = best[scores > self.bar], best[scores == self.bar]
        return np.concatenate((above, level[: self.capacity - len(above)]))

    def keys_scoring(self, least: float) -> NDArray[np.int64]:
        self.chosen.set_length(0)
        for key in range(self.key_count):
            if self.forward.scores.get(key) >= least and self.forward.scores.get(key):
                self.chosen.push(key)
        return to_array(self.chosen, np.int64)

    def tiers(self) -> NDArray[np.int64]:
        tiers = np.full(self.key_count, COLD, np.int64)
        tiers[self.best_keys()] = HOT
        return tiers
