"""`sealmem tpcc`."""

import sys
from dataclasses import asdict
from typing import Any

import click
from click.core import ParameterSource

from sealmem.cli.common import FAILED_CHECK, json_option, note, print_json, printable, split_list
from tpcc import experiment
from tpcc.amounts import parse_hot_rows
from tpcc.logs import log_workload
from tpcc.progress_bar import showing_progress
from tpcc.report import terminal, wording
from tpcc.report.files import write_plot, write_report
from tpcc.result import Result
from tpcc.runner import Runner
from tpcc.settings import ENGINES, Settings, check_output
from tpcc.workload import DEFAULT_TRANSACTIONS, Workload

_COMPARED = "2qcold,arcold,lru"
_ALONE = "arcold"
_WORKLOAD = ("warehouses", "scale", "transactions", "mix", "seed", "duration", "warmup")
_SINGLE_RUN = ("path", "record", "tiers")
_STORE_ONLY = ("policy", "hot_rows", "overflow", "direct_io")
_NOT_IN_A_SWEEP = ("engine", "memory", "direct_io", "duration", *_SINGLE_RUN)
_SWEEP_ONLY = ("repeats", "report", "plot")
_NOT_IN_A_LOG = (*_NOT_IN_A_SWEEP, *_STORE_ONLY, *_SWEEP_ONLY, "sweep", "warmup", "by_transaction")


@click.command("tpcc", context_settings={"show_default": True})
@click.option("--warehouses", default=1, metavar="N", help="Each adds about 500,000 rows.")
@click.option(
    "--transactions",
    type=int,
    metavar="N",
    show_default=f"{DEFAULT_TRANSACTIONS}, or {experiment.TRANSACTIONS} in a sweep",
    help="Transactions in each run.",
)
@click.option("--duration", metavar="TIME", help="Run each for this long instead: 30, 30s or 5m.")
@click.option(
    "--warmup",
    default="0",
    metavar="N|TIME",
    help="Unmeasured start: transactions (seconds with --duration), or a time such as 10s.",
)
@click.option("--scale", default=1.0, help="Shrink each warehouse, down to 0.01 of its size.")
@click.option(
    "--mix",
    default="standard",
    help="standard, one transaction's name, or weights: new-order=60,payment=40.",
)
@click.option("--seed", default=0, metavar="N", help="Decides every row and every transaction.")
@click.option("--engine", default="sealmem", metavar="A,B", help=f"Any of {', '.join(ENGINES)}.")
@click.option(
    "--memory",
    metavar="SIZE",
    show_default="32MiB a warehouse, or enough for every row if none spill",
    help="The store's budget, or SQLite's cache.",
)
@click.option(
    "--policy",
    metavar="A,B",
    show_default=_COMPARED,
    help="A run for each. forward and belady need --hot-rows, and are replayed offline.",
)
@click.option(
    "--hot-rows", metavar="K,...", help="Cap the hot set at K rows (1000, 10%); a run for each K."
)
@click.option(
    "--overflow",
    type=click.Choice(["tiered", "disk", "compress", "none"]),
    show_default="tiered, or none in a sweep",
    help="Where evicted rows go.",
)
@click.option("--direct-io", is_flag=True, help="Bypass the page cache when reading cold rows.")
@click.option(
    "--sweep", is_flag=True, help="Compare five policies at seven sizes, online and offline."
)
@click.option("--repeats", default=1, metavar="N", help="With --sweep: average this many seeds.")
@click.option("--report", metavar="FILE", help="With --sweep: write an HTML page with charts.")
@click.option("--plot", metavar="FILE", help="With --sweep: draw a .png, .svg or .pdf.")
@click.option("--by-transaction", is_flag=True, help="Show each transaction's response times.")
@click.option("--tiers", metavar="FILE", help="Write table,key,tier for every row of a single run.")
@click.option("--path", metavar="DIR", help="Leave the database in this new folder.")
@click.option("--record", metavar="LOG", help="Log every access of the run, its load included.")
@click.option(
    "--log", metavar="LOG", help="Only write a log of the transactions, without the load."
)
@click.option("--page-size", metavar="SIZE", help="With --log: log pages of this size, not rows.")
@json_option
def command(as_json: bool, **options: Any) -> None:
    """Run TPC-C, and compare policies and engines on it.

    Tells which tuples are cold, and which policy finds them best.
    """
    if options["log"] is not None:
        _write_log(options, as_json)
        return
    if options["page_size"] is not None:
        raise click.UsageError("--page-size goes with --log")

    results = _sweep(options) if options["sweep"] else _run_each(options)
    try:
        _print(options, results, as_json)
    finally:  # A closed pipe must not cost the report.
        _finish_files(options, results)
    if failures := wording.failures(results):
        note("\n".join(f"Failed: {failure}" for failure in failures))
        sys.exit(FAILED_CHECK)


