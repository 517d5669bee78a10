"""What every command shares: results on standard output, notes on standard error, exit codes."""

import io
import json
import os
import sys
import textwrap
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TextIO

import click
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from sealmem.errors import CorruptionError, Error

FAILED_CHECK, WRONG_INPUT = 1, 2

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON array.")


def run(command: click.Command, name: str) -> None:
    """Run a command, turning what the user can mend into one message and an exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A key need not fit the terminal's encoding.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        command.main(prog_name=name)
    except (Error, OSError) as error:
        cause = error.strerror if isinstance(error, OSError) and not error.filename else None
        note(f"Error: {cause or error}")
        sys.exit(FAILED_CHECK if isinstance(error, CorruptionError) else WRONG_INPUT)


def split_list(text: str) -> list[str]:
    """The items of a comma-separated option."""
    items = [item.strip() for item in text.split(",")]
    if not all(items):
        raise click.UsageError(f"{text!r} has an empty item; separate items with single commas")
    return items


def printable(text: str) -> str:
    """Spell out control characters, so that data cannot steer the terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def note(message: str) -> None:
    lines = (_wrapped(line, sys.stderr) for line in message.split("\n"))
    click.echo("\n".join(lines), err=True)


def print_paragraph(text: str) -> None:
    click.echo(f"{_wrapped(text, sys.stdout)}\n")


def terminal_width(stream: TextIO) -> int | None:
    """None for a file or a pipe, where a long line is easier to search."""
    if not stream.isatty():
        return None
    given = os.environ.get("COLUMNS", "")
    return (
        int(given) if given.isdecimal() else os.get_terminal_size(stream.fileno()).columns
    ) or 80


def _wrapped(line: str, stream: TextIO) -> str:
    width = terminal_width(stream)
    return (
        textwrap.fill(printable(line), width, break_on_hyphens=False) if width else printable(line)
    )


def print_json(objects: Iterable[Mapping[str, object]]) -> None:
    click.echo(json.dumps(list(objects), indent=2))


def print_table(
    headers: Sequence[str],
    rows: Iterable[Sequence[str]],
    *,
    title: str | None = None,
    left: Collection[int] = (0,),
) -> None:
    """Print cells as plain text, right-aligned but for the columns in `left`."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for index, header in enumerate(headers):
        table.add_column(
            Text(printable(header)), justify="left" if index in left else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = Console(width=terminal_width(sys.stdout) or 240)
    if title:
        console.print(Text(printable(title), style="bold"))
    console.print(table)
    console.print()
