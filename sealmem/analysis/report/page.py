"""The report: one HTML page with nothing to fetch and no script."""

import os
from collections.abc import Callable, Iterator, Sequence
from html import escape
from importlib.resources import files

from sealmem.analysis.classification import TableTiers
from sealmem.analysis.logs.trace import Trace
from sealmem.analysis.output import replacing
from sealmem.analysis.report.chart import Format, chart
from sealmem.analysis.report.curves import Curve, curves_of
from sealmem.analysis.report.findings import Findings
from sealmem.analysis.report.summary import Table
from sealmem.analysis.simulation.runs import Result
from sealmem.analysis.wording import percent, table_name
from sealmem.errors import InputError
from sealmem.sizes import format_size
from sealmem.version import __version__

_LONGEST_KEY, _MOST_TABLES = 120, 50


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
    style = files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    names = escape(", ".join(one.summary.name for one in findings))
    sections = "\n".join("\n".join(_section(one)) for one in findings)
    page = f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<link rel="icon" href="data:,">
<title>sealmem: {names}</title>
<style>{style}</style>
<main>
{sections}
<footer>Made by sealmem {__version__}.</footer>
</main>
</html>
"""
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8", errors="backslashreplace")


def _section(findings: Findings) -> Iterator[str]:
    summary = findings.summary
    yield f"<section><h1>{escape(summary.name)}</h1><p>{escape(summary.description)}</p>"
    if advice := summary.advice():
        yield f'<p class="advice">{escape(advice)}</p>'

    yield '<h2>Policies and capacities</h2><div class="panels">'
    yield from _charts("Hit ratio", summary.results, lambda one: one.hit_ratio, _share)
    yield from _charts("Byte hit ratio", summary.results, lambda one: one.byte_hit_ratio, _share)
    if summary.has_writes:
        yield from _charts("Write-backs", summary.results, lambda one: one.write_backs, _count)
    lru = [Curve("", findings.lru_misses)]
    yield chart("LRU's miss ratio at every capacity", lru, "capacity in entries", _count, _share)
    yield "</div>"
    if not summary.has_writes:
        yield "<p>The log has no writes, so there are no write-backs.</p>"

    yield "<h2>Skew of the keys</h2>"
    share = percent(findings.top_tenth_share, 1)
    yield f"<p>The busiest tenth of the keys get {share} of the requests.</p>"
    yield '<div class="panels">'
    skew = [Curve("", findings.skew)]
    yield chart("Share of the requests", skew, "the most requested keys", _count, _share)
    top = [(table_name(table), _clip(key), f"{count:,}") for table, key, count in findings.top_keys]
    yield _table(Table("The most requested keys", ("table", "key", "requests"), top), "keys")
    yield "</div>"

    yield "<h2>Tiers by table</h2>"
    yield (
        f"<p>At the end of the log, under {escape(findings.tiers_basis)}. Hot keys are in memory, "
        "warm keys are out but remembered by the policy, and the rest are cold.</p>"
    )
    yield _tiers(findings.tiers)

    yield '<h2>Figures</h2><div class="panels">'
    yield from map(_table, summary.tables())
    yield "</div></section>"


def _charts(
    title: str, results: Sequence[Result], measure: Callable[[Result], float | None], text: Format
) -> Iterator[str]:
    for unit, curves in curves_of(results, measure).items():
        yield chart(
            title, curves, f"capacity in {unit}", format_size if unit == "bytes" else _count, text
        )


def _table(table: Table, kind: str = "figures") -> str:
    rows = [_cells("td", row) for row in table.rows]
    return _framed(kind, f"<caption>{escape(table.title)}</caption>", table.headers, rows)


def _tiers(tables: Sequence[TableTiers]) -> str:
    rows = []
    for one in sorted(tables, key=lambda one: -one.requests)[:_MOST_TABLES]:
        counts = {"hot": one.hot, "warm": one.warm, "cold": one.cold}
        bar = "".join(
            f'<i class="{tier}" style="flex:{count}"></i>' for tier, count in counts.items()
        )
        cells = [_clip(table_name(one.table)), *map(_count, (one.requests, *counts.values()))]
        rows.append(f'{_cells("td", cells)}<td><div class="bar">{bar}</div></td>')
    caption = f"<caption>The {len(rows)} busiest of {len(tables):,} tables</caption>"
    headers = ("table", "requests", "hot", "warm", "cold", "share of its keys")
    return _framed("tiers", caption * (len(rows) < len(tables)), headers, rows)


def _framed(kind: str, caption: str, headers: Sequence[str], rows: Sequence[str]) -> str:
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    return (
        f'<div class="scroll"><table class="{kind}">{caption}'
        f"<thead><tr>{_cells('th', headers)}</tr></thead><tbody>{body}</tbody></table></div>"
    )


def _cells(tag: str, cells: Sequence[str]) -> str:
    return "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells)


def _clip(text: str) -> str:
    return text if len(text) <= _LONGEST_KEY else text[:_LONGEST_KEY] + "…"


def _share(ratio: float) -> str:
    return f"{100 * ratio:.4g}%"


def _count(count: float) -> str:
    return f"{count:,.0f}" if count >= 10 else f"{count:.2g}"
