cimport cython

from sealmem.disk.record cimport Record
from sealmem.gate cimport check_signals
from sealmem.store.engine cimport Engine
from sealmem.store.runs.ranges cimport Range
from sealmem.store.space cimport IndexSpace, Space
from sealmem.store.transactions cimport Savepoint

cpdef add_index(Engine engine, object find, object name, object columns)
cpdef drop_index(Engine engine, object find, object name)
cpdef add_column(Engine engine, object find, object name, object default)
@cython.locals(record=Record)
cpdef object unpacked(Engine engine, bytes packed)


@cython.final
cdef class Alteration:
    cdef Engine engine
    cdef object find
    cdef Savepoint savepoint
    cdef Space space

    cdef int define(self, object schema) except -1
    @cython.locals(keys=Range)
    cdef int fill(self, IndexSpace index) except -1
