import math
from datetime import timedelta
from decimal import Decimal

import numpy as np
import pytest

import sealmem
from tests.store.support import MODES, noise, push_out, set_clock


@pytest.fixture
def clock():
    with set_clock() as clock:
        yield clock


@pytest.mark.parametrize("place", ["temporary", "durable", "shared"])
@pytest.mark.parametrize("overflow", MODES)
def test_an_expired_key_is_absent_to_every_read(tmp_path, clock, place, overflow):
    path = None if place == "temporary" else tmp_path
    with sealmem.open(path, overflow=overflow, shared=place == "shared", hot_rows=4) as store:
        store.update(small="older", large="older", kept=1)
        store.compact()
        store.set("small", 2, expire=10)
        store.set("large", noise(1, 100_000), expire=timedelta(seconds=10))
        push_out(store)
        clock.now += 9.5
        assert (store["small"], len(store["large"])) == (2, 100_000)
        clock.now += 0.5
        for key in ("small", "large"):
            assert key not in store
            assert store.get(key) is store.peek(key) is store.pop(key, None) is None
            assert not store.touch(key, 100)
            for call in (store.__getitem__, store.__delitem__, store.tier):
                with pytest.raises(KeyError):
                    call(key)
        assert list(store.items()) == list(store.scan()) == [("kept", 1)]
        assert set(store.cold_keys()) <= {"kept"}
        assert (store.setdefault("small", 3), store.expire(), len(store)) == (3, 1, 2)
        store.compact()
        store.check()
        assert dict(store) == {"kept": 1, "small": 3}


def test_another_handle_sees_the_expiry(tmp_path, clock):
    with sealmem.open(tmp_path) as writer, sealmem.open(tmp_path, readonly=True) as reader:
        writer.set(1, "a", 5)
        writer.set(2, "b", 5)
        assert writer.touch(2)
        clock.now += 5
        assert [reader.get(1) for _ in range(300)] == [None] * 300
        assert dict(reader) == {2: "b"}


@pytest.mark.parametrize("when_full", ["raise", "drop"])
def test_expired_rows_go_as_the_store_is_used(clock, when_full):
    with sealmem.open(when_full=when_full) as store:
        for key in range(2000):
            store.set(key, key, 1)
        clock.now += 1
        for _ in range(1000):
            with store.edit("log", []):
                pass
        assert (len(store), store.stats().dropped) == (1, 0)


def test_an_edit_does_not_make_a_key_that_expired_meanwhile_last_for_ever(clock):
    with sealmem.open() as store:
        store.set("cart", [], 1)
        with store.edit("cart") as cart:
            cart.append(1)
            clock.now += 1
            assert store.expire() == 1
        assert "cart" not in store


def test_the_longest_key_can_expire(tmp_path, clock):
    with sealmem.open(tmp_path) as store:
        store.set("k" * 65_530, 1, 1)
    clock.now += 1
    with sealmem.open(tmp_path) as store:
        store.check()
        assert (store.expire(), len(store)) == (1, 0)


@pytest.mark.parametrize(
    "expire", [2, 2.0, Decimal(2), np.int8(2), np.float32(2), math.inf, 9**999]
)
def test_any_kind_of_number(clock, expire):
    with sealmem.open() as store:
        store.set(1, 1, expire)
        clock.now += 1
        assert 1 in store
        clock.now += 1
        assert (1 in store) == (expire > 2)


@pytest.mark.parametrize(
    ("expire", "error"),
    [
        *[(bad, sealmem.InputError) for bad in (-1, math.nan, timedelta(-1), -(9**999))],
        *[(bad, TypeError) for bad in ("5", True, [1], 1j, np.timedelta64(5, "ms"))],
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_bad_expire_is_named(expire, error):
    with sealmem.open() as store:
        store[1] = "old"
        for call in (lambda e: store.set(1, 2, e), lambda e: store.touch(1, e), store.memoize):
            with pytest.raises(error, match="expire cannot be"):
                call(expire)
        assert store[1] == "old"


def test_peek_is_not_an_access():
    with sealmem.open(hot_rows=2, policy="lru", overflow="disk") as store:
        table = store.create_table("t", ("id", "name"), "id")
        table.insert((1, "Ana"))
        store.update(dict.fromkeys(range(5), "x"))
        before = store.stats()
        assert (store.peek(0), store.peek(9, "no"), store.peek(4)) == ("x", "no", "x")
        assert (table.peek(1), table.peek(1, "name"), table.peek(2)) == ((1, "Ana"), ("Ana",), None)
        assert (store.stats().hits, store.stats().misses) == (before.hits, before.misses)
        assert store.tier(0) == table.tier(1) == "cold"
