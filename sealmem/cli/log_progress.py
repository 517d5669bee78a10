"""Progress of reading logs and running them, on a terminal."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from rich import progress as bars
from rich.console import Console

from sealmem.analysis.logs.reading import logger
from sealmem.analysis.logs.trace import Progress
from sealmem.cli.common import note, printable

_SECONDS_BETWEEN_FRAMES, _SECONDS_BETWEEN_LINES = 0.1, 5


class _Notes(logging.Handler):
    """The reader's notes quote the log, so they are made printable like any other."""

    def __init__(self, display: bars.Progress) -> None:
        super().__init__()
        self.display = display

    def emit(self, record: logging.LogRecord) -> None:
        was_shown = self.display.live.is_started
        if was_shown:
            self.display.stop()
        note(printable(record.getMessage()))
        if was_shown:
            self.display.start()


@contextmanager
def showing_progress() -> Iterator[Progress]:
    """A bar on a terminal, else a line now and then. No thread draws it, since workers fork."""
    console = Console(stderr=True)
    pause = _SECONDS_BETWEEN_FRAMES if console.is_terminal else _SECONDS_BETWEEN_LINES
    display = bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        console=console,
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
    )
    shown = time.monotonic()

    def show(stage: str, done: int, total: int | None) -> None:
        nonlocal shown
        if done and time.monotonic() - shown < pause:
            return
        shown = time.monotonic()
        text = f"{stage}: {done:,} " + ("accesses" if total is None else f"of {total:,} runs")
        if console.is_terminal:
            for task in display.task_ids:
                display.remove_task(task)
            display.add_task(printable(text), total=total, completed=done)
        elif done:
            note(text)

    logger.addHandler(notes := _Notes(display))
    try:
        with display if console.is_terminal else nullcontext():
            yield show
    finally:
        logger.removeHandler(notes)
