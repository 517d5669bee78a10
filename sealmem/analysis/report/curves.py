"""Results as curves over capacity, drawn alike in the page and in the plot."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from sealmem.analysis.amounts import Unit
from sealmem.analysis.simulation.runs import Result

Points = Sequence[tuple[float, float]]

# Far apart in hue, on white and on black. Markers tell curves apart where colours cannot.
COLOURS = ("#1f66d0", "#f59300", "#12964a", "#dc2440", "#17c3d6", "#8c5a2b", "#f07ce0")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X")  # by matplotlib's names
_DASHES = ((), (6, 2), (1, 2), (6, 2, 1, 2), (2, 1))
_BOUND = "#858585", (3, 3)


class Curve(NamedTuple):
    label: str
    points: Points
    colour: str = COLOURS[0]
    dashes: tuple[int, ...] = ()
    marker: str = _MARKERS[0]


def styled(label: str, points: Points, labels: Sequence[str]) -> Curve:
    """A curve whose look follows from its place among all the labels of a page."""
    if label.lower() == "belady":
        return Curve(label, points, *_BOUND)
    others = [one for one in labels if one.lower() != "belady"]
    lap, place = divmod(others.index(label), len(COLOURS))
    marker = _MARKERS[(place + lap) % len(_MARKERS)]
    return Curve(label, points, COLOURS[place], _DASHES[lap % len(_DASHES)], marker)


def curves_of(
    results: Iterable[Result], measure: Callable[[Result], float | None]
) -> dict[Unit, list[Curve]]:
    """One curve a policy, apart for capacities in entries and in bytes."""
    swept = [result for result in results if result.target is None]
    policies = list(dict.fromkeys(result.policy for result in swept))
    curves: dict[Unit, list[Curve]] = {}
    for unit in dict.fromkeys(result.unit for result in swept):
        for policy in policies:
            points = sorted(
                (result.capacity, value)
                for result in swept
                if (result.policy, result.unit) == (policy, unit)
                and (value := measure(result)) is not None
            )
            if points:
                curves.setdefault(unit, []).append(styled(policy, points, policies))
    return curves
