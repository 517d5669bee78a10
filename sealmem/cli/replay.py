"""`sealmem replay`."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import click

from sealmem.cli.common import json_option, print_json, print_paragraph, print_table
from sealmem.cli.log_options import log_options, one_log
from sealmem.cli.log_progress import showing_progress
from sealmem.playback import ReplayResult, replay
from sealmem.pool.buffer_pool import DEFAULT_FRAMES, DEFAULT_POLICY
from sealmem.sizes import format_size


@click.command("replay", context_settings={"show_default": True})
@click.argument("logs", nargs=-1, required=True, metavar="LOG")
@click.option(
    "--policy", multiple=True, default=[DEFAULT_POLICY], metavar="A,B|all", help="Online policies."
)
@click.option(
    "--frames",
    multiple=True,
    default=[str(DEFAULT_FRAMES)],
    metavar="1000,5%,64MiB",
    help="Frames, shares of the distinct keys, or bytes.",
)
@click.option("--file", metavar="PATH", help="The page file. By default, a temporary one.")
@click.option("--overwrite", is_flag=True, help="Destroy what --file holds, if it exists.")
@click.option("--direct-io", is_flag=True, help="Bypass the system's page cache.")
@click.option("--threads", type=int, default=1, help="Threads that share the pool and the log.")
@json_option
@log_options
def command(
    logs: Sequence[str],
    policy: Sequence[str],
    frames: Sequence[str],
    as_json: bool,
    log_options: dict[str, Any],
    **settings: Any,
) -> None:
    """Drive a real buffer pool and file with an access log.

    LOG is a file, compressed or not, or - for standard input. Pages are 4 KiB unless --page-size
    says otherwise. The final flush is not counted.
    """
    with showing_progress() as progress:
        results = replay(
            one_log(logs, log_options),
            policies=",".join(policy),
            frames=",".join(frames),
            progress=progress,
            **settings,
            **log_options,
        )
    if as_json:
        print_json(map(asdict, results))
        return
    print_paragraph(results[0].log)
    # Two narrow tables, so that they fit an 80-column terminal.
    print_table(
        ("policy", "frames", "hits", "hit ratio", "write-backs", "left dirty"),
        map(_choices, results),
        title=f"{results[0].requests:,} requests",
    )
    print_table(
        ("policy", "frames", "reads", "writes", "read", "written", "CPU", "I/O", "total"),
        map(_costs, results),
        title="System calls, bytes and seconds",
    )


def _choices(result: ReplayResult) -> list[str]:
    return [
        result.policy,
        f"{result.frames:,}",
        f"{result.hits:,}",
        f"{result.hit_ratio:.2%}",
        f"{result.write_backs:,}",
        f"{result.flushed_pages:,}",
    ]


def _costs(result: ReplayResult) -> list[str]:
    return [
        result.policy,
        *(f"{count:,}" for count in (result.frames, result.disk_reads, result.disk_writes)),
        *map(format_size, (result.bytes_read, result.bytes_written)),
        *(f"{time:.2f}" for time in (result.cpu_seconds, result.io_seconds, result.seconds)),
    ]
