"""The base of the built-in policies."""

from sealmem.policies.entries import Entries


class CompiledPolicy:
    """The methods mean what `sealmem.Policy` says, but are plain C calls: one that Python could
    override would cost as much as the work in it. A user's policy comes in through an `Adapter`.
    """

    def attach(self, entries: Entries) -> int:
        """Take the slots to order. A policy extends this to make its columns."""
        self.entries = entries
        self.lists = entries.lists
        self.capacity = 1
        return 0

    def describe(self) -> str:
        return type(self).__name__

    def share(self, fraction: float) -> int:
        """That fraction of the capacity, rounded down, but at least 1."""
        return max(1, int(min(self.capacity * fraction + 1e-9, 4e18)))

    def resize(self, capacity: int) -> None:
        pass

    def hit(self, slot: int, write: bool) -> None:
        pass

    def miss(self, slot: int, write: bool) -> bool:
        return True

    def admit(self, slot: int, write: bool) -> None:
        raise NotImplementedError

    def decline(self, slot: int) -> bool:
        if self.entries.is_ghost(slot):
            self.remove(slot)
        return False

    def victim(self) -> int:
        raise NotImplementedError

    def victim_after(self, slot: int) -> int:
        return 0

    def evict(self, slot: int) -> bool:
        self.remove(slot)
        return False

    def remove(self, slot: int) -> None:
        self.lists.remove(slot)

    def cleaned(self, slot: int) -> None:
        pass
