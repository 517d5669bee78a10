"""Shows the command's progress on standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

import rich.progress
from rich.console import Console

from sealmem.cli.common import note, printable
from tpcc.progress import Progress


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
