"""The one order of every change to a row.

Making room moves rows and their values, so it never comes between a lookup and the use of what was
found. A change names a key, and after room was made it is asked again from the start.
"""

from typing import Any

from sealmem.disk.part import MaxDiskError
from sealmem.disk.signal import Signal
from sealmem.errors import MemoryBudgetError, StorageError
from sealmem.store.changing import Changer
from sealmem.store.cursor import Cursor
from sealmem.store.space import Space

MOST_MERGES = 4  # for one change, unless rows are dropped between them


class Change:
    """What is to become of one key."""

    space: Space
    deletes: bool

    def encode_key(self) -> bool:
        """Put it in the cursor and set `space`; False if no row can have it."""
        raise NotImplementedError

    def make(self, changer: Changer, is_found: bool) -> bool:
        """Call one method of the changer, or else return False."""
        raise NotImplementedError

    def drop_rows(self, error: Exception) -> bool:
        """After it did not fit: tell whether other rows have made way."""
        return False


class StoredKeyChange(Change):
    """Deletes the row with an encoded key or, given a stamp, renews its time of last use."""

    def __init__(self, cursor: Cursor, space: Space, key: bytes, stamp: int, syncs: bool) -> None:
        self.cursor, self.space, self.key, self.stamp, self.syncs = cursor, space, key, stamp, syncs
        self.deletes = stamp == 0

    def encode_key(self) -> bool:
        self.cursor.key.clear()
        self.cursor.key.add_bytes(self.key)
        return self.key.startswith(self.space.low)

    def make(self, changer: Changer, is_found: bool) -> bool:
        if is_found and self.deletes:
            changer.delete(self.space, self.syncs)
        elif is_found:
            changer.annotate(self.space, self.cursor.row.deadline(), self.stamp, self.syncs)
        return is_found


class Writer:
    def __init__(self, changer: Changer) -> None:
        self.changer = changer
        self.quota, self.transactions = self.changer.quota, self.changer.transactions
        self.tiers, self.admission = self.changer.tiers, self.changer.admission
        self.upkeep = self.transactions.upkeep
        self.sharer: Any = None
        self.signal: Signal | None = None

    def share_through(self, sharer: Any, signal: Signal) -> None:
        self.sharer, self.signal, self.quota.with_files = sharer, signal, sharer.with_files

    def apply(self, change: Change) -> bool:
        """Look up, prepare, log, apply and keep up. Tell whether anything changed."""
        merges = 0
        if self.quota.files.has_doubts:
            self.quota.mend()
        while change.encode_key():
            try:
                if not change.make(self.changer, self.admission.seek(change.space)):
                    break
            except (MemoryBudgetError, StorageError) as error:
                merges = self.make_room(change, error, merges)
                continue
            self.transactions.changes += 1
            if self.signal is not None or self.upkeep.is_due():
                self.keep_up()
            elif self.tiers.hot.holes + self.tiers.warm.arena.holes > self.tiers.most_holes:
                self.tiers.tidy()
            return True
        return False

    def make_room(self, change: Change, error: Exception, merges: int) -> int:
        """Return how many merges the change has now waited for, or raise if nothing helps."""
        quota, lacks_disk = self.quota, isinstance(error, MaxDiskError)
        may_merge = lacks_disk and merges < MOST_MERGES
        if may_merge and quota.make_ample_room():
            return merges + 1
        if change.drop_rows(error):
            return 0
        if may_merge and quota.make_last_room(change.deletes):
            return merges + 1
        if lacks_disk and self.transactions.savepoints:
            raise quota.refusal(self.transactions.changes) from None
        raise error

    def delete(self, space: Space, key: bytes, syncs: bool) -> bool:
        return self.apply(StoredKeyChange(self.tiers.cursor, space, key, 0, syncs))

    def stamp(self, space: Space, key: bytes, stamp: int) -> bool:
        """A stamp is not worth waiting for a sync."""
        return self.apply(StoredKeyChange(self.tiers.cursor, space, key, stamp, False))

    def keep_up(self) -> int:
        savepoints = self.transactions.savepoints
        if self.upkeep.is_due():
            self.upkeep.keep_up(len(savepoints) > 0)
            self.admission.settle_quietly()
        if self.signal is not None and self.signal.has_turn and not savepoints:
            self.sharer.keep_up()
            self.admission.settle_quietly()
        return self.tiers.tidy()
