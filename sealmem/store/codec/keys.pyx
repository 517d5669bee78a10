"""Keys as bytes that are equal when a dict would say so, and that sort as the values do.

Equal keys can differ (1, 1.0, True), so all but the plainest also keep their spelling in the row.
The byte 0xFF never starts a key: after a complete one, it marks a longer string or a fraction.
"""

cimport cython
from cpython.long cimport PyLong_AsLongLongAndOverflow, PyLong_CheckExact
from cpython.object cimport PyObject
from cpython.tuple cimport PyTuple_GET_ITEM, PyTuple_GET_SIZE
from libc.string cimport memchr

from sealmem.errors import CorruptionError, InputError
from sealmem.store import limits
from sealmem.store.codec import rare_keys


cdef extern from "Python.h":
    bint PyUnicode_IS_ASCII(object text)
    void *PyUnicode_DATA(object text)

cdef extern from *:
    unsigned int leading_zeros "__builtin_clzll" (uint64_t number)

cdef enum:  # the other tags are in rare_keys.py
    END = 0x00
    NONE = 0x01
    ZERO = 0x20  # plus the width of a positive int, or minus that of a negative one
    TEXT = 0x30
    BYTES = 0x31
    TUPLE = 0x40
    MORE = 0xFF

cdef Py_ssize_t LARGEST_KEY = limits.LARGEST_KEY
cdef int DEEPEST_NESTING = limits.DEEPEST_NESTING


cdef inline int check_size(Py_ssize_t size) except -1:
    if size > LARGEST_KEY:
        raise InputError("the key is too large: the limit is 64 KiB, packed")
    return 0


cdef inline int check_depth(int depth) except -1:
    if depth >= DEEPEST_NESTING:
        raise InputError(f"the key is nested too deeply: the limit is {DEEPEST_NESTING} levels")
    return 0


cdef int malformed() except -1:
    raise CorruptionError("a stored key is malformed")


@cython.final
cdef class KeyCodec:
    def __init__(self, Buffer out not None, bint for_index, bint allows_pickle=False):
        self.out = out
        self.for_index, self.allows_pickle = for_index, allows_pickle

    cdef int add(self, object key, int depth) except -1:
        cdef int overflow = 0
        cdef int64_t number
        kind = type(key)
        if kind is int or kind is bool:
            number = PyLong_AsLongLongAndOverflow(key, &overflow)
            self.needs_spelling |= kind is bool
            return self.add_rare(key, depth) if overflow else self.add_int(number)
        if kind is str:
            check_size(len(<str>key))
            if PyUnicode_IS_ASCII(key):
                return self.add_escaped(TEXT, <uint8_t *>PyUnicode_DATA(key), len(<str>key))
            encoded = (<str>key).encode("utf-8", "surrogatepass")
            return self.add_escaped(TEXT, encoded, len(encoded))
        if kind is tuple:
            check_depth(depth)
            self.out.add_byte(TUPLE)
            for part in <tuple>key:
                self.add(part, depth + 1)
                check_size(self.out.length - self.start + 1)
            return self.out.add_byte(END)
        if kind is bytes:
            return self.add_escaped(BYTES, <bytes>key, len(<bytes>key))
        if key is None:
            return self.out.add_byte(NONE)
        return self.add_rare(key, depth)

    cdef int add_parts(self, object parts) except -1:
        """Add each item of a tuple."""
        cdef Py_ssize_t index
        cdef int overflow = 0
        cdef int64_t number
        cdef PyObject *part
        for index in range(PyTuple_GET_SIZE(parts)):
            part = PyTuple_GET_ITEM(parts, index)
            if PyLong_CheckExact(<object>part):
                number = PyLong_AsLongLongAndOverflow(<object>part, &overflow)
                if not overflow:
                    self.add_int(number)
                    continue
            self.add(<object>part, 0)
        return 0

    cdef inline int add_int(self, int64_t number) except -1:
        cdef uint64_t magnitude = -<uint64_t>number if number < 0 else <uint64_t>number
        cdef int width = 8 - leading_zeros(magnitude) // 8 if magnitude else 0
        if number < 0:
            return self.out.add_big_endian(ZERO - width, ~magnitude, width)
        return self.out.add_big_endian(ZERO + width, magnitude, width)

    cdef int add_escaped(self, uint8_t tag, const uint8_t *data, Py_ssize_t size) except -1:
        cdef const uint8_t *zero
        check_size(size)
        self.out.add_byte(tag)
        while (zero := <const uint8_t *>memchr(data, END, size)) != NULL:
            self.out.add(data, zero + 1 - data)
            self.out.add_byte(MORE)
            size -= zero + 1 - data
            data = zero + 1
        self.out.add(data, size)
        self.out.add_byte(END)
        return check_size(self.out.length - self.start)

    cdef int add_rare(self, object key, int depth) except -1:
        plain = rare_keys.plain(key, depth)
        if type(plain) is not type(key):
            return self.add(plain, depth)
        cdef bytes encoded
        cdef Py_ssize_t start = self.out.length
        if type(key) is frozenset:
            check_depth(depth)
            check_size(len(<frozenset>key))
            items = []
            for item in key:
                self.add(item, depth + 1)
                items.append(self.out.data[start:self.out.length])
                self.out.length = start
            encoded = rare_keys.join_set(items)
        else:
            encoded = rare_keys.encode(key, self.for_index, self.allows_pickle)
        self.needs_spelling = True
        self.needs_pickle |= rare_keys.is_named(key)
        self.out.add(<const char *>encoded, len(encoded))
        return check_size(self.out.length - self.start)

    cdef bytes encoded(self):
        return self.out.data[:self.out.length] if self.out.length else b""

    cdef object key_of(self, Record record):
        self.at, self.end = record.key + record.space_size, record.key + record.key_size
        return self.take(0)

    cdef object take(self, int depth):
        cdef int tag, width
        cdef uint64_t number = 0
        if self.at == self.end or depth > DEEPEST_NESTING:
            malformed()
        tag = self.at[0]
        self.at += 1
        if ZERO - 8 <= tag <= ZERO + 8 and abs(tag - ZERO) <= self.end - self.at:
            for width in range(abs(tag - ZERO)):
                number = number << 8 | (self.at[0] if tag > ZERO else 255 - self.at[0])
                self.at += 1
            return <object>number if tag >= ZERO else -<object>number
        if tag == TEXT:
            try:
                return self.take_escaped().decode("utf-8", "surrogatepass")
            except UnicodeDecodeError:
                malformed()
        if tag == BYTES:
            return self.take_escaped()
        if tag == TUPLE:
            parts = []
            while self.at == self.end or self.at[0] != END:
                parts.append(self.take(depth + 1))
            self.at += 1
            return tuple(parts)
        if tag != NONE:
            malformed()

    cdef bytes take_escaped(self):
        cdef const uint8_t *start = self.at
        cdef const uint8_t *zero
        cdef bint escaped = False
        while True:
            zero = <const uint8_t *>memchr(self.at, END, self.end - self.at)
            if zero == NULL:
                malformed()
            self.at = zero + 1
            if self.at == self.end or self.at[0] != MORE:
                data = start[:zero - start]
                return data.replace(b"\0\xff", b"\0") if escaped else data
            escaped = True
