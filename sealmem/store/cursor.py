"""The state of one lookup.

1. The engine owns the one cursor, and only the call that holds the engine's gate uses it.
2. `draft` is the key that is looked for, in `key`, and then the row to be written, with `value`.
3. After a lookup, `location` is where the row is, or 0, and `row` is a view of it.
4. `location` follows the row when it moves. A view of the arena does not, until `Tiers.refocus`;
   any other view is of bytes that the cursor keeps.
5. `row` may have a reference in place of a large value. `Tiers.whole_row` has the value.
6. `slot` is a hot row's policy slot, or 0. It holds only until the policy is next called.
7. Nothing in it outlasts the call.
"""

from sealmem.disk.frame import Frame
from sealmem.disk.record import Buffer, Record
from sealmem.memory import Meter
from sealmem.store.resident.warm import WarmBlock


class Cursor:
    def __init__(self) -> None:
        self.meter = Meter()
        self.draft, self.key, self.value = Record(), Buffer(self.meter), Buffer(self.meter)
        self.location = self.slot = 0
        self.row = Record()
        self.frame, self.block, self.copy = Frame(), WarmBlock(), Buffer(self.meter)
        self.whole, self.large_value = Record(), Buffer(self.meter)
        self.has_whole = False

    def clear(self) -> int:
        """Give back what a large row took, and forget the blocks that were read."""
        self.frame.clear()
        self.block.clear()
        self.copy.clear()
        self.large_value.clear()
        return self.value.clear()
