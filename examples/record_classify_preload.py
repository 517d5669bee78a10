"""Record a day's accesses, find the hot keys offline, and start the next day with them hot."""

import random
import tempfile
from pathlib import Path

import sealmem

PRODUCTS, HOT_ROWS = 20_000, 1000
POPULARITY = [1 / rank for rank in range(1, PRODUCTS + 1)]


def serve(store: sealmem.Store, requests: int, seed: int) -> float:
    """Look up products, a few of them far more often than the rest, and give the hit ratio."""
    before = store.stats().hits
    for product in random.Random(seed).choices(range(PRODUCTS), POPULARITY, k=requests):
        store[f"product:{product}"]
    return (store.stats().hits - before) / requests


with tempfile.TemporaryDirectory() as folder:
    path, log, tiers_file = (Path(folder, name) for name in ("shop.seal", "day.csv", "tiers.csv"))
    with sealmem.open(path) as store, store.transaction():
        for product in range(PRODUCTS):
            store[f"product:{product}"] = {"price": product % 97, "stock": 10}

    with sealmem.open(path, hot_rows=HOT_ROWS, record=log) as store:
        serve(store, 50_000, seed=1)

    tiers = sealmem.classify(log, policy="forward", hot=HOT_ROWS, holdout=0.2)
    tiers.write_csv(tiers_file)
    print(f"The hot set serves {tiers.holdout_hit_ratio:.0%} of the requests that it did not see.")

    with sealmem.open(path, hot_rows=HOT_ROWS) as store:
        cold_start = serve(store, 1000, seed=2)
    with sealmem.open(path, hot_rows=HOT_ROWS) as store:
        store.preload(tiers_file)
        warm_start = serve(store, 1000, seed=2)
    print(f"The next 1,000 requests: {cold_start:.0%} hits from cold, {warm_start:.0%} preloaded.")
