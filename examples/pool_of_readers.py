"""A pool of processes reads one dataset, as the workers of a data loader do.

A read-only table goes to the workers like any argument, whether they are forked or spawned. Give it
to the initializer, so that each worker opens the store once and keeps its hot rows between tasks.
"""

import multiprocessing
import random
import tempfile
import zlib

import sealmem

SAMPLES, BATCH = 5000, 100

samples: sealmem.Table


def make_sample(number: int) -> tuple[int, int, bytes]:
    return number, number % 10, random.Random(number).randbytes(2000)


def start_worker(table: sealmem.Table) -> None:
    global samples
    samples = table


def read_batch(numbers: list[int]) -> int:
    return sum(zlib.crc32(samples[number].pixels) for number in numbers)


def main() -> None:
    order = random.Random(0).sample(range(SAMPLES), SAMPLES)
    batches = [order[start : start + BATCH] for start in range(0, SAMPLES, BATCH)]
    expected = sum(zlib.crc32(make_sample(number)[2]) for number in order)
    with tempfile.TemporaryDirectory() as path:
        with sealmem.open(path, memory="16MiB") as store:
            table = store.create_table("samples", ("id", "label", "pixels"), key="id")
            table.insert_many(map(make_sample, range(SAMPLES)))

        with sealmem.open(path, readonly=True, memory="4MiB") as store:  # for each worker
            for method in ("fork", "spawn"):
                context = multiprocessing.get_context(method)
                with context.Pool(2, start_worker, [store.table("samples")]) as pool:
                    assert sum(pool.imap_unordered(read_batch, batches)) == expected
                print(f"{method}: two workers read all {SAMPLES:,} samples")


if __name__ == "__main__":
    main()
