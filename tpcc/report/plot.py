"""A sweep as an image, on the analyser's axes."""

from collections.abc import Sequence
from typing import Any

from sealmem.analysis.report.plot import draw_curves, require_matplotlib, save_figure
from tpcc.report import figures, wording
from tpcc.report.charts import K_AXIS, curves_of, require_sweep, tier_names
from tpcc.result import Result
from tpcc.settings import PathLike, check_output

_TIER_COLOURS = ("#cc3311", "#eeaa33", "#77aadd")  # as on the page


def check_plot(path: PathLike) -> None:
    check_output(path)
    require_matplotlib(path)


def draw_plot(path: PathLike, results: Sequence[Result]) -> None:
    require_sweep(results)
    image = require_matplotlib(path).Figure(figsize=(12, 10.5), layout="constrained")
    image.suptitle(wording.setting(results))
    top, middle, bottom = image.subfigures(3)
    for row, measures in (
        (top, figures.hit_ratios(results)),
        (middle, figures.response_times(results)),
    ):
        panels = row.subplots(1, len(measures), squeeze=False, sharey=row is top)[0]
        for axes, measure in zip(panels, measures, strict=True):
            draw_curves(axes, measure.caption, "entries", curves_of(measure, results))
            axes.set(xlabel=K_AXIS, ylabel="")
            axes.autoscale(axis="y")
            axes.set_ylim(bottom=0)
            if row is middle:
                axes.yaxis.set_major_formatter("{x:,.4g}")
    _draw_tiers(bottom, figures.at_the_middle_cap(results))
    save_figure(image, path)


def _draw_tiers(row: Any, runs: Sequence[Result]) -> None:
    panels = row.subplots(1, len(runs), squeeze=False, sharey=True)[0]
    for axes, run in zip(panels, runs, strict=True):
        tables = run.tables or {}
        counts = zip(
            *((t.hot_rows, t.warm_rows, t.cold_rows) for t in tables.values()), strict=True
        )
        starts = [0.0] * len(tables)
        for tier, colour, rows in zip(tier_names(run), _TIER_COLOURS, counts, strict=True):
            shares = [n / (table.rows or 1) for n, table in zip(rows, tables.values(), strict=True)]
            axes.barh(list(tables), shares, left=starts, color=colour, label=tier)
            starts = [start + share for start, share in zip(starts, shares, strict=True)]
        axes.set_title(wording.label_of(run), loc="left", parse_math=False)
        axes.set(xlim=(0, 1), xlabel="share of the table's rows")
        axes.xaxis.set_major_formatter("{x:.0%}")
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].invert_yaxis()
    panels[-1].legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
