"""A checkpoint saves every row to the runs, names those in the manifest, and starts a new journal.

It comes due with the journal's size, and is then prepared a little at each turn, so that its last
step has little to write or to wait for. The files that the manifest and the journal name are
*promised*, and stay until a later checkpoint is in place, however long ago a merge replaced them.
"""

from sealmem.disk.folder import FLUSHED, MANIFEST
from sealmem.disk.part import Part
from sealmem.store import limits
from sealmem.store.durability import manifest
from sealmem.store.durability.journal import Journal, begin_journal
from sealmem.store.durability.manifest import State
from sealmem.store.resident.tiers import Tiers
from sealmem.store.runs.merging import Merger
from sealmem.store.runs.run_file import Run
from sealmem.store.spaces import Spaces

# These bound the time that opening takes after a kill.
LONGEST_JOURNAL = 16 << 20
MOST_ENTRIES = 1 << 17
MOST_VALUE_BYTES = 256 << 20
SMALL_FLUSH = 256 << 10
ROWS_PER_TURN = 2000


class Checkpoints:
    def __init__(self, tiers: Tiers, spaces: Spaces, merger: Merger, journal: Journal) -> None:
        self.tiers, self.cold, self.spaces = tiers, tiers.cold, spaces
        self.merger, self.journal, self.folder = merger, journal, journal.folder
        self.promised: set[Part] = set()
        self.superseded: set[Part] = set()  # promised by a manifest that may still be in place
        self.flushed = 0  # the length of the journal that is known to be synced
        self.obsolete = 0  # the size of the files that only a promise keeps
        self.shortest = limits.tuning.smallest_file

    def start_from(self, flushed: int) -> None:
        self.promised, self.superseded, self.flushed, self.obsolete = set(), set(), flushed, 0

    def names(self, runs: list[Run]) -> bool:
        """Whether every file of these runs is promised, and no other is kept for a promise."""
        return not self.obsolete and self.promised.issuperset(
            [f.part for r in runs for f in r.files]
        )

    def journal_size(self) -> int:
        return self.journal.part.length - self.journal.start

    def urgency(self) -> int:
        """In percent: at 100 a checkpoint is due."""
        cold, journal = self.cold, self.journal
        longest = min(max(self.shortest, cold.live // 5), LONGEST_JOURNAL)
        most_obsolete = (cold.live >> 3) + (self.shortest >> 1)
        if cold.volume is not self.folder:  # so that the other processes' buffers can hold it
            longest = min(longest, max(self.shortest, cold.buffer_size >> 1))
        if cold.max_disk:
            longest = min(longest, cold.max_disk >> 6)
            most_obsolete = min(most_obsolete, cold.max_disk >> 6)
        value_bytes = sum(journal.values.values())
        return max(
            100 * self.journal_size() // longest,
            100 * journal.entries // MOST_ENTRIES,
            100 * value_bytes // MOST_VALUE_BYTES,
            100 * self.obsolete // most_obsolete,
            0 if self.tiers.lists_unsaved else 200,
        )

    def is_overdue(self) -> bool:
        return self.urgency() >= (100 if self.cold.max_disk else 200)

    def is_worth_closing_with(self) -> bool:
        return self.journal_size() > self.shortest >> 1 or self.urgency() >= 50

    def take_turn(self, earned: int) -> bool:
        """Tell whether a checkpoint was written."""
        if self.urgency() < 100 or self.journal.keeps_tail or self.folder.has_doubts:
            return False
        if not self.is_overdue() and 4 * self.journal_size() < 5 * LONGEST_JOURNAL:
            if self.tiers.save_listed(ROWS_PER_TURN + (earned >> 3)):
                return False
            if self.cold.buffer.used() > SMALL_FLUSH + 2 * earned:
                self.cold.flush()
                return False
            for part in self.state().parts(self.folder):
                if not part.is_synced and part.length > SMALL_FLUSH + 2 * earned:
                    part.sync()
                    return False
        self.write()
        return True

    def sift(self, parts: list[Part]) -> list[Part]:
        """Of files that the store no longer reads, those that may go."""
        journal = self.journal
        if not (journal.awaits_manifest or self.folder.has_doubts):
            self.superseded.clear()
        self.obsolete = 0
        garbage = []
        for part in parts:
            if part in self.promised or part in self.superseded or part.number in journal.values:
                self.obsolete += part.length
            elif part is not journal.part:
                garbage.append(part)
        return garbage

    def state(self) -> State:
        return State(
            self.spaces.catalog, self.spaces.counts(), self.cold.runs, self.merger.progress()
        )

    def synced_state(self) -> State:
        self.tiers.save_all()
        state = self.state()
        for part in state.parts(self.folder):
            part.sync()
        return state

    def commit_runs(self) -> int:
        """Commit a transaction that has spilled, by naming the runs in the journal."""
        state = self.synced_state()
        self.folder.sync_names()
        self.promised |= state.parts(self.folder)
        return self.journal.commit_state(manifest.encode(state.describe(self.folder)))

    def write(self) -> int:
        folder, journal = self.folder, self.journal
        journal.settle()
        state = self.synced_state()
        fields = {
            "store_id": folder.store_id,
            "hash_seed": self.cold.seed,
            "state": state.describe(folder),
        }
        part = begin_journal(folder, manifest.encode(fields))
        fields.update(
            journal=part.number, journal_start=part.length, next_number=folder.next_number
        )
        if journal.part is not None:
            fields["previous"] = journal.part.number, journal.part.length
        folder.stage_small(MANIFEST, manifest.seal(fields))
        folder.sync_names()
        promised = state.parts(folder)
        # From here on the new journal takes the commits, each of which first settles the manifest.
        self.superseded |= {
            *self.promised,
            journal.part,
            *[folder.parts[n] for n in journal.values],
        }
        self.promised, self.flushed, self.obsolete = promised, part.length, 0
        journal.switch_to(part, part.length)
        journal.awaits_manifest = True
        journal.settle()
        folder.clear_doubts()
        self.superseded.clear()
        self.cold.large.abandoned = 0
        return 0

    def flush(self) -> int:
        """Make every commit survive a power cut, and record that, so that damage to them shows."""
        folder, journal = self.folder, self.journal
        if journal.keeps_tail:  # nothing was committed since it was read from the disk
            return 0
        journal.settle()
        if journal.part.length > self.flushed:
            journal.sync_values()
            journal.part.sync()
            fields = {"journal": journal.part.number, "length": journal.part.length}
            folder.stage_small(FLUSHED, manifest.seal({"store_id": folder.store_id, **fields}))
            folder.replace_small(FLUSHED)
            self.flushed = journal.part.length
        return 0
