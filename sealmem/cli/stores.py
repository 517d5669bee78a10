"""`sealmem inspect`, `check`, `compact`, `salvage`, `backup`, `export` and `import`."""

import sys
from collections.abc import Callable
from contextlib import closing, nullcontext
from dataclasses import asdict

import click

import sealmem
from sealmem.cli.common import FAILED_CHECK, json_option, note, print_json, print_table
from sealmem.sizes import format_size
from sealmem.store.copying.backup import copy_store
from sealmem.store.copying.destination import new_file
from sealmem.store.copying.exporting import export_store
from sealmem.store.copying.importing import import_store
from sealmem.store.engine import Engine
from sealmem.store.lifecycle import open_engine
from sealmem.store.limits import SMALLEST_BUDGET
from sealmem.store.options import Options, parse_memory, parse_policy
from sealmem.store.store import Store

_memory_option = click.option(
    "--memory", default="1GiB", show_default=True, help="The memory budget."
)


def _store_options(command: Callable[..., None]) -> Callable[..., None]:
    path = click.argument("path", metavar="STORE", type=click.Path(exists=True))
    return path(_memory_option(json_option(command)))


def _open_to_read(path: str, memory: str) -> Store:
    return sealmem.open(path, memory=memory, readonly=True)


def _rows(count: int) -> str:
    return f"{count:,} row{'s' * (count != 1)}"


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
            title=f"{path}: {_rows(stats.rows)}, {format_size(stats.disk_bytes)} on disk",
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
        click.echo(f"ok: {_rows(rows or 0)}")
    if problem is not None:
        note(f"Error: {problem}\n`sealmem salvage` copies what can still be read into a new store.")
        sys.exit(FAILED_CHECK)


@click.command("compact")
@_store_options
def compact(path: str, memory: str, as_json: bool) -> None:
    """Rewrite a store's files, leaving only live rows."""
    with _open_to_read(path, memory) as store:  # also refuses to make a store of an empty folder
        before = store.stats().disk_bytes
    try:
        store = sealmem.open(path, memory=memory)
    except sealmem.LockedError:  # its writers may be sharing it
        store = sealmem.open(path, memory=memory, shared=True)
    with store:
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
    """Copy the readable rows of a damaged store into a new one."""
    report = sealmem.salvage(path, destination, memory=memory, stale_keys=stale_keys)
    if as_json:
        print_json([{"path": path, "destination": destination, **asdict(report)}])
        return
    for line in report.damage:
        note(line)
    click.echo(f"{_rows(report.rows)} saved")
    if report.damage:
        click.echo(
            f"{report.maybe_stale:,} of them may be stale, or may have been deleted: they were "
            "written before the last damage. Rows that were only in a damaged part are lost."
        )


def _reader(path: str, memory: int) -> closing[Engine]:
    return closing(open_engine(Options(path, memory, parse_policy(None), readonly=True)))


def _report(as_json: bool, rows: int, verb: str, **places: str) -> None:
    if as_json:
        print_json([{**places, "rows": rows}])
    else:
        click.echo(f"{_rows(rows)} {verb}")


@click.command("backup")
@_store_options
@click.argument("destination", type=click.Path())
def backup(path: str, destination: str, memory: str, as_json: bool) -> None:
    """Copy a store, even while it is being written."""
    half = max(SMALLEST_BUDGET, parse_memory(memory) // 2)
    with _reader(path, half) as source:
        rows = copy_store(source, destination, half)
    _report(as_json, rows, "copied", path=path, destination=destination)


@click.command("export")
@_store_options
@click.argument("file", type=click.Path(allow_dash=True))
def export(path: str, file: str, memory: str, as_json: bool) -> None:
    """Write a store as a MessagePack stream.

    FILE is a new file, or - for standard output.
    """
    if file == "-" and as_json:
        raise click.UsageError("--json and the stream cannot share standard output; name a file")
    if file == "-" and sys.stdout.isatty():
        raise click.UsageError("the stream is binary; redirect standard output, or name a file")
    with (
        _reader(path, parse_memory(memory)) as source,
        nullcontext(sys.stdout.buffer) if file == "-" else new_file(file) as out,
    ):
        rows = export_store(source, out)
        out.flush()
    if file != "-":
        _report(as_json, rows, "exported", path=path, file=file)


@click.command("import")
@click.argument("file", type=click.Path(exists=True, dir_okay=False, allow_dash=True))
@click.argument("path", metavar="STORE", type=click.Path())
@_memory_option
@json_option
def import_(file: str, path: str, memory: str, as_json: bool) -> None:
    """Make a new store from an exported stream.

    FILE comes from `sealmem export`; - is standard input.
    """
    name = "standard input" if file == "-" else file
    with nullcontext(sys.stdin.buffer) if file == "-" else open(file, "rb") as source:
        rows = import_store(source, name, path, parse_memory(memory))
    _report(as_json, rows, "imported", path=path, file=file)
