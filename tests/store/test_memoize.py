import asyncio
import enum
import functools
import inspect
import os
import threading
from collections import OrderedDict, namedtuple
from concurrent.futures import ThreadPoolExecutor
from dataclasses import InitVar, dataclass
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

import sealmem
from tests.store.support import run_python, set_clock

Pair = namedtuple("Pair", "a b")
Color = enum.Enum("Color", "RED BLUE")


@dataclass
class Point:
    x: object


@dataclass
class Seeded:
    seed: InitVar[int]

    def __post_init__(self, seed):
        self.weights = [seed]

    @functools.cached_property
    def lock(self):
        return threading.Lock()


class Slotted(Point):
    __slots__ = ("extra",)

    def __init__(self, extra):
        self.x, self.extra = 0, extra


class Scaled:
    def __init__(self, function, factor):
        functools.update_wrapper(self, function)
        self.factor = factor

    def __call__(self):
        return self.__wrapped__() * self.factor


@pytest.fixture
def store():
    with sealmem.open() as store:
        yield store


def test_the_spellings_of_a_call_share_an_entry(store):
    calls = []

    @store.memoize()
    def simple(a, b=2):
        """Its docstring."""
        calls.append(a)

    @store.memoize()
    def rich(a, /, b=2, *more, c=3, **others):
        calls.append(a)

    assert [simple(1), simple(1, 2), simple(b=2, a=1), simple(1, b=2)] == [None] * 4
    for _ in (rich(5, x=1, y=2), rich(5, 2, c=3, y=2, x=1), rich(5, b=2, x=1, y=2)):
        assert calls == [1, 5]
    assert (simple.__doc__, str(inspect.signature(simple))) == ("Its docstring.", "(a, b=2)")
    for args, kwargs in (((), {}), ((1, 2, 3), {}), ((1,), {"a": 1}), ((1,), {"c": 1})):
        with pytest.raises(TypeError, match=r"simple\(\)"):
            simple(*args, **kwargs)


def distinct_arguments():
    grid = np.arange(6).reshape(2, 3)
    return [
        *(1, 1.0, True, "1", b"1", None, -0.0, 0.0, float("nan"), 1j, 9**9999, "x" * 99_999),
        *([1], (1,), {1}, frozenset({1}), {1: 2}, {2: 1}, [[1], 2], [1, [2]], ["ab"], ["a", "b"]),
        *(OrderedDict(a=1, b=2), OrderedDict(b=2, a=1), Pair(1, 2), (1, 2), Point(1), Point([1])),
        *(Path("1"), Color.RED, Color.BLUE, Decimal(1), date(2020, 1, 1), datetime(2020, 1, 1)),
        *(datetime(2020, 1, 1, tzinfo=UTC), range(1), slice(1), len, int, np.sin, lambda: 1),
        *(grid, grid.T, grid.ravel(), grid.view("u8"), grid.view("M8[s]"), grid[:, ::2], grid[:0]),
        *(np.int64(1), np.array(1), np.array([1, "a"], object), np.zeros(2, "i1,f8"), "\ud800"),
        *(namedtuple("Pair", "b a")(1, 2), enum.Enum("Color", "BLUE RED").RED, Pair, type(None)),
        *(Seeded(1), Seeded(2), Slotted(1), Slotted(2), str.lower, str.upper, bytes.lower, np.mean),
        datetime(2020, 1, 1, tzinfo=timezone(timedelta(), "WET")),
    ]


def test_different_arguments_have_different_entries(store):
    numbers = iter(range(1000))
    numbered = store.memoize()(lambda argument: next(numbers))
    for _ in range(2):
        found = [numbered(argument) for argument in distinct_arguments()]
        assert found == list(range(len(found)))
    assert numbered({"a": 1, "b": {8, 0}}) == numbered({"b": {0, 8}, "a": 1})
    assert numbered(np.eye(2, 3)) == numbered(np.asfortranarray(np.eye(2, 3)))
    used = Seeded(1)
    assert used.lock
    assert numbered(used) == numbered(Seeded(1))


def test_what_its_name_and_fields_do_not_tell_apart_is_refused(store):
    @dataclass
    class Batch(list):
        name: str

    for argument in (Batch("b"), namedtuple("Pair", "b a"), type("Made", (), {})):
        with pytest.raises(TypeError, match="cannot make a key"):
            store.memoize()(repr)(argument)


def test_a_decorator_may_change_the_arguments(store):
    def query(connection, low=1, high=2):
        return low, high

    @store.memoize()
    @functools.wraps(query)
    def connected(*args):
        return query(None, *args)

    assert (connected(5), connected(5, 1)) == ((5, 2), (5, 1))


def test_an_argument_or_a_result_that_will_not_do_is_named(store):
    @store.memoize()
    def lookup(first, second=object()):  # noqa: B008
        return first or threading.Lock()

    loop = []
    loop.append(loop)
    assert lookup(1) == 1
    with pytest.raises(TypeError, match=r"argument 'second' of .*lookup, .* type _thread.lock"):
        lookup(1, [{"a": threading.Lock()}])
    with pytest.raises(TypeError, match=r"argument 'first' .* holds itself"):
        lookup(loop)
    with pytest.raises(TypeError, match=r"result of .*lookup: .*_thread.lock"):
        lookup(0)
    with pytest.raises(TypeError, match="with parentheses"):
        store.memoize(lookup)
    with pytest.raises(TypeError, match="generator"):
        store.memoize()(lambda: (yield))


