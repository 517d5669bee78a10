"""Charts as inline SVG, so that the page needs no script and no plotting library."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from html import escape

from sealmem.analysis.report.curves import COLOURS, Curve

Format = Callable[[float], str]

_WIDTH, _HEIGHT = 520, 310
_LEFT, _RIGHT, _TOP, _BOTTOM = 62, 492, 12, 262
_MOST_TICKS, _MOST_DOTS = 6, 30
# Paths around the point that they mark.
_SHAPES = {
    "o": "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0",
    "s": "m-3-3h6v6h-6z",
    "^": "m0-4.5l4.5 8h-9z",
    "D": "m0-4.5l4.5 4.5l-4.5 4.5l-4.5-4.5z",
    "v": "m0 4.5l4.5-8h-9z",
    "P": "m-1.5-4.5h3v3h3v3h-3v3h-3v-3h-3v-3h3z",
    "X": "m0-2l2.5-2.5l2 2l-2.5 2.5l2.5 2.5l-2 2l-2.5-2.5l-2.5 2.5l-2-2l2.5-2.5l-2.5-2.5l2-2z",
}


def chart(
    title: str,
    curves: Sequence[Curve],
    x_name: str,
    x_text: Format,
    y_text: Format,
    *,
    logarithmic: bool = True,
) -> str:
    """A line chart. The y axis starts from 0, and so does an x axis that is not logarithmic."""
    xs = sorted({x for curve in curves for x, _ in curve.points})
    y_ticks = _linear_ticks(max(y for curve in curves for _, y in curve.points))
    scale: Callable[[float], float] = math.log if logarithmic else float
    low = scale(xs[0]) if logarithmic else 0
    span = scale(xs[-1]) - low
    x_ticks = logarithmic_ticks(xs) if logarithmic else _linear_ticks(xs[-1])

    def across(x: float) -> str:
        return f"{_LEFT + (_RIGHT - _LEFT) * ((scale(x) - low) / span if span else 0.5):.1f}"

    def marks() -> Iterator[str]:
        for x in x_ticks:
            if x <= xs[-1]:
                yield f'<path class="grid" d="M{across(x)} {_TOP}V{_BOTTOM}"/>'
                yield f'<text x="{across(x)}" y="{_BOTTOM + 18}">{x_text(x)}</text>'
        for curve in curves:
            points = " ".join(f"{across(x)},{_up(y, y_ticks)}" for x, y in curve.points)
            yield f'<polyline {_stroke(curve)} points="{points}"/>'
            for x, y in curve.points if len(curve.points) <= _MOST_DOTS else ():
                tip = f"{curve.label}: {y_text(y)} at {x_text(x)}".removeprefix(": ")
                yield _marker(curve, f"{across(x)} {_up(y, y_ticks)}", tip)

    legend = "".join(
        f'<li><svg viewBox="0 0 28 10"><path class="line" {_stroke(curve)} d="M0 5H28"/>'
        f"{_marker(curve, '14 5', curve.label)}</svg>{escape(curve.label)}</li>"
        for curve in curves
        if curve.label
    )
    return _figure(title, x_name, y_ticks, y_text, marks(), legend)


def bar_chart(title: str, bars: Sequence[tuple[str, float]], x_name: str, y_text: Format) -> str:
    """One bar for each label and height. Labels that would collide are left to the tooltips."""
    y_ticks = _linear_ticks(max(height for _, height in bars))
    width, stride = (_RIGHT - _LEFT) / len(bars), -(-len(bars) // (_MOST_TICKS + 1))

    def marks() -> Iterator[str]:
        for place, (label, height) in enumerate(bars):
            left = _LEFT + place * width
            yield (
                f'<path fill="{COLOURS[0]}" d="M{left + 1:.1f} {_BOTTOM}V{_up(height, y_ticks)}'
                f'h{width - 2:.1f}V{_BOTTOM}z"><title>{escape(label)}: {y_text(height)}</title>'
                "</path>"
            )
            if (len(bars) - 1 - place) % stride == 0:
                yield f'<text x="{left + width / 2:.1f}" y="{_BOTTOM + 18}">{escape(label)}</text>'

    return _figure(title, x_name, y_ticks, y_text, marks(), "")


def logarithmic_ticks(xs: Sequence[float]) -> list[float]:
    """The capacities that were tried, or powers of ten, leaving out any that would collide."""
    powers = [10.0**power for power in range(20) if xs[0] <= 10**power <= xs[-1]]
    room = math.log(xs[-1] / xs[0]) / (_MOST_TICKS + 1)
    ticks: list[float] = []
    for x in powers if len(xs) > _MOST_DOTS and len(powers) > 1 else xs:
        if not ticks or math.log(x / ticks[-1]) >= room:
            ticks.append(x)
    return ticks


def _figure(
    title: str,
    x_name: str,
    y_ticks: Sequence[float],
    y_text: Format,
    marks: Iterable[str],
    legend: str,
) -> str:
    y_axis = "".join(
        f'<path class="grid" d="M{_LEFT} {_up(y, y_ticks)}H{_RIGHT}"/>'
        f'<text class="y" x="{_LEFT - 8}" y="{_up(y, y_ticks)}">{y_text(y)}</text>'
        for y in y_ticks
    )
    return (
        f"<figure><figcaption>{escape(title)}</figcaption>"
        f'<svg class="chart" role="img" aria-label="{escape(title)}" '
        f'viewBox="0 0 {_WIDTH} {_HEIGHT}">{y_axis}{"".join(marks)}'
        f'<text x="{(_LEFT + _RIGHT) / 2}" y="{_HEIGHT - 6}">{escape(x_name)}</text></svg>'
        f'<ul class="legend">{legend}</ul></figure>'
    )


def _up(y: float, ticks: Sequence[float]) -> str:
    return f"{_BOTTOM - (_BOTTOM - _TOP) * y / ticks[-1]:.1f}"


def _stroke(curve: Curve) -> str:
    dashes = " ".join(str(2 * length) for length in curve.dashes) or "none"
    return f'stroke="{curve.colour}" stroke-dasharray="{dashes}"'


def _marker(curve: Curve, point: str, tip: str) -> str:
    shape = f"M{point}{_SHAPES[curve.marker]}"
    return f'<path fill="{curve.colour}" d="{shape}"><title>{escape(tip)}</title></path>'


def _linear_ticks(top: float) -> list[float]:
    top = top or 1
    power = 10.0 ** math.floor(math.log10(top / 5))
    step = next(power * factor for factor in (1, 2, 5, 10) if top <= 5.001 * power * factor)
    return [step * count for count in range(math.ceil(top / step - 1e-9) + 1)]
