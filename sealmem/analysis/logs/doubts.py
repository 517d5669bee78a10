"""Signs, once a log is read, that its results will mislead."""

import re
import unicodedata
from collections.abc import Iterable

from sealmem.analysis.logs.parsing.text import decode
from sealmem.analysis.logs.reading import Reading, counted

_FEWEST_TO_EXPECT_A_REPEAT, _NEARLY_ALL, _STRAYS = 20, 0.95, 0.1
_FEWEST_TRUSTED_KEYS, _MOST_TRUSTED_BIAS = 2000, 0.25
_KEYS_EXAMINED, _LONGEST_EXAMINED = 2000, 1000
_EXPONENT = re.compile(r"-?[0-9]([.,][0-9]+)?E\+[0-9]{2}")
_WHOLE_WITH_POINT = re.compile(r"(-?[0-9]+)\.0+")
# Colour codes, a NUL as padding, spaces of no width, and a byte-order mark.
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|(?<=[!-~])\x00\Z|[\u200b\u2060\ufeff]")


def note_doubts(reading: Reading, requests: int, kept_requests: int) -> None:
    keys, rate = reading.keys, reading.options.sample_rate
    if len(keys) >= _NEARLY_ALL * kept_requests and kept_requests >= _FEWEST_TO_EXPECT_A_REPEAT:
        reading.note(
            "nearly every key is distinct, so no cache can help; is the key the right one? The log "
            f"was read as {reading.layout}"
        )
    _note_spellings(reading)
    share = kept_requests / requests
    if rate < 1 and len(keys) < _FEWEST_TRUSTED_KEYS:
        reading.note(
            f"the sample is too small to trust: it holds {counted(len(keys), 'key')}, and needs "
            f"{_FEWEST_TRUSTED_KEYS:,}; give a larger --sample"
        )
    elif abs(share / rate - 1) > _MOST_TRUSTED_BIAS:
        reading.note(
            f"a few keys get much of the traffic: the sample has {rate:.2%} of the keys and "
            f"{share:.2%} of the requests. Do not trust its figures for small capacities"
        )


def _note_spellings(reading: Reading) -> None:
    """Keys are compared exactly, so one that was respelled on its way is a different key."""
    keys = reading.keys
    texts = keys.ids_of_text()
    if not len(texts):
        return
    examined = (keys.text(id) for id in {*range(len(keys))[:_KEYS_EXAMINED], *texts[:100]})
    spellings = sorted({decode(text) for text in examined if len(text) <= _LONGEST_EXAMINED})
    if rounded := next(filter(_EXPONENT.fullmatch, spellings), None):
        reading.note(
            f"keys such as {rounded!r} are in exponent notation. If a spreadsheet rounded them, "
            "distinct keys have merged; use the original log"
        )
    elif len(texts) <= _STRAYS * len(keys) or len(texts) == 1 < len(keys) - 1:
        reading.note(
            f"the keys are whole numbers but for {len(texts):,}, such as "
            f"{decode(keys.text(texts[0]))!r:.60}; each spelling counts as a key of its own"
        )
    elif pair := _lookalikes(spellings):
        reading.note(
            f"the keys {pair[0]!a:.60} and {pair[1]!a:.60} look alike; "
            "each spelling counts as a key of its own"
        )


def _lookalikes(spellings: Iterable[str]) -> tuple[str, str] | None:
    seen: dict[str, str] = {}
    for spelling in spellings:
        plain = unicodedata.normalize("NFKC", _INVISIBLE.sub("", spelling))
        if whole := _WHOLE_WITH_POINT.fullmatch(plain):
            plain = whole[1]
        if seen.setdefault(plain, spelling) != spelling:
            return seen[plain], spelling
    return None
