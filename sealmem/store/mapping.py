# cython: embedsignature.format=clinic
"""The compiled half of `Store`: the mapping's methods, transactions and edits.

The context managers are compiled too, so that Ctrl-C cannot strike between taking the lock and
arranging to release it.
"""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any, Self

from sealmem.errors import StateError
from sealmem.store.bounds import key_bounds
from sealmem.store.dropping import before_write, headroom_of, note_use
from sealmem.store.engine import Engine
from sealmem.store.expiry import deadline_after, has_expired, remove_expired, tend_expired
from sealmem.store.key_changes import Assignment, Removal, Touch
from sealmem.store.runs.ranges import Range
from sealmem.store.scans import ITEMS, KEYS, parse_limit, scan_of, walk_of
from sealmem.store.transactions import Savepoint

ABSENT: Any = object()
_UNCHANGEABLE = (type(None), bool, int, float, str, bytes)
NEVER = -1.0  # as a deadline


class Transaction:
    def __init__(self, engine: Engine, writes: bool = True) -> None:
        self.engine, self.writes = engine, writes
        self.open: list[Savepoint] = []

    def __del__(self) -> None:
        # From Python 3.14 on, Ctrl-C can come between `__enter__` and the block that it guards.
        while self.open:
            self.engine.end(self.open.pop(), False)

    def __enter__(self) -> None:
        self.open.append(self.engine.begin(self.writes))

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        self.engine.end(self.open.pop(), kind is None)


class Edit:
    def __init__(self, store: "KeyValues", key: object, default: object) -> None:
        self.store, self.key, self.default = store, key, default
        self.savepoint: Savepoint | None = None

    def __del__(self) -> None:
        if self.savepoint is not None:
            self.store._engine.end(self.savepoint, False)

    def __enter__(self) -> Any:
        if self.savepoint is not None:
            raise StateError("this edit is already open")
        savepoint = self.store._engine.begin()
        try:
            self.value = self.store._read(self.key)
            if self.value is ABSENT:
                if self.default is ABSENT:
                    raise KeyError(self.key)
                self.store_default()
            self.deadline = self.store._deadline_of(self.key, NEVER)
        except BaseException:
            self.store._engine.end(savepoint, False)
            raise
        self.savepoint = savepoint
        return self.value

    def store_default(self) -> int:
        engine, headroom = self.store._engine, headroom_of(self.store._engine)
        was_unchanged = headroom is not None and headroom.is_unchanged(engine)
        self.store[self.key] = self.default
        self.value = self.store[self.key]  # a copy, like any other value
        if headroom is not None and was_unchanged and type(self.value) not in _UNCHANGEABLE:
            headroom.take_as_unchanged(engine)  # since the end of the block stores it again
        return 0

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        savepoint, self.savepoint = self.savepoint, None
        if savepoint is None:
            raise StateError("this edit is not open")
        stored = False
        try:
            # What cannot change in place is not stored again, over a write that the block made.
            if kind is None and type(self.value) not in _UNCHANGEABLE:
                deadline = self.store._deadline_of(self.key, self.deadline)
                self.store._write(self.key, self.value, deadline)
            stored = kind is None
        finally:
            self.store._engine.end(savepoint, stored)


