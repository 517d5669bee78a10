cimport cython

from sealmem.store.codec.keys cimport KeyCodec
from sealmem.store.engine cimport Engine
from sealmem.store.runs.key_space cimport KeySpace
from sealmem.store.runs.ranges cimport Range

cdef bytes PAST_EVERY_VALUE, TUPLE


@cython.locals(low=bytes, high=bytes, codec=KeyCodec)
cpdef tuple column_bounds(
    Engine engine, KeySpace space, object owner, tuple columns, object prefix, object starts_with,
    object start, object stop,
)
@cython.locals(low=bytes, high=bytes, codec=KeyCodec)
cpdef tuple key_bounds(Engine engine, KeySpace space, object prefix, object starts_with, object start, object stop)
cdef tuple as_parts(object values)
@cython.locals(parts=tuple)
cdef bytes encode_columns(KeyCodec codec, KeySpace space, object owner, tuple columns, object values, str what)
cdef bytes encode_key(KeyCodec codec, KeySpace space, object key)
@cython.locals(low=bytes, stem=bytes)
cdef tuple beginning_with(KeyCodec codec, bytes lead, object starts_with)
@cython.locals(position=Py_ssize_t, before=bytes)
cdef int check_comparable(
    Engine engine, KeyCodec codec, KeySpace space, bytes lead, tuple parts, str what, bint only_times
) except -1
@cython.locals(keys=Range)
cdef int first_tag(Engine engine, KeySpace space, bytes before, int first, int last) except -1
