"""Synthetic page logs: a weighted mix of access patterns over one table and its index."""

import math
import os
from collections.abc import Callable, Iterator, Mapping
from numbers import Integral, Real
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from sealmem.errors import InputError, unknown

Pages = NDArray[np.int64]
Chunk = tuple[Pages, NDArray[np.bool_]]

PATTERNS = ("zipf", "uniform", "scan", "lookup")
_CHUNK = 1 << 16
_MOST_PAGES = 1 << 27  # Zipf's tables take 16 bytes a page
_MOST_REQUESTS = 1 << 48
_PAGES_A_LEAF, _FANOUT = 10, 200


def generate(
    output: str | os.PathLike[str] | TextIO,
    *,
    requests: int = 1_000_000,
    pages: int = 100_000,
    mix: str | Mapping[str, float] = "zipf",
    skew: float = 0.99,
    writes: float = 0.0,
    inject: str | None = None,
    inject_at: int | None = None,
    inject_pages: int | None = None,
    seed: int = 0,
    overwrite: bool = False,
) -> int:
    """Write a synthetic CSV log of accesses to a table of pages.

    Args:
        output: a path, or an open text file.
        requests: the accesses, without those of an injected scan.
        pages: the pages in the table.
        mix: the patterns' shares of the requests, as in "scan=3,lookup=1". They are
            zipf: the page of rank n has weight n ** -skew, and ranks are shuffled over the table;
            uniform: every page is as likely;
            scan: the table from start to end, again and again;
            lookup: down a B-tree index from its root, then the data page, which zipf chooses.
        skew: Zipf's exponent.
        writes: the chance that a request is a write. It has no effect on the pages chosen.
        inject: "read" or "write" adds one scan of pages that nothing else touches.
        inject_at: the requests before that scan; by default, half.
        inject_pages: its length; by default, a tenth of the table.
        seed: the same seed gives the same log.
        overwrite: replace `output` if it exists.

    Returns:
        The number of accesses written.

    Raises:
        InputError: an argument has a value that is not accepted, or the file exists.
    """
    _require("requests", requests, 1, _MOST_REQUESTS)
    _require("pages", pages, 1, _MOST_PAGES)
    _require("skew", skew, 0.0, 100.0)
    _require("writes", writes, 0.0, 1.0)
    _require("seed", seed, 0, 2**64)
    table = _Table(pages, skew, seed)
    chunks = _mixed(table, _shares(mix), requests, writes, seed)
    if inject is not None:
        if inject not in ("read", "write"):
            raise unknown("kind of scan to inject", inject, ("read", "write"))
        at = requests // 2 if inject_at is None else inject_at
        length = max(1, pages // 10) if inject_pages is None else inject_pages
        _require("inject_at", at, 0, requests)
        _require("inject_pages", length, 1, _MOST_REQUESTS)
        chunks = _with_scan(chunks, at, range(table.end, table.end + length), inject == "write")
    elif inject_at is not None or inject_pages is not None:
        raise InputError("inject_at and inject_pages need inject, which is 'read' or 'write'")
    if not isinstance(output, str | os.PathLike):
        return _write(chunks, output)
    if os.path.isfile(output) and not overwrite:
        raise InputError(f"{output} exists; choose another path, or give --overwrite")
    with open(output, "w", encoding="ascii", newline="") as file:
        return _write(chunks, file)


class _Table:
    """Data pages from 0, then the index from its leaves up. Each pattern draws `count` pages."""

    def __init__(self, pages: int, skew: float, seed: int) -> None:
        self._pages = pages
        self._random = np.random.default_rng([seed, 0])
        self._by_rank = self._random.permutation(pages)
        self._cumulative = np.cumsum(np.arange(1.0, pages + 1) ** -skew)
        self._scanned = 0
        self._rest_of_lookup: Pages = np.empty(0, np.int64)
        # For each level, root first: its first page, and how many data pages lie under a node.
        self._levels = [(0, 1)]
        self.end, span = pages, _PAGES_A_LEAF
        while len(self._levels) == 1 or self._levels[0][1] < pages:
            self._levels.insert(0, (self.end, span))
            self.end += math.ceil(pages / span)
            span *= _FANOUT

    def zipf(self, count: int) -> Pages:
        draws = self._random.random(count) * self._cumulative[-1]
        pages: Pages = self._by_rank[np.searchsorted(self._cumulative, draws)]
        return pages

    def uniform(self, count: int) -> Pages:
        return self._random.integers(self._pages, size=count)

    def scan(self, count: int) -> Pages:
        self._scanned += count
        return np.arange(self._scanned - count, self._scanned, dtype=np.int64) % self._pages

    def lookup(self, count: int) -> Pages:
        targets = self.zipf(
            math.ceil(max(0, count - len(self._rest_of_lookup)) / len(self._levels))
        )
        paths = np.column_stack([first + targets // span for first, span in self._levels])
        steps: Pages = np.concatenate([self._rest_of_lookup, paths.ravel()])
        self._rest_of_lookup = steps[count:]
        return steps[:count]


def _mixed(
    table: _Table, shares: Mapping[str, float], requests: int, writes: float, seed: int
) -> Iterator[Chunk]:
    """The patterns run side by side, as sessions do: each request goes on with one of them."""
    random = np.random.default_rng([seed, 1])
    for start in range(0, requests, _CHUNK):
        count = min(_CHUNK, requests - start)
        turns = random.choice(len(shares), count, p=list(shares.values()))
        pages = np.empty(count, np.int64)
        for turn, name in enumerate(shares):
            pattern: Callable[[int], Pages] = getattr(table, name)
            pages[turns == turn] = pattern(int(np.count_nonzero(turns == turn)))
        yield pages, random.random(count) < writes


def _with_scan(chunks: Iterator[Chunk], at: int, scan: range, write: bool) -> Iterator[Chunk]:
    for pages, writes in chunks:
        if 0 <= at <= len(pages):
            yield pages[:at], writes[:at]
            for first in scan[::_CHUNK]:
                part = np.arange(first, min(first + _CHUNK, scan.stop))
                yield part, np.full(len(part), write)
            yield pages[at:], writes[at:]
            at = -1
        else:
            yield pages, writes
            at -= len(pages)


def _write(chunks: Iterator[Chunk], file: TextIO) -> int:
    file.write("op,table,key\n")
    count = 0
    for pages, writes in chunks:
        accesses = zip(pages.tolist(), writes.tolist(), strict=True)
        file.write("".join([f"{'rw'[write]},,{page}\n" for page, write in accesses]))
        count += len(pages)
    return count


def _shares(mix: str | Mapping[str, float]) -> dict[str, float]:
    pairs: list[tuple[str, str | float]]
    if isinstance(mix, str):
        parts = (item.partition("=") for item in mix.split(","))
        pairs = [(name, weight if equals else 1) for name, equals, weight in parts]
    else:
        pairs = list(mix.items())
    weights = dict.fromkeys(PATTERNS, 0.0)
    for given, weight in pairs:
        name = given.strip().lower()
        if name not in weights:
            raise unknown("pattern", given, PATTERNS)
        try:
            number = float(weight)
        except ValueError:
            raise InputError(f"the weight of {name} must be a number, not {weight!r}") from None
        _require(f"the weight of {name}", number, 0.0, 1e18)
        weights[name] += number
    total = sum(weights.values())
    if not total:
        raise InputError("the mix needs a pattern with a weight above 0")
    return {name: weight / total for name, weight in weights.items() if weight}


def _require(name: str, value: float, least: float, most: float) -> None:
    """Check a range. Bounds that are ints ask for a whole number."""
    whole = isinstance(least, int)
    kind = "a whole number" if whole else "a number"
    if isinstance(value, bool) or not isinstance(value, Integral if whole else Real):
        raise TypeError(f"{name} must be {kind}, not {value!r}")
    if not least <= value <= most:
        raise InputError(f"{name} cannot be {value}; accepted: {kind} from {least:,} to {most:,}")
