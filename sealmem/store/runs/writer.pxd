cimport cython
from libc.stdint cimport int64_t, uint64_t

from sealmem.disk.part cimport Part, Volume
from sealmem.disk.record cimport Buffer, Key, Record
from sealmem.store.runs.block cimport BlockBuilder
from sealmem.store.runs.key_space cimport KeySpace
from sealmem.store.runs.run_file cimport RunFile
from sealmem.store.runs.values cimport LargeValues


@cython.final
cdef class RunWriter:
    cdef Volume volume
    cdef LargeValues large
    cdef dict spaces
    cdef readonly dict values
    cdef KeySpace space
    cdef int64_t space_number
    cdef uint64_t seed
    cdef readonly Part part
    cdef Py_ssize_t block_size, section_blocks
    cdef int64_t file_size, weight, tombstones, fence_bytes, lines
    cdef double least_ratio
    cdef bint drops_tombstones
    cdef BlockBuilder block, fences, directory
    cdef Key fence, section_key
    cdef bytes first
    cdef Buffer out, hashes, filter

    cdef bint wants(self, Record record) except -1
    cdef bint is_full(self, Record record) noexcept
    cdef bint fits_block(self, Record record) noexcept
    cdef int add(self, Record record) except -1
    cdef RunFile finish(self)
    cdef int64_t end(self) noexcept
    cdef int add_frame(self, Buffer payload, int kind, double least_ratio) except -1
    cdef int end_block(self) except -1
    cdef int end_section(self) except -1
    cdef int drain(self, Py_ssize_t kept) except -1
