"""Drives a store through shapes of data, in a process of its own, and prints how far that grew."""

import json
import os
import sys

import sealmem

NOISE = os.urandom(1 << 16)


def mib(field):
    with open("/proc/self/status") as status:
        return int(status.read().split(field)[1].split()[0]) / 1024


def value_of(number, size):
    if size <= 8:
        return number
    start = number * 7919 % 30_000
    return (NOISE * (size >> 16) or NOISE[start:])[:size] if number % 5 else bytes(size)


def drive(path, memory, tables, phases):
    """Each phase is a step, the bytes in a key and in a value, and how much to do, in budgets."""
    start = mib("VmRSS:")
    with sealmem.open(path, memory=memory) as store:
        with store.transaction():
            made = [
                store.create_table(
                    f"t{n}", ("id", "rank", "value"), "id", {"by_rank": "rank"} if n % 2 else {}
                )
                for n in range(tables)
            ]
        for step, key_size, size, amount in phases:
            count = max(2, int(amount * memory) // (key_size + size + 60))
            if step == "resize":
                store.resize(max(memory // 4, 12_000 * tables + (1 << 18)))
                store.resize(memory)
            elif step == "scan":
                sum(1 for rows in made or [store] for _ in rows.scan())
            elif step == "transaction":
                with store.transaction():
                    write(store, made, key_size, size, count)
            else:
                write(store, made, key_size, size if step == "write" else None, count)
    return mib("VmHWM:") - start


def write(store, tables, key_size, size, count):
    for number in range(count):
        key = number * 7919 % count
        key = str(key).zfill(key_size) if key_size > 8 else key
        rows = tables[number % len(tables)] if tables else store
        if size is None:
            if key in rows:
                rows.delete(key) if tables else store.pop(key)
        elif tables:
            rows.upsert((key, -number, value_of(number, size)))
        else:
            store[key] = value_of(number, size)


if __name__ == "__main__":
    print(drive(*json.loads(sys.argv[1])))
