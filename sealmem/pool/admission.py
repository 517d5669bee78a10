"""Makes room for an arriving page, as the policy directs, under the pager's invariants.

The policy takes one miss at a time, so all of its steps come first, with the latch held: it sees
the same calls as in the simulator. The dirty victims are written afterwards, without the latch.
"""

from sealmem.disk.page_batch import PageBatch
from sealmem.errors import PoolFullError
from sealmem.pool.frames import Frames
from sealmem.pool.latch import Latch
from sealmem.pool.marks import LEAVING, SAVING, Marks
from sealmem.pool.page_file import PageFile
from sealmem.residency import Residency

DECLINED = -2  # in place of a number of victims; compiled, -1 would signal an exception


class Admission:
    """Callers hold the latch, and have declared their I/O."""

    def __init__(
        self, latch: Latch, residency: Residency, frames: Frames, marks: Marks, file: PageFile
    ) -> None:
        self.latch, self.residency, self.entries = latch, residency, residency.entries
        self.frames, self.marks, self.file = frames, marks, file
        self.reserved = 0  # room held for victims that would return if their write failed
        self.idle_batch: PageBatch | None = None  # kept, so that a write-back allocates nothing

    def admit(self, page: int, write: bool, pinning: bool) -> int:
        """Count a miss, and return the page's slot, which still needs its frame; 0 if declined."""
        victims, slot, done = None, 0, False
        try:
            count = self.choose_victims(page, write, pinning)
            if count == DECLINED:
                self.residency.decline(write)
            else:
                self.frames.fit_slots()
                if self.has_dirty_victim(count):
                    victims = PageBatch() if self.idle_batch is None else self.idle_batch
                    self.idle_batch = None
                self.evict(count, victims)
                slot = self.residency.admit(write)
                self.frames.note_change(slot)
                if victims is not None:
                    self.write_back(victims, slot)
            done = True
        finally:
            if not done:
                self.take_back(victims, slot)
        return slot

    def choose_victims(self, page: int, write: bool, pinning: bool) -> int:
        """Begin the miss, and count the victims that the policy proposes for it."""
        while True:
            ghost_hits = self.residency.ghost_hits
            if not self.residency.begin_miss(page, write) and not pinning:
                return DECLINED
            if self.residency.resident + self.reserved < self.residency.capacity:
                return 0
            if count := self.residency.propose():
                return count
            if not self.marks.count(LEAVING) and not self.marks.count(SAVING):
                raise PoolFullError(
                    f"the policy found no frame to free: {self.frames.viewed_count} of "
                    f"{self.residency.capacity} are pinned. A page stays pinned until its `with` "
                    "block has ended and every slice or array made from its view is gone"
                )
            # Other threads' writes hold the rest, so start afresh when one of them ends.
            self.residency.misses -= 1
            self.residency.ghost_hits = ghost_hits
            self.residency.abandon_miss()
            self.latch.wait()

    def has_dirty_victim(self, count: int) -> bool:
        for index in range(count):  # noqa: SIM110 (a generator is not compiled to a loop)
            if self.entries.is_dirty(self.residency.proposed(index)):
                return True
        return False

    def evict(self, count: int, victims: PageBatch | None) -> None:
        """A clean victim's frame is free at once. A dirty one joins `victims`, and is marked."""
        for index in range(count):
            slot = self.residency.proposed(index)
            frame, dirty = self.frames.of(slot), self.entries.is_dirty(slot)
            if dirty and victims is not None:
                victims.add(self.entries.key(slot), frame)
                self.marks.add(self.entries.key(slot), LEAVING, frame)
            self.residency.evict(slot)
            self.frames.attach(slot, 0)
            if not dirty:
                self.frames.give_back(frame)

    def write_back(self, victims: PageBatch, slot: int) -> None:
        """The newcomer holds the room of one victim, and `reserved` that of the others."""
        self.entries.add_pins(slot, 1)
        self.reserved += victims.count - 1
        try:
            self.file.write(victims)
        finally:
            self.reserved -= victims.count - 1
            self.entries.add_pins(slot, -1)
        for index in range(victims.count):
            self.marks.remove(self.marks.find(victims.page(index)))
            self.frames.give_back(victims.frame(index))
        victims.count, self.idle_batch = 0, victims
        self.latch.notify()

    def take_back(self, victims: PageBatch | None, slot: int) -> None:
        """Undo a miss that failed. Should the policy raise here too, the victims stay stranded."""
        if victims is None:
            self.residency.abandon_miss()
            return
        for index in range(victims.count):
            mark = self.marks.find(victims.page(index))
            if not self.entries.is_resident(self.entries.find(victims.page(index))):
                self.marks.strand(mark)
            elif mark:
                self.marks.remove(mark)
        self.latch.notify()
        self.residency.abandon_miss()
        if slot:
            self.residency.remove(slot)
        for index in range(victims.count):
            if mark := self.marks.find(victims.page(index)):
                self.readmit(victims.page(index), mark)

    def readmit(self, page: int, mark: int) -> None:
        """Make a victim resident and dirty again, with the counters as if it had never left."""
        misses, ghost_hits = self.residency.misses, self.residency.ghost_hits
        try:
            self.residency.begin_miss(page, True)
            self.frames.fit_slots()
            slot = self.residency.admit(True)
        finally:
            self.residency.misses, self.residency.ghost_hits = misses, ghost_hits
            self.residency.abandon_miss()
        self.frames.attach(slot, self.marks.frame(mark))
        self.frames.note_change(slot)
        self.marks.remove(mark)
        self.residency.evictions -= 1
        self.residency.write_backs -= 1
