"""`sealmem inspect`, `check`, `compact` and `salvage`."""

import sys
from collections.abc import Callable
from dataclasses import asdict

import click

import sealmem
from sealmem.cli.common import FAILED_CHECK, json_option, note, print_json, print_table
from sealmem.sizes import format_size
from sealmem.store.store import Store


def _store_options(command: Callable[..., None]) -> Callable[..., None]:
    memory = click.option("--memory", default="1GiB", show_default=True, help="The memory budget.")
    path = click.argument("path", metavar="STORE", type=click.Path(exists=True))
    return path(memory(json_option(command)))


def _open_to_read(path: str, memory: str) -> Store:
    return sealmem.open(path, memory=memory, readonly=True)


@click.command("inspect")
@_store_options
def inspect(path: str, memory: str, as_json: bool) -> None:
    """Show a store's tables, rows and size."""
    with _open_to_read(path, memory) as store:
        stats = store.stats()
        tables = [store.table(name) for name in store.tables()]
        if as_json:
            described = [
                {
                    "name": t.name,
                    "rows": len(t),
                    "columns": t.columns,
                    "key": t.key,
                    "indexes": t.indexes,
                }
                for t in tables
            ]
            figures = ("rows", "index_bytes", "disk_bytes", "compression_ratio")
            summary = {name: getattr(stats, name) for name in figures}
            print_json([{"path": path, **summary, "mapping_rows": len(store), "tables": described}])
            return
        print_table(
            ("table", "rows", "key", "columns", "indexes"),
            [("(mapping)", f"{len(store):,}", "", "", "")]
            + [
                (t.name, f"{len(t):,}", *map(", ".join, (t.key, t.columns, t.indexes)))
                for t in tables
            ],
            title=f"{path}: {stats.rows:,} rows, {format_size(stats.disk_bytes)} on disk",
            left=(0, 2, 3, 4),
        )


@click.command("check")
@_store_options
def check(path: str, memory: str, as_json: bool) -> None:
    """Verify every block, row and index. Exits 1 if the store is damaged."""
    rows, problem = None, None
    try:
        with _open_to_read(path, memory) as store:
            store.check()
            rows = store.stats().rows
    except sealmem.CorruptionError as error:
        problem = str(error)
    if as_json:
        print_json([{"path": path, "ok": problem is None, "rows": rows, "problem": problem}])
    elif problem is None:
        click.echo(f"ok: {rows:,} rows")
    if problem is not None:
        note(f"Error: {problem}\n`sealmem salvage` copies what can still be read into a new store.")
        sys.exit(FAILED_CHECK)


@click.command("compact")
@_store_options
def compact(path: str, memory: str, as_json: bool) -> None:
    """Rewrite a store's files, leaving only live rows."""
    with _open_to_read(path, memory) as store:  # also refuses to make a store of an empty folder
        before = store.stats().disk_bytes
    with sealmem.open(path, memory=memory) as store:
        store.compact()
    with _open_to_read(path, memory) as store:
        after = store.stats().disk_bytes
    if as_json:
        print_json([{"path": path, "disk_bytes_before": before, "disk_bytes": after}])
    else:
        click.echo(f"{format_size(before)} before, {format_size(after)} now")


@click.command("salvage")
@_store_options
@click.argument("destination", type=click.Path())
@click.option("--stale-keys", type=click.Path(), help="Write the rows that may be stale, as CSV.")
def salvage(
    path: str, destination: str, memory: str, stale_keys: str | None, as_json: bool
) -> None:
    """Copy what can be read of a damaged store into a new one, DESTINATION."""
    report = sealmem.salvage(path, destination, memory=memory, stale_keys=stale_keys)
    if as_json:
        print_json([{"path": path, "destination": destination, **asdict(report)}])
        return
    for line in report.damage:
        note(line)
    click.echo(f"{report.rows:,} rows saved")
    if report.damage:
        click.echo(
            f"{report.maybe_stale:,} of them may be stale, or may have been deleted: they were "
            "written before the last damage. Rows that were only in a damaged part are lost."
        )
