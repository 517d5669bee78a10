# MessagePack's lead bytes. A type that it lacks is an array whose first item is a one-byte
# extension that tags it.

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
    FIRST_WITH_BUFFERS = 17  # from this tag on, a field of bytes is an array's own memory
