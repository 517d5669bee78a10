cimport cython

from sealmem.store.codec.keys cimport KeyCodec
from sealmem.store.runs.key_space cimport KeySpace

cdef bytes PAST_EVERY_VALUE


@cython.locals(low=bytes, high=bytes)
cpdef tuple column_bounds(
    KeyCodec codec, KeySpace space, object owner, tuple columns, object prefix, object starts_with,
    object start, object stop,
)
@cython.locals(low=bytes, high=bytes)
cpdef tuple key_bounds(KeyCodec codec, KeySpace space, object prefix, object starts_with, object start, object stop)
cdef tuple as_parts(object values)
@cython.locals(parts=tuple)
cdef bytes encode_columns(KeyCodec codec, KeySpace space, object owner, tuple columns, object values, str what)
cdef bytes encode_key(KeyCodec codec, KeySpace space, object key)
@cython.locals(low=bytes, stem=bytes)
cdef tuple beginning_with(KeyCodec codec, bytes lead, object starts_with)
