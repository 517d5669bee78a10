cimport cython
from libc.stdint cimport int64_t

from sealmem.gate cimport Gate
from sealmem.memory cimport Ints, Meter
from sealmem.pool.pager cimport Pager


cdef class BufferPool:
    cdef Pager _pager
    cdef Gate _gate
    cdef object _finalizer
    cdef readonly str path
    cdef readonly Py_ssize_t frames, page_size
    cdef object __weakref__


@cython.locals(page=int64_t)
cdef int64_t _page_number(BufferPool pool, page_id) except -1
cdef Ints _as_ints(list numbers)
cdef _require_new(BufferPool pool)
cdef Pager _opened(BufferPool pool)
cdef bytes _page_bytes(BufferPool pool, data)
