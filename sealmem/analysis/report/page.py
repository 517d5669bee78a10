"""The report: one HTML page with nothing to fetch and no script."""

import os
from collections.abc import Callable, Iterator, Sequence
from html import escape

from sealmem.analysis.logs.trace import Trace
from sealmem.analysis.report.chart import Format, chart
from sealmem.analysis.report.curves import Curve, curves_of
from sealmem.analysis.report.findings import Findings
from sealmem.analysis.report.markup import (
    clip,
    count_text,
    html_table,
    share_text,
    tiers_table,
    write_document,
)
from sealmem.analysis.report.summary import Table
from sealmem.analysis.simulation.runs import Result
from sealmem.analysis.wording import percent, table_name
from sealmem.errors import InputError
from sealmem.sizes import format_size


def write_report(path: str | os.PathLike[str], results: Sequence[Result], *traces: Trace) -> None:
    """Write the HTML page for results that `simulate` gave on these traces."""
    if not traces or not all(isinstance(trace, Trace) for trace in traces):
        raise TypeError("write_report needs the traces, from load_trace, that gave the results")
    if len({trace.name for trace in traces}) < len(traces):
        raise InputError("results name their trace, so set a different `name` on each trace")
    findings = []
    for trace in traces:
        if not (own := [result for result in results if result.trace == trace.name]):
            raise InputError(f"none of the results is for {trace.name}")
        findings.append(Findings.of(trace, own))
    write_page(path, findings)


def write_page(path: str | os.PathLike[str], findings: Sequence[Findings]) -> None:
    names = ", ".join(one.summary.name for one in findings)
    write_document(path, names, (line for one in findings for line in _section(one)))


def _section(findings: Findings) -> Iterator[str]:
    summary = findings.summary
    yield f"<section><h1>{escape(summary.name)}</h1><p>{escape(summary.description)}</p>"
    if advice := summary.advice():
        yield f'<p class="advice">{escape(advice)}</p>'

    yield '<h2>Policies and capacities</h2><div class="panels">'
    yield from _charts("Hit ratio", summary.results, lambda one: one.hit_ratio, share_text)
    yield from _charts(
        "Byte hit ratio", summary.results, lambda one: one.byte_hit_ratio, share_text
    )
    if summary.has_writes:
        yield from _charts("Write-backs", summary.results, lambda one: one.write_backs, count_text)
    lru = [Curve("", findings.lru_misses)]
    yield chart(
        "LRU's miss ratio at every capacity", lru, "capacity in entries", count_text, share_text
    )
    yield "</div>"
    if not summary.has_writes:
        yield "<p>The log has no writes, so there are no write-backs.</p>"

    yield "<h2>Skew of the keys</h2>"
    share = percent(findings.top_tenth_share, 1)
    yield f"<p>The busiest tenth of the keys get {share} of the requests.</p>"
    yield '<div class="panels">'
    skew = [Curve("", findings.skew)]
    yield chart("Share of the requests", skew, "the most requested keys", count_text, share_text)
    top = [(table_name(table), clip(key), f"{count:,}") for table, key, count in findings.top_keys]
    yield html_table(Table("The most requested keys", ("table", "key", "requests"), top), "keys")
    yield "</div>"

    yield "<h2>Tiers by table</h2>"
    yield (
        f"<p>At the end of the log, under {escape(findings.tiers_basis)}. Hot keys are in memory, "
        "warm keys are out but remembered by the policy, and the rest are cold.</p>"
    )
    yield tiers_table(findings.tiers)

    yield '<h2>Figures</h2><div class="panels">'
    yield from map(html_table, summary.tables())
    yield "</div></section>"


def _charts(
    title: str, results: Sequence[Result], measure: Callable[[Result], float | None], text: Format
) -> Iterator[str]:
    for unit, curves in curves_of(results, measure).items():
        yield chart(
            title,
            curves,
            f"capacity in {unit}",
            format_size if unit == "bytes" else count_text,
            text,
        )
