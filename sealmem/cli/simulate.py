"""`sealmem simulate`."""

import sys
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import click

from sealmem.analysis.logs.reading import Need, Needs, logger
from sealmem.analysis.report.advice import advice
from sealmem.analysis.report.findings import Findings
from sealmem.analysis.report.page import write_page
from sealmem.analysis.report.plot import require_matplotlib, write_plot
from sealmem.analysis.report.summary import Summary
from sealmem.analysis.simulation.sweep import DEFAULT_CAPACITIES, DEFAULT_POLICIES, Sweep
from sealmem.analysis.wording import UNUSED_SIZES
from sealmem.cli.common import (
    FAILED_CHECK,
    json_option,
    note,
    print_json,
    print_paragraph,
    print_table,
    terminal_width,
)
from sealmem.cli.log_options import check_outputs, log_options
from sealmem.cli.log_progress import showing_progress

_FILE = click.Path(dir_okay=False)


@click.command("simulate")
@click.argument("logs", nargs=-1, required=True, metavar="LOG...")
@click.option(
    "--policy",
    multiple=True,
    metavar="A,B|all",
    help=f"By default {', '.join(DEFAULT_POLICIES)}.",
)
@click.option(
    "--capacity",
    multiple=True,
    metavar="1000,5%,64MiB",
    help="Entries, shares of the distinct keys, or bytes. By default 1% to 50%.",
)
@click.option("--target", metavar="RATIO", help="Find the least capacity for this hit ratio (0.9).")
@click.option(
    "--warmup", default="0", metavar="N|10%|1h", help="Do not count this first part of the log."
)
@click.option("--report", type=_FILE, help="Write one self-contained HTML page.")
@click.option("--plot", type=_FILE, help="Write the hit-ratio curves as PNG, SVG or PDF.")
@click.option(
    "--workers", type=click.IntRange(1), metavar="N", help="Processes; by default one per core."
)
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@json_option
@log_options
def command(
    logs: Sequence[str],
    policy: Sequence[str],
    capacity: Sequence[str],
    target: str | None,
    warmup: str,
    report: str | None,
    plot: str | None,
    workers: int | None,
    scheduler: str | None,
    as_json: bool,
    log_options: dict[str, Any],
) -> None:
    """Simulate policies and capacities on access logs.

    Each LOG is a file, compressed or not, or - for standard input.
    """
    check_outputs(logs, report, plot)
    if plot:
        require_matplotlib(plot)
    capacity = capacity or (DEFAULT_CAPACITIES if report or plot else ())
    sweep = Sweep.of(
        ",".join(policy) if policy else None,
        ",".join(capacity) if capacity else None,
        target,
        warmup,
    )
    advises = bool(report) or not as_json
    extras = Needs(Need.IF_THERE if advises else Need.NO, Need.IF_THERE if report else Need.NO)
    results, summaries, findings, failures = [], [], [], []
    with showing_progress() as progress:
        for outcome in sweep.run(logs, log_options, workers, scheduler, progress, extras):
            trace = outcome.trace
            results += outcome.results
            failures += outcome.failures
            if advises:
                summaries.append(Summary.of(trace, outcome.results, progress))
            if report and outcome.results:
                findings.append(Findings.of(trace, summaries[-1]))
            if as_json and trace.offers_sizes and not trace.has_sizes:
                logger.warning("%s: %s", trace.name, UNUSED_SIZES)
    if as_json:
        print_json(map(asdict, results))
    else:
        for summary in summaries:
            _print(summary)
    if report and results:
        write_page(report, findings)
        note(f"Wrote {report}.")
    if plot and results:
        write_plot(plot, results)
        note(f"Wrote {plot}.")
    if failures:
        note("\n".join(f"Error: {failure}" for failure in failures))
        sys.exit(FAILED_CHECK)


def _print(summary: Summary) -> None:
    print_paragraph(f"{summary.name}: {summary.description}")
    for table in summary.tables(terminal_width(sys.stdout)):
        print_table(table.headers, table.rows, title=table.title)
    if summary.results:
        print_paragraph(advice(summary))
