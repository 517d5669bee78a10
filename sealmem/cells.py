"""Keeps a key in a CSV cell from being run as a formula by a spreadsheet."""

import re

_RISKY_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
_NEGATIVE_INTEGER = re.compile(r"-[0-9]+")


def escape_cell(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would run, or would take for that apostrophe."""
    if text.startswith(_RISKY_STARTS) and not _NEGATIVE_INTEGER.fullmatch(text):
        return "'" + text
    return text


def unescape_cell(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_RISKY_STARTS) else cell
