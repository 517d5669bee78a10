"""The names that logs give their columns."""

import re

from sealmem.analysis.logs.parsing.columns import SECTOR
from sealmem.analysis.logs.reading import Reading


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


BLOCK_SIZES = dict.fromkeys(("lbn", "lba", "sector"), SECTOR) | dict.fromkeys(
    ("offset", "byteoffset", "address"), 1
)
# These may as well number the rows as name what they touch.
ROW_NUMBERS = _names("id rowid")
# Beside these keys, a device is the client's and not a disk.
WEB_KEYS = _names("url uri item itemid requesturi requesturl")
DEVICES = _names(
    "device deviceid dev disk diskid diskno disknumber volume volumeid vol volid lun asu"
)
# As a usual name, this would put a nested `request.path` before `request.key`.
KEYS_OF_LAST_RESORT = _names("requestpath")
HOSTS = _names("host hostname")
DATES = _names("date day")
STATUSES = _names("status statuscode httpstatus responsestatus responsecode downstreamstatus")
OBJECT_SIZES = _names("objsize objectsize")
# For each role, groups of names. An earlier group wins; two columns of one group are ambiguous.
USUAL_NAMES: dict[str, tuple[frozenset[str], ...]] = {
    "key": (
        _names("key cachekey"),
        _names("page pageid pageno block blockid blockno tupleid object objectid objid path")
        | _names("url uri item itemid")
        | ROW_NUMBERS
        | frozenset(BLOCK_SIZES),
        _names("requesturi requesturl"),
    ),
    "op": (
        _names("op operation opcode optype rw iotype"),
        _names("type action cmd command method"),
        _names("opname requestmethod httpmethod"),
    ),
    "table": (_names("table tablename"), _names("relation namespace")),
    "size": (
        _names("size sizebytes") | OBJECT_SIZES,
        _names("bytes length len"),
        _names("iosize valuesize bodybytessent responsesize contentlength"),
        _names("bytessent downstreamcontentsize"),
    ),
    "count": (_names("opcount requestcount accesscount"),),
    "time": (
        _names("time timestamp ts datetime"),
        _names("optime clocktime eventtime createdat unixtime epoch timelocal timeiso8601 when"),
        frozenset(
            stem + unit for stem in ("time", "timestamp", "ts") for unit in ("s", "ms", "us", "ns")
        ),
        DATES,
    ),
    "ttl": (_names("ttl ttls ttlsec ttlseconds"),),
}
_ANY_ROLE = frozenset().union(*(group for groups in USUAL_NAMES.values() for group in groups))
_IDENTIFIER = re.compile(r"(?i:[\W_](id|key|no|hash|name)|^sku)$|[a-z](Id|ID|Key)$")
_MEASURES = _names(
    "time timestamp date at latency duration elapsed status result size bytes count ms us ns"
)
_LAST_WORD = re.compile(r"([A-Z]?[a-z]+|[A-Z]+)\W*$")


def plain(name: object) -> str:
    """A column's name without case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", str(name).casefold())


def is_key_name(name: str, reading: Reading) -> bool:
    chosen, name = plain(reading.options.key or ""), plain(name)
    if chosen and not chosen.isdecimal() and name == chosen:
        return True
    return any(name in group for group in USUAL_NAMES["key"])


def is_usual_name(name: str) -> bool:
    return plain(name) in _ANY_ROLE


def names_identifier(name: str) -> bool:
    """Such as product_id or cacheKey."""
    return _IDENTIFIER.search(name) is not None


def names_measure(name: str) -> bool:
    """Something about a request, which is never what it asks for."""
    word = _LAST_WORD.search(name[-100:])
    return word is not None and word[1].lower() in _MEASURES
