"""A sweep as one HTML page, made of the analyser's parts."""

from collections.abc import Iterator, Sequence
from html import escape

from sealmem.analysis import TableTiers
from sealmem.analysis.report.chart import Format, chart
from sealmem.analysis.report.markup import (
    count_text,
    html_table,
    share_text,
    tiers_table,
    write_document,
)
from sealmem.analysis.report.summary import Table
from tpcc.report import figures, wording
from tpcc.report.charts import K_AXIS, curves_of, require_sweep, tier_names
from tpcc.report.columns import Block
from tpcc.report.figures import Figure
from tpcc.report.grid import grid_of
from tpcc.result import Result
from tpcc.settings import PathLike

_TITLE = "Hot and cold tuples in TPC-C"


def write_page(path: PathLike, results: Sequence[Result]) -> None:
    require_sweep(results)
    write_document(path, _TITLE, _body(results))


def _body(results: Sequence[Result]) -> Iterator[str]:
    yield f"<section><h1>{_TITLE}</h1>"
    yield _paragraph(f"{wording.setting(results)}. {wording.checks(results)}")
    yield from map(_paragraph, (*wording.failures(results), *wording.warnings(results)))
    yield f'<p class="advice">{escape(wording.verdict(results))}</p>'

    yield "<h2>Hit ratio</h2>"
    yield _paragraph(
        "Each policy may call K rows hot. Online it runs in a live store; offline it replays the "
        "same accesses from the same start. Belady knows the future, so no online policy beats it."
    )
    hits, times = figures.hit_ratios(results), figures.response_times(results)
    yield _panels(*(_chart(one, results, share_text) for one in hits))
    yield "<h2>Response time</h2>"
    yield _panels(*(_chart(one, results, "{:,.4g}".format) for one in times))

    if claims := [_table("", *pair) for pair in figures.claim_tables(results)]:
        yield "<h2>Against LRU and Forward</h2>"
        yield _paragraph(
            "The relative difference of the means over all K, then the lowest and highest at one K."
        )
        yield from claims

    yield from _tiers(results)

    yield "<h2>Figures</h2>"
    yield _paragraph(
        "An insert can never hit, so the ratio is also given for accesses to existing rows. "
        "A ghost hit is a miss on a row that the policy remembered."
    )
    caps = figures.caps_of(results)
    others = figures.existing_hit_ratios(results) + figures.ghost_hit_ratios(results)
    names = figures.cap_names(caps)
    yield _panels(
        *(_table(one.caption, names, one.block("", caps)) for one in hits + others + times)
    )
    yield "</section>"


def _tiers(results: Sequence[Result]) -> Iterator[str]:
    runs, best = figures.at_the_middle_cap(results), wording.best_policy(results)
    yield "<h2>Which tuples are hot</h2>"
    yield _hot_shares([one for one in wording.contenders(results) if one.policy == best])
    hot, warm, cold = tier_names(runs[0])
    yield _paragraph(f"Each table's {hot}, {warm} and {cold} rows when the run ended.")
    for run in runs:
        yield f"<h3>{escape(wording.label_of(run))}</h3>"
        yield tiers_table(
            [
                TableTiers(name, one.hot_rows, one.warm_rows, one.cold_rows, 0, one.accesses)
                for name, one in (run.tables or {}).items()
            ]
        )
    if hottest := [(one.table, one.key, f"{one.requests:,}") for one in results[0].hottest]:
        yield "<h2>The hottest tuples</h2>"
        yield _paragraph("Those of each table that the transactions ask for most.")
        yield _panels(html_table(Table("", ("table", "key", "requests"), hottest), "keys"))


def _hot_shares(runs: Sequence[Result]) -> str:
    """One policy's hot share of each table, by K."""
    policy = runs[0].policy or ""

    def shares(table: str) -> list[str]:
        by_cap = grid_of(runs, lambda run: _hot_share(run, table))[policy]
        return [f"{share:.0%}" for share in by_cap.values()]

    tables = list(runs[0].tables or {})
    headers = ("table", *(f"{cap:,}" for cap in figures.caps_of(runs)))
    rows = [(table, *shares(table)) for table in tables]
    return html_table(Table(f"The share that {policy} calls hot, by K", headers, rows))


def _hot_share(run: Result, name: str) -> float:
    table = (run.tables or {})[name]
    return table.hot_rows / (table.rows or 1)


def _chart(figure: Figure, results: Sequence[Result], text: Format) -> str:
    return chart(figure.caption, curves_of(figure, results), K_AXIS, count_text, text)


def _table(title: str, names: Block, cells: Block) -> str:
    columns = [*names.columns.values(), *cells.columns.values()]
    rows = list(zip(*columns, strict=True))
    return html_table(Table(title, [*names.columns, *cells.columns], rows))


def _panels(*parts: str) -> str:
    return f'<div class="panels">{"".join(parts)}</div>'


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"
