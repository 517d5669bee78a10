"""Sum up each visitor's clicks, when the sums take ten times the memory that they may use."""

import random
from collections.abc import Iterator

import sealmem

MIB = 1 << 20
BUDGET = 8 * MIB
VISITORS = 85_000
PROFILE_BYTES = 1000


def clicks(count: int) -> Iterator[tuple[int, int]]:
    """A visitor and the cents spent. A few visitors make most of the clicks."""
    chance = random.Random(0)
    for _ in range(count):
        yield int(VISITORS ** chance.random()) - 1, chance.randrange(500)


def main() -> None:
    profiles = random.Random(1)
    with sealmem.open(memory=BUDGET) as visitors:
        for visitor in range(VISITORS):
            visitors[visitor] = {"cents": 0, "profile": profiles.randbytes(PROFILE_BYTES)}
        loaded = visitors.stats()

        total = 0
        for visitor, cents in clicks(50_000):
            with visitors.edit(visitor) as record:
                record["cents"] += cents
            total += cents

        # A pass over everything streams from disk, and leaves the hot rows where they are.
        assert sum(record["cents"] for record in visitors.values()) == total
        stats = visitors.stats()
        assert stats.memory_bytes <= BUDGET

        hits, misses = stats.hits - loaded.hits, stats.misses - loaded.misses
        print(f"{VISITORS * PROFILE_BYTES / MIB:.0f} MiB of rows, a budget of {BUDGET // MIB} MiB")
        print(f"{stats.memory_bytes / MIB:.1f} MiB in memory, {stats.disk_bytes / MIB:.0f} on disk")
        print(f"{stats.hot_rows:,} hot rows served {hits / (hits + misses):.0%} of the accesses")
        print(f"the busiest visitor is {visitors.tier(0)}")


if __name__ == "__main__":
    main()
