"""Reclaims dead space and packs loose rows, a few blocks at a time.

It always empties the oldest segment into the newest. Every version that a tombstone hides is then
in the same segment or gone, so the tombstone can go with it.
"""

import warnings

from sealmem.disk.log import Segment
from sealmem.disk.manifest import Manifest
from sealmem.disk.record import Record
from sealmem.disk.scanner import Scanner
from sealmem.errors import CorruptionError, StorageError
from sealmem.memory import Meter
from sealmem.store.catalog import CATALOG_SPACE
from sealmem.store.resident.tiers import Tiers

# Bytes scanned for each byte that dies. With work starting at three eighths dead, and a segment
# being a twelfth of the log, this keeps the log under twice the live data.
PACE = 8
WHOLE_RESERVE = 8


class Compactor:
    def __init__(self, tiers: Tiers, scratch: Meter, durable: bool, catalog: str) -> None:
        self.tiers = tiers
        self.log = tiers.log
        self.scanner = Scanner(tiers.log, scratch)
        self.catalog_record = Record(scratch)
        self.durable = durable
        self.catalog = catalog  # as committed
        self.stopped = False
        self.pass_end = 0  # a pass over the whole log runs until this segment is gone
        self.settled_size = 0  # of the log after the last pass

    def keep_up(self) -> int:
        """Do the work that the changes since the last call have earned."""
        log = self.log
        if 64 * log.churn < log.smallest_segment:
            return 0
        earned = PACE * min(log.churn, log.weight)
        log.churn = 0
        if log.size() < 2 * log.smallest_segment:
            return 0
        # Weights are sizes before compression, so the dead share cannot tell the whole story.
        tripled = log.size() > 3 * self.settled_size and log.first > self.pass_end
        if tripled and 4 * (log.weight - log.live + log.loose) > log.weight:
            self.begin_pass()
        return self.run_quietly(earned)

    def is_due(self) -> bool:
        log = self.log
        dead = log.weight - log.live
        if log.first <= self.pass_end:
            return True
        if log.is_nearly_full():
            return 32 * dead > log.weight
        return 8 * dead > 3 * log.weight and log.size() >= log.smallest_segment

    def make_space(self) -> int:
        """Near `max_disk`, reclaim before a write instead of after it."""
        log = self.log
        if log.refused and 128 * (log.weight - log.live) > log.weight:
            self.begin_pass()
        if log.refused or log.is_nearly_full():
            self.run_quietly(2 * log.weight)
            log.refused = False
        return 0

    def begin_pass(self) -> int:
        self.pass_end = self.log.tail.number
        self.log.loose = 0
        return 0

    def run_quietly(self, weight: int) -> int:
        """The caller's write has nothing to do with a failure here, and must not seem to fail."""
        if self.stopped or not self.is_due():
            return 0
        try:
            self.run(weight)
        except StorageError:
            pass  # the next write will meet it too, if it lasts
        except CorruptionError as error:
            self.stopped = True
            warnings.warn(f"sealmem has stopped compacting: {error}", RuntimeWarning, stacklevel=1)
        return 0

    def compact(self) -> None:
        """Rewrite the whole log."""
        self.log.roll()
        self.begin_pass()
        self.pass_end -= 1
        while self.log.first <= self.pass_end:
            self.run(1 << 30)
        self.log.drain()

    def run(self, weight: int) -> int:
        try:
            while weight > 0 and self.is_due():
                weight -= self.step()
        finally:
            # A rollback goes back to the end of the log, and must never take these copies with it.
            if self.durable:
                self.log.seal(True)
            self.log.churn = 0
            self.scanner.block.clear()
        return 0

    def step(self) -> int:
        """Deal with one block of the oldest segment, and return its size."""
        oldest = self.log.segments[0]
        if oldest is self.log.tail:
            self.log.roll()
            if oldest is self.log.tail:
                self.pass_end = 0
                return self.log.smallest_segment
        if self.scanner.segment is not oldest:
            self.scanner.start(oldest, self.log.folder.header_size)
        if self.log.live and self.scanner.next_block(oldest.length):
            try:
                self.move_live_rows()
            except BaseException:
                self.scanner.start(oldest, self.scanner.offset)
                raise
            return self.scanner.block.raw_size + 16
        self.retire(oldest)
        return 16

    def move_live_rows(self) -> int:
        tiers, record = self.tiers, self.scanner.record
        for row in range(self.scanner.block.count):
            home = self.scanner.view(row)
            space = tiers.spaces.get(record.space)
            if space is None or record.is_tombstone:
                continue
            tiers.hash(record)
            location = tiers.holder_of(space, record.fingerprint, home)
            if location:
                self.log.prepare(record.size(), WHOLE_RESERVE)
                tiers.rehome(space, record.fingerprint, location, self.log.append(record))
        return 0

    def retire(self, oldest: Segment) -> int:
        """Drop a segment with no live row left, once the copies are sure to outlast it."""
        log = self.log
        if self.durable:
            self.publish_with_catalog(oldest.number + 1)
        log.adopt(log.segments[1:])
        if oldest.number == self.pass_end:
            self.settled_size = log.size()
        self.settled_size = min(self.settled_size, log.size())
        log.discard(oldest)
        return 0

    def append_catalog(self, catalog: str, reserve_eighths: int) -> int:
        self.catalog_record.set_bytes(CATALOG_SPACE, catalog.encode())
        self.log.prepare(self.catalog_record.size(), reserve_eighths)
        self.log.append(self.catalog_record)
        return 0

    def publish_with_catalog(self, first_segment: int) -> None:
        """The manifest has the catalog too; the copy in the log is for a salvage without one."""
        self.append_catalog(self.catalog, WHOLE_RESERVE)
        self.log.seal(True)
        self.publish(first_segment)

    def publish(self, first_segment: int) -> None:
        """Sync the log and record, in the manifest, that all of it is committed."""
        self.log.sync()
        lengths = [length for number, length in self.log.extent() if number >= first_segment]
        folder = self.log.folder
        folder.write_manifest(
            Manifest(folder.store_id, self.tiers.seed, first_segment, lengths, self.catalog)
        )
