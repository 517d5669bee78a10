"""The state of one lookup.

1. The engine owns the one cursor, and only the call that holds the engine's gate uses it.
2. `draft` is the key that is looked for, and then the row that is to be written under it.
3. After a lookup, `location` is where the row is, or 0, and `row` is a view of it.
4. `location` follows the row when it moves. `row` does not, until `Tiers.refocus`.
5. Nothing in it outlasts the call.
"""

from sealmem.disk.block import Block
from sealmem.disk.record import Record
from sealmem.memory import Meter


class Cursor:
    def __init__(self, scratch: Meter) -> None:
        self.draft = Record(scratch)
        self.location = 0
        self.row, self.block = Record(scratch), Block(scratch)
