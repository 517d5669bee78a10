"""Keys that expire. A row carries its deadline, and an index finds those that have come.

An expired row is absent to every read at once, and stays until it is deleted like any other.
"""

import math
import struct
import time
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal
from numbers import Real
from typing import Any

from sealmem.disk.record import Record
from sealmem.errors import CorruptionError, InputError, MemoryBudgetError, StorageError
from sealmem.gate import check_signals
from sealmem.store.engine import Engine
from sealmem.store.runs.ranges import Range

CALLS_BETWEEN_LOOKS = 128
ROWS_PER_LOOK = 512


def deadline_after(expire: Any) -> float:
    """Negative for never."""
    if expire is None:
        return -1
    seconds = expire.total_seconds() if isinstance(expire, timedelta) else expire
    # numpy's timedelta64 passes for an integer, whatever its unit.
    if type(seconds) not in (int, float) and (
        not isinstance(seconds, (Decimal, Real))
        or type(seconds).__name__ in ("bool", "timedelta64")
    ):
        raise TypeError(f"expire cannot be {expire!r}; accepted: None, seconds or a timedelta")
    span = float(max(-1, min(seconds, 1 << 1000))) if isinstance(seconds, int) else float(seconds)
    if not span >= 0:
        raise InputError(f"expire cannot be {expire!r}; accepted: None, or a time from 0 up")
    return -1 if span > 1e300 else max(math.ulp(0), time.time() + span)


def has_expired(row: Record) -> bool:
    return row.expires() and row.deadline() <= time.time()


def tend_expired(engine: Engine) -> int:
    """Now and then, remove some. A call that only reads does not take a shared store's turn."""
    engine.until_expiry -= 1
    is_alone = engine.follower is None
    has_turn = is_alone or (engine.signal is not None and engine.signal.has_turn)
    if engine.until_expiry < 0 and has_turn and engine.may_write_unasked():
        engine.until_expiry = CALLS_BETWEEN_LOOKS
        with suppress(StorageError, MemoryBudgetError):
            remove_expired(engine, ROWS_PER_LOOK)
    return 0


def remove_expired(engine: Engine, most: int) -> int:
    space = engine.spaces.mapping
    index = space.expiry
    if index is None or not index.rows:
        return 0
    later = struct.pack(">d", math.nextafter(max(0.0, time.time()), math.inf))
    keys, count = Range(engine.cold, index, index.low, index.low + later, False), 0
    while count != most and keys.step(None, None):
        engine.indexer.key_of_row(space, keys.row, engine.cursor.key)
        engine.cursor.draft.use_key(engine.cursor.key)
        # It needs no sync: a row that a power cut brought back would be no less expired.
        if not engine.writer.delete(space, engine.cursor.draft.key_bytes(), False):
            raise CorruptionError("the index of deadlines names a row that is not there")
        count += 1
        check_signals()
    return count
