"""The words that logs use for reads, writes and deletes."""

from collections.abc import Mapping

from sealmem.analysis.logs.chunks import DELETE, READ, WRITE
from sealmem.errors import unknown

UNKNOWN = -1

_WORDS = {
    READ: "r rd read reads get gets mget select fetch load lookup head scan touch",
    WRITE: "w wr write writes set put post patch update insert upsert store add replace cas append "
    "prepend incr decr",
    DELETE: "d del delete remove erase unlink",
}
# READ and WRITE (6), (10), (12) and (16).
_SCSI_CODES = {READ: "08 8 28 a8 88", WRITE: "0a 2a aa 8a"}

WORDS = {word: op for op, words in _WORDS.items() for word in words.split()}
_KNOWN = WORDS | {
    prefix + code: op
    for op, codes in _SCSI_CODES.items()
    for code in codes.split()
    for prefix in ("", "0x")
}


def operations(own_names: Mapping[str, str] | None) -> dict[str, int]:
    """Every word in lower case with its operation, the user's own on top."""
    known = dict(_KNOWN)
    for word, meaning in (own_names or {}).items():
        if str(meaning).lower() not in WORDS:
            raise unknown("operation", meaning, ("read", "write", "delete"))
        known[str(word).strip().lower()] = WORDS[meaning.lower()]
    return known


def explain_unknown(word: object) -> str:
    return (
        f"unknown operation {word!r:.60}; name its meaning with --op-names WORD=read|write|delete, "
        "or take every row as a read with --op none"
    )
