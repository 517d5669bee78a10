"""What the page and the plot both draw."""

from collections.abc import Sequence

from sealmem import InputError
from sealmem.analysis.report.curves import Curve, styled
from tpcc.report.figures import Figure
from tpcc.result import Result

K_AXIS = "K, the number of hot rows"


def require_sweep(results: Sequence[Result]) -> None:
    if not results or not all(one.hot_rows_limit for one in results):
        raise InputError("charts are by K: give the results of `sweep`, or of runs with hot_rows")


def curves_of(figure: Figure, results: Sequence[Result]) -> list[Curve]:
    """A policy looks the same in every chart."""
    policies = list(dict.fromkeys(one.policy or "" for one in results))
    return [styled(name, list(own.items()), policies) for name, own in figure.grid.items()]


def tier_names(result: Result) -> tuple[str, str, str]:
    if result.offline or result.overflow == "none":
        return "hot", "warm (ghost)", "cold"
    return "hot (memory)", "warm (compressed)", "cold (disk)"
