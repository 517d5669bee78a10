"""Values as MessagePack, written into and read out of the store's own memory.

A type that MessagePack lacks is an array whose first item is a one-byte extension that tags it.
This goes round the msgpack library so that one column can be read or patched without the others,
and so that a tuple needs no call back into Python; the tests hold it against that library.
"""

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.dict cimport PyDict_Next
from cpython.float cimport PyFloat_AS_DOUBLE
from cpython.list cimport PyList_New, PyList_SET_ITEM
from cpython.long cimport PyLong_AsLongLongAndOverflow
from cpython.object cimport PyObject, PyTypeObject
from cpython.ref cimport Py_INCREF
from cpython.tuple cimport PyTuple_New, PyTuple_SET_ITEM
from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.stdint cimport int8_t
from libc.string cimport memcmp, memcpy

from sealmem.errors import CorruptionError, InputError
from sealmem.store import limits


cdef extern from "Python.h":
    object PyType_GenericAlloc(PyTypeObject *kind, Py_ssize_t items)
    bint PyUnicode_IS_ASCII(object text)
    void *PyUnicode_DATA(object text)

cdef enum:
    FIXMAP = 0x80
    FIXARRAY = 0x90
    FIXSTR = 0xA0
    NIL = 0xC0
    FALSE = 0xC2
    TRUE = 0xC3
    BIN8 = 0xC4
    BIN32 = 0xC6
    FLOAT64 = 0xCB
    UINT8 = 0xCC
    UINT64 = 0xCF
    INT8 = 0xD0
    INT64 = 0xD3
    FIXEXT1 = 0xD4
    STR8 = 0xD9
    STR32 = 0xDB
    ARRAY16 = 0xDC
    ARRAY32 = 0xDD
    MAP16 = 0xDE
    MAP32 = 0xDF
    NEGATIVE_FIXINT = 0xE0

cdef enum:
    UNTAGGED = 0
    TUPLE = 1  # the other tags are in rare_values.py
    LAST_CONTAINER = 3
    NAME_CACHE_SIZE = 512

cdef Py_ssize_t LARGEST_VALUE = limits.LARGEST_VALUE
cdef int DEEPEST_NESTING = limits.DEEPEST_NESTING
# Rows repeat their dict keys, and a str that is reused has its hash already.
cdef list recent_names = [""] * NAME_CACHE_SIZE


cdef object rare_module = None


cdef object rare():
    """Imported on first use: it loads zoneinfo and pickle."""
    global rare_module
    if rare_module is None:
        import sealmem.store.rare_values
        rare_module = sealmem.store.rare_values
    return rare_module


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


cdef int malformed() except -1:
    raise CorruptionError("a stored value is malformed")


cdef inline const uint8_t *take(Unpacker source, uint64_t size) except NULL:
    if size > <uint64_t>(source.end - source.at):
        malformed()
    source.at += size
    return source.at - size


cdef inline uint64_t take_number(Unpacker source, int width) except? 0xDEADBEEF:
    cdef const uint8_t *data = take(source, width)
    cdef uint64_t number = 0
    cdef int index
    for index in range(width):
        number = number << 8 | data[index]
    return number


cdef inline object take_text(Unpacker source, uint64_t size):
    cdef const char *text = <const char *>take(source, size)
    try:
        return PyUnicode_DecodeUTF8(text, size, NULL)
    except UnicodeDecodeError:
        malformed()


