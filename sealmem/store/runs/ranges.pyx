"""The live keys between two bounds, in order.

A range is only its bounds, which close in as it goes. Its places in the runs, the buffer and the
keys born in memory are a shortcut, found again whenever one of those has changed.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals

from sealmem.disk.record cimport compare_keys

cdef enum:
    SHORTEST_GAP = 8
    GAP_CHECK_INTERVAL = 32


@cython.final
cdef class Range:
    def __cinit__(self, ColdTier cold not None, KeySpace space not None, bytes low not None, bytes high not None, bint reverse):
        self.cold, self.space, self.reverse = cold, space, reverse
        self.low, self.high = Key.__new__(Key), Key.__new__(Key)
        self.low.splice(0, low, len(low))
        self.high.splice(0, high, len(high))
        self.buffered_row, self.born_row = Record.__new__(Record), Record.__new__(Record)
        self.runs_version = self.in_buffer.version = self.in_born.version = -1
        self.is_finished = low >= high

    cpdef bint step(self, SortedRows born, bytes edge) except -1:
        cdef Record row
        cdef bytes gap_start = None
        cdef int64_t dead = 0
        if born is not self.born:
            self.born, self.in_born.version = born, -1
        if not self.has_begun and self.space.gaps and edge is None:
            self.jump_to(self.space.skip_gap(self.near_bound(), self.reverse))
        self.has_begun = True
        while True:
            row = self.nearest()
            if edge is not None and (row is None or row.is_below(edge) == self.reverse):
                self.jump_to(edge)
                return False
            if row is None or not row.is_tombstone() or row is self.born_row:
                break
            if dead == 0:
                gap_start = self.near_bound()
            dead += 1
            self.pass_key(row)
            if dead % GAP_CHECK_INTERVAL == 0:
                PyErr_CheckSignals()
                if self.space.gaps and edge is None:
                    self.jump_to(self.space.skip_gap(self.near_bound(), self.reverse))
        if dead >= SHORTEST_GAP or (dead and self.space.gaps):
            gap_end = self.far_bound() if row is None else row.key_bytes() + b"\0" * self.reverse
            self.cold.count_gaps(self.space.note_gap(min(gap_start, gap_end), max(gap_start, gap_end)))
        if row is None:
            self.finish()
            return False
        self.pass_key(row)
        self.row = row
        return True

    cdef Record nearest(self):
        """The newest record of the next key, which may be a tombstone; None at the end."""
        cdef Record best = None, row
        cdef int sign = -1 if self.reverse else 1, source
        cdef int64_t version = self.runs_version
        self.runs_version = -1  # in case a read fails halfway
        if version != self.cold.version:
            self.runs = None
            if self.cold.runs:
                self.runs = MergedRuns.__new__(MergedRuns, self.cold.runs, self.low, self.high, self.reverse, self.cold.cache)
                self.runs.seek()
        if self.runs is not None:
            while self.runs.current is not None and self.is_behind(self.runs.current.row):
                self.runs.advance()
            if self.runs.current is not None:
                best = self.runs.current.row
        self.runs_version, self.is_in_run = self.cold.version, True
        for source in range(2):
            if source == 0:
                row = self.follow(self.cold.buffer, &self.in_buffer, self.buffered_row)
            else:
                row = self.follow(self.born, &self.in_born, self.born_row)
            if row is not None and (best is None or sign * compare_keys(row.key, row.key_size, best.key, best.key_size) <= 0):
                best, self.is_in_run = row, False
        cdef Key far = self.low if self.reverse else self.high
        if best is None or (compare_keys(best.key, best.key_size, far.data, far.size) < 0) == self.reverse:
            return None
        return best

    cdef Record follow(self, SortedRows rows, Bookmark *mark, Record row):
        cdef Key near = self.high if self.reverse else self.low
        if rows is None:
            return None
        if mark.version != rows.version:
            mark.version = rows.version
            rows.seek(near.data, near.size, &mark.place)
        elif not mark.is_valid:
            return None
        elif self.is_behind(row):
            mark.place.entry += not self.reverse
        else:
            return row
        mark.is_valid = rows.step_back(&mark.place) if self.reverse else rows.settle(&mark.place)
        if not mark.is_valid:
            return None
        rows.view(&mark.place, row)
        return row

    cdef bint is_behind(self, Record row) noexcept:
        if self.reverse:
            return compare_keys(row.key, row.key_size, self.high.data, self.high.size) >= 0
        return compare_keys(row.key, row.key_size, self.low.data, self.low.size) < 0

    cdef int pass_key(self, Record row) except -1:
        if self.reverse:
            return self.high.splice(0, row.key, row.key_size)
        self.low.splice(0, row.key, row.key_size)
        self.low.data[self.low.size] = 0  # which makes the least key that is greater
        self.low.size += 1
        return 0

    cdef int jump_to(self, bytes bound) except -1:
        cdef Key near = self.high if self.reverse else self.low
        if compare_keys(near.data, near.size, bound, len(bound)):
            near.splice(0, bound, len(bound))
            self.runs_version = self.in_buffer.version = self.in_born.version = -1
        return 0

    cdef bytes near_bound(self):
        return self.high.to_bytes() if self.reverse else self.low.to_bytes()

    cdef bytes far_bound(self):
        return self.low.to_bytes() if self.reverse else self.high.to_bytes()

    cdef bint is_ahead(self, bytes key) noexcept:
        return (
            compare_keys(self.low.data, self.low.size, key, len(key)) <= 0
            and compare_keys(key, len(key), self.high.data, self.high.size) < 0
        )

    cdef void finish(self) noexcept:
        self.is_finished, self.runs, self.runs_version = True, None, -1
