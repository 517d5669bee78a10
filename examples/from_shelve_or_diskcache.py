"""Move the data of a shelf or of a diskcache into a store, and see what changes in the code.

| with shelve or diskcache                  | with sealmem                    |
| ----------------------------------------- | ------------------------------- |
| shelve.open(path), diskcache.Cache(path)  | sealmem.open(path, pickle=True) |
| writeback=True                            | with store.edit(key) as value   |
| with cache.transact()                     | with store.transaction()        |
| shelf.sync()                              | store.flush()                   |
| size_limit=n                              | max_disk=n, when_full="drop"    |
| cache.set(key, value, expire=60), touch   | the same                        |
| @cache.memoize(expire=60)                 | the same                        |
| several processes                         | shared=True                     |

Leave `pickle` out if the values are plain data or numpy arrays. The parts on diskcache need
`pip install diskcache`.
"""

import shelve
import tempfile
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import diskcache

import sealmem


@dataclass
class Basket:
    items: list[str]


def copy(entries: Iterable[tuple[Any, Any]], store: sealmem.Store) -> None:
    """In one transaction, so that a crash leaves all of the entries or none."""
    with store.transaction():
        store.update(entries)


def from_shelve(folder: Path) -> None:
    with shelve.open(str(folder / "baskets")) as shelf:
        shelf.update({f"user:{number}": Basket(["tea"]) for number in range(100)})
        with sealmem.open(folder / "baskets.seal", memory="16MiB", pickle=True) as store:
            copy(shelf.items(), store)

    with sealmem.open(folder / "baskets.seal", memory="16MiB", pickle=True) as store:
        # As with a shelf, a fetched value is a copy. `edit` writes it back.
        with store.edit("user:7") as basket:
            basket.items.append("milk")
        assert store["user:7"] == Basket(["tea", "milk"])
        print(f"from shelve: {len(store)} baskets, and user 7 has {store['user:7'].items}")


def from_diskcache(folder: Path) -> None:
    with diskcache.Cache(folder / "balances") as cache:
        cache["account", 1], cache["account", 2] = 100, 0
        with sealmem.open(folder / "balances.seal", memory="16MiB") as store:
            copy(((key, cache[key]) for key in cache), store)

    with sealmem.open(folder / "balances.seal", memory="16MiB") as store:
        with store.transaction():
            store["account", 1] -= 30
            store["account", 2] += 30
        assert dict(store) == {("account", 1): 70, ("account", 2): 30}
        print(f"from diskcache: {dict(store)}")


def as_a_cache(folder: Path) -> None:
    with (
        diskcache.Cache(folder / "sessions") as cache,
        sealmem.open(folder / "sessions.seal", max_disk="64MiB", when_full="drop") as store,
    ):
        cache.set("session:1", {"user": 7}, expire=3600)
        cache.set("motto", "keep it hot")
        for key in cache:  # each entry keeps the time that it has left
            value, deadline = cache.get(key, expire_time=True)
            store.set(key, value, None if deadline is None else max(0, deadline - time.time()))

        @store.memoize(expire=600)
        def greeting(user: int, language: str = "en") -> str:
            print(f"computing the greeting of user {user}, once")
            return f"{'Hello' if language == 'en' else 'Olá'}, user {user}"

        assert greeting(store["session:1"]["user"]) == greeting(user=7, language="en")
        greeting.cache_clear()

        store.touch("session:1", expire=0)
        assert "session:1" not in store
        print(f"as a cache: {store.expire()} expired, and {dict(store)} is left")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        from_shelve(Path(temporary))
        from_diskcache(Path(temporary))
        as_a_cache(Path(temporary))
