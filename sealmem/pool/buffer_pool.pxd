cimport cython
from libc.stdint cimport int64_t

from sealmem.disk.page_batch cimport PageBatch
from sealmem.memory cimport Ints, Meter
from sealmem.pool.latch cimport Latch
from sealmem.pool.lifecycle cimport Lifecycle
from sealmem.pool.pager cimport Pager


cdef class BufferPool:
    cdef Latch _latch
    cdef Pager _pager
    cdef Lifecycle _lifecycle
    cdef readonly str path
    cdef readonly Py_ssize_t frames, page_size
    cdef readonly bint readonly
    cdef object __weakref__


@cython.locals(page=int64_t)
cdef int64_t _page_number(BufferPool pool, page_id) except -1
cdef PageBatch _page_numbers(BufferPool pool, page_ids)
cdef Ints _as_ints(list numbers)
cdef _require_new(BufferPool pool)
cdef int _require_writable(BufferPool pool) except -1
cdef int _begin_access(BufferPool pool) except -1
cdef Pager _opened(BufferPool pool)
cdef bytes _page_bytes(BufferPool pool, data)
