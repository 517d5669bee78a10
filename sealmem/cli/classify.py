"""`sealmem classify`."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import click

from sealmem.analysis.classification import DEFAULT_HOT, DEFAULT_POLICY, Classification, classify
from sealmem.analysis.report.summary import hottest_table
from sealmem.analysis.wording import amount, percent, table_names
from sealmem.cli.common import json_option, note, print_json, print_paragraph, print_table
from sealmem.cli.log_options import check_outputs, log_options, one_log
from sealmem.cli.log_progress import showing_progress


@click.command("classify")
@click.argument("logs", nargs=-1, required=True, metavar="LOG")
@click.option("--policy", default=DEFAULT_POLICY, show_default=True, help="Any one policy.")
@click.option(
    "--hot",
    default=DEFAULT_HOT,
    show_default=True,
    metavar="K",
    help="The hot set's size: keys (1000), a share of them (10%) or bytes (64MiB).",
)
@click.option(
    "--holdout", metavar="SHARE", help="Hide this last part (0.2), and score the hot set on it."
)
@click.option("--output", type=click.Path(dir_okay=False), help="Write table,key,tier as CSV.")
@json_option
@log_options
def command(
    logs: Sequence[str],
    policy: str,
    hot: str,
    holdout: str | None,
    output: str | None,
    as_json: bool,
    log_options: dict[str, Any],
) -> None:
    """Name the hot, warm and cold keys of an access log.

    LOG is a file, compressed or not, or - for standard input.
    """
    check_outputs(logs, output)
    log = one_log(logs, log_options)
    with showing_progress() as progress:
        tiers = classify(
            log, policy=policy, hot=hot, holdout=holdout, progress=progress, **log_options
        )
    if output:
        tiers.write_csv(output)
        note(f"Wrote {output}{', with only the keys in the sample' * bool(tiers.sample)}.")
    if as_json:
        print_json(map(asdict, tiers))
    else:
        print_paragraph(tiers.description)
        _print(tiers)


def _print(tiers: Classification) -> None:
    counted = ["hot", "warm", "cold", *["deleted"] * any(one.deleted for one in tiers), "requests"]
    names = table_names(one.table for one in tiers)
    rows = [[names[one.table], *(f"{getattr(one, name):,}" for name in counted)] for one in tiers]
    totals = ["all", *(f"{sum(getattr(one, name) for one in tiers):,}" for name in counted)]
    headers = ["table", *counted]
    if tiers.holdout_hit_ratio is not None:
        headers.append("holdout hit ratio")
        totals.append(percent(tiers.holdout_hit_ratio))
        for row, one in zip(rows, tiers, strict=True):
            row.append(percent(one.holdout_hit_ratio))
    title = f"Keys by tier under {tiers.policy}, with room for {amount(tiers.capacity, tiers.unit)}"
    title += " (sampled)" * bool(tiers.sample)
    print_table(headers, [*rows, totals] if len(rows) > 1 else rows, title=title)
    hottest = hottest_table(tiers.hottest(), list(names), tiers.sample)
    print_table(
        hottest.headers, hottest.rows, title=hottest.title, left=range(len(hottest.headers) - 1)
    )
