"""`sealmem generate`."""

import sys
from typing import Any

import click

from sealmem.analysis.synthetic import PATTERNS, generate
from sealmem.cli.common import note

_DEFAULTS = dict(generate.__kwdefaults__ or {})


@click.command("generate", context_settings={"default_map": _DEFAULTS, "show_default": True})
@click.argument("output", default="-")
@click.option("--requests", type=int, help="Accesses in the log.")
@click.option("--pages", type=int, help="Pages in the table.")
@click.option("--mix", help=f"Any of {', '.join(PATTERNS)}, with weights: scan=3,lookup=1.")
@click.option("--skew", type=float, help="Zipf's exponent, for zipf and lookup.")
@click.option("--writes", type=float, help="The share of requests that write, from 0 to 1.")
@click.option("--inject", metavar="read|write", help="Add one scan of pages seen nowhere else.")
@click.option("--inject-at", type=int, help="Requests before that scan.  [default: half]")
@click.option("--inject-pages", type=int, help="Its length.  [default: a tenth of the table]")
@click.option("--seed", type=int, help="The same seed gives the same log.")
@click.option("--overwrite", is_flag=True, help="Replace OUTPUT if it exists.")
def command(output: str, **settings: Any) -> None:
    """Write a synthetic page log.

    It goes to OUTPUT, or without one to standard output.
    """
    if output == "-":
        generate(sys.stdout, **settings)
    else:
        note(f"Wrote {generate(output, **settings):,} accesses to {output}")
