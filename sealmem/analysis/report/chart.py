"""A line chart as inline SVG, so that the page needs no script and no plotting library."""

import math
from collections.abc import Callable, Iterator, Sequence
from html import escape

from sealmem.analysis.report.curves import Curve

Format = Callable[[float], str]

_WIDTH, _HEIGHT = 520, 310
_LEFT, _RIGHT, _TOP, _BOTTOM = 62, 492, 12, 262
_MOST_TICKS, _MOST_DOTS = 6, 30


def chart(title: str, curves: Sequence[Curve], x_name: str, x_text: Format, y_text: Format) -> str:
    """A figure with a logarithmic x axis, and a y axis from 0."""
    xs = sorted({x for curve in curves for x, _ in curve.points})
    low, span = math.log(xs[0]), math.log(xs[-1] / xs[0])
    y_ticks = _linear_ticks(max(y for curve in curves for _, y in curve.points))

    def across(x: float) -> str:
        return f"{_LEFT + (_RIGHT - _LEFT) * ((math.log(x) - low) / span if span else 0.5):.1f}"

    def up(y: float) -> str:
        return f"{_BOTTOM - (_BOTTOM - _TOP) * y / y_ticks[-1]:.1f}"

    def marks() -> Iterator[str]:
        for y in y_ticks:
            yield f'<path class="grid" d="M{_LEFT} {up(y)}H{_RIGHT}"/>'
            yield f'<text class="y" x="{_LEFT - 8}" y="{up(y)}">{y_text(y)}</text>'
        for x in logarithmic_ticks(xs):
            yield f'<path class="grid" d="M{across(x)} {_TOP}V{_BOTTOM}"/>'
            yield f'<text x="{across(x)}" y="{_BOTTOM + 18}">{x_text(x)}</text>'
        yield f'<text x="{(_LEFT + _RIGHT) / 2}" y="{_HEIGHT - 6}">{escape(x_name)}</text>'
        for curve in curves:
            points = " ".join(f"{across(x)},{up(y)}" for x, y in curve.points)
            yield f'<polyline {_stroke(curve)} points="{points}"/>'
            for x, y in curve.points if len(curve.points) <= _MOST_DOTS else ():
                tip = escape(f"{curve.label}: {y_text(y)} at {x_text(x)}")
                yield (
                    f'<circle cx="{across(x)}" cy="{up(y)}" r="3" fill="{curve.colour}">'
                    f"<title>{tip}</title></circle>"
                )

    legend = "".join(
        f'<li><svg viewBox="0 0 22 4"><path {_stroke(curve)} d="M0 2H22"/></svg>'
        f"{escape(curve.label)}</li>"
        for curve in curves
        if curve.label
    )
    return (
        f"<figure><figcaption>{escape(title)}</figcaption>"
        f'<svg class="chart" role="img" aria-label="{escape(title)}" '
        f'viewBox="0 0 {_WIDTH} {_HEIGHT}">{"".join(marks())}</svg>'
        f'<ul class="legend">{legend}</ul></figure>'
    )


def _stroke(curve: Curve) -> str:
    dashes = " ".join(str(2 * length) for length in curve.dashes) or "none"
    return f'stroke="{curve.colour}" stroke-dasharray="{dashes}"'


def _linear_ticks(top: float) -> list[float]:
    top = top or 1
    power = 10.0 ** math.floor(math.log10(top / 5))
    step = next(power * factor for factor in (1, 2, 5, 10) if top <= 5.001 * power * factor)
    return [step * count for count in range(math.ceil(top / step - 1e-9) + 1)]


def logarithmic_ticks(xs: Sequence[float]) -> list[float]:
    """The capacities that were tried, or powers of ten, leaving out any that would collide."""
    powers = [10.0**power for power in range(20) if xs[0] <= 10**power <= xs[-1]]
    room = math.log(xs[-1] / xs[0]) / (_MOST_TICKS + 1)
    ticks: list[float] = []
    for x in powers if len(xs) > _MOST_DOTS and len(powers) > 1 else xs:
        if not ticks or math.log(x / ticks[-1]) >= room:
            ticks.append(x)
    return ticks
