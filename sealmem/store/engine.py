"""One store's parts, and what surrounds each call: the lock, the turn and the upkeep."""

import errno
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from sealmem.disk.folder import StoreFolder
from sealmem.disk.part import Volume
from sealmem.disk.signal import Signal
from sealmem.disk.writable_folder import WritableFolder
from sealmem.errors import InputError, StateError, StorageError
from sealmem.gate import Gate, current_task
from sealmem.memory import Ints, Meter
from sealmem.store.catalog import Catalog
from sealmem.store.changing import Changer
from sealmem.store.codec.keys import KeyCodec
from sealmem.store.codec.packer import Packer
from sealmem.store.codec.rare_keys import equal_key
from sealmem.store.codec.row_keys import RowKeys
from sealmem.store.codec.unpacker import Unpacker
from sealmem.store.cursor import Cursor
from sealmem.store.durability.checkpoints import Checkpoints
from sealmem.store.durability.journal import Journal
from sealmem.store.indexing import Indexer
from sealmem.store.options import Options
from sealmem.store.quota import DiskQuota
from sealmem.store.resident.admission import Admission
from sealmem.store.resident.births import Births
from sealmem.store.resident.tiers import Tiers
from sealmem.store.restoring import Restorer
from sealmem.store.runs.cold import ColdTier
from sealmem.store.space import Space
from sealmem.store.spaces import Spaces
from sealmem.store.transactions import Savepoint, Transactions
from sealmem.store.upkeep import Upkeep
from sealmem.store.writer import Writer

MOST_SCRATCH = 512 << 10


