"""`max_disk`: which changes fit, and how a full store gets its room back.

Freeing disk takes disk: a merge writes a file before it can remove one, and so does a checkpoint.
So every change leaves a *reserve* free, counting what is yet to be written as if it were. Deletes
in a transaction leave a 64th of the limit more, and writes three. Whatever has filled the store, a
single delete therefore finds room, and a merge can then give back what it took.
"""

import operator
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from math import isqrt

from sealmem.disk.part import MaxDiskError, Volume, max_disk_error
from sealmem.disk.record import Record
from sealmem.errors import StorageError
from sealmem.store.transactions import Transactions

DELETE, BATCHED_DELETE, WRITE = 0, 1, 3  # 64ths of the limit, left free beside the reserve
LEAST_RESERVE = 5  # 64ths
FILE_OVERRUN = 6000  # a file ends with the block that takes it past its size
USUAL_KEY = 64
UNMEASURED = 1 << 62
KEY_IN_STATE = 16  # a file's two edges, in hex, in two places, before and after a checkpoint
# Merging everything is worth it for a 32nd of the limit or, rather than refuse, for a 256th.
AMPLE_GAIN, LEAST_GAIN = 5, 8


class DiskQuota:
    def __init__(self, transactions: Transactions) -> None:
        self.transactions = transactions
        self.tiers, self.cold = self.transactions.tiers, self.transactions.cold
        self.upkeep, self.journal = self.transactions.upkeep, self.transactions.journal
        self.merger = self.upkeep.merger
        self.files: Volume = self.cold.volume if self.journal is None else self.journal.folder
        self.most = 0  # no limit, as while the store is being opened
        # Calls what merges or checkpoints. A shared store does more around that.
        self.with_files: Callable[[Callable[[], object]], object] = operator.call
        self.measured = -1
        self.catalog: object = None
        self.reserve = self.merge_need = self.checkpoint_need = self.catalog_size = 0
        self.oversize = 0  # of a file from before the limit was set
        self.elsewhere = 0  # the size of a shared writer's own runs
        self.longest_key, self.state_growth, self.grown_in = USUAL_KEY, 0, 0
        # What the reserve takes for each byte of the longest key. Any file, and a delete's two
        # tombstones, may end with one. With a path, a merge adds two files to the manifest.
        self.key_share = 5 + (0 if self.journal is None else 2 * KEY_IN_STATE)
        self.residue = 0  # what counts as dead, and yet outlasted the last merge
        self.overdraft = 0  # of the reserve, for deletes from a store that can free nothing else
        self.was_refused = False

    def begin(self) -> None:
        self.most = self.cold.max_disk if self.cold.has_disk else 0
        if self.most:
            self.room(WRITE)

    def room(self, margin: int) -> int:
        """The bytes that a change with that margin may take; negative if it is overdrawn."""
        cold, transactions, share = self.cold, self.transactions, self.most >> 6
        if self.measured != cold.version or self.catalog is not transactions.spaces.catalog:
            self.measure()
        # A write may borrow what is dead but too little for a merge.
        credit = min(cold.killed - self.merger.reclaimed, self.most >> LEAST_GAIN)
        ceiling = self.most - self.reserve
        kept = WRITE * share if transactions.savepoints else BATCHED_DELETE * share
        cold.merge_ceiling = max(1, ceiling - kept - self.longest_key)
        if self.journal is None:
            kept = max(WRITE * share - credit, BATCHED_DELETE * share + transactions.undo_keys)
            cold.row_ceiling = max(1, ceiling - kept)
        taken = self.files.size + self.unwritten()
        return ceiling - margin * share + (credit if margin == WRITE else 0) - taken

    def unwritten(self) -> int:
        """What will take disk without being asked, in a commit, a rollback or a checkpoint."""
        if self.journal is None:  # whose rollback can keep whole rows in memory
            return self.cold.buffer.used() + self.transactions.undo_keys
        size = self.cold.buffer.used() + self.transactions.undo.length
        if self.grown_in != self.journal.part.number:
            self.grown_in, self.state_growth = self.journal.part.number, 0
        size += self.tiers.unsaved_bytes + self.journal.pending.length + self.elsewhere
        if not self.transactions.notes_redo:  # it commits by writing the whole state
            size += self.checkpoint_need >> 1
        return size + self.state_growth

    def measure(self) -> int:
        cold, catalog = self.cold, self.transactions.spaces.catalog
        if catalog is not self.catalog and self.journal is not None:
            self.catalog_size = len(catalog.encode())
        self.measured, self.catalog, self.elsewhere = cold.version, catalog, 0
        largest = usual = cold.file_size() + FILE_OVERRUN
        files = 0
        for run in cold.runs:
            files += len(run.files)
            for file in run.files:
                self.longest_key = max(self.longest_key, len(file.first), len(file.last))
                if file.part.volume is self.files:
                    largest = max(largest, file.part.length - self.longest_key)
                else:
                    self.elsewhere += file.part.length
        self.oversize = largest - usual if largest > 2 * usual else 0
        # A file of each of two runs, one of their merger and one of the values that it moves.
        self.merge_need = 3 * largest + cold.file_size() + self.key_share * self.longest_key
        if self.journal is not None:
            self.checkpoint_need = 2 * (cold.state_size + self.catalog_size)
            # The inputs that await a checkpoint; and other keys may then be the files' edges.
            self.merge_need += (self.most >> 6) + 4 * cold.state_size // isqrt(files + 16)
        need = self.merge_need + self.checkpoint_need
        self.reserve = max(LEAST_RESERVE * (self.most >> 6), need)
        return 0

    def cost_of(self, record: Record) -> int:
        """With a path, all but a large value goes to the journal and then to a run."""
        size = record.size() + self.growth_of_reserve(record)
        if self.journal is None:
            return size
        light = record.key_size if self.cold.large.is_for(record) else record.size()
        return size + light + self.growth_of_state(record)

    def growth_of_reserve(self, record: Record) -> int:
        return self.key_share * max(0, record.key_size - self.longest_key)

    def growth_of_state(self, record: Record) -> int:
        """The row's share of a new file's entry in the manifest."""
        file_size = self.cold.large.file_size
        light = record.key_size if self.cold.large.is_for(record) else record.size()
        return KEY_IN_STATE * record.key_size * min(light, file_size) // file_size

    def admit(self, record: Record, entries: int) -> int:
        """Refuse the change, or count on it. `entries` is the size of those for its indexes."""
        cold, is_batched = self.cold, len(self.transactions.savepoints) > 0
        size = self.cost_of(record) + 2 * entries
        if record.is_tombstone() and not is_batched:
            self.require(-self.overdraft, DELETE)
        elif record.is_tombstone():
            self.require(size, BATCHED_DELETE)
        elif self.journal is not None:
            self.require(size, WRITE)
            self.overdraft = 0
        else:  # the row itself needs none while it stays in memory
            self.require(entries, BATCHED_DELETE if is_batched else DELETE)
            size = entries + self.growth_of_reserve(record)
            if size and cold.runs:
                cold.require_space(size)
        if self.journal is not None:
            self.state_growth += self.growth_of_state(record)
        if record.key_size > self.longest_key:
            self.longest_key, self.measured = record.key_size, -1
            self.room(WRITE)
        return 0

    def require(self, size: int, margin: int) -> int:
        transactions = self.transactions
        if self.room(margin) >= size or (self.journal is None and not self.cold.runs):
            return 0
        if (
            self.journal is not None
            and transactions.savepoints
            and transactions.undo.length + self.cold.buffer.used() > self.most >> 7
        ):
            transactions.spill()  # to learn what it really takes
            self.upkeep.free_replaced(False)
            if self.room(margin) >= size:
                return 0
        raise max_disk_error(self.most)

    def require_for_write(self, size: int) -> int:
        return self.require(size, WRITE) if self.most else 0

    def lacking(self, size: int) -> int:
        return max(0, size - max(0, self.room(WRITE)))

    def has_room(self, size: int) -> bool:
        return not self.most or self.room(WRITE) >= size

    def could_hold(self, size: int) -> bool:
        """If it were empty."""
        return size < self.most - (self.most >> 3) - self.key_share * self.longest_key

    def refusal(self, changes: int) -> StorageError:
        """For a transaction that has made so many changes, and can be given no room."""
        self.was_refused = True
        if not changes:
            return max_disk_error(self.most)
        fit = f"about {(changes + 1) // 2:,} such changes fit in one transaction"
        return max_disk_error(self.most, f"{fit}, so commit sooner, delete rows or raise it")

    def prepare_for_transaction(self) -> int:
        """No file can be freed under its changes."""
        if not self.most or self.transactions.savepoints:
            return 0
        if self.was_refused or not self.has_room(self.most >> 5):
            is_needed = self.was_refused or not self.has_room(self.most >> 6)
            self.was_refused = False
            with suppress(StorageError):
                self.make_room(LEAST_GAIN if is_needed else AMPLE_GAIN)
        return 0

    def make_ample_room(self) -> bool:
        return self.make_room(AMPLE_GAIN)

    def make_last_room(self, deletes: bool) -> bool:
        """The reserve itself may have grown past what is free, as when keys are long."""
        if not deletes or self.transactions.savepoints:
            return self.make_room(LEAST_GAIN)
        self.make_room(63)
        lacking = -self.room(DELETE)
        self.overdraft = max(0, min(lacking + (self.most >> LEAST_GAIN), self.merge_need))
        return lacking <= self.overdraft

    def make_room(self, gain: int) -> bool:
        """Free disk if `most >> gain` bytes are to be had, and tell whether there is more room."""
        if not self.most or self.transactions.savepoints:
            return False
        self.mend()
        before, least = self.room(DELETE), self.most >> gain
        is_whole = True not in [run.is_damaged for run in self.cold.runs]
        with suppress(MaxDiskError):
            if self.dead() - self.residue > least and is_whole:
                self.reclaim(False)
            elif self.passing() > least:
                self.rearrange(self.checkpoint)
        return self.room(DELETE) > before

    def mend(self) -> int:
        """After a failed sync, before anything more is promised or freed."""
        if self.files.has_doubts and not self.transactions.savepoints:
            self.rearrange(self.upkeep.rewrite_doubted)
        return 0

    def rearrange(self, action: Callable[[], object]) -> int:
        try:
            self.with_files(action)
        finally:  # new runs are granted memory
            self.transactions.admission.settle_quietly()
        return 0

    def checkpoint(self) -> None:
        self.upkeep.free_files()

    def dead(self) -> int:
        """About the room that merging all the runs would give."""
        cold, upkeep = self.cold, self.upkeep
        upkeep.survey()
        self.measure()
        replaced = cold.killed - self.merger.reclaimed + upkeep.value_waste
        merged_away = sum([run.files[0].part.length for run in cold.runs if run.low])
        dead = max(upkeep.stored() - cold.live, replaced + merged_away)
        if cold.runs:  # each but one ends in a short file, which has its place in the manifest
            files = sum([len(run.files) for run in cold.runs])
            dead += 2 * self.checkpoint_need * (len(cold.runs) - 1) // files
        dead += 3 * self.oversize
        self.residue = min(self.residue, dead)
        return dead

    def passing(self) -> int:
        """What is taken only until the next checkpoint, or for no reason."""
        size = sum([part.length for part in self.upkeep.garbage if part.volume is self.files])
        if self.journal is not None:
            size += self.journal.part.length - self.journal.start + self.unwritten()
            size += self.cold.large.abandoned
        if self.upkeep.checkpoints is not None:
            size += self.upkeep.checkpoints.obsolete
        return size

    def reclaim(self, is_thorough: bool) -> int:
        """Leave only live rows, now. Being thorough also rewrites and compresses every block."""
        self.mend()
        if self.cold.is_engaged or self.journal is not None:
            self.rearrange(partial(self.merge_until_lean, is_thorough))
            self.residue = self.dead()
        return 0

    def merge_until_lean(self, is_thorough: bool) -> None:
        """A round moves only as many values as there is room for. One without gain is the last."""
        cold, upkeep = self.cold, self.upkeep
        self.merger.cancel()
        cold.recount_values()
        upkeep.survey()
        upkeep.remove_garbage()
        least = UNMEASURED
        while not cold.outgrows_disk():
            hides_dead = (is_thorough or self.most > 0) and upkeep.expose_dead_versions()
            if cold.buffer.count or least == UNMEASURED:
                cold.flush()
                upkeep.free_files()
            self.split_files()
            room = self.narrow_runs() if self.most else cold.live >> (0 if is_thorough else 2)
            vacated = upkeep.sparse_values(is_thorough, room)
            self.merger.merge_all(vacated, is_thorough, self.last_ceiling())
            self.finish_merges()
            upkeep.free_files()
            has_more = hides_dead or (upkeep.value_waste and upkeep.sparse_values(is_thorough, 0))
            if not has_more or self.files.size >= least or not self.merger.can_merge_all():
                return
            least = self.files.size

    def split_files(self) -> int:
        """Rewrite, by itself, each run with files too large to merge in the reserve."""
        for run in self.cold.runs if self.most else ():
            largest = max([file.part.length for file in run.files])
            most = 2 * (self.cold.file_size() + FILE_OVERRUN) + self.longest_key
            if most < largest < self.room(DELETE) + self.reserve - self.checkpoint_need - most:
                self.merger.begin([run], set(), False, self.last_ceiling())
                self.finish_merges()
                self.upkeep.free_files()
        return 0

    def narrow_runs(self) -> int:
        """Merge the newest runs until there is room to merge them all, and return what is spare.

        A merge may hold a file of each input that it has all but done with.
        """
        while True:
            room = self.room(DELETE) + self.reserve - self.checkpoint_need - self.merge_need
            runs, count = self.cold.runs, 2
            for run in runs[2:]:
                room -= max([file.part.length for file in run.files])
                if room < 0:
                    break
                count += 1
            if count >= len(runs):
                return room
            self.merger.begin(runs[:count], set(), False, self.last_ceiling())
            self.finish_merges()
            if len(self.cold.runs) >= len(runs):  # it met damage
                return 0

    def last_ceiling(self) -> int:
        """Only a checkpoint frees a merge's inputs, so even these must leave room for one."""
        return self.most and max(1, self.most - self.checkpoint_need)

    def finish_merges(self) -> int:
        merger = self.merger
        try:
            while merger.merges:
                merger.advance(self.cold.file_size())
                self.upkeep.free_replaced(True)
        finally:
            merger.cancel()
        return 0