def _workload(options: dict[str, Any]) -> Workload:
    return Workload.of(**{name: options[name] for name in _WORKLOAD})


def _write_log(options: dict[str, Any], as_json: bool) -> None:
    if given := _given(_NOT_IN_A_LOG):
        raise click.UsageError(f"--log only writes the transactions' log, so it takes no {given}")
    log = options["log"]
    with showing_progress(log) as progress:
        accesses, measured = log_workload(log, _workload(options), options["page_size"], progress)
    note(f"Wrote {accesses:,} accesses to {log}.")
    if measured.empty_deliveries:
        note(wording.out_of_work(measured.empty_deliveries, measured.counts()["delivery"]))
    if as_json:
        print_json([{"log": log, "accesses": accesses}])


def _sweep(options: dict[str, Any]) -> list[Result]:
    if given := _given(_NOT_IN_A_SWEEP):
        raise click.UsageError(
            f"--sweep gives every policy the same transactions and K rows, so it takes no {given}"
        )
    if options["report"] is not None:
        check_output(options["report"], options["plot"])
    if options["plot"] is not None:
        from tpcc.report.plot import check_plot  # loads numpy

        check_plot(options["plot"])
    names = ("warehouses", "scale", "transactions", "mix", "seed", "warmup", "repeats", "overflow")
    arguments = {name: options[name] for name in names if options[name] is not None}
    for keyword, name in (("policies", "policy"), ("hot_rows", "hot_rows")):
        if options[name] is not None:
            arguments[keyword] = split_list(options[name])
    with showing_progress("sweep") as progress:
        return experiment.sweep(**arguments, progress=progress)


def _run_each(options: dict[str, Any]) -> list[Result]:
    if given := _given(_SWEEP_ONLY):
        raise click.UsageError(f"{given} goes with --sweep")
    workload = _workload(options)
    runs = _plan(options, workload)
    results = {}
    with Runner(workload, loads_again=len(runs) > 1) as runner:
        # Replays come last, to take the length of a live run.
        for place, settings in sorted(enumerate(runs), key=lambda pair: pair[1].offline):
            name = settings.policy_name if settings.engine == "sealmem" else settings.engine
            with showing_progress(wording.label(name, settings.hot_rows)) as progress:
                results[place] = runner.run(settings, progress)
    return [results[place] for place in range(len(runs))]


def _plan(options: dict[str, Any], workload: Workload) -> list[Settings]:
    """Every run's settings, so that a mistake in the last is found before the first begins."""
    names = ("memory", "overflow", "direct_io", *_SINGLE_RUN)
    shared = {name: options[name] for name in names if options[name] is not None}
    single = _given(_SINGLE_RUN)
    policies = options["policy"]
    if policies is None:
        policies = _ALONE if single else _COMPARED
    caps: list[int | None] = [None]
    if options["hot_rows"] is not None:
        caps = [parse_hot_rows(cap, workload.size) for cap in split_list(options["hot_rows"])]
    runs = []
    engines = split_list(options["engine"].lower())
    for engine in engines:
        if engine != "sealmem":
            runs.append(Settings(engine=engine, **shared))
            continue
        for cap in caps:
            runs += [Settings(policy=one, hot_rows=cap, **shared) for one in split_list(policies)]
    if single and len(runs) > 1:
        raise click.UsageError(
            f"{single} is for a single run, and this makes {len(runs)}; "
            "give one engine, one policy and one --hot-rows at most"
        )
    runs = [settings.checked() for settings in runs]
    if "sealmem" not in engines and (unused := _given(_STORE_ONLY)):
        note(f"SQLite has no use for {unused}.")
    return runs


def _print(options: dict[str, Any], results: list[Result], as_json: bool) -> None:
    if as_json:
        print_json(map(asdict, results))
        for warning in wording.warnings(results):
            note(warning)
    else:
        text = terminal.sweep_text if options["sweep"] else terminal.runs_text
        for line in text(results, by_transaction=options["by_transaction"]):
            click.echo(printable(line))


def _finish_files(options: dict[str, Any], results: list[Result]) -> None:
    if options["record"] is not None:
        unmeasured = (results[0].load_accesses or 0) + (results[0].warmup_accesses or 0)
        note(f"To count only the measured accesses in a replay, give --warmup {unmeasured}.")
    for name, write in (("report", write_report), ("plot", write_plot)):
        if options[name] is not None:
            write(options[name], results)
    for name in ("tiers", "report", "plot"):
        if options[name] is not None:
            note(f"Wrote {options[name]}.")


def _given(names: tuple[str, ...]) -> str:
    """Those of the options that the user typed, for a message."""
    source = click.get_current_context().get_parameter_source
    typed = [name for name in names if source(name) is not ParameterSource.DEFAULT]
    return " or ".join(f"--{name.replace('_', '-')}" for name in typed)
