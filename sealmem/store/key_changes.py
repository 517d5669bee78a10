"""What the mapping's calls do to one key. Each object is filled in for a call, and used again."""

from typing import Any

from sealmem.store.changing import Changer
from sealmem.store.codec.rare_keys import plain
from sealmem.store.dropping import after_write, make_room, stamp_for
from sealmem.store.engine import Engine
from sealmem.store.expiry import has_expired
from sealmem.store.writer import Change


class KeyChange(Change):
    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.cursor = self.engine.cursor
        self.key: Any = None
        self.value: Any = None

    def encode_key(self) -> bool:
        self.space = self.engine.spaces.mapping
        return self.engine.encode_any(self.space, self.key)

    def is_live(self, is_found: bool) -> bool:
        return is_found and not (self.cursor.row.expires() and has_expired(self.cursor.row))

    def drop_rows(self, error: Exception) -> bool:
        return not self.deletes and make_room(self.engine, error)


class Assignment(KeyChange):
    def assign(self, key: Any, value: Any, deadline: float, replaces: bool) -> Any:
        """Return the value that the key then has."""
        self.key, self.value, self.deadline, self.replaces = key, value, deadline, replaces
        try:
            if self.engine.writer.apply(self) and self.engine.drops:
                after_write(self.engine)
            return self.value
        finally:
            self.key = self.value = None

    def encode_key(self) -> bool:
        keys = self.engine.keys
        if self.space is not self.engine.spaces.mapping:
            self.space = self.engine.spaces.mapping
        keys.begin(self.space.number)
        keys.add(self.key, 0)
        return True

    def make(self, changer: Changer, is_found: bool) -> bool:
        """As in a dict, a key keeps the spelling that it first had."""
        engine, cursor, is_live = self.engine, self.cursor, self.is_live(is_found)
        if is_live and not self.replaces:
            self.value = engine.unpacker.value_of(engine.tiers.whole_row())
            return False
        reindex = self.deadline >= 0 or (is_found and cursor.row.expires())
        stamp = stamp_for(engine) if engine.drops else 0
        cursor.draft.begin_value(cursor.value, self.deadline, stamp)
        is_spelled = cursor.row.is_spelled() if is_live else engine.keys.needs_spelling
        if is_spelled and is_live:
            engine.unpacker.begin(cursor.row)
            engine.packer.copy(engine.unpacker, 1)
        elif is_spelled:
            engine.packer.pack(plain(self.key), 0)
        engine.packer.pack(self.value, 0)
        cursor.draft.use_value(cursor.value, is_spelled)
        changer.write(self.space, reindex)
        return True


class Removal(KeyChange):
    def remove(self, key: Any, reads: bool, if_absent: Any) -> Any:
        """Return the value if it `reads`, and else None."""
        self.key, self.deletes, self.reads = key, True, reads
        try:
            return self.value if self.engine.writer.apply(self) else if_absent
        finally:
            self.key = self.value = None

    def make(self, changer: Changer, is_found: bool) -> bool:
        if not self.is_live(is_found):
            return False
        if self.reads:
            self.value = self.engine.unpacker.value_of(self.engine.tiers.whole_row())
        changer.delete(self.space, True)
        return True


class Touch(KeyChange):
    def touch(self, key: Any, deadline: float) -> bool:
        self.key, self.deadline = key, deadline
        try:
            return self.engine.writer.apply(self)
        finally:
            self.key = None

    def make(self, changer: Changer, is_found: bool) -> bool:
        if not self.is_live(is_found):
            return False
        changer.annotate(self.space, self.deadline, stamp_for(self.engine), True)
        return True
