"""Reads a segment from front to back."""

from sealmem.disk.block import Block
from sealmem.disk.log import Log, Segment
from sealmem.disk.record import Record
from sealmem.memory import Meter


class Scanner:
    def __init__(self, log: Log, scratch: Meter) -> None:
        self.log = log
        self.block = Block(scratch)
        self.record = Record(scratch)

    def start(self, segment: Segment, offset: int) -> int:
        self.segment = segment
        self.offset = self.next_offset = offset
        return self.block.clear()

    def try_block(self) -> bool:
        """Load the block at `next_offset` and step past it, if it is whole."""
        log, segment, offset = self.log, self.segment, self.next_offset
        if not (
            self.block.load_following(log.salt_at(segment.number, offset))
            or log.load(segment, offset, log.block_size, self.block)
        ):
            return False
        self.offset = self.next_offset
        self.next_offset += self.block.stored_size
        return True

    def next_block(self, end: int) -> bool:
        """Load the next block before `end`. Damage is an error."""
        if self.next_offset >= end:
            self.block.clear()
            return False
        if not self.try_block():
            raise self.log.damage(self.segment, self.next_offset)
        return True

    def view(self, row: int) -> int:
        """Put a row of the block in `record`, and return its location."""
        if not self.block.view(row, self.record) or self.offset >> 28:
            raise self.log.damage(self.segment, self.offset)
        return self.log.locate(self.segment.number, self.offset, row, self.record.size())

    def value_in(self, space: int) -> bytes | None:
        """The value of the block's last record in that space."""
        value = None
        for row in range(self.block.count):
            self.view(row)
            if self.record.space == space:
                value = self.record.value_bytes()
        return value
