"""FBARC (Dubs, Petrov, Gottstein and Buchmann, 2013).

ARC's lists, plus T3, where dirty entries wait in clusters that are written whole. A ghost's mark
names the list that it was put in.
"""

from sealmem.memory import Ints
from sealmem.policies.base import CompiledPolicy
from sealmem.policies.entries import Entries
from sealmem.policies.flash.cluster_heap import ClusterHeap
from sealmem.policies.flash.clusters import Clusters
from sealmem.policies.info import Parameter, PolicyInfo

T1, T2, T3, B1, B2, B3 = 1, 2, 3, 4, 5, 6
SLOT_BITS = 31


class Fbarc(CompiledPolicy):
    def __init__(self, cluster_size: int) -> None:
        self.cluster_size = cluster_size
        self.ts1 = self.ts3 = self.proposed = 0

    def attach(self, entries: Entries) -> int:
        self.clusters = Clusters(entries, self.cluster_size)
        self.heap = ClusterHeap(self.clusters)
        self.batch = Ints(entries.meter)
        return CompiledPolicy.attach(self, entries)

    def resize(self, capacity: int) -> None:
        self.ts1 = min(self.ts1, capacity)
        self.ts3 = min(self.ts3, capacity)
        self.trim_directory()

    def hit(self, slot: int, write: bool) -> None:
        self.leave_cluster(slot, 1)
        self.lists.append(T2, slot)
        self.trim_directory()

    def miss(self, slot: int, write: bool) -> bool:
        found_in = self.lists.list_of(slot)
        if found_in == B1:
            self.ts1 = min(self.ts1 + 1, self.capacity)
        elif found_in == B3:
            self.ts3 = min(self.ts3 + 1, self.capacity)
        elif found_in == B2 and self.ts1 >= self.ts3:
            self.ts1 = max(self.ts1 - 1, 0)
        elif found_in == B2:
            self.ts3 -= 1
        self.lists.remove(slot)
        return True

    def admit(self, slot: int, write: bool) -> None:
        self.lists.append(T2 if self.entries.is_ghost(slot) else T1, slot)
        self.trim_directory()

    def victim(self) -> int:
        while (name := self.list_to_shrink()) != T3:
            slot = self.lists.oldest_unpinned(name)
            if not self.entries.is_dirty(slot):
                return slot
            self.join_cluster(slot)
        if not self.gather(self.heap.lowest()):
            self.gather(self.clusters.cluster_of(self.lists.oldest_unpinned(T3)))
        return self.next_of_batch()

    def victim_after(self, slot: int) -> int:
        return self.next_of_batch() if self.lists.list_of(slot) == T3 else 0

    def evict(self, slot: int) -> bool:
        name = self.lists.list_of(slot)
        if name == T3:
            self.heap.lower_all_by(self.clusters.cluster_of(slot))
        self.leave_cluster(slot, 0)
        ghosts = name - T1 + B1
        self.lists.append(ghosts, slot)
        self.entries.set_mark(slot, ghosts)
        self.entries.trim_ghosts(ghosts, 3 * self.capacity)
        return True

    def remove(self, slot: int) -> None:
        self.leave_cluster(slot, 0)
        self.lists.remove(slot)

    def cleaned(self, slot: int) -> None:
        """An entry of T3 was waiting only to be written, so it is now the oldest of T1."""
        if self.lists.list_of(slot) == T3:
            self.leave_cluster(slot, 0)
            self.lists.prepend(T1, slot)

    def list_to_shrink(self) -> int:
        t1, t2, t3 = self.usable_length(T1), self.usable_length(T2), self.usable_length(T3)
        from_b2 = self.entries.mark(self.entries.incoming) == B2
        if t1 and (t1 > self.ts1 or (from_b2 and t1 == self.ts1)):
            return T1
        if t3 and (t3 > self.ts3 or (from_b2 and t3 == self.ts3)):
            return T3
        if t1 >= t2 and t1 >= t3:
            return T1
        return T2 if t2 >= t3 else T3

    def usable_length(self, name: int) -> int:
        """A list of nothing but pinned entries counts as empty."""
        return self.lists.length(name) if self.lists.oldest_unpinned(name) else 0

    def join_cluster(self, slot: int) -> None:
        cluster = self.clusters.join(slot)
        self.lists.append(T3, slot)
        if self.clusters.size(cluster) == 1:
            self.heap.add(cluster)
        else:
            self.heap.update(cluster, 1)

    def leave_cluster(self, slot: int, added_count: int) -> None:
        if self.lists.list_of(slot) == T3:
            cluster = self.clusters.cluster_of(slot)
            self.clusters.leave(cluster, slot)
            self.heap.update(cluster, added_count)

    def gather(self, cluster: int) -> int:
        """Put the cluster's unpinned entries in `batch`, in ascending order, and count them."""
        self.batch.set_length(0)
        self.proposed = 0
        slot = self.clusters.first(cluster)
        while slot:
            if not self.entries.pins(slot):
                self.batch.push(self.clusters.offset(slot) << SLOT_BITS | slot)
            slot = self.clusters.after(slot)
        self.batch.sort()
        return self.batch.length()

    def next_of_batch(self) -> int:
        if self.proposed == self.batch.length():
            return 0
        packed = self.batch.get(self.proposed)
        self.proposed += 1
        return packed - (packed >> SLOT_BITS << SLOT_BITS)

    def trim_directory(self) -> None:
        """Hold T1 + B1 to C, the first four lists to 2 C, and all six to 3 C."""
        room = 0
        for name in range(T1, T3 + 1):
            ghosts = name - T1 + B1
            room += self.capacity - self.lists.length(name)
            self.entries.trim_ghosts(ghosts, max(0, room))
            room -= self.lists.length(ghosts)


INFO = PolicyInfo(
    "fbarc",
    "ARC that writes neighbouring dirty entries together",
    Fbarc,
    {"cluster_size": Parameter(1024, "positions in a cluster", 1, 1e6, whole=True)},
    write_aware=True,
)
