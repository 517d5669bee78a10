"""A B+tree of 64-bit integers in a file, built on the buffer pool.

Nodes are searched and changed in place, through pinned views. The tree is whole on disk after a
flush or a close; surviving a crash between them would take a log as well.
"""

import random
import tempfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import sealmem

ROOT = 0  # a page never written reads as zeros, which is an empty leaf
IS_INNER, COUNT, NEXT_LEAF, HEADER_WORDS = range(4)
LOWEST_KEY = -(2**63)


class Node:
    """A page as 64-bit words: a header, sorted keys, then a value or a child for each key.

    In an inner node, each key is the lowest that its child may hold.
    """

    def __init__(self, words: memoryview) -> None:
        self.room = (len(words) - HEADER_WORDS) // 2
        self.header = words[:HEADER_WORDS]
        self.keys = words[HEADER_WORDS : HEADER_WORDS + self.room]
        self.values = words[HEADER_WORDS + self.room :]

    def __len__(self) -> int:
        return self.header[COUNT]

    def child_for(self, key: int) -> int:
        return self.values[bisect_right(self.keys, key, hi=len(self)) - 1]

    def set(self, key: int, value: int) -> None:
        count = len(self)
        at = bisect_left(self.keys, key, hi=count)
        if at == count or self.keys[at] != key:
            for column in (self.keys, self.values):
                column[at + 1 : count + 1] = column[at:count]
            self.header[COUNT] += 1
        self.keys[at], self.values[at] = key, value

    def move_tail(self, start: int, empty: "Node") -> None:
        count = len(self)
        empty.header[:] = self.header
        empty.keys[: count - start] = self.keys[start:count]
        empty.values[: count - start] = self.values[start:count]
        self.header[COUNT], empty.header[COUNT] = start, count - start

    def release(self) -> None:
        for view in (self.header, self.keys, self.values):
            view.release()


class BTree:
    def __init__(self, pool: sealmem.BufferPool) -> None:
        self.pool = pool
        if not pool.page_count:
            pool.allocate()  # the root

    @contextmanager
    def node(self, page: int, write: bool = False) -> Iterator[Node]:
        with self.pool.pin(page, write) as view:
            node = Node(view.cast("q"))
            try:
                yield node
            finally:
                node.release()  # its slices would keep the page pinned

    def path_to(self, key: int) -> list[int]:
        """The pages from the root to the leaf where the key belongs."""
        path = [ROOT]
        while True:
            with self.node(path[-1]) as node:
                if not node.header[IS_INNER]:
                    return path
                path.append(node.child_for(key))

    def __getitem__(self, key: int) -> int:
        with self.node(self.path_to(key)[-1]) as leaf:
            at = bisect_left(leaf.keys, key, hi=len(leaf))
            if at == len(leaf) or leaf.keys[at] != key:
                raise KeyError(key)
            return leaf.values[at]

    def __setitem__(self, key: int, value: int) -> None:
        if min(key, value) < LOWEST_KEY or max(key, value) >= -LOWEST_KEY:
            raise OverflowError("keys and values must fit in 64 bits")
        path = self.path_to(key)
        while True:
            page = path.pop()
            with self.node(page, write=True) as node:
                node.set(key, value)
                if len(node) < node.room:
                    return
            if page == ROOT:
                path, page = [ROOT], self.push_root_down()
            key, value = self.split(page)

    def push_root_down(self) -> int:
        """Move the root's entries to a new page, its only child, so that the root never moves."""
        page = self.pool.allocate()
        with self.node(ROOT, write=True) as root, self.node(page, write=True) as child:
            root.move_tail(0, child)
            root.header[IS_INNER] = True
            root.set(LOWEST_KEY, page)
        return page

    def split(self, page: int) -> tuple[int, int]:
        """Move the upper half to a new page, and return the entry that the parent needs for it."""
        new_page = self.pool.allocate()
        with self.node(page, write=True) as left, self.node(new_page, write=True) as right:
            left.move_tail(len(left) // 2, right)
            left.header[NEXT_LEAF] = new_page
            return right.keys[0], new_page

    def items(self, start: int = LOWEST_KEY) -> Iterator[tuple[int, int]]:
        """The entries from `start` on, in order. No page is pinned while the caller runs."""
        page = self.path_to(start)[-1]
        while True:
            with self.node(page) as leaf:
                span = slice(bisect_left(leaf.keys, start, hi=len(leaf)), len(leaf))
                entries = list(zip(leaf.keys[span], leaf.values[span], strict=True))
                page = leaf.header[NEXT_LEAF]
            yield from entries
            if page == ROOT:
                return


def main() -> None:
    squares = {key: key * key for key in random.Random(0).sample(range(10**6), 30_000)}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "squares.db")
        with sealmem.BufferPool(path, frames=64, page_size=1024) as pool:
            tree = BTree(pool)
            for key, square in squares.items():
                tree[key] = square
            stats = pool.stats()
            print(f"{len(squares):,} keys in {pool.page_count} pages, through {pool.frames} frames")
            print(f"hit ratio {stats.hit_ratio:.1%}, {stats.write_backs:,} write-backs")

        with sealmem.BufferPool(path, frames=4, page_size=1024) as pool:
            tree = BTree(pool)
            assert list(tree.items()) == sorted(squares.items())
            key, _ = next(tree.items(start=500_000))
            print(f"reopened: the first key from 500,000 on is {key:,}, which holds {tree[key]:,}")


if __name__ == "__main__":
    main()
