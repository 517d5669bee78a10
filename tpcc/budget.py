"""The memory that a run gets when none is named."""

import math

from tpcc.workload import Workload

_MIB = 1 << 20


def tight_budget(workload: Workload) -> int:
    """About a third of the rows as loaded, but enough for the indexes as they grow."""
    size = workload.size.warehouses * workload.size.scale
    indexes = 4 + 16 * size + 200 * workload.transactions / _MIB
    return math.ceil(max(32 * size, indexes)) * _MIB


def roomy_budget(workload: Workload) -> int:
    """Enough for every row, even if every transaction is a New-Order."""
    size = workload.size.warehouses * workload.size.scale
    return math.ceil(16 + 240 * size + 3000 * workload.transactions / _MIB) * _MIB