class Engine:
    """A read encodes a key with `keys`, and looks it up. Every change goes through `writer`."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.gate = Gate("store")
        self.refuses_writes = options.readonly
        self.cursor = Cursor()
        self.keys = KeyCodec(self.cursor.key, False, options.pickle)
        self.bounds = KeyCodec(self.cursor.key, True)
        self.packer = Packer(self.cursor.value, options.pickle)
        self.unpacker, self.row_keys = Unpacker(options.pickle), RowKeys(options.pickle)
        self.drops = options.drops
        self.dropped = self.earliest_stamp = self.until_expiry = 0
        self.before_transaction: Callable[[Engine], object] | None = None
        self.changed_positions = Ints(Meter())  # for a table's `update`
        self.savepoints: list[Savepoint] = []
        self.folder: StoreFolder | None = None
        self.signal: Signal | None = None
        self.follower: Any = None  # a Follower or a Sharer, if other processes may write
        self.pickled_as: tuple[Callable[[Options], Engine], tuple[Options]] | None = None
        self.reconnect: Callable[[Engine], None] | None = None
        self.is_open = False
        self.has_work_left = False  # whether a rollback or a purge was interrupted

    def assemble(self, volume: Volume, seed: int) -> None:
        """Make the parts, empty. New runs go to `volume`, which a sole writer's folder is."""
        options, folder, meter = self.options, self.folder, Meter()
        spills, max_disk = (
            options.overflow in ("tiered", "disk"),
            options.max_disk * (not options.readonly),
        )
        self.volume = volume
        self.cold = ColdTier(volume, meter, seed, spills or folder is not None, spills, max_disk)
        self.tiers = Tiers(self.cursor, self.cold, meter, options.overflow, folder is not None)
        self.admission = Admission(
            self.tiers, self.row_keys, meter, options.memory, options.policy, options.hot_rows
        )
        self.births = Births(self.tiers, self.admission)
        self.indexer = Indexer(self.cold)
        self.restorer = Restorer(self.tiers, self.admission, self.indexer)
        self.spaces = Spaces(self.tiers, self.restorer, meter)
        self.upkeep = Upkeep(self.tiers)
        self.journal: Journal | None = None
        if isinstance(folder, WritableFolder):
            syncs, undo_meter = options.durability == "power", self.admission.undo_meter
            self.journal = Journal(folder, self.signal, self.cold, undo_meter, syncs)
        self.transactions = Transactions(
            self.tiers, self.admission, self.restorer, self.spaces, self.upkeep, self.journal
        )
        self.savepoints = self.transactions.savepoints
        self.quota = DiskQuota(self.transactions)
        self.changer = Changer(self.transactions, self.quota)
        self.writer = Writer(self.changer)

    def new_checkpoints(self) -> Checkpoints:
        journal: Any = self.journal
        checkpoints = Checkpoints(self.tiers, self.spaces, self.upkeep.merger, journal)
        self.upkeep.checkpoints = checkpoints
        return checkpoints

    def __reduce__(self) -> tuple[Any, ...]:
        if self.pickled_as is None:
            raise TypeError(
                "a store or a table can be pickled only if it was opened with readonly=True or "
                "shared=True; else pass its path, and open it there"
            )
        return self.pickled_as

    def __del__(self) -> None:
        if self.is_open:
            with suppress(StorageError):  # every commit is in the journal already
                self.close()

    def enter(self) -> int:
        if not self.gate.enter_if_free():
            self.gate.check_process()
            self.gate.enter()
        if self.has_work_left or self.admission.recorder is not None or self.is_behind():
            try:
                self.catch_up()
                self.admission.drain_recorder()
                if self.is_behind():
                    self.follower.refresh(self)
            except BaseException:
                self.gate.leave()
                raise
        return 0

    def is_behind(self) -> bool:
        """A transaction sees one moment."""
        signal = self.signal
        return (
            self.follower is not None
            and signal is not None
            and signal.has_news()
            and not self.savepoints
        )

    def may_write_unasked(self) -> bool:
        """Not over the commits that are kept for a salvage."""
        return self.journal is None or not self.journal.keeps_tail

    def enter_to_write(self) -> int:
        self.enter()
        if self.refuses_writes or self.follower is not None:
            try:
                self.take_turn()
            except BaseException:
                self.leave()
                raise
        return 0

    def take_turn(self, waits: bool = True) -> int:
        """It lasts until the call ends or, in a transaction, until that does."""
        if self.refuses_writes:
            raise StorageError(errno.EROFS, "the store was opened with readonly=True")
        if self.follower is not None and self.signal is not None and not self.signal.has_turn:
            was_tidy = self.signal.take_turn(self.options.timeout if waits else 0)
            self.signal.is_current &= was_tidy
            self.follower.begin_turn(self, was_tidy)
        return 0

    def give_turn(self) -> int:
        if self.signal is not None and self.journal is not None:
            self.signal.is_current &= not (
                self.journal.awaits_manifest or self.journal.needs_repair
            )
            self.signal.give_turn()
        return 0

    def leave(self) -> int:
        if self.cursor.meter.bytes > MOST_SCRATCH:
            self.cursor.clear()
        if self.follower is not None and not self.savepoints:
            self.give_turn()
        self.gate.leave()
        return 0

    def run(self, action: Callable[[], Any], writes: bool = False) -> Any:
        """Call uncompiled code as one operation; Ctrl-C cannot come between it and the lock."""
        if writes:
            self.enter_to_write()
        else:
            self.enter()
        try:
            return action()
        finally:
            self.leave()

    def catch_up(self) -> int:
        if self.reconnect is not None:
            self.reconnect(self)
            self.reconnect = None
        if self.transactions.unfinished is not None:
            self.transactions.roll_back(self.transactions.unfinished)
            self.transactions.hold_files()
        if self.spaces.has_unlisted and not self.savepoints:
            self.spaces.purge()
        self.has_work_left = False
        return 0

    def expect(self, space: Space) -> None:
        """Start fetching what the lookup and a miss will read, while the caller packs a new row."""
        self.cursor.draft.use_key(self.cursor.key)
        self.tiers.hash(self.cursor.draft)
        space.index.expect(self.cursor.draft.fingerprint)
        self.admission.residency.entries.expect_key(self.cursor.draft.hash)

    def look_up(self, space: Space, key: Any) -> bool:
        return self.encode_any(space, key) and self.admission.seek(space)

    def encode_any(self, space: Space, key: Any) -> bool:
        """As in a dict, any hashable may be looked for. False if no row can have it."""
        keys = self.keys
        if space.key_width > 1 and not (isinstance(key, tuple) and len(key) == space.key_width):
            columns = ", ".join(self.spaces.catalog.tables[space.number].key)
            raise InputError(f"a key of {space.name} is a tuple ({columns}), not {key!r}")
        keys.begin(space.number)
        try:
            keys.add_parts(key) if space.key_width > 1 else keys.add(key, 0)
        except (TypeError, InputError) as error:
            return self.may_find(space, key, error)
        return True

    def may_find(self, space: Space, key: Any, error: Exception) -> bool:
        """After a key could not be encoded: encode one that equals it, and tell if there is any."""
        try:
            hash(key)
        except TypeError:
            raise error from None
        try:
            equal = equal_key(key)
            self.keys.begin(space.number)
            self.keys.add_parts(equal if space.key_width > 1 else (equal,))
        except (TypeError, InputError):
            return False
        return True

    def count_read(self, space: Space) -> int:
        """This ends the lookup: the cursor is of no use afterwards."""
        if self.admission.recorder is not None:
            self.admission.record_found("r", space)
        if self.cursor.slot:
            space.counters.hits += 1
            return self.admission.residency.hit(self.cursor.slot, False)
        self.admission.read(space)
        return self.writer.keep_up() if self.upkeep.is_due() else 0

    def found_key(self, space: Space) -> Any:
        row = self.cursor.row if space.schema is None else self.tiers.whole_row()
        return self.row_keys.key_of(space, row)

    def found_tier(self) -> str:
        location = self.cursor.location
        if not self.tiers.moves_rows:
            hot = self.tiers.slot_of(location) != 0
            return "hot" if hot else self.admission.residency.tier(self.cursor.row.hash)
        if self.tiers.is_in_arena(location):
            return "hot"
        return "warm" if self.tiers.is_in_warm(location) else "cold"

    def keep_up_while_loading(self) -> None:
        """Merge, but write no checkpoint."""
        if self.upkeep.is_due():
            self.upkeep.keep_up(True)

    def begin(self, writes: bool = True) -> Savepoint:
        """Open a transaction or a savepoint, which holds the lock until `end`."""
        savepoint = Savepoint()
        savepoint.task = current_task()
        self.enter()
        try:
            if writes and not self.refuses_writes:
                self.take_turn()
                self.quota.prepare_for_transaction()
                if self.before_transaction is not None and not self.savepoints:
                    self.before_transaction(self)
                self.quota.mend()
            self.gate.acquire()
            self.transactions.push(savepoint)
            self.gate.task = savepoint.task
        finally:
            self.leave()
        return savepoint

    def end(self, savepoint: Savepoint, commits: bool) -> int:
        """Commit or roll back. Either way the savepoint goes, with its hold on the lock."""
        self.gate.check_process()
        if savepoint not in self.savepoints:
            if commits:
                raise StateError(
                    "the transaction was rolled back, as the store or an outer one ended; "
                    "or it is the parent process's, from before a fork"
                )
            return 0
        self.gate.take_over(True)
        self.gate.enter()
        try:
            try:
                if commits and savepoint is not self.savepoints[-1]:
                    self.roll_back(savepoint)
                    raise StateError(
                        "the transaction was rolled back, as an inner one was still open"
                    )
                if commits:
                    self.commit(savepoint)
                else:
                    self.roll_back(savepoint)
            finally:
                while savepoint in self.savepoints:
                    self.transactions.pop()
                    self.gate.release()
                if self.savepoints:
                    outer = self.savepoints[-1]
                    self.gate.task = outer.task
                self.has_work_left |= self.spaces.has_unlisted
            if self.has_work_left:
                with suppress(Exception):  # the outcome stands, and the next operation tries again
                    self.catch_up()
            if not self.has_work_left:
                self.writer.keep_up()
        finally:
            self.leave()
        return 0

    def commit(self, savepoint: Savepoint) -> int:
        try:
            if self.has_work_left:
                self.catch_up()
            if len(self.savepoints) > 1 or self.journal is None:
                return 0
            if savepoint.runs is None:
                return self.transactions.commit(savepoint)
            if self.follower is not None:
                self.follower.commit_runs()
            elif self.upkeep.checkpoints is not None:
                self.upkeep.checkpoints.commit_runs()
            return 0
        except BaseException:
            self.roll_back(savepoint)
            raise

    def roll_back(self, savepoint: Savepoint) -> int:
        self.has_work_left = True
        if self.signal is not None and self.spaces.catalog is not savepoint.catalog:
            self.signal.is_current = False  # another process may use the same numbers for spaces
        return self.transactions.roll_back(savepoint)

    def change_catalog(self, catalog: Catalog, changed: Iterable[int], cost: int) -> None:
        """Create, change or drop a table, or clear the mapping. Only inside a transaction."""
        if cost > 0 and not self.admission.make_room(cost):
            raise self.admission.budget_error(cost)
        if cost > 0 and self.quota.most and self.journal is not None:
            self.quota.require_for_write(4 * len(catalog.encode()))
        self.spaces.use(catalog, changed)

    def replace_catalog(self, catalog: Catalog) -> None:
        """For a new store that is to be loaded with another's rows, under their spaces."""
        for space in self.tiers.spaces.values():
            space.release()
        self.tiers.spaces.clear()
        self.cold.spaces.clear()
        self.spaces.use(catalog)

    def is_closed(self) -> bool:
        self.gate.check_process()
        return self.gate.refusal is not None

    def close(self) -> None:
        """Roll back what is open, flush, and let go of everything even if it fails."""
        if self.is_closed():
            return
        self.gate.take_over(False)
        self.gate.enter()
        try:
            if self.savepoints:
                self.roll_back(self.savepoints[0])
            while self.savepoints:
                self.transactions.pop()
                self.gate.release()
            if self.reconnect is None:
                self.finish()
        finally:
            self.gate.shut("the store is closed")
            while self.savepoints:
                self.savepoints.pop()
                self.gate.release()
            self.give_turn()
            self.gate.leave()
            try:
                self.let_go_of_files()
            finally:
                self.let_go_of_memory()

    def finish(self) -> None:
        try:
            self.catch_up()
            if self.folder is not None and not self.refuses_writes and not self.folder.is_gone():
                if self.follower is None:
                    self.upkeep.finish()
                else:
                    self.follower.finish(self)
        finally:
            if self.admission.recorder is not None:
                self.admission.recorder.flush()

    def start_over(self, options: Options, reconnect: Callable[["Engine"], None]) -> None:
        """In a forked child: drop all that was the parent's, and `reconnect` at the next call."""
        self.let_go_of_files()
        self.let_go_of_memory()
        self.cursor.clear()  # a new warm block may get the number of the one that it holds
        self.options, self.reconnect, self.has_work_left = options, reconnect, True
        self.gate = Gate("store")

    def let_go_of_memory(self) -> None:
        """A table or a scan may still refer to some of it."""
        if self.tiers is not None:
            for space in self.tiers.spaces.values():
                space.release()
            self.cold.let_go()
        self.tiers = self.admission = self.births = self.restorer = None  # type: ignore[assignment]
        self.spaces = self.upkeep = self.transactions = self.journal = None  # type: ignore[assignment]
        self.follower = self.changer = self.writer = self.quota = None  # type: ignore[assignment]

    def let_go_of_files(self) -> None:
        """Close them without writing."""
        self.is_open = False
        self.savepoints.clear()
        try:
            if self.signal is not None:
                self.signal.close()
            if self.volume is not None:
                self.volume.close()
            if self.folder is not None:
                self.folder.close()
        finally:
            if self.folder is not None:  # Ctrl-C may have stopped the folder's own code
                self.folder.lock.close()
            if self.admission is not None and self.admission.recorder is not None:
                self.admission.recorder.close()
