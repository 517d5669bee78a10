"""Shows the command's progress on standard error, and its results as tables."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import rich.progress
from rich.console import Console

from sealmem.cli.common import note, print_table, printable
from tpcc.progress import Progress
from tpcc.result import Result


@contextmanager
def showing_progress(label: str) -> Iterator[Progress]:
    """A bar on a terminal; elsewhere, a line for each stage."""
    if not sys.stderr.isatty():
        yield _stage_lines(label)
        return
    columns = (
        rich.progress.TextColumn("{task.description}", markup=False),
        rich.progress.BarColumn(),
        rich.progress.TimeElapsedColumn(),
    )
    # Drawn only between batches: a thread that redrew it would be timed with the transactions.
    with rich.progress.Progress(
        *columns, console=Console(stderr=True), auto_refresh=False, transient=True
    ) as bar:
        task = bar.add_task(printable(label), total=1)

        def redraw(stage: str, done: float) -> None:
            text = f"{printable(label)}: {stage:17}"
            bar.update(task, description=text, completed=done, refresh=True)

        yield redraw
    note(f"{label}: done")


def _stage_lines(label: str) -> Progress:
    seen = set()

    def tell(stage: str, done: float) -> None:
        if stage not in seen:
            seen.add(stage)
            note(f"{label}: {stage}")

    return tell


def label(policy_or_engine: str, hot_rows: int | None) -> str:
    return policy_or_engine if hot_rows is None else f"{policy_or_engine} K={hot_rows:,}"


def print_results(results: Sequence[Result]) -> None:
    first = results[0]
    print_table(
        ("run", "txn/s", "mean ms", "p99 ms", "hit ratio", "load s", "consistent"),
        (
            (
                _label_of(result),
                f"{result.txn_per_s:,.0f}",
                f"{result.mean_ms:.3f}",
                f"{result.p99_ms:.3f}",
                "-" if result.hit_ratio is None else f"{result.hit_ratio:.1%}",
                f"{result.load_seconds:.1f}",
                "yes" if result.consistent else "NO",
            )
            for result in results
        ),
        title=f"Derived from TPC-C: {_setting(first)}",
    )
    if any(result.tables for result in results):
        print_table(
            ("run", "table", "hot", "warm", "cold", "hit ratio"),
            (row for result in results for row in _tier_rows(result)),
            title="Rows when the run ended",
            left=(0, 1),
        )
    if len({result.checksum for result in results}) == 1:
        agreed = ", the same in every run" if len(results) > 1 else ""
        print(f"Checksum of all rows and results{agreed}: {first.checksum}")


def print_failures(results: Sequence[Result]) -> bool:
    """Name each failed check on standard error, and tell whether there was one."""
    failures = [f"{_label_of(one)}: {text}" for one in results for text in one.violations]
    if len({result.checksum for result in results}) > 1:
        checksums = ", ".join(f"{_label_of(result)} {result.checksum}" for result in results)
        failures.append(f"the checksums differ: {checksums}")
    for failure in failures:
        note(f"Failed: {failure}")
    return bool(failures)


def _label_of(result: Result) -> str:
    return label(result.policy or result.engine, result.hot_rows_limit)


def _setting(result: Result) -> str:
    parts = [f"{result.warehouses} warehouse{'s' * (result.warehouses > 1)}"]
    if result.scale != 1:
        parts.append(f"scale {result.scale:g}")
    parts.append(f"{result.transactions:,} transactions")
    if result.memory:
        parts.append(f"{result.memory / 2**20:.4g} MiB")
    if result.overflow:
        parts.append(f"overflow {result.overflow}")
    return ", ".join(parts)


def _tier_rows(result: Result) -> Iterator[tuple[str, ...]]:
    for index, (name, table) in enumerate((result.tables or {}).items()):
        tiers = (f"{count:,}" for count in (table.hot_rows, table.warm_rows, table.cold_rows))
        ratio = f"{table.hits / table.accesses:.1%}" if table.accesses else "-"
        yield "" if index else _label_of(result), name, *tiers, ratio
