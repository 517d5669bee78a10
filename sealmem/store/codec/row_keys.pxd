cimport cython

from sealmem.disk.record cimport Record
from sealmem.store.codec.keys cimport KeyCodec
from sealmem.store.codec.unpacker cimport Unpacker
from sealmem.store.space cimport Space


@cython.final
cdef class RowKeys:
    cdef Unpacker unpacker
    cdef KeyCodec keys

    cdef object key_of(self, Space space, Record row)
