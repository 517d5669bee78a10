"""`sealmem tpcc`."""

import sys
from dataclasses import asdict
from typing import Any

import click
from click.core import ParameterSource

import sealmem
from sealmem.cli.common import FAILED_CHECK, json_option, note, print_json, split_list
from tpcc.display import label, print_failures, print_results, showing_progress
from tpcc.logs import write_log
from tpcc.runner import ENGINES, check_engine, run
from tpcc.workload import DEFAULT_TRANSACTIONS

_COMPARED = "2qcold,arcold,lru"
_ALONE = "arcold"
_WORKLOAD = ("warehouses", "transactions", "scale", "mix", "seed")
_STORE_ONLY = ("policy", "hot_rows", "overflow", "direct_io")
_RUN_ONLY = ("engine", "memory", "path", "record", *_STORE_ONLY)


@click.command("tpcc", context_settings={"show_default": True})
@click.option("--warehouses", default=1, metavar="N", help="Each adds about 500,000 rows.")
@click.option("--transactions", default=DEFAULT_TRANSACTIONS, metavar="N", help="In each run.")
@click.option("--scale", default=1.0, help="Shrink each warehouse, down to 0.01 of its size.")
@click.option(
    "--mix", default="standard", help="Or one transaction, or weights: new-order=60,payment=40."
)
@click.option("--seed", default=0, metavar="N", help="Decides every row and every transaction.")
@click.option("--engine", default="sealmem", metavar="A,B", help=f"Any of {', '.join(ENGINES)}.")
@click.option(
    "--memory",
    metavar="SIZE",
    show_default="32MiB a warehouse, or room for every row where rows are to stay",
    help="The store's budget, or SQLite's cache.",
)
@click.option("--policy", metavar="A,B", show_default=_COMPARED, help="A run for each.")
@click.option("--hot-rows", metavar="K,...", help="Cap the hot set at K rows; a run for each K.")
@click.option(
    "--overflow",
    type=click.Choice(["tiered", "disk", "compress", "none"]),
    default="tiered",
    help="Where rows go when they cool.",
)
@click.option("--direct-io", is_flag=True, help="Read cold rows past the system's cache.")
@click.option("--path", metavar="DIR", help="Leave the database in this new folder.")
@click.option("--record", metavar="LOG", help="Log every access of the run, its load included.")
@click.option(
    "--log", metavar="LOG", help="Only write a log of the transactions, without the load."
)
@click.option("--page-size", metavar="SIZE", help="With --log: log pages of this size, not rows.")
@json_option
def command(as_json: bool, log: str | None, page_size: str | None, **options: Any) -> None:
    """Load TPC-C, run it, check it and compare policies."""
    workload = {name: options[name] for name in _WORKLOAD}
    if log is not None:
        if given := _given(_RUN_ONLY):
            raise click.UsageError(f"--log is the same on any store, so it takes no {given}")
        with showing_progress(log) as progress:
            accesses = write_log(log, page_size=page_size, progress=progress, **workload)
        note(f"Wrote {accesses:,} accesses to {log}.")
        if as_json:
            print_json([{"log": log, "accesses": accesses}])
        return
    if page_size is not None:
        raise click.UsageError("--page-size goes with --log")

    results = []
    for name, settings in _plan(options):
        with showing_progress(name) as progress:
            results.append(run(**workload, **settings, progress=progress))
    if as_json:
        print_json(map(asdict, results))
    else:
        print_results(results)
    if options["record"] is not None:
        note(f"To leave the load out of a replay, give --warmup {results[0].load_accesses}.")
    if print_failures(results):
        sys.exit(FAILED_CHECK)


def _plan(options: dict[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    """Each run's label and settings. A mistake in the last is found before the first begins."""
    shared = {name: options[name] for name in ("memory", "overflow", "direct_io", "path", "record")}
    single = _given(("path", "record"))
    policies = options["policy"]
    if policies is None:
        policies = _ALONE if single else _COMPARED
    runs = []
    engines = split_list(options["engine"].lower())
    for engine in engines:
        check_engine(engine)
        if engine != "sealmem":
            runs.append((engine, {**shared, "engine": engine}))
            continue
        for hot_rows in _caps(options["hot_rows"]):
            for policy in split_list(policies):
                settings: dict[str, Any] = {"policy": policy, "hot_rows": hot_rows}
                sealmem.open(**settings).close()
                runs.append((label(policy, hot_rows), shared | settings))
    if single and len(runs) > 1:
        raise click.UsageError(
            f"{single} is for a single run, and this makes {len(runs)}; "
            "give one engine, one policy and one --hot-rows at most"
        )
    if "sealmem" not in engines and (unused := _given(_STORE_ONLY)):
        note(f"SQLite has no use for {unused}.")
    return runs


def _caps(text: str | None) -> list[int | None]:
    if text is None:
        return [None]
    caps: list[int | None] = []
    for item in split_list(text):
        digits = item.replace("_", "")
        if not (digits.isascii() and digits.isdigit()) or digits.startswith("0"):
            raise click.UsageError(
                f"--hot-rows cannot be {text!r}; accepted: whole numbers from 1 up, with commas "
                "only between them, as in 1000,50000"
            )
        caps.append(int(digits))
    return caps


def _given(names: tuple[str, ...]) -> str:
    """Those of the options that the user typed, for a message."""
    source = click.get_current_context().get_parameter_source
    typed = [name for name in names if source(name) is not ParameterSource.DEFAULT]
    return " or ".join(f"--{name.replace('_', '-')}" for name in typed)