@cython.final
cdef class Unpacker:
    def __init__(self, bint allows_pickle):
        self.allows_pickle = allows_pickle

    cdef object value_of(self, Record record):
        self.begin(record)
        if record.is_spelled:
            self.skip(1)
        return self.unpack(0)

    cdef int validate(self, Record record) except -1:
        self.begin(record)
        self.skip(1 + record.is_spelled)
        return 0 if self.at == self.end else malformed()

    cdef int begin_row(self, Record record, Py_ssize_t columns) except -1:
        self.begin(record)
        cdef int lead = take(self, 1)[0]
        if lead == ARRAY16 or lead == ARRAY32:
            return 0 if take_number(self, 2 << lead - ARRAY16) == <uint64_t>columns else malformed()
        return 0 if lead == FIXARRAY + columns else malformed()

    cdef object unpack(self, int depth):
        cdef int lead = take(self, 1)[0]
        cdef uint64_t number
        cdef double real
        if lead < FIXMAP or lead >= NEGATIVE_FIXINT:
            return <int8_t>lead
        if lead < FIXARRAY:
            return self.unpack_dict(lead - FIXMAP, depth)
        if lead < FIXSTR:
            return self.unpack_array(lead - FIXARRAY, depth)
        if lead < NIL:
            return take_text(self, lead - FIXSTR)
        if UINT8 <= lead <= UINT64:
            number = take_number(self, 1 << lead - UINT8)
            return <object><int64_t>number if number >> 63 == 0 else <object>number
        if INT8 <= lead <= INT64:
            number = take_number(self, 1 << lead - INT8) << 64 - (8 << lead - INT8)
            return <int64_t>number >> 64 - (8 << lead - INT8)
        if STR8 <= lead <= STR32:
            return take_text(self, take_number(self, 1 << lead - STR8))
        if lead == FLOAT64:
            number = take_number(self, 8)
            memcpy(&real, &number, 8)
            return real
        if lead == NIL:
            return None
        if lead == FALSE or lead == TRUE:
            return lead == TRUE
        if BIN8 <= lead <= BIN32:
            number = take_number(self, 1 << lead - BIN8)
            return PyBytes_FromStringAndSize(<const char *>take(self, number), number)
        if lead == ARRAY16 or lead == ARRAY32:
            return self.unpack_array(take_number(self, 2 << lead - ARRAY16), depth)
        if lead == MAP16 or lead == MAP32:
            return self.unpack_dict(take_number(self, 2 << lead - MAP16), depth)
        malformed()

    cdef object unpack_array(self, Py_ssize_t length, int depth):
        cdef Py_ssize_t index
        cdef int tag
        if length > self.end - self.at or depth > DEEPEST_NESTING + 2:
            malformed()
        if length and self.at[0] == FIXEXT1:
            tag = take(self, 3)[1]
            fields = self.unpack_tuple(tuple, length - 1, depth + 1)
            return fields if tag == TUPLE else rare().put_together(tag, fields, self.allows_pickle)
        items = PyList_New(length)
        for index in range(length):
            item = self.unpack(depth + 1)
            Py_INCREF(item)
            PyList_SET_ITEM(items, index, item)
        return items

    cdef tuple unpack_tuple(self, object kind, Py_ssize_t length, int depth):
        cdef Py_ssize_t index
        items = PyTuple_New(length) if kind is tuple else PyType_GenericAlloc(<PyTypeObject *>kind, length)
        for index in range(length):
            item = self.unpack(depth)
            Py_INCREF(item)
            PyTuple_SET_ITEM(items, index, item)
        return <tuple>items

    cdef tuple unpack_some(self, object kind, tuple places):
        cdef Py_ssize_t index, length = len(places) // 2
        items = PyType_GenericAlloc(<PyTypeObject *>kind, length)
        for index in range(length):
            self.skip(places[2 * index])
            item = self.unpack(0)
            Py_INCREF(item)
            PyTuple_SET_ITEM(items, places[2 * index + 1], item)
        return <tuple>items

    cdef object unpack_dict(self, Py_ssize_t length, int depth):
        cdef Py_ssize_t index
        if depth > DEEPEST_NESTING:
            malformed()
        items = {}
        for index in range(length):
            key = self.unpack_name(depth + 1)
            item = self.unpack(depth + 1)
            try:
                items[key] = item
            except TypeError:
                malformed()
        return items

    cdef object unpack_name(self, int depth):
        cdef Py_ssize_t size = self.at[0] - FIXSTR if self.at < self.end else 0, bucket
        if not 0 < size < min(32, self.end - self.at):
            return self.unpack(depth)
        bucket = (size + 31 * self.at[1] + 7 * self.at[size] + 131 * self.at[size // 2 + 1]) % NAME_CACHE_SIZE
        name = recent_names[bucket]
        if len(<str>name) == size and memcmp(PyUnicode_DATA(name), self.at + 1, size) == 0:
            self.at += 1 + size
            return name
        name = self.unpack(depth)
        if PyUnicode_IS_ASCII(name):
            recent_names[bucket] = name
        return name

    cdef int skip(self, Py_ssize_t count) except -1:
        cdef int lead
        while count:
            count -= 1
            lead = take(self, 1)[0]
            if lead < FIXMAP or lead >= NEGATIVE_FIXINT:
                continue
            elif FIXSTR <= lead < NIL:
                take(self, lead - FIXSTR)
            elif UINT8 <= lead <= INT64:
                take(self, 1 << (lead & 3))
            elif STR8 <= lead <= STR32:
                take(self, take_number(self, 1 << lead - STR8))
            elif lead < FIXSTR:
                count += lead - FIXARRAY if lead >= FIXARRAY else 2 * (lead - FIXMAP)
            elif lead == FLOAT64 or lead == FIXEXT1:
                take(self, 8 if lead == FLOAT64 else 2)
            elif BIN8 <= lead <= BIN32:
                take(self, take_number(self, 1 << lead - BIN8))
            elif ARRAY16 <= lead <= MAP32:
                count += take_number(self, 2 << (lead & 1)) << (lead >= MAP16)
            elif lead != NIL and lead != FALSE and lead != TRUE:
                malformed()
        return 0
