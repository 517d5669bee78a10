"""LRU at every capacity in one pass, by stack distances (Mattson, Gecsei, Slutz and Traiger, 1970).

The stack is a row of cells in order of use, and a Fenwick tree counts those still occupied. A
deleted key leaves a hole in the stack: every cache that held it has a free entry until a miss
fills it.
"""

from heapq import heappop, heappush

import numpy as np
from numpy.typing import NDArray

from sealmem.analysis.logs import chunks
from sealmem.analysis.logs.numbering import load, to_array
from sealmem.memory import Ints, Meter

DELETE = chunks.DELETE
VACANT, HOLE = -1, -2


class StackDistances:
    def __init__(self, keys: int) -> None:
        meter = Meter()
        self.codes, self.tree, self.owners = Ints(meter), Ints(meter), Ints(meter)
        self.cells, self.histogram = Ints(meter), Ints(meter)
        self.cells.set_length(keys)
        self.histogram.set_length(keys + 1)
        self.end = 2 * keys + 1024
        self.tree.set_length(self.end)
        self.owners.set_length(self.end)
        self.holes: list[int] = []
        self.top = self.depth = 0

    def run(self, chunk: chunks.Chunk) -> None:
        load(self.codes, chunk.codes)
        for index in range(self.codes.length()):
            if self.codes.get(index) & 3 == DELETE:
                self.delete(self.codes.get(index) >> 2)
            else:
                self.access(self.codes.get(index) >> 2)

    def start_counting(self) -> None:
        load(self.histogram, np.zeros(self.histogram.length(), np.int64))

    def hits(self) -> NDArray[np.int64]:
        """The hits at each capacity, from 0 to the number of keys."""
        return np.cumsum(to_array(self.histogram, np.int64))

    def access(self, key: int) -> None:
        if self.top + 1 == self.end:
            self.compact()
        cell = self.cells.get(key)
        if cell:
            distance = self.depth - self.occupied_below(cell)
            self.histogram.set(distance, self.histogram.get(distance) + 1)
        if self.holes and -self.holes[0] > cell:
            self.assign(-heappop(self.holes), VACANT, -1)
            self.delete(key)
        elif cell:
            self.assign(cell, VACANT, -1)
        self.top += 1
        self.assign(self.top, key, 1)
        self.cells.set(key, self.top)

    def delete(self, key: int) -> None:
        if cell := self.cells.get(key):
            self.owners.set(cell, HOLE)
            self.cells.set(key, 0)
            heappush(self.holes, -cell)

    def occupied_below(self, cell: int) -> int:
        count = 0
        cell -= 1
        while cell:
            count += self.tree.get(cell)
            cell &= cell - 1
        return count

    def assign(self, cell: int, owner: int, change: int) -> None:
        self.owners.set(cell, owner)
        self.depth += change
        while cell < self.end:
            self.tree.set(cell, self.tree.get(cell) + change)
            cell += cell & -cell

    def compact(self) -> None:
        """Close up the vacant cells, so that memory follows the keys and not the log's length."""
        used, self.top, self.holes = self.top, 0, []
        for cell in range(1, used + 1):
            owner = self.owners.get(cell)
            if owner != VACANT:
                self.top += 1
                self.owners.set(self.top, owner)
                if owner == HOLE:
                    self.holes.append(-self.top)
                else:
                    self.cells.set(owner, self.top)
        self.holes.reverse()
        for cell in range(1, self.end):
            self.tree.set(cell, max(0, min(cell, self.top) - (cell & (cell - 1))))
