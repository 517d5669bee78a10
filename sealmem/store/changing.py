"""The order of the steps that make a change atomic.

A change does all that can fail first: encoding, the policy, making room, writing the journal. Only
then does it touch the rows, which cannot fail. So an exception means that nothing changed.
"""

from sealmem.disk.record import Record
from sealmem.store import limits
from sealmem.store.quota import DiskQuota
from sealmem.store.space import IndexSpace, Space
from sealmem.store.transactions import Transactions

LEAF_SIZE = 4096
LONG_KEY = limits.LONG_KEY


class Changer:
    """Each change is to the row at the cursor. Nothing here frees disk, which would move values."""

    def __init__(self, transactions: Transactions, quota: DiskQuota) -> None:
        self.transactions, self.quota = transactions, quota
        self.tiers, self.cold = self.transactions.tiers, self.transactions.cold
        self.admission, self.restorer = self.transactions.admission, self.transactions.restorer
        self.journal = self.transactions.journal
        self.cursor, self.indexer = self.tiers.cursor, self.restorer.indexer
        self.other = Record()

    def overwrite(self, space: Space) -> bool:
        """`write`, for the usual case of a small hot row in its own place; else False."""
        cursor, transactions = self.cursor, self.transactions
        draft, old_weight = cursor.draft, cursor.row.weight() if cursor.slot else 0
        if (
            not self.tiers.fits_hot(draft)
            or self.quota.most
            or self.cold.large.is_for(draft)
            or self.admission.recorder is not None
            or (transactions.notes_undo and not transactions.has_room_for(old_weight))
        ):
            return False
        self.admission.residency.hit(cursor.slot, True)
        space.counters.hits += 1
        if transactions.notes_redo:
            self.log(draft, old_weight, False, True)
        if transactions.notes_undo:
            transactions.note(cursor.row, draft.weight())
        self.tiers.overwrite_hot(space, draft)
        self.cold.count(space, draft, old_weight)
        return True

    def write(self, space: Space, reindex: bool) -> int:
        """Store the draft in place of the found row, if there is one."""
        return 0 if not reindex and self.overwrite(space) else self.install(space, reindex)

    def install(self, space: Space, reindex: bool) -> int:
        tiers, cold, draft = self.tiers, self.cold, self.cursor.draft
        old_weight = self.cursor.row.weight() if self.cursor.location else 0
        if draft.key_size > LONG_KEY and not old_weight:
            self.admission.require_budget_for_key(draft.key_size)
        overhead = self.prepare(space, reindex)
        slot, stored, written = 0, draft, cold.large.written
        try:
            slot = self.admission.write(space, draft, overhead)
            if self.admission.recorder is not None:
                self.admission.record("w", space, draft)
            stays = tiers.has_place_for(draft, slot)
            if not stays:
                cold.require_space(draft.size())
            if cold.large.is_for(draft) and (self.journal is not None or not stays):
                stored = cold.large.lighten(draft)
            if self.transactions.notes_redo:
                self.log(stored, old_weight, reindex, True)
        except BaseException:
            cold.large.abandoned += cold.large.written - written
            self.admission.cancel_write(space, slot)
            raise
        if self.transactions.notes_undo:
            self.note_undo(reindex)
        if reindex:
            self.indexer.apply_staged()
        if not stays:
            tiers.expel(space, stored)
        else:
            if stored is not draft:
                cold.put(space, stored)
            tiers.install(space, draft, slot, stored is not draft)
        cold.count(space, draft, old_weight)
        space.births += old_weight == 0
        return 0 if slot else self.admission.settle_quietly()

    def delete(self, space: Space, syncs: bool) -> int:
        """Remove the found row."""
        admission, draft = self.admission, self.cursor.draft
        old_weight, reindex = (
            self.cursor.row.weight(),
            len(space.ordered) > 0 or self.cursor.row.expires(),
        )
        draft.drop_value()
        overhead = self.prepare(space, reindex)
        admission.tick()
        if admission.fixed_bytes() + overhead > admission.limit + self.tiers.most_holes:
            raise admission.budget_error(overhead)
        try:
            admission.record_found("d", space)
            admission.forget(space, draft)
            if self.transactions.notes_redo:
                self.log(draft, old_weight, reindex, syncs)
        except BaseException:
            admission.cancel_write(space, 0)
            raise
        if self.transactions.notes_undo:
            self.note_undo(reindex)
        if reindex:
            self.indexer.apply_staged()
        self.tiers.expel(space, draft)
        self.cold.count(space, draft, old_weight)
        return admission.settle_quietly()

    def annotate(self, space: Space, deadline: float, stamp: int, syncs: bool) -> int:
        tiers, cold, cursor, draft = self.tiers, self.cold, self.cursor, self.cursor.draft
        if not tiers.spills and not self.admission.has_room(LEAF_SIZE):
            if not self.admission.make_room(LEAF_SIZE):
                raise self.admission.budget_error(LEAF_SIZE)
            tiers.find(space, draft)
        source, old_weight = cursor.row, cursor.row.weight()
        if (
            cold.large.is_for(source)
            and tiers.is_resident(cursor.location)
            and tiers.is_saved(cursor.location)
        ):
            cold.find(draft, self.other, cursor.frame, cursor.copy)
            source = self.other  # which has only a reference, so the value is not written again
        draft.begin_value(cursor.value, deadline, stamp)
        draft.end_value_as(cursor.value, source)
        reindex = draft.expires() or cursor.row.expires()
        self.prepare(space, reindex)
        stored = draft
        if not tiers.slot_of(cursor.location):
            cold.require_space(draft.size())
        if cold.large.is_for(draft) and self.journal is not None:
            stored = cold.large.lighten(draft)
        if self.transactions.notes_redo:
            self.log(stored, old_weight, reindex, syncs)
        if self.transactions.notes_undo:
            self.note_undo(reindex)
        if reindex:
            self.indexer.apply_staged()
        self.restorer.apply(stored, old_weight)
        return self.admission.settle_quietly()

    def add_entry(self, space: Space, index: IndexSpace) -> int:
        """Give the found row its entry in a new index, which a rollback will drop whole."""
        indexer, row = self.indexer, self.tiers.whole_row()
        indexer.begin(row)
        indexer.stage_in(space, index, None, row)
        size = indexer.staged.length
        self.quota.require_for_write(2 * size)
        self.cold.make_way()
        self.transactions.prepare(0, size)
        if not self.admission.make_room(LEAF_SIZE):
            raise self.admission.budget_error(LEAF_SIZE)
        if self.transactions.notes_redo and self.journal is not None:
            indexer.entry.view_in(indexer.staged, 0)
            self.journal.note(indexer.entry, 0)
        return indexer.apply_staged()

    def prepare(self, space: Space, reindex: bool) -> int:
        """Stage the draft's index entries, make way, and return the memory needed in any tier."""
        cold, cursor = self.cold, self.cursor
        deletes, staged, overhead = cursor.draft.is_tombstone(), 0, 0
        if reindex:
            self.indexer.stage(space, self.tiers.row_to_index(space), cursor.draft)
            staged = self.indexer.staged.length
        if not deletes and (not (cold.is_engaged and cold.reserves) or cold.outgrows_disk()):
            overhead = staged + LEAF_SIZE * max(1, len(space.ordered)) if staged else 0
        if self.quota.most:
            self.quota.admit(cursor.draft, staged)
        if not deletes:
            cold.make_way()
        elif cold.is_full() and not cold.outgrows_disk():  # then it needs no tombstone
            cold.flush()
        if self.transactions.savepoints:
            old_size = cursor.row.size() if cursor.location else cursor.draft.key_size + 2
            overhead += self.transactions.prepare(
                old_size + 2 * staged, cursor.draft.size() + staged
            )
        return overhead

    def log(self, stored: Record, old_weight: int, reindex: bool, syncs: bool) -> int:
        """Add the change to the journal and, outside a transaction, commit it."""
        journal, indexer = self.journal, self.indexer
        assert journal is not None
        entry, at = indexer.entry, 0
        while reindex and at < indexer.staged.length:
            at = entry.view_in(indexer.staged, at)
            journal.note(entry, indexer.old_weight(entry))
        journal.note(stored, old_weight)
        return 0 if self.transactions.savepoints else journal.commit(None, syncs)

    def note_undo(self, reindex: bool) -> int:
        indexer, cursor = self.indexer, self.cursor
        entry, at = indexer.entry, 0
        while reindex and at < indexer.staged.length:
            at = entry.view_in(indexer.staged, at)
            self.transactions.note(indexer.opposite_of(entry), entry.weight())
        if cursor.location:
            self.tiers.refocus()
            return self.transactions.note(cursor.row, cursor.draft.weight())
        self.other.use_key_of(cursor.draft)
        return self.transactions.note(self.other, cursor.draft.weight())
