"""CFDC (Ou, Härder and Jin, DaMoN 2009): clean first, dirty clustered.

Every priority changes with the clock, so no order of the clusters stays true. The lowest is sought
among the 16 with the oldest stamps and 16 more under a hand that goes round them all.
"""

from sealmem.policies.base import CompiledPolicy
from sealmem.policies.entries import Entries
from sealmem.policies.flash.clusters import Clusters
from sealmem.policies.info import Parameter, PolicyInfo

WORKING, CLEAN, DIRTY = 1, 2, 3
BY_STAMP = 1
CANDIDATES = 16


class Cfdc(CompiledPolicy):
    def __init__(self, working: float, cluster_size: int) -> None:
        self.working = working
        self.cluster_size = cluster_size
        self.clock = self.draining = self.hand = 0

    def attach(self, entries: Entries) -> int:
        self.clusters = Clusters(entries, self.cluster_size)
        self.order = self.clusters.table.lists
        self.stamps = self.clusters.table.int_column(1)
        self.distances = self.clusters.table.int_column(1)
        return CompiledPolicy.attach(self, entries)

    def resize(self, capacity: int) -> None:
        self.working_size = self.share(self.working)
        self.overflow()

    def hit(self, slot: int, write: bool) -> None:
        if self.lists.list_of(slot) == DIRTY:
            self.stamp(self.clusters.cluster_of(slot))
            self.remove(slot)
        self.lists.append(WORKING, slot)
        self.overflow()

    def admit(self, slot: int, write: bool) -> None:
        self.lists.append(WORKING, slot)
        self.overflow()

    def victim(self) -> int:
        return (
            self.lists.oldest_unpinned(CLEAN)
            or self.clustered_victim()
            or self.lists.oldest_unpinned(DIRTY)
            or self.lists.oldest_unpinned(WORKING)
        )

    def remove(self, slot: int) -> None:
        if self.lists.list_of(slot) == DIRTY:
            cluster = self.clusters.cluster_of(slot)
            before, after = self.clusters.before(slot), self.clusters.after(slot)
            saved = self.gap(before, slot) + self.gap(slot, after) - self.gap(before, after)
            self.distances.set(cluster, self.distances.get(cluster) - saved)
            self.clusters.leave(cluster, slot)
            if cluster == self.draining and self.clusters.size(cluster) == 0:
                self.draining = 0
        self.lists.remove(slot)

    def cleaned(self, slot: int) -> None:
        if self.lists.list_of(slot) == DIRTY:
            self.remove(slot)
            self.lists.append(CLEAN, slot)

    def overflow(self) -> None:
        while self.lists.length(WORKING) > self.working_size:
            slot = self.lists.oldest(WORKING)
            if self.entries.is_dirty(slot):
                self.join_cluster(slot)
            else:
                self.lists.append(CLEAN, slot)

    def join_cluster(self, slot: int) -> None:
        self.clock += 1
        cluster = self.clusters.join(slot)
        self.lists.append(DIRTY, slot)
        added = self.gap(self.clusters.before(slot), slot)
        self.distances.set(cluster, self.distances.get(cluster) + added)
        if self.clusters.size(cluster) == 1:
            self.stamp(cluster)

    def stamp(self, cluster: int) -> None:
        self.stamps.set(cluster, self.clock)
        self.order.append(BY_STAMP, cluster)

    def gap(self, one: int, other: int) -> int:
        if not one or not other:
            return 0
        difference = self.clusters.offset(one) - self.clusters.offset(other)
        return max(difference, -difference)

    def priority(self, cluster: int) -> float:
        """IPD / (n * n * age), in the paper's terms."""
        n = float(self.clusters.size(cluster))
        age = max(1, self.clock - self.stamps.get(cluster))
        return max(1, self.distances.get(cluster)) / (n * n * age)

    def clustered_victim(self) -> int:
        """The oldest entry of the cluster that is being emptied."""
        self.draining = self.draining or self.lowest_cluster()
        slot = self.clusters.first(self.draining)
        while self.entries.pins(slot):
            slot = self.clusters.after(slot)
        if not slot:
            self.draining = 0
        return slot

    def lowest_cluster(self) -> int:
        best = old = self.order.oldest(BY_STAMP)
        if not self.order.list_of(self.hand):
            self.hand = old
        for _ in range(min(CANDIDATES, self.order.length(BY_STAMP))):
            self.hand = self.order.newer(self.hand) or self.order.oldest(BY_STAMP)
            best = self.lower(self.lower(best, old), self.hand)
            old = self.order.newer(old)
        return best

    def lower(self, one: int, other: int) -> int:
        return other if self.priority(other) < self.priority(one) else one


INFO = PolicyInfo(
    "cfdc",
    "evicts clean entries first, then dirty ones cluster by cluster",
    Cfdc,
    {
        "working": Parameter(0.5, "share of the capacity for the working list"),
        "cluster_size": Parameter(16, "positions in a cluster", 1, 1e6, whole=True),
    },
    write_aware=True,
)
