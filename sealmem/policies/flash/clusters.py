"""Entries grouped by their position on disk."""

from sealmem.policies.entries import Entries


class Clusters:
    """A cluster is a slot of `table`, which finds it by `position // span`.

    It lasts while it has members, and links them in order of arrival.
    """

    def __init__(self, entries: Entries, span: int) -> None:
        self.entries = entries
        self.span = span
        self.table = Entries(entries.meter)
        self.sizes = self.table.int_column(1)
        self.firsts = self.table.int_column(1)
        self.lasts = self.table.int_column(1)
        self.earlier = self.entries.int_column(1)
        self.later = self.entries.int_column(1)

    def cluster_of(self, slot: int) -> int:
        return self.table.find(self.entries.position(slot) // self.span)

    def offset(self, slot: int) -> int:
        """The entry's place within its cluster."""
        return self.entries.position(slot) % self.span

    def size(self, cluster: int) -> int:
        return self.sizes.get(cluster)

    def first(self, cluster: int) -> int:
        return self.firsts.get(cluster)

    def before(self, slot: int) -> int:
        return self.earlier.get(slot)

    def after(self, slot: int) -> int:
        return self.later.get(slot)

    def join(self, slot: int) -> int:
        """Add the entry to its cluster, and return the cluster."""
        cluster = self.table.find_or_create(self.entries.position(slot) // self.span)
        self.link(cluster, self.lasts.get(cluster), slot)
        self.link(cluster, slot, 0)
        self.sizes.set(cluster, self.size(cluster) + 1)
        return cluster

    def leave(self, cluster: int, slot: int) -> None:
        self.link(cluster, self.before(slot), self.after(slot))
        self.sizes.set(cluster, self.size(cluster) - 1)
        if self.size(cluster) == 0:
            self.table.forget(cluster)

    def link(self, cluster: int, before: int, after: int) -> None:
        if before:
            self.later.set(before, after)
        else:
            self.firsts.set(cluster, after)
        if after:
            self.earlier.set(after, before)
        else:
            self.lasts.set(cluster, before)
