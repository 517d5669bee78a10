"""The options that say how to read a log, for every command that takes one."""

import functools
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import click

from sealmem.analysis.logs.formats import FORMATS
from sealmem.cli.common import split_list
from sealmem.errors import InputError, require_folder

_COLUMN = "by name or number"
_OPTIONS: dict[str, dict[str, Any]] = {
    "--format": {"metavar": "NAME", "help": f"{', '.join(FORMATS)}. Detected if not given."},
    "--pattern": {
        "metavar": "REGEX",
        "help": "A regular expression for each line, with the named group key and any of op, "
        "table, size, time and ttl.",
    },
    "--key": {"metavar": "COLUMN", "help": f"The key's column, {_COLUMN}."},
    "--op": {"metavar": "COLUMN", "help": f"The operation's column, {_COLUMN}, or none."},
    "--table": {"metavar": "COLUMN", "help": f"The table's column, {_COLUMN}, or none."},
    "--size": {"metavar": "COLUMN", "help": f"The column of sizes, {_COLUMN}, auto or none."},
    "--count": {"metavar": "COLUMN", "help": "The column that says how many requests a row is."},
    "--time": {"metavar": "COLUMN", "help": f"The column of times, {_COLUMN}, or auto."},
    "--time-unit": {"metavar": "UNIT", "help": "s, ms, us or ns, for times that are numbers."},
    "--ttl": {"metavar": "COLUMN|auto|5m", "help": "Expire entries by their TTLs, or all by one."},
    "--op-names": {
        "metavar": "WORD=OP,...",
        "help": "Name operations: 0=read,1=write,PING=ignore.",
    },
    "--page-size": {"metavar": "SIZE", "help": "Every entry's size. Splits block requests."},
    "--block-size": {"metavar": "SIZE", "help": "With --page-size: the bytes in a block."},
    "--delimiter": {"metavar": "CHAR", "help": "A character, tab or space. Detected if not given."},
    "--header/--no-header": {"help": "Whether the first row names the columns."},
    "--encoding": {"metavar": "NAME", "help": "The text encoding, if the file does not mark it."},
    "--keep-spaces": {"is_flag": True, "help": "Spaces around a key are part of it."},
    "--skip-bad-lines": {"is_flag": True, "help": "Skip and count rows that cannot be read."},
    "--join": {"is_flag": True, "help": "Read the files as one log, the oldest first."},
    "--sample": {"metavar": "SHARE", "help": "Estimate from this share of the keys (0.01)."},
}


def log_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options. The command gets those given as one dict, `log_options`."""
    names = [flag[2:].partition("/")[0].replace("-", "_") for flag in _OPTIONS]

    @functools.wraps(command)
    def gathering(**arguments: Any) -> None:
        given = {name: value for name in names if (value := arguments.pop(name)) is not None}
        if "op_names" in given:
            given["op_names"] = dict(
                item.partition("=")[::2] for item in split_list(given["op_names"])
            )
        command(log_options=given, **arguments)

    decorated: Callable[..., None] = gathering
    for flag, settings in reversed(_OPTIONS.items()):
        decorated = click.option(flag, default=None, **settings)(decorated)
    return decorated


def one_log(logs: Sequence[str], options: Mapping[str, Any]) -> str | list[str]:
    """For a command that takes several files only to join them."""
    if options.get("join"):
        return list(logs)
    if len(logs) > 1:
        raise InputError("this command takes one log; --join reads several files as one")
    return logs[0]


def check_outputs(logs: Iterable[str], *outputs: str | None) -> None:
    """Refuse, before the work is done, a file that cannot be written or that is one of the logs."""
    for output in filter(None, outputs):
        require_folder(output)
        for log in filter(os.path.exists, logs):
            if os.path.exists(output) and os.path.samefile(log, output):
                raise InputError(f"writing {output} would overwrite the log; choose another name")
