"""The hit-ratio curves as an image."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sealmem.analysis.amounts import Unit
from sealmem.analysis.extras import require
from sealmem.analysis.output import replacing
from sealmem.analysis.report.chart import logarithmic_ticks
from sealmem.analysis.report.curves import Curve, curves_of
from sealmem.analysis.simulation.runs import Result
from sealmem.errors import InputError, unknown
from sealmem.sizes import format_size

_KINDS = (".png", ".svg", ".pdf")


def require_matplotlib(path: str | os.PathLike[str]) -> Any:
    """Its `figure` module, once it is clear that a plot can be written under this name."""
    if (kind := Path(path).suffix.lower()) not in _KINDS:
        raise unknown("kind of plot file", kind, _KINDS)
    return require("matplotlib.figure", "plot", "a plot")


def write_plot(path: str | os.PathLike[str], results: Sequence[Result]) -> None:
    """Draw the hit ratio over capacity, one panel a log, as PNG, SVG or PDF.

    Args:
        path: the file, whose ending gives its kind.
        results: from `simulate`.

    Raises:
        InputError: the ending is another, or no result is for a given capacity.
        StorageError: the file cannot be written.
        Error: matplotlib, which `sealmem[plot]` brings, is missing.
    """
    figures = require_matplotlib(path)
    sampled = {result.trace for result in results if result.sample}
    panels = [
        (name + " (sampled)" * (name in sampled), unit, curves)
        for name in dict.fromkeys(result.trace for result in results)
        for unit, curves in curves_of(
            (result for result in results if result.trace == name), lambda one: one.hit_ratio
        ).items()
    ]
    if not panels:
        raise InputError("there is nothing to plot: no result is for a given capacity")
    columns = min(len(panels), 2)
    rows = -(-len(panels) // columns)
    figure = figures.Figure(figsize=(7.5 * columns, 4.4 * rows), layout="constrained")
    for place, panel in enumerate(panels, 1):
        draw_curves(figure.add_subplot(rows, columns, place), *panel)
    save_figure(figure, path)


def save_figure(figure: Any, path: str | os.PathLike[str]) -> None:
    with replacing(path) as draft:
        figure.savefig(draft, dpi=110, format=Path(path).suffix[1:].lower())


def draw_curves(axes: Any, name: str, unit: Unit, curves: Sequence[Curve]) -> None:
    for curve in curves:
        xs, ys = zip(*curve.points, strict=True)
        style = (0, curve.dashes) if curve.dashes else "-"
        axes.plot(
            xs, ys, marker=curve.marker, ms=5, color=curve.colour, ls=style, label=curve.label
        )
    ticks = logarithmic_ticks(sorted({x for curve in curves for x, _ in curve.points}))
    axes.set_xscale("log")
    axes.minorticks_off()
    axes.set_xticks(ticks, [format_size(x) if unit == "bytes" else f"{x:,.0f}" for x in ticks])
    axes.yaxis.set_major_formatter(lambda ratio, _: f"{100 * ratio:.4g}%")
    axes.set(xlabel=f"capacity in {unit}", ylabel="hit ratio", ylim=(0, None))
    axes.set_title(name.encode(errors="replace").decode(), loc="left", parse_math=False)
    axes.grid(color="#e3e6ea")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(
        loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, ncols=1 + len(curves) // 17
    )
