"""The memory that a run gets when none is named."""

import math

from tpcc.workload import Workload

_MIB = 1 << 20
_GUESSED_TXN_PER_S = 20_000


def tight_budget(workload: Workload) -> int:
    """About a third of the rows as loaded."""
    return math.ceil(max(32 * workload.size.warehouses * workload.size.scale, 4)) * _MIB


def roomy_budget(workload: Workload) -> int:
    """Enough for every row, even if every transaction is a New-Order."""
    size = workload.size.warehouses * workload.size.scale
    return math.ceil(16 + 240 * size + 3000 * _transactions(workload) / _MIB) * _MIB


def _transactions(workload: Workload) -> float:
    spans = workload.warmup, workload.measured
    return sum(min(span.transactions, span.seconds * _GUESSED_TXN_PER_S) for span in spans)
