"""The parts of a page that any report uses: its frame and its tables."""

import os
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files

from sealmem.analysis.classification import TableTiers
from sealmem.analysis.output import replacing
from sealmem.analysis.report.summary import Table
from sealmem.analysis.wording import table_names
from sealmem.version import __version__

_MOST_TABLES = 50


def write_document(path: str | os.PathLike[str], title: str, body: Iterable[str]) -> None:
    style = files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    sections = "\n".join(body)
    page = f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<link rel="icon" href="data:,">
<title>sealmem: {escape(title)}</title>
<style>{style}</style>
<main>
{sections}
<footer>Made by sealmem {__version__}.</footer>
</main>
</html>
"""
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8", errors="backslashreplace")


def html_table(table: Table, kind: str = "figures") -> str:
    rows = [_cells("td", row) for row in table.rows]
    return _framed(kind, f"<caption>{escape(table.title)}</caption>", table.headers, rows)


def tiers_table(tables: Sequence[TableTiers]) -> str:
    rows, names = [], table_names(one.table for one in tables)
    for one in sorted(tables, key=lambda one: -one.requests)[:_MOST_TABLES]:
        counts = {"hot": one.hot, "warm": one.warm, "cold": one.cold}
        bar = "".join(
            f'<i class="{tier}" style="flex:{count}"></i>' for tier, count in counts.items()
        )
        cells = [names[one.table], *map(count_text, (one.requests, *counts.values()))]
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


def share_text(ratio: float) -> str:
    return f"{100 * ratio:.4g}%"


def count_text(count: float) -> str:
    return f"{count:,.0f}" if count >= 10 else f"{count:.2g}"
