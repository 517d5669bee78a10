"""Programs for the tests of real processes: tellers who make transfers, and auditors who add up.

Run as `python -m tests.store.bank ROLE PATH SETTINGS NAME`.
"""

import json
import os
import random
import select
import sys

import sealmem
from sealmem.store import limits
from tests.store.support import SMALL_FILES, TINY, noise

ACCOUNTS, OPENING_BALANCE = 120, 100
TUNINGS = {"usual": limits.Tuning(), "small": SMALL_FILES, "tiny": TINY}


def open_accounts(store):
    with store.transaction():
        if not store.tables():
            store.create_table("ledger", ("id", "balance"), "id", {"by_balance": "balance"})
            for account in range(ACCOUNTS):
                set_balance(store, account, OPENING_BALANCE, 10)


def set_balance(store, account, balance, size):
    store[account] = balance, noise(balance, size)
    store.table("ledger").upsert((account, balance))


def transfer(store, chance, name):
    """One commit, some too large for memory. Return how many this teller has made."""
    with store.transaction():
        for _ in range(chance.choice([1, 1, 1, 2, 25])):
            amount = chance.randrange(50)
            for account, change in zip(
                chance.sample(range(ACCOUNTS), 2), (amount, -amount), strict=True
            ):
                size = chance.choice([10, 10, 10, 200, 700])
                size = 20_000 if chance.random() < 0.02 else size
                set_balance(store, account, store[account][0] + change, size)
        count = store["commits", name] = store.get(("commits", name), 0) + 1
    return count


def audit(store):
    """Check one moment, and return each teller's count of commits in it."""
    with store.transaction():
        balances = {}
        for account in range(ACCOUNTS):
            balances[account], padding = store[account]
            assert padding == noise(balances[account], len(padding))
        assert sum(balances.values()) == ACCOUNTS * OPENING_BALANCE
        by_balance = sorted(balances.items(), key=lambda row: row[::-1])
        assert list(store.table("ledger").scan("by_balance")) == by_balance
        return {key[1]: count for key, count in store.scan(prefix=("commits",))}


def is_told_to_stop():
    return bool(select.select([sys.stdin], [], [], 0)[0])


def teller(path, options, name):
    store = sealmem.open(path, shared=True, **options)
    open_accounts(store)
    chance = random.Random(f"{name} {store.get(('commits', name))}")
    while not is_told_to_stop():
        os.write(1, b"%d\n" % transfer(store, chance, name))
        chore = chance.random()
        if chore < 0.02:
            store.compact()
        elif chore < 0.04:
            store.flush()
        elif chore < 0.08:
            store.create_table(name, "id", "id", exist_ok=True).upsert((1,))
            if chore < 0.06:
                store.drop_table(name)
        elif chore < 0.3:
            store["scratch", name] = noise(chore, 600)


def auditor(path, options, name):
    chance, seen = random.Random(name), {}
    store = sealmem.open(path, readonly=True, **options)
    os.write(1, b"0\n")
    while not is_told_to_stop():
        counts = audit(store)
        assert all(counts[teller] >= count for teller, count in seen.items())
        seen = counts
        assert [key for key, _ in store.scan(start=0, stop=ACCOUNTS)] == [*range(ACCOUNTS)]
        if chance.random() < 0.1:
            store.check()
        if chance.random() < 0.1:
            store.close()
            store = sealmem.open(path, readonly=True, **options)
    print(sum(audit(store).values()))


if __name__ == "__main__":
    role, path, settings, name = sys.argv[1:]
    tuning, options = json.loads(settings)
    limits.tuning = TUNINGS[tuning]
    if tuning == "tiny":  # a kill cannot tell, and would otherwise nearly always come in a sync
        os.fsync = os.fdatasync = lambda _: None
    {"teller": teller, "auditor": auditor}[role](path, options, name)
