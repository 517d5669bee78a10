"""The words that logs use for reads, writes and deletes."""

import re
from collections.abc import Mapping

from sealmem.analysis.logs.chunks import DELETE, READ, WRITE
from sealmem.errors import unknown

UNKNOWN, IGNORE = -1, -2
# Memcached's writes that change a value where it is, and have no TTL of their own.
IN_PLACE = frozenset(("incr", "decr", "append", "prepend"))
MEANINGS = {READ: "read", WRITE: "write", DELETE: "delete", IGNORE: "ignore"}

_WORDS = {
    READ: "r rd read reads get gets mget select fetch load lookup head scan touch",
    WRITE: "w wr write writes set put post patch update insert upsert store add replace cas append "
    "prepend incr decr",
    DELETE: "d del delete remove erase unlink",
}
_OTHER_HTTP_METHODS = (
    "options connect trace pri purge ban propfind proppatch mkcol mkcalendar copy move lock unlock "
    "report search"
)
# READ and WRITE (6), (10), (12) and (16).
_SCSI_CODES = {READ: "08 8 28 a8 88", WRITE: "0a 2a aa 8a"}
_PARTS = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")

WORDS = {word: op for op, words in _WORDS.items() for word in words.split()}
KNOWN = (
    WORDS
    | dict.fromkeys(_OTHER_HTTP_METHODS.split(), IGNORE)
    | {
        prefix + code: op
        for op, codes in _SCSI_CODES.items()
        for code in codes.split()
        for prefix in ("", "0x")
    }
)


def own_operations(names: Mapping[str, str] | None) -> dict[str, int]:
    """The user's words in lower case, each with its operation."""
    meanings, own = WORDS | {"ignore": IGNORE}, {}
    for word, meaning in (names or {}).items():
        if str(meaning).lower() not in meanings:
            raise unknown("operation", meaning, MEANINGS.values())
        own[str(word).strip().lower()] = meanings[meaning.lower()]
    return own


def compound_operation(word: str) -> int:
    """The operation of a name such as getChunk or REST.PUT.OBJECT, if its verbs all agree."""
    parts = [part.lower() for part in _PARTS.findall(word[:100])]
    ops = {WORDS[part] for part in parts if len(part) > 2 and part in WORDS}
    return ops.pop() if len(ops) == 1 and len(parts) > 1 else UNKNOWN
