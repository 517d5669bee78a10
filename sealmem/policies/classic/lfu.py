"""Least frequently used, in constant time.

One list is kept in order of count, then of recency. The entries of one count form a *run*, and a
table finds the newest entry of each run.
"""

from sealmem.policies.base import CompiledPolicy
from sealmem.policies.entries import Entries
from sealmem.policies.info import PolicyInfo

ORDER = 1


class Lfu(CompiledPolicy):
    def attach(self, entries: Entries) -> int:
        self.counts = entries.int_column(1)
        self.runs = Entries(entries.meter)
        return CompiledPolicy.attach(self, entries)

    def hit(self, slot: int, write: bool) -> None:
        count = self.counts.get(slot)
        behind = self.newest_with(count + 1) or self.newest_with(count)
        self.leave_run(slot)
        if behind != slot:
            self.lists.insert_after(behind, slot)
        self.end_run(slot, count + 1)

    def admit(self, slot: int, write: bool) -> None:
        behind = self.newest_with(1)
        if behind:
            self.lists.insert_after(behind, slot)
        else:
            self.lists.prepend(ORDER, slot)
        self.end_run(slot, 1)

    def victim(self) -> int:
        return self.lists.oldest_unpinned(ORDER)

    def remove(self, slot: int) -> None:
        self.leave_run(slot)
        self.lists.remove(slot)

    def newest_with(self, count: int) -> int:
        return self.runs.mark(self.runs.find(count))

    def end_run(self, slot: int, count: int) -> None:
        self.runs.set_mark(self.runs.find_or_create(count), slot)
        self.counts.set(slot, count)

    def leave_run(self, slot: int) -> None:
        run = self.runs.find(self.counts.get(slot))
        if self.runs.mark(run) == slot:
            older = self.lists.older(slot)
            if self.counts.get(older) == self.counts.get(slot):
                self.runs.set_mark(run, older)
            else:
                self.runs.forget(run)


INFO = PolicyInfo("lfu", "evicts the least often used since admission", Lfu)
