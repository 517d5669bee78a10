"""A stored row's key, as it was first given."""

from typing import Any

from sealmem.disk.record import Buffer, Record
from sealmem.memory import Meter
from sealmem.store.codec.keys import KeyCodec
from sealmem.store.codec.unpacker import Unpacker
from sealmem.store.space import Space


class RowKeys:
    def __init__(self, allows_pickle: bool) -> None:
        self.unpacker = Unpacker(allows_pickle)
        self.keys = KeyCodec(Buffer(Meter()), False)

    def key_of(self, space: Space, row: Record) -> Any:
        """A table's key is read from its columns, so its row must be whole."""
        if space.schema is not None:
            self.unpacker.begin_row(row, space.width, space.defaults)
            parts = self.unpacker.unpack_some(tuple, space.key_places)
            return parts if space.key_width > 1 else parts[0]
        if row.is_spelled():
            self.unpacker.begin(row)
            return self.unpacker.unpack(0)
        return self.keys.key_of(row)
