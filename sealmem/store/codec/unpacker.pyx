"""Reads MessagePack values where they lie. No length in them is trusted."""

cimport cython
from cpython.buffer cimport PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.list cimport PyList_New, PyList_SET_ITEM
from cpython.object cimport PyTypeObject
from cpython.ref cimport Py_INCREF
from cpython.tuple cimport PyTuple_New, PyTuple_SET_ITEM
from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.stdint cimport int8_t, uint32_t
from libc.string cimport memcmp, memcpy

from sealmem.memory cimport Meter
from sealmem.store.codec.value_codes cimport *

from sealmem.errors import CorruptionError
from sealmem.store import limits


cdef extern from "Python.h":
    """
    static inline PyObject *new_untracked_tuple(PyTypeObject *kind, Py_ssize_t length) {
        PyTupleObject *made = PyObject_GC_NewVar(PyTupleObject, kind, length);
        if (made) memset(made->ob_item, 0, length * sizeof(PyObject *));
        return (PyObject *)made;
    }
    static inline void track_if_needed(PyObject *items) {
        for (Py_ssize_t at = 0; at < PyTuple_GET_SIZE(items); at++)
            if (PyType_IS_GC(Py_TYPE(PyTuple_GET_ITEM(items, at)))) {
                PyObject_GC_Track(items);
                return;
            }
    }
    """
    object new_untracked_tuple(PyTypeObject *kind, Py_ssize_t length)
    void track_if_needed(object items)  # a row of plain values can be in no cycle
    long PY_VERSION_HEX
    object PyUnicode_New(Py_ssize_t size, int largest_character)
    bint PyUnicode_IS_ASCII(object text)
    void *PyUnicode_DATA(object text)
    Py_ssize_t PyUnicode_GET_LENGTH(object text)

cdef enum:
    NAME_CACHE_SIZE = 512
    MOST_FIELDS = 64
    MISFITS_TO_RELEARN = 64

cdef int DEEPEST_NESTING = limits.DEEPEST_NESTING
# Rows repeat their dict keys, and a str that is reused has its hash already.
cdef list recent_names = [""] * NAME_CACHE_SIZE
cdef uint8_t[256] fixed_sizes
fixed_sizes[:] = [fixed_size(lead) for lead in range(256)]
cdef object rare_module = None
cdef object make_tuple = getattr(tuple, "__new__")


cdef object rare():
    """Imported on first use: it loads zoneinfo and pickle."""
    global rare_module
    if rare_module is None:
        import sealmem.store.codec.rare_values
        rare_module = sealmem.store.codec.rare_values
    return rare_module


cdef int fixed_size(int lead) noexcept:
    """The size of a value that its first byte settles, or 0."""
    if lead < FIXMAP or lead >= NEGATIVE_FIXINT or lead in (NIL, FALSE, TRUE):
        return 1
    if FIXSTR <= lead < NIL:
        return 1 + lead - FIXSTR
    if UINT8 <= lead <= INT64:
        return 1 + (1 << (lead & 3))
    return 9 if lead == FLOAT64 else 3 if lead == FIXEXT1 else 0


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


cdef inline bint is_ascii(const uint8_t *text, uint64_t size) noexcept:
    cdef uint64_t seen = 0, word, at = 0
    while at + 8 <= size:
        memcpy(&word, text + at, 8)
        seen |= word
        at += 8
    while at < size:
        seen |= text[at]
        at += 1
    return seen & 0x8080808080808080ULL == 0


cdef inline object take_text(Unpacker source, uint64_t size):
    cdef const uint8_t *data = take(source, size)
    # Python's decoder goes byte by byte unless the text is aligned, but has the shortest ready made.
    if size > 1 and is_ascii(data, size):
        text = PyUnicode_New(size, 127)
        memcpy(PyUnicode_DATA(text), data, size)
        return text
    try:
        return PyUnicode_DecodeUTF8(<const char *>data, size, NULL)
    except UnicodeDecodeError:
        malformed()


cdef object take_field(Unpacker source, int depth):
    """As `unpack`, but bytes are copied straight to memory that an array can keep."""
    cdef Py_buffer view
    if source.at == source.end or not BIN8 <= source.at[0] <= BIN32:
        return source.unpack(depth)
    cdef int width = 1 << take(source, 1)[0] - BIN8
    cdef uint64_t size = take_number(source, width)
    cdef const uint8_t *data = take(source, size)
    buffer = rare().new_buffer(size)
    PyObject_GetBuffer(buffer, &view, PyBUF_WRITABLE)
    memcpy(view.buf, data, size)
    PyBuffer_Release(&view)
    return buffer


cdef inline bint take_name(Unpacker source, object name) noexcept:
    """Step over the next value if it is this short ASCII text."""
    cdef Py_ssize_t size = PyUnicode_GET_LENGTH(name)
    if size >= source.end - source.at or source.at[0] != FIXSTR + size:
        return False
    if memcmp(PyUnicode_DATA(name), source.at + 1, size):
        return False
    source.at += 1 + size
    return True


cdef inline bint is_made_in_place(object kind) noexcept:
    """From 3.14 on, a tuple has fields that only its own constructor knows how to set."""
    return kind is not tuple and PY_VERSION_HEX < 0x030E0000


cdef inline object new_tuple(object kind, Py_ssize_t length):
    return new_untracked_tuple(<PyTypeObject *>kind, length) if is_made_in_place(kind) else PyTuple_New(length)


