"""Ways to drive a policy through the residency, as its owners do."""

import random

from sealmem import Policy
from sealmem.policies.registry import list_policies, online_factory
from sealmem.residency import Residency

ONLINE = [info.name for info in list_policies() if info.online]


class PlainLru(Policy):
    """LRU as a user would write it."""

    def __init__(self):
        self.order = {}

    def admit(self, slot, write):
        self.order[slot] = None

    def hit(self, slot, write):
        self.order[slot] = self.order.pop(slot)

    def victim(self):
        return next((slot for slot in self.order if not self.is_pinned(slot)), 0)

    def remove(self, slot):
        del self.order[slot]


class Cache:
    """A residency beside a plain record of what should be in it."""

    def __init__(self, policy, capacity):
        self.core = Residency(online_factory(policy), capacity)
        self.slots = {}
        self.evicted = []

    def play(self, script):
        """Run accesses written as "1 2 w1", where a w marks a write."""
        for word in script.split():
            self.access(int(word.lstrip("w")), word.startswith("w"))
        return self

    def access(self, key, write=False, force=False):
        if key in self.slots:
            assert self.core.find(key) == self.slots[key]
            self.core.hit(self.slots[key], write)
        elif self.core.begin_miss(key, write) or force:
            if self.shrink_to(self.core.capacity - 1):
                self.slots[key] = self.core.admit(write)
            else:
                self.core.abandon_miss()
        else:
            self.core.decline(write)

    def propose(self):
        count = self.core.propose()
        return [self.core.key_of(self.core.proposed(index)) for index in range(count)]

    def evict(self, key):
        self.core.evict(self.slots.pop(key))
        self.evicted.append(key)

    def shrink_to(self, count):
        while len(self.slots) > count:
            victims = self.propose()
            if not victims:
                return False
            for key in victims:
                self.evict(key)
        return True

    def delete(self, key):
        self.core.delete(key)
        self.slots.pop(key, None)

    @property
    def ghosts(self):
        return self.core.entries.count - len(self.slots)


def mixed_accesses(count, keys, seed=0):
    """Pairs of key and write: skewed, with a scan running through them."""
    dice = random.Random(seed)
    return [
        (
            time // 4 % keys if dice.random() < 0.25 else int(keys * dice.random() ** 3),
            dice.random() < 0.3,
        )
        for time in range(count)
    ]
