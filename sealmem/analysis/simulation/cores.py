"""How many processes this one may keep busy."""

import math
import os
from contextlib import suppress
from pathlib import Path


def usable_cores(root: Path = Path("/")) -> int:
    """The cores that it may run on, or fewer under a cgroup's CPU quota."""
    has_affinity = hasattr(os, "sched_getaffinity")
    cores = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    return min([cores, *(max(1, math.ceil(quota)) for quota in _quotas(root))])


def _quotas(root: Path) -> list[float]:
    """In cores, for this process's cgroup and each above it, in versions 2 and 1."""
    quotas = []
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controllers and "cpu" not in controllers.split(","):
                continue
            group = Path(path.lstrip("/"))
            names = ["cpu.cfs_quota_us", "cpu.cfs_period_us"] if controllers else ["cpu.max"]
            for folder in (group, *group.parents):
                folder = root / "sys/fs/cgroup" / controllers / folder
                with suppress(OSError, ValueError):  # no such file, or "max"
                    quota, period = " ".join((folder / name).read_text() for name in names).split()
                    quotas.append(int(quota) / int(period))
    return [quota for quota in quotas if quota > 0]
