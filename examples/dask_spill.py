"""Give each Dask worker a store as the place where it keeps its results.

Dask's own spilling writes a file for each result, and goes by estimates of their size. A store
counts the bytes that it holds, and packs small results together. In return, every result is
serialized, even one that stays in memory. Needs the `dask` extra.
"""

import random
import zlib

from distributed import Client, LocalCluster, Worker, wait

import sealmem

BUDGET = 8 << 20
BLOCKS, BLOCK_BYTES = 400, 100_000


def open_store(worker_local_directory: str) -> sealmem.Store:
    """Dask calls this in each worker, and passes its scratch folder by this name."""
    return sealmem.open(memory=BUDGET, spill_dir=worker_local_directory, pickle=True)


def make_block(number: int) -> bytes:
    return random.Random(number).randbytes(BLOCK_BYTES)


def describe_store(dask_worker: Worker) -> tuple[int, int, int]:
    store = dask_worker.data
    assert isinstance(store, sealmem.Store)
    stats = store.stats()
    return stats.rows, stats.cold_rows, stats.memory_bytes


def main() -> None:
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        data=open_store,
    )
    with cluster, Client(cluster) as client:
        blocks = client.map(make_block, range(BLOCKS))
        wait(blocks)
        stores = client.run(describe_store).values()
        for rows, cold_rows, memory_bytes in stores:
            print(f"{rows} results, {cold_rows} on disk, {memory_bytes / 2**20:.1f} MiB in memory")
        assert any(cold_rows for _, cold_rows, _ in stores)

        checksums = client.gather(client.map(zlib.crc32, blocks))
        assert checksums == [zlib.crc32(make_block(number)) for number in range(BLOCKS)]
        print(f"all {BLOCKS} blocks came back whole")


if __name__ == "__main__":
    main()
