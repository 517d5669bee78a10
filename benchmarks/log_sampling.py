"""What sampling a log costs in accuracy, and saves in memory. Nothing here is timed."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import (
    Options,
    Run,
    in_own_process,
    markdown_table,
    parse_options,
    show,
    traces_folder,
)
from sealmem.analysis import simulate

POLICIES = ("lru", "arc", "s3-fifo")
TRACES = {"OLTP": "OLTP.lis.zst", "P6": "P6.lis.zst"}
ROWS_A_BLOCK = 100_000


def errors(options: Options) -> None:
    rows = []
    for name, file in list(TRACES.items())[: 1 if options.quick else None]:
        whole = simulate(traces_folder() / file, policies=POLICIES)
        capacities = list(dict.fromkeys(result.capacity for result in whole))
        for sample in ("5%", "1%"):
            sampled = simulate(
                traces_folder() / file, policies=POLICIES, capacities=capacities, sample=sample
            )
            gaps = [abs(a.hit_ratio - b.hit_ratio) for a, b in zip(whole, sampled, strict=True)]
            means = np.reshape(gaps, (len(POLICIES), -1)).mean(axis=1)
            rows.append((name, sample, *(f"{100 * gap:.2f}" for gap in (*means, max(gaps)))))
    headers = ("trace", "sample", *(f"`{policy}`" for policy in POLICIES), "worst run")
    show(options, "sampling-error", markdown_table(headers, rows))


def write_log(path: Path, keys: int) -> None:
    """Three rows for each key. One visits it, and the others go to skewed keys."""
    chance = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("op,key\n")
        for start in range(0, keys, ROWS_A_BLOCK):
            skewed = (keys * chance.random(2 * ROWS_A_BLOCK) ** 3).astype(np.int64)
            block = chance.permutation(np.append(skewed, range(start, start + ROWS_A_BLOCK)))
            file.write("".join([f"r,user:{key}\n" for key in block.tolist()]))


def lru_hit_ratio(path: Path, capacity: int, sample: str | None) -> Run:
    [result] = simulate(path, policies="lru", capacities=capacity, sample=sample)
    return Run({"hit_ratio": result.hit_ratio})


def memory(options: Options) -> None:
    keys = 300_000 if options.quick else 10_000_000
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        write_log(path := Path(folder, "log.csv"), keys)
        for name, sample in {"whole": None, "a sample of 1%": "1%"}.items():
            figures = in_own_process(partial(lru_hit_ratio, path, keys // 10, sample)).figures
            rows.append((name, f"{figures['peak_mib']:,.0f}", f"{figures['hit_ratio']:.2%}"))
    headers = (f"{3 * keys:,} rows over {keys:,} keys", "peak MiB", "hit ratio")
    show(options, "sampling-memory", markdown_table(headers, rows))


def main() -> None:
    options = parse_options(__doc__)
    errors(options)
    memory(options)


if __name__ == "__main__":
    main()
