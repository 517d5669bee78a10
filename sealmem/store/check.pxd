cimport cython
from libc.stdint cimport int64_t, uint64_t

from sealmem.disk.frame cimport Frame
from sealmem.disk.record cimport Buffer, Record
from sealmem.gate cimport check_signals
from sealmem.store.engine cimport Engine
from sealmem.store.resident.tiers cimport Residents, Tiers
from sealmem.store.runs.cold cimport ColdTier
from sealmem.store.runs.key_space cimport KeySpace
from sealmem.store.runs.ranges cimport Range
from sealmem.store.runs.reader cimport MergedRuns
from sealmem.store.runs.run_file cimport Run, RunFile
from sealmem.store.space cimport Space

cdef int require(bint condition, int invariant) except -1


@cython.final
cdef class Tally:
    cdef int64_t rows, weight, in_arena, in_warm, resident, saved_before
    cdef uint64_t keys, keys_wanted


@cython.final
cdef class Checker:
    cdef Engine engine
    cdef Tiers tiers
    cdef ColdTier cold
    cdef dict tallies
    cdef Record found
    cdef Frame frame

    @cython.locals(run=Run, file=RunFile, space=KeySpace, tally=Tally, rows=Space)
    cpdef int run(self) except -1
    @cython.locals(source=MergedRuns, row=Record, previous=bytes, key=bytes, weight=int64_t, space=KeySpace)
    cdef int check_file(self, RunFile file) except -1
    @cython.locals(residents=Residents, tally=Tally, slot=int, location=int64_t, space=Space)
    cdef int check_resident(self) except -1
    @cython.locals(keys=Range, tally=Tally)
    cdef int check_cold(self, KeySpace space) except -1
    @cython.locals(tally=Tally, at=Py_ssize_t, entry=Record)
    cdef int check_row(self, Space space, Record row) except -1
