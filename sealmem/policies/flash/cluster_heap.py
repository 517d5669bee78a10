"""The order in which FBARC gives up its clusters."""

from sealmem.memory import Ints
from sealmem.policies.flash.clusters import Clusters


class ClusterHeap:
    """A binary heap: the lowest count first, then the most entries, then the oldest.

    Counts are stored above `floor`, so raising the floor lowers them all.
    """

    def __init__(self, clusters: Clusters) -> None:
        self.clusters = clusters
        self.places = self.clusters.table.int_column(1)
        self.counts = self.clusters.table.int_column(1)
        self.births = self.clusters.table.int_column(1)
        self.heap = Ints(self.clusters.table.meter)
        self.floor = self.born = 0

    def lowest(self) -> int:
        return self.heap.get(0)

    def add(self, cluster: int) -> None:
        self.born += 1
        self.births.set(cluster, self.born)
        self.counts.set(cluster, self.floor)
        self.heap.push(cluster)
        self.sift(cluster, self.heap.length() - 1)

    def update(self, cluster: int, added: int) -> None:
        """Add to the count of a cluster whose size has changed. An empty one is dropped."""
        if self.clusters.size(cluster):
            self.counts.set(cluster, self.counts.get(cluster) + added)
            self.sift(cluster, self.places.get(cluster))
            return
        last = self.heap.get(self.heap.length() - 1)
        self.heap.set_length(self.heap.length() - 1)
        if last != cluster:
            self.sift(last, self.places.get(cluster))

    def lower_all_by(self, cluster: int) -> None:
        self.floor = self.counts.get(cluster)

    def precedes(self, one: int, other: int) -> bool:
        if self.counts.get(one) != self.counts.get(other):
            return self.counts.get(one) < self.counts.get(other)
        if self.clusters.size(one) != self.clusters.size(other):
            return self.clusters.size(one) > self.clusters.size(other)
        return self.births.get(one) < self.births.get(other)

    def sift(self, cluster: int, place: int) -> None:
        """Settle the cluster, starting from a vacant place."""
        while place and self.precedes(cluster, self.heap.get((place - 1) // 2)):
            self.put(self.heap.get((place - 1) // 2), place)
            place = (place - 1) // 2
        length = self.heap.length()
        while (child := 2 * place + 1) < length:
            if child + 1 < length and self.precedes(self.heap.get(child + 1), self.heap.get(child)):
                child += 1
            if not self.precedes(self.heap.get(child), cluster):
                break
            self.put(self.heap.get(child), place)
            place = child
        self.put(cluster, place)

    def put(self, cluster: int, place: int) -> None:
        self.heap.set(place, cluster)
        self.places.set(cluster, place)
