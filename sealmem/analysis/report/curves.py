"""Results as curves over capacity, drawn alike in the page and in the plot."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from sealmem.analysis.amounts import Unit
from sealmem.analysis.report.findings import Points
from sealmem.analysis.simulation.runs import Result

# Paul Tol's and Okabe and Ito's colours, which stay apart for colour-blind readers.
_COLOURS = ("#0077bb", "#ee7733", "#009988", "#cc3311", "#aa4499", "#33bbee", "#999933", "#882255")
_DASHES = ((), (6, 2), (1, 2), (6, 2, 1, 2))
_BOUND = "#777777", (3, 3)


class Curve(NamedTuple):
    label: str
    points: Points
    colour: str = _COLOURS[0]
    dashes: tuple[int, ...] = ()


def curves_of(
    results: Iterable[Result], measure: Callable[[Result], float | None]
) -> dict[Unit, list[Curve]]:
    """One curve a policy, apart for capacities in entries and in bytes."""
    swept = [result for result in results if result.target is None]
    policies = list(dict.fromkeys(result.policy for result in swept))
    curves: dict[Unit, list[Curve]] = {}
    for unit in dict.fromkeys(result.unit for result in swept):
        for place, policy in enumerate(policies):
            points = sorted(
                (result.capacity, value)
                for result in swept
                if (result.policy, result.unit) == (policy, unit)
                and (value := measure(result)) is not None
            )
            lap, colour = divmod(place, len(_COLOURS))
            style = (_COLOURS[colour], _DASHES[lap % len(_DASHES)])
            if points:
                curve = Curve(policy, points, *(_BOUND if policy.lower() == "belady" else style))
                curves.setdefault(unit, []).append(curve)
    return curves
