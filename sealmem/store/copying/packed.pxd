cimport cython

from sealmem.store.engine cimport Engine
from sealmem.store.space cimport Space


cpdef bytes packed_key(Engine engine, bytes key)
cpdef tuple encoded_key(Engine engine, object space, tuple parts)
@cython.locals(space=Space)
cpdef tuple key_columns(Engine engine, object number, bytes row)
cpdef object checked_value(Engine engine, bytes packed)
