"""Keys as text, for access logs and for the files that `preload` reads.

A key is written as in Python, except that an ordinary word stays bare. Equal keys get the same text
and different keys never do.
"""

import re
from datetime import UTC, date, datetime
from typing import Any
from uuid import UUID

_BARE = re.compile(r"[^\W\d][\w:./@+=-]*")
_CONSTANTS = {"None": None, "inf": float("inf")}
_LONGEST_DECIMAL_BITS = 4096  # Python refuses to convert much longer ints to decimal


def key_to_text(key: object) -> str:
    if type(key) is str and _BARE.fullmatch(key) and key not in _CONSTANTS:
        return key
    return _literal(key)


def keys_for_text(text: str) -> list[object]:
    """The keys that the text may mean, likeliest first. Another program's `7` may be a str."""
    if text.isascii() and text.isdigit() and len(text) < 20:
        return [int(text), text] if str(int(text)) == text else [text, int(text)]
    if _BARE.fullmatch(text) and text not in _CONSTANTS:
        return [text]
    import ast  # slow to import, and needed only here

    try:
        return [_evaluate(ast.parse(text, mode="eval").body), text]
    except (SyntaxError, ValueError, TypeError, LookupError, RecursionError, MemoryError):
        return [text]


def _literal(key: Any) -> str:
    if isinstance(key, int) or (isinstance(key, float) and key.is_integer()):
        number = int(key)
        return str(number) if number.bit_length() < _LONGEST_DECIMAL_BITS else hex(number)
    if isinstance(key, tuple):
        return f"({', '.join(map(_literal, key))}{',' * (len(key) == 1)})"
    if isinstance(key, frozenset):
        return f"frozenset({', '.join(sorted(map(_literal, key)))})"
    if isinstance(key, str):
        quoted = repr(key)
        return quoted if '"' in key or "'" in key else f'"{quoted[1:-1]}"'
    if isinstance(key, datetime):
        if key.utcoffset() != key.replace(fold=1 - key.fold).utcoffset():
            # At a clock change, a time equals none of another zone.
            return f'datetime("{key.replace(tzinfo=None).isoformat()}", "{key.tzinfo}")'
        in_range = key.utcoffset() is not None and 1 < key.year < 9999
        return f'datetime("{(key.astimezone(UTC) if in_range else key).isoformat()}")'
    if isinstance(key, date):
        return f'date("{key.isoformat()}")'
    if key is None or isinstance(key, bytes | float):
        return repr(key)
    if isinstance(key, UUID):
        return f'UUID("{key}")'
    return f'named("{key.__module__}:{key.__qualname__}")'  # which `preload` does not import


def _evaluate(node: Any) -> Any:
    import ast
    from zoneinfo import ZoneInfo

    match node:
        case ast.Constant(value=None | int() | float() | str() | bytes() as value):
            return value
        case ast.Name(id=name):
            return _CONSTANTS[name]
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            return -_evaluate(operand)
        case ast.Tuple(elts=parts):
            return tuple(map(_evaluate, parts))
        case ast.Call(func=ast.Name(id="frozenset"), args=parts):
            return frozenset(map(_evaluate, parts))
        case ast.Call(func=ast.Name(id="UUID"), args=[ast.Constant(value=str(text))]):
            return UUID(text)
        case ast.Call(func=ast.Name(id="datetime"), args=[moment, zone]):
            naive = datetime.fromisoformat(_evaluate(moment))
            return naive.replace(tzinfo=ZoneInfo(_evaluate(zone)))
        case ast.Call(func=ast.Name(id=kind), args=[ast.Constant(value=str(text))]):
            return {"date": date, "datetime": datetime}[kind].fromisoformat(text)
    raise ValueError("not a key")
