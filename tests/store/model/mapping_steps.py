"""Steps that read and change the mapping."""

from tests.store.model.contents import order
from tests.store.model.draws import MiB, size_of
from tests.store.model.round import outside_transactions, step


@step(4)
def put(round_):
    for key in round_.some_keys(30):
        round_.put(key, round_.new_value())


@step(2)
def put_with_expiry(round_):
    for key in round_.some_keys(30):
        round_.put(key, round_.new_value(), round_.new_expiry())


@step(3)
def fill(round_):
    """Until it is full, or has some times its budget."""
    most = round_.options["max_disk"] or min(4 * MiB, 3 * round_.options["memory"])
    end, drops = round_.counts["bytes"] + most * 5 // 4, round_.counts["drops"] + 2
    expire = round_.chance.choice([None, None, 10_000])
    for _ in range(5000 if round_.options["max_disk"] else 400):
        if not round_.put(round_.new_key(), round_.new_value(), expire):
            break
        if round_.counts["bytes"] > end or round_.counts["drops"] > drops:
            break


@step()
def drain(round_):
    keys = list(round_.model.values)
    round_.chance.shuffle(keys)
    for key in keys[: int(len(keys) * round_.chance.choice([0.1, 0.6, 1]))]:
        round_.pop(key)


@step(3)
def churn(round_):
    """Free a little, and then use the rows that making room may move."""
    use = round_.chance.choice([touch_key, read_key, lambda round_, key: round_.put(key, 0)])
    keys = round_.some_keys(200)
    for victim, key in zip(keys[::2], keys[1::2], strict=False):
        round_.pop(victim)
        use(round_, key)
        assert round_.store.peek(key) == round_.model.get(key)


def read_key(round_, key):
    store, model = round_.store, round_.model
    assert store.peek(key, "absent") == model.get(key, "absent")
    assert store.get(key, "absent") == model.get(key, "absent")
    assert (key in store) == model.has(key)
    assert not model.has(key) or store.tier(key) in ("hot", "warm", "cold")


@step(3)
def read(round_):
    for key in round_.some_keys(60):
        read_key(round_, key)


def touch_key(round_, key):
    expire, answer = round_.new_expiry(), []
    size = 2 * size_of(key) + size_of(round_.model.get(key))
    if round_.attempt(lambda: answer.append(round_.store.touch(key, expire)), size, key=[key]):
        # One that was dropped for its own sake is absent, and one that has just expired seems so.
        assert answer == [round_.model.has(key)] or (expire == 0 and answer == [True])
        if round_.model.has(key):
            round_.model.touch(key, expire)


@step(2)
def touch(round_):
    for key in round_.some_keys(20):
        touch_key(round_, key)


@step(2)
def pop(round_):
    for key in round_.some_keys(20):
        round_.pop(key)


@step(when=lambda round_: round_.model.items())
def delete_lowest(round_):
    store, (key, value) = round_.store, round_.model.items()[0]

    def take():
        assert store.popitem() == (key, value)

    change = round_.chance.choice([take, lambda: store.__delitem__(key)])
    if round_.attempt(change, deletes=True):
        round_.model.remove(key)


@step()
def set_default(round_):
    [key], value = round_.some_keys(1), round_.new_value()
    wanted = round_.model.get(key, value)

    def change():
        assert round_.store.setdefault(key, value) == wanted

    size = size_of(key) + size_of(value)
    if round_.attempt(change, size, key=[key]) and not round_.model.has(key):
        round_.model.set(key, value)


@step(2)
def edit(round_):
    """It keeps the expiry, even if that comes meanwhile."""
    [key], seconds, model = round_.some_keys(1), round_.chance.randrange(3), round_.model
    edited = []

    def change():
        with round_.store.edit(key, {"list": []}) as value:
            drops = round_.counts["drops"]
            round_.forget_dropped([key])
            if round_.counts["drops"] > drops and value == {"list": []}:
                model.remove(key)
            assert value == model.get(key, {"list": []})
            edited[:] = value, model.has(key)
            if isinstance(value, dict):
                value["list"].append(seconds)
            round_.clock.now += seconds

    is_cache = round_.options["when_full"] == "drop"
    size = 2 * size_of(key) + 100
    if round_.attempt(change, size, key=[key], may_lack_room=not is_cache):
        value, existed = edited
        if not existed:
            model.set(key, value)
        elif isinstance(value, dict):
            model.values[key] = value


@step()
def wait(round_):
    round_.clock.now += round_.chance.randint(1, 4)


@step()
def expire(round_):
    store, expired = round_.store, round_.model.expired()
    live = len(round_.model.values) - len(expired)

    def change():
        lingering = len(store) - live
        assert store.expire() == lingering
        assert len(store) == len(list(store)) == live

    if round_.attempt(change, deletes=True):
        for key in expired:
            round_.model.remove(key)


@step(0.3)
def clear(round_):
    def change():
        round_.store.clear()
        round_.model.values, round_.model.deadlines = {}, {}
        round_.dropped[id(round_.store)] = round_.store.stats().dropped

    round_.upheavals += 1
    round_.attempt(change, deletes=True)


@step(0.5, outside_transactions)
def memoize(round_):
    value, calls = round_.new_value(), []

    class Function:
        def __call__(self, argument):
            calls.append(argument)
            return value

    cached = round_.store.memoize()(Function())

    def change():
        assert [cached(1), cached(1), calls] == [value, value, [1]]
        cached.cache_clear()

    if not round_.attempt(change, size_of(value) + 200):
        assert len(calls) == 1


@step(0.5)
def iterate(round_):
    store, wanted = round_.store, round_.model.items()
    assert sorted(store.items(), key=lambda item: order(item[0])) == wanted
    assert set(store.cold_keys()) <= {key for key, _ in wanted}


@step(0.3, outside_transactions)
def preload(round_):
    keys = [key for key in round_.some_keys(20) if type(key) is int]
    path = round_.folder / "tiers.csv"
    path.write_text("table,key,tier\n" + "".join(f",{key},hot\n" for key in keys))
    assert round_.attempt(lambda: round_.store.preload(path), deletes=True)
