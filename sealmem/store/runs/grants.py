"""Shares memory among the runs' directories, fences and filters."""

import math

from sealmem.store.runs.run_file import BlockCache, Run

_FILE_COST = 768  # the objects that stand for one, beside its first and last keys
_PAGE = 4096
_WORDS = 7  # in a line of a filter


class Grants:
    """Each word of a filter's lines halves the vain reads of its run, whatever the run's size. So a
    run that is twice as large gets one word fewer, and `level` is the words for a run of one byte.
    """

    def __init__(self, cache: BlockCache) -> None:
        self._cache = cache
        self._level = 0.0

    def share(self, runs: list[Run], memory: int) -> int:
        """Return how much of the memory was granted."""
        files = [file for run in runs for file in run.files]
        self._cache.resize(memory >> 3 if files else 0)
        # A small budget must not fail for the many files that `max_disk` brings.
        fixed = sum([_FILE_COST + len(file.first) + len(file.last) for file in files])
        left = max(0, memory - self._cache.size - fixed)
        directories, fences = set(), set()
        for file in files:
            size = 3 * (file.part.length - file.directory_at)  # with its guides
            if size <= left:
                directories.add(file)
                left -= size
        for_fences = max(left >> 1, left - _filter_cost(runs, math.inf))
        for file in files:
            size = _whole_pages(file.fence_bytes)
            if size <= for_fences and file in directories:
                fences.add(file)
                left, for_fences = left - size, for_fences - size
        # Another level means reading the filters again, so one that is near enough is kept.
        cost = _filter_cost(runs, self._level)
        if cost > left or (cost < 0.7 * left and cost < _filter_cost(runs, math.inf)):
            self._level = _highest_level(runs, left)
            cost = _filter_cost(runs, self._level)
        for run in runs:
            words = _words_for(run, self._level)
            for file in run.files:
                file.grant(file in directories, file in fences, words * (file in directories))
        return memory - left + cost


def _whole_pages(size: int) -> int:
    return size + -size % _PAGE


def _words_for(run: Run, level: float) -> int:
    return int(max(0, min(level - math.log2(run.filter_bytes or 1), _WORDS)))


def _filter_cost(runs: list[Run], level: float) -> int:
    """With room for each file's last page."""
    grants = [(run, _words_for(run, level)) for run in runs if run.filter_bytes]
    return sum(
        run.filter_bytes // 8 * words + _PAGE * len(run.files) for run, words in grants if words
    )


def _highest_level(runs: list[Run], memory: int) -> float:
    if _filter_cost(runs, 64) <= memory:
        return 64
    low, high = 0.0, 64.0
    while high - low > 0.3:
        middle = (low + high) / 2
        low, high = (middle, high) if _filter_cost(runs, middle) <= 0.9 * memory else (low, middle)
    return low
