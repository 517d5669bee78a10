"""The report: one HTML page with nothing to fetch and no script."""

import os
from collections.abc import Callable, Iterator, Sequence
from html import escape

from sealmem.analysis.logs.durations import fitting_unit
from sealmem.analysis.logs.trace import Trace
from sealmem.analysis.report.advice import advice
from sealmem.analysis.report.chart import bar_chart, chart
from sealmem.analysis.report.curves import Curve, Points, curves_of, styled
from sealmem.analysis.report.findings import Findings
from sealmem.analysis.report.markup import (
    count_text,
    html_table,
    share_text,
    tiers_table,
    write_document,
)
from sealmem.analysis.report.summary import Summary, hottest_table
from sealmem.analysis.simulation.runs import Result
from sealmem.analysis.wording import percent
from sealmem.errors import InputError
from sealmem.sizes import format_size


def write_report(path: str | os.PathLike[str], results: Sequence[Result], *traces: Trace) -> None:
    """Write the HTML page for results that `simulate` gave on these traces.

    Args:
        path: the file, which is replaced whole or not at all.
        results: those of every trace.
        traces: from `load_trace`, still open. One read with `size="auto"` gets advice in bytes,
            and one with `time="auto"` its hit ratio over time, not over the requests.

    Raises:
        InputError: a trace has no result, or two have the same name.
        StorageError: the file cannot be written.
    """
    if not traces or not all(isinstance(trace, Trace) for trace in traces):
        raise TypeError("write_report needs the traces, from load_trace, that gave the results")
    if len({trace.name for trace in traces}) < len(traces):
        raise InputError("results name their trace, so set a different `name` on each trace")
    findings = []
    for trace in traces:
        if not (own := [result for result in results if result.trace == trace.name]):
            raise InputError(f"none of the results is for {trace.name}")
        findings.append(Findings.of(trace, Summary.of(trace, own)))
    write_page(path, findings)


def write_page(path: str | os.PathLike[str], findings: Sequence[Findings]) -> None:
    names = ", ".join(one.summary.name for one in findings)
    write_document(path, names, (line for one in findings for line in _section(one)))


def _section(findings: Findings) -> Iterator[str]:
    summary = findings.summary
    yield f"<section><h1>{escape(summary.name)}</h1><p>{escape(summary.description)}</p>"
    yield f'<p class="advice">{escape(advice(summary))}</p>'
    yield from _policies(findings)
    yield from _reuse(findings)
    yield from _skew(findings)

    yield "<h2>Tiers by table</h2>"
    yield (
        f"<p>At the end of the log, under {escape(findings.tiers_policy)} with room for "
        f"{findings.room}. Hot keys are in memory, warm keys are out but remembered by the policy, "
        "and the rest are cold.</p>"
    )
    yield tiers_table(findings.tiers)

    yield '<h2>Figures</h2><div class="panels">'
    yield from map(html_table, summary.tables())
    yield "</div></section>"


def _policies(findings: Findings) -> Iterator[str]:
    summary, results = findings.summary, findings.summary.results
    yield "<h2>Policies and capacities</h2><p>On every curve, higher is better."
    if summary.has_writes:
        yield "A write is saved if it causes no write-back.</p>"
    else:
        yield "The log has no writes, so there are no write-backs.</p>"
    yield '<div class="panels">'
    yield from _charts("Hit ratio", results, lambda one: one.hit_ratio)
    if summary.reads_differ:
        yield from _charts("Read hit ratio", results, lambda one: one.read_hit_ratio)
    yield from _charts("Byte hit ratio", results, lambda one: one.byte_hit_ratio)
    yield from _charts("Writes saved", results, _writes_saved)
    lru = [_policy_curve("lru", findings.lru_hit_ratios, summary)._replace(label="")]
    yield chart(
        "LRU's hit ratio at every capacity", lru, "capacity in entries", count_text, share_text
    )
    yield "</div>"


def _writes_saved(result: Result) -> float | None:
    writes = result.requests - result.reads
    return max(0, 1 - result.write_backs / writes) if writes else None


def _reuse(findings: Findings) -> Iterator[str]:
    never = percent(1 - sum(share for _, share in findings.reuse), 1)
    yield (
        "<h2>Reuse and time</h2><p>A request's reuse distance counts the distinct keys since its "
        f"own was last used: the least room in which LRU serves it. {never} of the requests have "
        "none, as their key is new, deleted or expired.</p>"
    )
    yield '<div class="panels">'
    bars = [(count_text(distance), share) for distance, share in findings.reuse]
    yield bar_chart("Reuse distances", bars, "share of the requests by distance, up to", share_text)
    end = max(x for points in findings.over_time.values() for x, _ in points)
    name, unit = fitting_unit(end) if findings.has_times else ("", 1)
    curves = [
        _policy_curve(policy, [(x / unit, y) for x, y in points], findings.summary)
        for policy, points in findings.over_time.items()
    ]
    title = f"Hit ratio over time, with room for {findings.room}"
    x_name = f"time since the start, in {name}" if name else "requests since the start"
    yield chart(title, curves, x_name, count_text, share_text, logarithmic=False)
    yield "</div>"


def _skew(findings: Findings) -> Iterator[str]:
    share = percent(findings.top_tenth_share, 1)
    yield f"<h2>Skew of the keys</h2><p>The busiest tenth of the keys get {share} of the requests."
    yield '</p><div class="panels">'
    skew = [Curve("", findings.skew)]
    yield chart("Share of the requests", skew, "the most requested keys", count_text, share_text)
    tables = [one.table for one in findings.tiers]
    yield html_table(hottest_table(findings.top_keys, tables, findings.summary.sample), "keys")
    yield "</div>"


def _policy_curve(policy: str, points: Points, summary: Summary) -> Curve:
    """In the colour that the policy has in the sweep."""
    labels = dict.fromkeys([*(one.policy for one in summary.swept), policy])
    return styled(policy, points, list(labels))


def _charts(
    title: str, results: Sequence[Result], measure: Callable[[Result], float | None]
) -> Iterator[str]:
    for unit, curves in curves_of(results, measure).items():
        yield chart(
            title,
            curves,
            f"capacity in {unit}",
            format_size if unit == "bytes" else count_text,
            share_text,
        )
