"""The compiled half of `Store`: the mapping's methods, transactions and edits.

The context managers are compiled too, so that Ctrl-C cannot strike between taking the lock and
arranging to release it.
"""

from collections.abc import Iterator
from typing import Any

from sealmem.errors import StateError
from sealmem.store.codec.rare_keys import plain
from sealmem.store.cursors import KEYS, Walk
from sealmem.store.engine import Engine, Savepoint

ABSENT: Any = object()
_UNCHANGEABLE = (type(None), bool, int, float, str, bytes)


class Transaction:
    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.open: list[Savepoint] = []

    def __enter__(self) -> None:
        self.open.append(self.engine.begin())

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        self.engine.end(self.open.pop(), kind is None)


class Edit:
    def __init__(self, store: "KeyValues", key: object, default: object) -> None:
        self.store, self.key, self.default = store, key, default
        self.savepoint: Savepoint | None = None

    def __enter__(self) -> Any:
        if self.savepoint is not None:
            raise StateError("this edit is already open")
        savepoint = self.store._engine.begin()
        try:
            self.value = self.store.read(self.key)
            if self.value is ABSENT:
                if self.default is ABSENT:
                    raise KeyError(self.key)
                self.store[self.key] = self.default
                self.value = self.store[self.key]  # a copy, like any other value
        except BaseException:
            self.store._engine.end(savepoint, False)
            raise
        self.savepoint = savepoint
        return self.value

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        savepoint, self.savepoint = self.savepoint, None
        if savepoint is None:
            raise StateError("this edit is not open")
        stored = False
        try:
            # What cannot change in place is not stored again, over a write that the block made.
            if kind is None and type(self.value) not in _UNCHANGEABLE:
                self.store[self.key] = self.value
            stored = kind is None
        finally:
            self.store._engine.end(savepoint, stored)


class KeyValues:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self.pop_position = 0

    def seek(self, key: object) -> bool:
        self._engine.keys.begin()
        self._engine.keys.add(key, 0)
        return self._engine.seek(self._engine.mapping)

    def read(self, key: object) -> Any:
        engine = self._engine
        engine.enter()
        try:
            if not self.seek(key):
                return ABSENT
            value = engine.unpacker.value_of(engine.cursor.row)
            engine.count_read(engine.mapping)
            return value
        finally:
            engine.leave()

    def store(self, key: object, value: object) -> int:
        """Write after `seek`. As in a dict, a key keeps the spelling that it first had."""
        engine = self._engine
        engine.packer.out.clear()
        if engine.cursor.location:
            is_spelled = engine.cursor.row.is_spelled
            if is_spelled:
                engine.unpacker.begin(engine.cursor.row)
                engine.packer.copy(engine.unpacker, 1)
        else:
            is_spelled = engine.keys.needs_spelling
            if is_spelled:
                engine.packer.pack(plain(key), 0)
        engine.packer.pack(value, 0)
        engine.cursor.draft.use_value_buffer(is_spelled)
        return engine.write(engine.mapping, False)

    def take(self) -> Any:
        """Delete the row that `seek` found, and return its value."""
        value = self._engine.unpacker.value_of(self._engine.cursor.row)
        self._engine.delete(self._engine.mapping)
        return value

    def __getitem__(self, key: Any) -> Any:
        value = self.read(key)
        if value is ABSENT:
            raise KeyError(key)
        return value

    def __setitem__(self, key: Any, value: Any) -> None:
        self._engine.enter_to_write()
        try:
            self.seek(key)
            self.store(key, value)
        finally:
            self._engine.leave()

    def __delitem__(self, key: Any) -> None:
        self._engine.enter_to_write()
        try:
            if not self.seek(key):
                raise KeyError(key)
            self._engine.delete(self._engine.mapping)
        finally:
            self._engine.leave()

    def __contains__(self, key: object) -> bool:
        self._engine.enter()
        try:
            return self.seek(key)
        finally:
            self._engine.leave()

    def __len__(self) -> int:
        self._engine.enter()
        count = self._engine.mapping.index.count
        self._engine.leave()
        return count

    def __iter__(self) -> Iterator[Any]:
        return self._walk(KEYS)

    def _walk(self, gives: str) -> Iterator[Any]:
        self._engine.enter()
        try:
            return Walk(self._engine, self._engine.mapping, gives)
        finally:
            self._engine.leave()

    def get(self, key: Any, default: Any = None) -> Any:
        """The key's value, or `default`."""
        value = self.read(key)
        return default if value is ABSENT else value

    def setdefault(self, key: Any, default: Any = None) -> Any:
        """The key's value, after storing `default` if it has none; in one step."""
        self._engine.gate.acquire()
        try:
            value = self.read(key)
            if value is ABSENT:
                value = self[key] = default
            return value
        finally:
            self._engine.gate.release()

    def pop(self, key: Any, default: Any = ABSENT) -> Any:
        """Delete the key and return its value, in one step."""
        self._engine.enter_to_write()
        try:
            if self.seek(key):
                return self.take()
        finally:
            self._engine.leave()
        if default is ABSENT:
            raise KeyError(key)
        return default

    def popitem(self) -> tuple[Any, Any]:
        """Delete some row and return its key and value."""
        engine = self._engine
        engine.enter_to_write()
        try:
            index = engine.mapping.index
            if index.count == 0:
                raise KeyError("popitem(): the store is empty")
            # Going on from the last one keeps a drain linear.
            self.pop_position = (index.walk(self.pop_position) or index.walk(0)) - 1
            engine.tiers.focus(index.location)
            key = engine.mapping.key_of(engine.cursor.row)
            engine.keys.copy_key_of(engine.cursor.row)
            engine.seek(engine.mapping)
            return key, self.take()
        finally:
            engine.leave()

    def tier(self, key: Any) -> str:
        """Where the row is: "hot", "warm" or "cold". This is no access."""
        self._engine.enter()
        try:
            if not self.seek(key):
                raise KeyError(key)
            return self._engine.tier_of(self._engine.cursor.location)
        finally:
            self._engine.leave()

    def transaction(self) -> Transaction:
        """A block whose changes all happen or, if it raises, none. An inner one is a savepoint."""
        return Transaction(self._engine)

    def edit(self, key: Any, default: Any = ABSENT) -> Edit:
        """A transaction that gives the key's value, or a copy of `default`, and stores it again."""
        return Edit(self, key, default)
