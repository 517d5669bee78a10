"""The errors that sealmem raises of its own."""

import difflib
import os
from collections.abc import Iterable


class Error(Exception):
    """The base of every sealmem error."""


class MemoryBudgetError(Error):
    """What must stay in memory does not fit the budget."""


class StorageError(Error, OSError):
    """A file could not be opened, read or written."""


class CorruptionError(Error):
    """Stored bytes are damaged or missing."""


class LockedError(Error):
    """Someone else has the store or the page file open."""


class DuplicateKeyError(Error):
    """An insert met a row with the same key."""


class PoolFullError(Error):
    """Every frame of the pool is pinned."""


class TraceError(Error):
    """An access log cannot be read."""


class InputError(Error, ValueError):
    """An argument has a value that is not accepted."""


class StateError(Error, RuntimeError):
    """The call is not allowed now: the object is closed, say, or belongs to another process."""


def unknown(what: str, given: object, accepted: Iterable[str]) -> InputError:
    """Build the error for a name that is not among the accepted ones."""
    names = list(accepted)
    close = difflib.get_close_matches(str(given), names, n=1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    return InputError(f"unknown {what} {given!r}{hint}; accepted: {', '.join(names) or 'none'}")


def require_folder(file: str | os.PathLike[str]) -> None:
    """Refuse, before the work is done, an output file whose folder is missing."""
    if not os.path.isdir(folder := os.path.dirname(file) or "."):
        raise InputError(f"cannot write {os.fspath(file)}: there is no folder {folder}")