class KeyValues:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._assignment, self._removal = Assignment(engine), Removal(engine)
        self._touch = Touch(engine)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._engine.close()

    def close(self) -> None:
        """Flush, and free the lock and the memory. An open transaction is rolled back.

        Raises:
            StorageError: The flush failed. The store is closed all the same.
        """
        self._engine.close()

    def _seek(self, key: object) -> bool:
        return self._engine.look_up(self._engine.spaces.mapping, key) and self._is_live()

    def _is_live(self) -> bool:
        return not (self._engine.cursor.row.expires() and has_expired(self._engine.cursor.row))

    def _read(self, key: object) -> Any:
        engine = self._engine
        engine.enter()
        try:
            self._tend()
            if not self._seek(key):
                return ABSENT
            value = engine.unpacker.value_of(engine.tiers.whole_row())
            stamp = engine.cursor.row.stamp()
            engine.count_read(engine.spaces.mapping)
            if engine.drops:
                note_use(engine, stamp)
            return value
        finally:
            engine.leave()

    def _tend(self) -> int:
        """A store that drops does this before a transaction, which then stays free to drop."""
        engine, expiry = self._engine, self._engine.spaces.mapping.expiry
        if expiry is None or not expiry.rows or (engine.drops and engine.savepoints):
            return 0
        return tend_expired(engine)

    def _deadline_of(self, key: object, if_absent: float) -> float:
        """Even one that has passed."""
        engine = self._engine
        engine.enter()
        try:
            expiry = engine.spaces.mapping.expiry
            if if_absent == NEVER and (expiry is None or not expiry.rows):
                return NEVER
            engine.cursor.location = 0
            self._seek(key)
            return engine.cursor.row.deadline() if engine.cursor.location else if_absent
        finally:
            engine.leave()

    def _write(self, key: object, value: object, deadline: float) -> int:
        engine = self._engine
        engine.enter_to_write()
        try:
            self._tend()
            if engine.drops:
                before_write(engine)
            self._assignment.assign(key, value, deadline, True)
            return 0
        finally:
            engine.leave()

    def __getitem__(self, key: Any) -> Any:
        value = self._read(key)
        if value is ABSENT:
            raise KeyError(key)
        return value

    def __setitem__(self, key: Any, value: Any) -> None:
        self._write(key, value, NEVER)

    def __delitem__(self, key: Any) -> None:
        self._engine.enter_to_write()
        try:
            if self._removal.remove(key, False, ABSENT) is ABSENT:
                raise KeyError(key)
        finally:
            self._engine.leave()

    def __contains__(self, key: object) -> bool:
        self._engine.enter()
        try:
            return self._seek(key)
        finally:
            self._engine.leave()

    def __len__(self) -> int:
        self._engine.enter()
        count = self._engine.spaces.mapping.rows
        self._engine.leave()
        return count

    def __iter__(self) -> Iterator[Any]:
        return self._walk(KEYS)

    def _walk(self, gives: str) -> Iterator[Any]:
        self._engine.enter()
        try:
            return walk_of(self._engine, self._engine.spaces.mapping, gives, -1)
        finally:
            self._engine.leave()

    def scan(
        self,
        *,
        prefix: Any = (),
        starts_with: str | bytes | None = None,
        start: Any = None,
        stop: Any = None,
        reverse: bool = False,
        limit: int | None = None,
    ) -> Iterator[tuple[Any, Any]]:
        """Stream the mapping in key order. With a bound, each row counts as an access.

        Args:
            prefix: Only tuple keys that begin with these items.
            starts_with: Only keys, or items after the prefix, that begin with this text or bytes.
            start: Only keys from this one on.
            stop: Only keys below this one.
            reverse: Highest key first.
            limit: The most rows to give.

        Returns:
            An iterator of `(key, value)` pairs.

        Raises:
            InputError: `limit` is negative, or a date or time cannot be compared with stored ones.
            TypeError: A bound has a type that no key can have.

        Example:
            >>> store.update({("ann", 1): "tea", ("ann", 2): "jam", ("bob", 1): "egg"})
            >>> list(store.scan(prefix=("ann",), reverse=True))
            [(('ann', 2), 'jam'), (('ann', 1), 'tea')]
        """
        engine, most = self._engine, parse_limit(limit)
        engine.enter()
        try:
            space = engine.spaces.mapping
            low, high = key_bounds(engine, space, prefix, starts_with, start, stop)
            is_bounded = low != space.low or high != space.high
            return scan_of(engine, space, None, low, high, reverse, ITEMS, most, is_bounded)
        finally:
            engine.leave()

    def get(self, key: Any, default: Any = None) -> Any:
        """Read a key's value.

        Args:
            key: Any hashable.
            default: The result if the key is absent.

        Returns:
            A copy of the value, or `default`.

        Raises:
            TypeError: The key is not hashable.
            CorruptionError: The stored row is damaged.
        """
        value = self._read(key)
        return default if value is ABSENT else value

    def peek(self, key: Any, default: Any = None) -> Any:
        """Read a key's value. Unlike `get`, this does not count as an access.

        Args:
            key: Any hashable.
            default: The result if the key is absent.

        Returns:
            A copy of the value, or `default`.

        Raises:
            TypeError, CorruptionError: As for `get`.
        """
        engine = self._engine
        engine.enter()
        try:
            return (
                engine.unpacker.value_of(engine.tiers.whole_row()) if self._seek(key) else default
            )
        finally:
            engine.leave()

    def set(self, key: Any, value: Any, expire: float | timedelta | None = None) -> None:
        """Store a value, which may expire. An expired key is absent to every read.

        Args:
            key: The key to add or replace.
            value: It is copied, so later changes to it are not stored.
            expire: Seconds from now, or a timedelta; None for never.

        Raises:
            TypeError: The key or the value cannot be stored, or `expire` has another type.
            InputError: `expire` is negative, or the key is too long.
            MemoryBudgetError: What must stay in memory would not fit the budget.
            StorageError: The store is read-only, or the disk is full or fails.
            LockedError: A shared store's write lock was not free within `timeout`.
        """
        self._write(key, value, deadline_after(expire))

    def touch(self, key: Any, expire: float | timedelta | None = None) -> bool:
        """Reset a key's expiry without reading its value. This does not count as an access.

        Args:
            key: Any hashable.
            expire: Seconds from now, or a timedelta; None for never.

        Returns:
            Whether the key exists.

        Raises:
            InputError: `expire` is negative.
            StorageError: The store is read-only, or the disk is full or fails.
        """
        engine, deadline = self._engine, deadline_after(expire)
        engine.enter_to_write()
        try:
            return self._touch.touch(key, deadline)
        finally:
            engine.leave()

    def expire(self) -> int:
        """Remove every key that has expired.

        Returns:
            How many there were.

        Raises:
            StorageError: The store is read-only, or the disk is full or fails.
        """
        self._engine.enter_to_write()
        try:
            return remove_expired(self._engine, -1)
        finally:
            self._engine.leave()

    def setdefault(self, key: Any, default: Any = None) -> Any:
        """Read a key's value, or store `default` if it is absent, atomically.

        Args:
            key: The key to read or add.
            default: The value to store.

        Returns:
            A copy of the existing value, or else `default` itself.

        Raises:
            TypeError: The key or the default cannot be stored. Other errors are as for `set`.
        """
        value = self._read(key)
        if value is not ABSENT:
            return value
        engine = self._engine
        engine.enter_to_write()
        try:
            return self._assignment.assign(key, default, NEVER, False)  # others may be quicker
        finally:
            engine.leave()

    def _pop(self, key: Any, default: Any) -> Any:
        self._engine.enter_to_write()
        try:
            value = self._removal.remove(key, True, default)
        finally:
            self._engine.leave()
        if value is ABSENT:
            raise KeyError(key)
        return value

    def popitem(self) -> tuple[Any, Any]:
        """Delete the row with the lowest key, atomically.

        Returns:
            Its `(key, value)` pair.

        Raises:
            KeyError: The mapping is empty.
            StorageError: The store is read-only, or the disk is full or fails.
        """
        engine = self._engine
        engine.enter_to_write()
        try:
            space = engine.spaces.mapping
            keys = Range(engine.cold, space, space.low, space.high, False)
            while engine.births.step(space, keys):
                engine.tiers.find_in(space, keys)
                item, stored = None, engine.cursor.draft.key_bytes()
                if self._is_live():
                    key = engine.found_key(space)
                    item = key, engine.unpacker.value_of(engine.tiers.whole_row())
                engine.writer.delete(space, stored, True)
                if item is not None:
                    return item
            raise KeyError("popitem(): the store is empty")
        finally:
            engine.leave()

    def tier(self, key: Any) -> str:
        """Tell where a row is. This does not count as an access.

        Args:
            key: Any hashable.

        Returns:
            "hot", "warm" or "cold".

        Raises:
            KeyError: The key is absent.
        """
        self._engine.enter()
        try:
            if not self._seek(key):
                raise KeyError(key)
            return self._engine.found_tier()
        finally:
            self._engine.leave()

    def transaction(self) -> Transaction:
        """Group changes, so that all happen or, if the block raises, none.

        An inner transaction is a savepoint. Other threads wait until the outermost ends, and so do
        other writers of a shared store. In a read-only store, the block sees one snapshot.

        Returns:
            A context manager.

        Raises:
            StorageError: The commit failed, and was rolled back.
            LockedError: A shared store's write lock was not free within `timeout`.

        Example:
            >>> with store.transaction():
            ...     store["ann"] = store.get("ann", 0) - 5
            ...     store["bob"] = store.get("bob", 0) + 5
        """
        return Transaction(self._engine)
