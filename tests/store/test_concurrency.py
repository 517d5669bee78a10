"""Threads, asyncio tasks, and code that calls back in."""

import asyncio
import gc
import random
from concurrent.futures import ThreadPoolExecutor

import pytest

import sealmem
from tests.store.support import SMALL_FILES, noise, tuned


@pytest.mark.parametrize("durable", [False, True])
def test_eight_threads_on_a_tiny_budget(tmp_path, durable):
    def work(thread):
        chance = random.Random(thread)
        for turn in range(300):
            store[thread, turn % 100] = noise(turn, 900)
            assert store[thread, turn % 100] == noise(turn, 900)
            with store.edit("count", default=[0]) as count:
                count[0] += 1
            giver, taker = chance.sample(range(20), 2)
            with store.transaction():
                accounts.update(giver, balance=accounts[giver].balance - 1)
                accounts.update(taker, balance=accounts[taker].balance + 1)
            if turn % 50 == 0:
                with store.transaction():
                    assert sum(row.balance for row in accounts.scan("by_balance")) == 0

    with tuned(SMALL_FILES), sealmem.open(tmp_path if durable else None, memory="256KiB") as store:
        accounts = store.create_table(
            "accounts", ("id", "balance"), "id", {"by_balance": "balance"}
        )
        accounts.insert_many((number, 0) for number in range(20))
        with ThreadPoolExecutor(8) as threads:
            list(threads.map(work, range(8)))
        assert (store["count"], len(store)) == ([2400], 801)
        store.check()


def test_tasks_never_share_a_transaction():
    async def first(store):
        with store.transaction():
            store["first"] = 1
            await asyncio.sleep(0)
            store["first again"] = 1

    async def second(store):
        with store.transaction():
            store["second"] = 1

    async def plain_write(store):
        store["plain"] = 1

    async def main(store):
        return await asyncio.gather(
            first(store), second(store), plain_write(store), return_exceptions=True
        )

    with sealmem.open() as store:
        outcomes = asyncio.run(main(store))
        assert outcomes[0] is None
        assert all("another asyncio task" in str(error) for error in outcomes[1:])
        assert sorted(store) == ["first", "first again"]


def test_finalizers_and_iterators_may_call_back_in():
    class Garbage:
        def __init__(self, number):
            self.number, self.cycle = number, self

        def __del__(self):
            store["finalized", self.number] = store.get(self.number // 2)

    def rows():
        for number in range(500):
            Garbage(number)
            store[number] = [[number], {"text": "x" * 500}]
            yield number, store[number // 2][0][0]

    usual = gc.get_threshold()
    with sealmem.open(hot_rows=3) as store:
        table = store.create_table("t", ("id", "half"), "id")
        gc.set_threshold(3, 1, 1000)
        try:
            table.insert_many(rows())
        finally:
            gc.set_threshold(*usual)
            gc.collect()
        assert gc.isenabled()
        assert sorted(table) == [(number, number // 2) for number in range(500)]
        assert all(store["finalized", number][0] == [number // 2] for number in range(1, 500))
        store.check()


def test_a_call_from_inside_an_operation_is_a_clear_error():
    class Nosy:
        def __reduce__(self):
            return int, (store["other"],)

    with sealmem.open(pickle=True) as store:
        with pytest.raises(sealmem.Error, match="inside one of its own operations"):
            store[1] = Nosy()
        store[1] = 1


def test_closing_inside_a_transaction_rolls_it_back(tmp_path):
    store = sealmem.open(tmp_path)
    with pytest.raises(sealmem.Error, match="rolled back"), store.transaction():  # noqa: PT012
        store[1] = 1
        store.close()
    with sealmem.open(tmp_path) as store:
        assert len(store) == 0


@pytest.mark.parametrize("method", ["hit", "miss", "admit", "victim", "evict", "remove", "resize"])
@pytest.mark.parametrize("durable", [False, True])
def test_a_policy_that_raises_loses_nothing(tmp_path, durable, method):
    chance, armed, failures = random.Random(1), [], 0

    class Unreliable(sealmem.Policy):
        def __init__(self):
            self.order = {}

        def admit(self, slot, write):
            self.order[slot] = None

        def victim(self):
            return next(slot for slot in self.order if not self.is_pinned(slot))

        def remove(self, slot):
            del self.order[slot]

    def sometimes(self, *arguments):
        outcome = usual(self, *arguments)
        if armed and chance.random() < (0.5 if method == "resize" else 0.02):
            raise ZeroDivisionError
        return outcome

    usual = getattr(Unreliable, method)
    setattr(Unreliable, method, sometimes)
    model = {}
    with sealmem.open(tmp_path if durable else None, memory="256KiB", policy=Unreliable) as store:
        armed.append(True)
        for turn in range(2000):
            key, value = chance.randrange(120), noise(turn, chance.randrange(6000))
            try:
                if turn % 4 == 0:
                    assert store.get(key) == model.get(key)
                elif turn % 4 == 1:
                    store.pop(key, None)
                    model.pop(key, None)
                elif turn % 4 == 2:
                    store[key] = model[key] = value
                else:
                    with store.transaction():
                        store[key] = store[key + 1] = value
                    model[key] = model[key + 1] = value
            except ZeroDivisionError:
                failures += 1
        armed.clear()
        assert failures > 0
        assert dict(store.items()) == model
        store.check()


def test_a_transaction_may_end_on_another_thread():
    def steps(store):
        with store.transaction():
            store[1] = 1
            yield

    with sealmem.open() as store, ThreadPoolExecutor(1) as other:
        generator = steps(store)
        next(generator)
        other.submit(next, generator, None).result(timeout=60)
        assert dict(store) == {1: 1}


def test_calls_start_the_collections_that_they_held_off():
    class Littering(sealmem.Policy):
        admit = remove = victim = lambda *arguments: None

        def hit(self, slot, write):
            cycle = []
            cycle.append(cycle)

    with sealmem.open(policy=Littering) as store:
        gc.collect()
        for _ in range(50_000):
            store[1] = 1
        assert gc.collect() < 10_000