def test_two_functions_never_share(store):
    class Box:
        def __init__(self, content):
            self.content = content

        def get(self):
            return self.content

    def closure(value):
        return lambda: value

    def late(value):
        cached = store.memoize()(lambda: assigned)
        assigned = value
        return cached

    def same():
        return 0

    first = same

    def same():
        return 1

    functions = [first, same, lambda: 2, lambda: 3, closure(4), closure(5), late(6), late(7)]
    functions += [Box(8).get, Box(9).get, functools.partial(int, 10), functools.partial(int, 11)]
    functions += [lambda box=box: box.content for box in (Box(12), Box(13))]
    functions += [(lambda box: lambda: box.content)(Box(n)) for n in (14, 15)]
    functions += [functools.cache(closure(16)), functools.cache(closure(17))]
    functions += [Scaled(same, 18), Scaled(same, 19)]
    module = {"__name__": __name__, "boxes": [Box(20), Box(21)], "functions": functions}
    exec("for box in boxes:\n def top(box=box): return box.content\n functions += [top]", module)
    cached = [store.memoize()(function) for function in functions]
    assert [function() for function in cached * 2] == list(range(22)) * 2


def test_entries_last_across_runs_and_hash_seeds(tmp_path, monkeypatch):
    script = """
        import dataclasses, functools, pathlib, sys, numpy, sealmem
        store = sealmem.open(sys.argv[1])
        Point = dataclasses.make_dataclass("Point", ["x"])
        def scaled(factor):
            @store.memoize()
            def count(n, *rest):
                print("computed", "a" in {"a", "b", "c"}, len(store) >= 0)
                return factor * n and count(n - 1)
            return count
        scaled(2)(1, {"a", "b", "c"}, Point({"k": pathlib.Path("p")}), numpy.ones(3), scaled)
        @store.memoize()
        @functools.cache
        def report(out=sys.stdout):
            print("computed", file=out)
        report()
    """
    for seed, computed in (("1", 3), ("2", 0)):
        monkeypatch.setenv("PYTHONHASHSEED", seed)
        assert run_python(script, tmp_path).count("computed") == computed


def test_exceptions_expiry_and_clearing(store):
    calls = []

    def inverse(number):
        calls.append(number)
        return 1 / number

    cached, other = store.memoize(expire=5)(inverse), store.memoize()(abs)
    store["mine"] = other(-1)
    with set_clock() as clock:
        for _ in range(2):
            with pytest.raises(ZeroDivisionError):
                cached(0)
            cached(2)
        assert store.memoize()(inverse)(2) == 0.5
        clock.now += 5
        cached(2)
        cached.cache_clear()
        assert (len(store), cached.__wrapped__) == (2, inverse)
        cached(2)
    assert calls == [0, 2, 0, 2, 2]


def test_threads_compute_once_and_leave_the_store_free(store):
    calls, began, may_end = [], threading.Event(), threading.Event()

    @store.memoize()
    def slow(key):
        calls.append(key)
        began.set()
        assert may_end.wait(60)
        if len(calls) == 1:
            raise ZeroDivisionError
        return [key]

    with ThreadPoolExecutor(6) as pool:
        results = [pool.submit(slow, 1) for _ in range(6)]
        assert began.wait(60)
        store["free"] = 1
        may_end.set()
    assert [result.result() for result in results if not result.exception()] == [[1]] * 5
    assert calls == [1, 1]


def test_a_transaction_does_not_wait_for_a_thread_that_needs_its_lock(store):
    began, may_end = threading.Event(), threading.Event()

    @store.memoize()
    def slow():
        if not began.is_set():
            began.set()
            assert may_end.wait(60)
        return 1

    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(slow)
        assert began.wait(60)
        with store.transaction():
            may_end.set()
            assert slow() == 1
    assert other.result() == 1


def test_tasks_compute_once_and_may_be_cancelled(store):
    calls = []

    @store.memoize()
    async def fetch(key, gate=asyncio.Event()):  # noqa: B008
        calls.append(key)
        await gate.wait()
        return key * 2

    async def main():
        tasks = [asyncio.create_task(fetch(4)) for _ in range(5)]
        await asyncio.sleep(0)
        tasks[1].cancel()
        tasks[0].cancel()
        fetch.__wrapped__.__defaults__[0].set()
        return await asyncio.gather(*tasks[2:], fetch(key=4))

    assert inspect.iscoroutinefunction(fetch)
    assert (asyncio.run(main()), calls) == ([8] * 4, [4, 4])


def test_a_task_does_not_wait_for_one_whose_loop_has_stopped(store):
    delays = iter([3600, 0])

    @store.memoize()
    async def fetch():
        return await asyncio.sleep(next(delays), "done")

    with asyncio.Runner() as stopped:
        task = stopped.get_loop().create_task(fetch())
        stopped.run(asyncio.sleep(0))
        assert (asyncio.run(asyncio.wait_for(fetch(), 60)), task.done()) == ("done", False)


def test_processes_share_results_and_a_reader_keeps_none(tmp_path):
    def process(key):
        return os.getpid()

    with sealmem.open(tmp_path, shared=True) as store:
        cached = store.memoize()(process)
        parent = cached("parent")
        if (child := os.fork()) == 0:
            try:
                store["seen"] = cached("parent"), cached("child")
            finally:
                os._exit(0)
        os.waitpid(child, 0)
        assert store["seen"] == (parent, cached("child")) == (parent, child)
    with sealmem.open(tmp_path, readonly=True) as reader:
        cached = reader.memoize()(process)
        assert (cached("child"), cached("new"), len(reader)) == (child, parent, 3)
