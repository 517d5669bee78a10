"""What `auto` costs a store beside `arcold`, on the rows and keys of `store_speed`."""

import tempfile
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from time import perf_counter

import sealmem
from benchmarks.harness import markdown_table, parse_options, show
from benchmarks.key_value import make_row, of_mapping
from benchmarks.store_speed import (
    MEMORY,
    OPERATIONS,
    ROWS,
    batches,
    half_writes,
    rows_to_write,
    write_keys,
)

POLICIES = ("arcold", "auto", "auto:ghosts=0.5")
ROOMY = 10 * MEMORY


def compare(keys: Path, rows: int, operations: int, memory: int) -> list[tuple[str, ...]]:
    """The stores take each batch in turn, since the differences are smaller than a run's noise."""
    new_rows = rows_to_write(rows)
    seconds = dict.fromkeys(POLICIES, 0.0)
    answers: Counter[str] = Counter()
    with ExitStack() as stack:
        stores = {
            policy: stack.enter_context(sealmem.open(memory=memory, policy=policy))
            for policy in POLICIES
        }
        engines = {policy: of_mapping(store) for policy, store in stores.items()}
        for policy, store in stores.items():
            store.update((key, make_row(key)) for key in range(rows))
            for batch in batches(keys, 0, operations):
                half_writes(engines[policy], batch, new_rows)
        hits_before = {policy: store.stats().hits for policy, store in stores.items()}
        turns = list(POLICIES)
        for phase in (1, 2):
            for batch in batches(keys, phase, operations):
                turns.append(turns.pop(0))
                for policy in turns:
                    start = perf_counter()
                    answers[policy] += half_writes(engines[policy], batch, new_rows)
                    seconds[policy] += perf_counter() - start
        hits = {policy: stores[policy].stats().hits - hits_before[policy] for policy in POLICIES}
    if len(set(answers.values())) > 1:
        raise SystemExit(f"The stores' results differ: {answers}")
    timed = 2 * operations
    return [
        (
            f"`{policy}`",
            f"{memory >> 20}",
            f"{hits[policy] / timed:.1%}",
            f"{seconds[policy] / timed * 1e6:.2f}",
            f"{seconds['arcold'] / seconds[policy] - 1:+.1%}",
        )
        for policy in POLICIES
    ]


def main() -> None:
    options = parse_options(__doc__)
    scale = 30 if options.quick else 1
    rows, operations = ROWS // scale, OPERATIONS // scale
    with tempfile.TemporaryDirectory() as folder:
        keys = Path(folder, "keys")
        write_keys(keys, rows, operations)
        table = [
            line
            for memory in (MEMORY, ROOMY)
            for line in compare(keys, rows, operations, memory // scale)
        ]
    headers = (
        "policy",
        "budget, MiB",
        "hit ratio",
        "µs an operation",
        "throughput against `arcold`",
    )
    show(options, "auto-speed", markdown_table(headers, table))


if __name__ == "__main__":
    main()