cdef inline tuple finish_tuple(object kind, object items):
    if is_made_in_place(kind):
        track_if_needed(items)
    elif kind is not tuple:
        items = make_tuple(kind, items)
    return <tuple>items


cdef inline bint is_name(object key) noexcept:
    return type(key) is str and PyUnicode_IS_ASCII(key) and PyUnicode_GET_LENGTH(key) < 32


@cython.final
cdef class Unpacker:
    def __init__(self, bint allows_pickle):
        self.allows_pickle = allows_pickle
        self.fields = ()

    cdef object value_of(self, Record record):
        self.begin(record)
        if record.is_spelled():
            self.skip(1)
        return self.unpack(0)

    cdef int validate(self, Record record) except -1:
        self.begin(record)
        self.skip(1 + record.is_spelled())
        return 0 if self.at == self.end else malformed()

    cdef int begin_row(self, Record record, Py_ssize_t columns, tuple defaults) except -1:
        self.begin(record)
        cdef Py_ssize_t lead = take(self, 1)[0], stored = lead - FIXARRAY
        if lead == ARRAY16 or lead == ARRAY32:
            stored = take_number(self, 2 << lead - ARRAY16)
        elif not FIXARRAY <= lead < FIXSTR:
            malformed()
        if self.widened is not None:  # it may have grown for a large row
            self.widened.clear()
        return 0 if stored == columns else self.widen(columns - stored, defaults)

    cdef int widen(self, Py_ssize_t missing, tuple defaults) except -1:
        """The row was written before its last columns were added."""
        if not 0 < missing <= len(defaults):
            malformed()
        if self.widened is None:
            self.widened = Buffer(Meter())
        self.widened.add(self.at, self.end - self.at)
        for default in defaults[len(defaults) - missing:]:
            self.widened.add_bytes(default)
        self.at, self.end = self.widened.data, self.widened.data + self.widened.length
        return 0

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
            if tag >= FIRST_WITH_BUFFERS:
                fields = tuple([take_field(self, depth + 1) for index in range(length - 1)])
            else:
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
        items = new_tuple(kind, length)
        for index in range(length):
            item = self.unpack(depth)
            Py_INCREF(item)
            PyTuple_SET_ITEM(items, index, item)
        return finish_tuple(kind, items)

    cdef tuple unpack_some(self, object kind, bytes places):
        cdef const uint32_t *pairs = <const uint32_t *><const char *>places
        cdef Py_ssize_t index, length = len(places) >> 3
        items = new_tuple(kind, length)
        for index in range(length):
            if pairs[2 * index]:
                self.skip(pairs[2 * index])
            item = self.unpack(0)
            Py_INCREF(item)
            PyTuple_SET_ITEM(items, pairs[2 * index + 1], item)
        return finish_tuple(kind, items)

    cdef object unpack_dict(self, Py_ssize_t length, int depth):
        """Rows tend to have the same fields, and copying a blank one is quicker than growing one."""
        cdef Py_ssize_t done = 0
        cdef dict items
        if depth > DEEPEST_NESTING:
            malformed()
        if depth or not length or length != len(self.fields):
            items = {}
        else:
            items = self.blank.copy()
            for name in self.fields:
                if not take_name(self, name):
                    break
                items[name] = self.unpack(1)
                done += 1
            else:
                return items
            for name in self.fields[done:]:
                del items[name]
        for done in range(done, length):
            key = self.unpack_name(depth + 1)
            item = self.unpack(depth + 1)
            try:
                items[key] = item
            except TypeError:
                malformed()
        if depth == 0 and length <= MOST_FIELDS:
            self.note_misfit(items)
        return items

    cdef int note_misfit(self, dict items) except -1:
        self.misfits = (self.misfits + 1) % MISFITS_TO_RELEARN
        if self.misfits == 1 and all([is_name(key) for key in items]):
            self.blank = dict.fromkeys(tuple(items))
            self.fields = tuple(items)
        return 0

    cdef object unpack_name(self, int depth):
        cdef Py_ssize_t size = self.at[0] - FIXSTR if self.at < self.end else 0, bucket
        if not 0 < size < min(32, self.end - self.at):
            return self.unpack(depth)
        bucket = (size + 31 * self.at[1] + 7 * self.at[size] + 131 * self.at[size // 2 + 1]) % NAME_CACHE_SIZE
        name = recent_names[bucket]
        if not take_name(self, name):
            name = self.unpack(depth)
            if is_name(name):
                recent_names[bucket] = name
        return name

    cdef int skip(self, Py_ssize_t count) except -1:
        cdef const uint8_t *at = self.at
        cdef int size
        while count:
            count -= 1
            size = fixed_sizes[at[0]] if at < self.end else 0
            if 0 < size <= self.end - at:
                at += size
            else:
                self.at = at
                count += self.skip_head()
                at = self.at
        self.at = at
        return 0

    cdef Py_ssize_t skip_head(self) except -1:
        """Step over a long text, or into a container, and return the number of values inside."""
        cdef int lead = take(self, 1)[0]
        if FIXMAP <= lead < FIXSTR:
            return lead - FIXARRAY if lead >= FIXARRAY else 2 * (lead - FIXMAP)
        if ARRAY16 <= lead <= MAP32:
            return take_number(self, 2 << (lead & 1)) << (lead >= MAP16)
        if not (STR8 <= lead <= STR32 or BIN8 <= lead <= BIN32):
            malformed()
        take(self, take_number(self, 1 << lead - (STR8 if lead >= STR8 else BIN8)))
        return 0
