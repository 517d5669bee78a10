"""Turns the lines of web servers and proxies into accesses."""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memchr, memcmp

from sealmem.analysis.logs.parsing.fields cimport Field, as_bytes, equals, is_partial, parse_whole
from sealmem.analysis.logs.parsing.line_forms cimport (
    HOST, METHOD, OBJECT_SIZE, REQUEST, SIZE, STATUS, TIME, UNUSED, URL, Form
)
from sealmem.analysis.logs.parsing.server_lines cimport MOST_WAITING, LineScanner, find, take_word

from json.decoder import scanstring

from sealmem.analysis.logs import chunks
from sealmem.analysis.logs.parsing.line_forms import JsonMembers

cdef int READ = chunks.READ, WRITE = chunks.WRITE, DELETE = chunks.DELETE
cdef int UNKNOWN_SIZE = chunks.UNKNOWN_SIZE

cdef enum:
    LONGEST_METHOD = 20


@cython.final
cdef class WebScanner(LineScanner):
    cdef tuple forms
    cdef list unescaped  # keys that are waiting point into these
    cdef int wanted
    cdef bint splits_urls, keeps_hosts, is_json

    def describe(self, forms, bint splits_urls, bint keeps_hosts):
        self.forms, self.unescaped = tuple([<Form?>form for form in forms]), []
        self.splits_urls, self.keeps_hosts = splits_urls, keeps_hosts
        self.is_json = isinstance(forms[0], JsonMembers)
        self.wanted = 1 << REQUEST | 1 << METHOD | 1 << URL | 1 << HOST
        if self.batch.keeps_sizes:
            self.wanted |= 1 << STATUS | 1 << SIZE | 1 << OBJECT_SIZE
        if self.batch.keeps_times:
            self.wanted |= 1 << TIME

    cdef bint add_line(self, const uint8_t *start, const uint8_t *end) except -1:
        cdef Field fields[UNUSED + 1]
        for form in self.forms:
            if (<Form>form).split(start, end, fields, self.wanted):
                return self.add_fields(fields)
        return False

    cdef bint add_fields(self, Field *fields) except -1:
        cdef Field method = fields[<int>METHOD], url = fields[<int>URL], host = fields[<int>HOST]
        if fields[<int>REQUEST].length and not split_request(fields[<int>REQUEST], &method, &url):
            return False
        if method.length and not is_letter(method.text[0]):
            return False
        cdef int op = self.ops.look_up(method) if method.length else READ
        if op < 0:
            return True
        # Squid logs the cause where a request had no URL.
        if equals(url, b"-") or (url.length > 6 and memcmp(url.text, b"error:", 6) == 0):
            return False
        if self.batch.keeps_times and not self.read_time(or_empty(fields[<int>TIME])):
            return False
        if self.is_json and memchr(url.text, c"\\", url.length) and not self.unescape(&url):
            return False
        if self.splits_urls:
            host = take_host(&url)
        cdef int table = self.tables.look_up(or_empty(host)) if self.keeps_hosts else 0
        self.add(table, url, op, size_of(fields, method, op) if self.batch.keeps_sizes else 0)
        return True

    cdef bint unescape(self, Field *url) except -1:
        cdef bytes text
        try:
            quoted = as_bytes(Field(url.text, url.length + 1)).decode(errors="surrogateescape")
            text = scanstring(quoted, 0)[0].encode(errors="surrogateescape")
        except ValueError:
            return False
        if len(self.unescaped) == MOST_WAITING:
            self.add_waiting()
            self.unescaped.clear()
        self.unescaped.append(text)
        url[0] = Field(text, len(text))
        return True


cdef inline Field or_empty(Field field) noexcept:
    """A field that the line lacks points nowhere."""
    return field if field.length else Field(<const uint8_t *>b"", 0)


cdef int64_t size_of(Field *fields, Field method, int op) noexcept:
    """A response that has no body, or only a range, says nothing of the object's size."""
    cdef uint64_t size
    if parse_whole(fields[<int>OBJECT_SIZE], &size):
        return size
    if op == DELETE or equals(method, b"HEAD") or is_partial(fields[<int>STATUS]):
        return UNKNOWN_SIZE
    if parse_whole(fields[<int>SIZE], &size) and (size or op == WRITE):
        return size
    return UNKNOWN_SIZE


cdef inline bint split_request(Field request, Field *method, Field *url) noexcept:
    cdef const uint8_t *at = request.text
    cdef const uint8_t *end = at + request.length
    method[0] = take_word(&at, end)
    url[0] = without_protocol(Field(at, end - at))
    return url.length > 0 and is_method(method[0])


cdef inline bint is_letter(uint8_t byte) noexcept:
    return c"a" <= byte | 32 <= c"z"


cdef inline bint is_method(Field word) noexcept:
    cdef Py_ssize_t at
    for at in range(word.length):
        if not is_letter(word.text[at]) and word.text[at] not in b"-_":
            return False
    return 0 < word.length <= LONGEST_METHOD


cdef inline Field without_protocol(Field url) noexcept:
    cdef Py_ssize_t space
    for space in range(url.length - 7, max(url.length - 10, -1), -1):
        if memcmp(url.text + space, b" HTTP/", 6) == 0:
            return Field(url.text, space)
    return url


cdef inline Field take_host(Field *url) noexcept:
    """Leave only the path of a whole URL, and give its host without the port."""
    cdef const uint8_t *end = url.text + url.length
    cdef const uint8_t *host = url.text
    while host < end and is_letter(host[0]):
        host += 1
    if end - host < 3 or memcmp(host, b"://", 3) != 0:
        return Field(url.text, 0)
    host += 3
    cdef const uint8_t *path = find(host, end, c"/")
    cdef const uint8_t *port = path
    url[0] = Field(path, end - path) if path < end else Field(<const uint8_t *>b"/", 1)
    while port > host and c"0" <= port[-1] <= c"9":
        port -= 1
    return Field(host, (port - 1 if port > host and port[-1] == c":" else path) - host)
