"""Writes values as MessagePack into the store's own memory.

This and the unpacker go round the msgpack library so that one column can be read or patched without
the others, and so that a tuple needs no call back into Python. The tests hold them against it.
"""

cimport cython
from cpython.buffer cimport PyBUF_ANY_CONTIGUOUS, PyBuffer_Release, PyObject_CheckBuffer, PyObject_GetBuffer
from cpython.dict cimport PyDict_Next
from cpython.float cimport PyFloat_AS_DOUBLE
from cpython.long cimport PyLong_AsLongLongAndOverflow
from cpython.object cimport PyObject
from libc.string cimport memcpy

from sealmem.store.codec.unpacker cimport rare
from sealmem.store.codec.value_codes cimport *

from sealmem.errors import InputError
from sealmem.store import limits


cdef extern from "Python.h":
    bint PyUnicode_IS_ASCII(object text)
    void *PyUnicode_DATA(object text)

cdef Py_ssize_t LARGEST_VALUE = limits.LARGEST_VALUE
cdef int DEEPEST_NESTING = limits.DEEPEST_NESTING


@cython.final
cdef class Packer:
    def __init__(self, Buffer out not None, bint allows_pickle):
        self.out = out
        self.allows_pickle = allows_pickle

    cdef int pack(self, object value, int depth) except -1:
        cdef double number
        cdef uint64_t bits
        kind = type(value)
        if kind is int:
            return self.pack_int(value, depth)
        if kind is str:
            return self.pack_text(<str>value, depth)
        if kind is float:
            number = PyFloat_AS_DOUBLE(value)
            memcpy(&bits, &number, 8)
            return self.out.add_big_endian(FLOAT64, bits, 8)
        if value is None:
            return self.out.add_byte(NIL)
        if kind is bool:
            return self.out.add_byte(TRUE if value is True else FALSE)
        if kind is bytes:
            self.make_room(len(<bytes>value))
            self.pack_length(0, 0, BIN8 + 1, len(<bytes>value))
            return self.out.add(<const char *>value, len(<bytes>value))
        if kind is dict:
            return self.pack_dict(<dict>value, depth)
        if kind is list or kind is tuple:
            return self.pack_items(value, TUPLE if kind is tuple else UNTAGGED, depth)
        return self.pack_rare(value, depth)

    cdef int pack_int(self, object value, int depth) except -1:
        cdef int overflow = 0, order
        cdef int64_t number = PyLong_AsLongLongAndOverflow(value, &overflow)
        if overflow:
            return self.pack_rare(value, depth)
        if -32 <= number < 128:
            return self.out.add_byte(<uint8_t>number)
        if number > 0:
            order = (number >> 8 > 0) + (number >> 16 > 0) + (number >> 32 > 0)
            return self.out.add_big_endian(UINT8 + order, number, 1 << order)
        order = (~number >> 7 > 0) + (~number >> 15 > 0) + (~number >> 31 > 0)
        return self.out.add_big_endian(INT8 + order, number, 1 << order)

    cdef int pack_text(self, str value, int depth) except -1:
        cdef Py_ssize_t size = len(value)
        cdef const char *text
        self.make_room(size)
        if PyUnicode_IS_ASCII(value):
            text = <const char *>PyUnicode_DATA(value)
        else:
            try:
                encoded = value.encode()
            except UnicodeEncodeError:
                return self.pack_rare(value, depth)
            text, size = encoded, len(encoded)
            self.make_room(size)
        self.pack_length(FIXSTR, 32, STR8 + 1, size)
        return self.out.add(text, size)

    cdef int pack_items(self, object items, int tag, int depth) except -1:
        cdef Py_ssize_t left = len(items)
        if tag <= LAST_CONTAINER:
            check_depth(depth)
        self.make_room(left)
        self.pack_length(FIXARRAY, 16, ARRAY16, left + (tag != UNTAGGED))
        if tag != UNTAGGED:
            self.out.add_big_endian(FIXEXT1, tag << 8, 2)
        for item in items:
            if tag >= FIRST_WITH_BUFFERS and PyObject_CheckBuffer(item):
                pack_buffer(self, item)
            else:
                self.pack(item, depth + 1)
            left -= 1
        return check_unchanged(left)

    cdef int pack_dict(self, dict value, int depth) except -1:
        cdef Py_ssize_t left = len(value), position = 0
        cdef PyObject *key
        cdef PyObject *item
        check_depth(depth)
        self.make_room(left)
        self.pack_length(FIXMAP, 16, MAP16, left)
        while PyDict_Next(value, &position, &key, &item):
            held_key, held_item = <object>key, <object>item
            self.pack(held_key, depth + 1)
            self.pack(held_item, depth + 1)
            left -= 1
        return check_unchanged(left)

    cdef int pack_rare(self, object value, int depth) except -1:
        tag, fields = rare().take_apart(value, self.allows_pickle)
        return self.pack_items(fields, tag, depth)

    cdef int pack_length(self, int fixed, int fixed_lengths, int wide, Py_ssize_t length) except -1:
        """`wide` leads a 16-bit length and the next code a 32-bit one; text has an 8-bit one too."""
        if length < fixed_lengths:
            return self.out.add_byte(fixed + length)
        if length < 256 and wide < ARRAY16:
            return self.out.add_big_endian(wide - 1, length, 1)
        if length < 65536:
            return self.out.add_big_endian(wide, length, 2)
        return self.out.add_big_endian(wide + 1, length, 4)

    cdef int begin_row(self, Py_ssize_t columns) except -1:
        return self.pack_length(FIXARRAY, 16, ARRAY16, columns)

    cdef int copy(self, Unpacker source, Py_ssize_t count) except -1:
        cdef const uint8_t *start = source.at
        source.skip(count)
        self.make_room(source.at - start)
        return self.out.add(start, source.at - start)

    cdef int copy_rest(self, Unpacker source) except -1:
        self.make_room(source.end - source.at)
        return self.out.add(source.at, source.end - source.at)

    cdef int make_room(self, Py_ssize_t size) except -1:
        if self.out.length + size > LARGEST_VALUE:
            raise InputError("the value is too large: the limit is 1 GiB, packed")
        return 0


cdef int pack_buffer(Packer packer, object source) except -1:
    cdef Py_buffer view
    PyObject_GetBuffer(source, &view, PyBUF_ANY_CONTIGUOUS)
    try:
        packer.make_room(view.len)
        packer.pack_length(0, 0, BIN8 + 1, view.len)
        return packer.out.add(view.buf, view.len)
    finally:
        PyBuffer_Release(&view)


cdef inline int check_depth(int depth) except -1:
    if depth >= DEEPEST_NESTING:
        raise InputError(
            f"the value contains itself or is nested too deeply: the limit is {DEEPEST_NESTING} levels"
        )
    return 0


cdef inline int check_unchanged(Py_ssize_t items_left) except -1:
    if items_left:
        raise RuntimeError("the value changed size while it was being stored")
    return 0
