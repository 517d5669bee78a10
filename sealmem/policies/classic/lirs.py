"""LIRS (Jiang and Zhang, SIGMETRICS 2002).

An entry is in one of three lists: LIR, the queue Q of resident HIR entries, or the ghosts. The
recency stack S runs through all three, and its oldest entry is always LIR.
"""

import math

from sealmem.policies.base import CompiledPolicy
from sealmem.policies.entries import Entries
from sealmem.policies.info import Parameter, PolicyInfo

LIR, Q, GHOSTS = 1, 2, 3
S = 1


class Lirs(CompiledPolicy):
    def __init__(self, hir: float, history: float) -> None:
        self.hir = hir
        self.history = history

    def attach(self, entries: Entries) -> int:
        self.stack = entries.more_lists()
        return CompiledPolicy.attach(self, entries)

    def resize(self, capacity: int) -> None:
        self.lir_quota = capacity - self.share(self.hir)
        self.most_ghosts = self.share(self.history)
        self.demote_and_prune()
        self.trim_history()

    def hit(self, slot: int, write: bool) -> None:
        self.lists.append(LIR if self.stack.list_of(slot) else Q, slot)
        self.stack.append(S, slot)
        self.demote_and_prune()

    def miss(self, slot: int, write: bool) -> bool:
        self.lists.remove(slot)
        return True

    def admit(self, slot: int, write: bool) -> None:
        is_lir = self.stack.list_of(slot) == S or self.lists.length(LIR) < self.lir_quota
        self.lists.append(LIR if is_lir else Q, slot)
        self.stack.append(S, slot)
        self.demote_and_prune()

    def victim(self) -> int:
        return self.lists.oldest_unpinned(Q) or self.lists.oldest_unpinned(LIR)

    def evict(self, slot: int) -> bool:
        if self.lists.list_of(slot) == LIR or not self.stack.list_of(slot):
            self.remove(slot)
            return False
        self.lists.append(GHOSTS, slot)
        self.trim_history()
        return True

    def remove(self, slot: int) -> None:
        self.lists.remove(slot)
        self.stack.remove(slot)
        self.demote_and_prune()

    def demote_and_prune(self) -> None:
        """Send the LIR entries past the quota to Q, then cut S back to its oldest LIR entry."""
        self.lists.spill(LIR, self.lir_quota, Q)
        bottom = self.stack.oldest(S)
        while bottom and self.lists.list_of(bottom) != LIR:
            self.stack.remove(bottom)
            if self.lists.list_of(bottom) == GHOSTS:
                self.entries.forget(bottom)
            bottom = self.stack.oldest(S)

    def trim_history(self) -> None:
        while self.lists.length(GHOSTS) > self.most_ghosts:
            ghost = self.lists.oldest(GHOSTS)
            self.stack.remove(ghost)
            self.entries.forget(ghost)


INFO = PolicyInfo(
    "lirs",
    "keeps the keys with the shortest reuse distance",
    Lirs,
    {
        "hir": Parameter(0.01, "share of the capacity for resident HIR entries"),
        "history": Parameter(
            2, "ghosts, as a share of the capacity; inf for no bound", maximum=math.inf
        ),
    },
)
