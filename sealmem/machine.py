"""How many cores and how much memory this process may use, and which boot it is."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path


def usable_cores(root: Path = Path("/")) -> int:
    """The cores that it may run on, or fewer under a cgroup's CPU quota."""
    has_affinity = hasattr(os, "sched_getaffinity")
    cores = [len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1]
    for quota, period in _limits(root, "cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"], "cpu.max"):
        cores.append(math.ceil(quota / period))
    return min(cores)


def usable_memory(root: Path = Path("/")) -> int:
    """The machine's memory in bytes, or less under a cgroup's limit."""
    limits = _limits(root, "memory", ["memory.limit_in_bytes"], "memory.max")
    installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return min([installed, *(limit for (limit,) in limits)])


@cache
def boot_id() -> str:
    """It changes when the machine restarts. Empty if the system does not tell."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return ""


def _limits(root: Path, controller: str, old_names: list[str], name: str) -> Iterator[list[int]]:
    """The numbers in those files, for this cgroup and each above it, in either version."""
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controllers and controller not in controllers.split(","):
                continue
            group = Path(path.lstrip("/"))
            for folder in (group, *group.parents):
                folder = root / "sys/fs/cgroup" / controllers / folder
                with suppress(OSError, ValueError):  # no such file, or "max"
                    texts = [
                        (folder / one).read_text() for one in (old_names if controllers else [name])
                    ]
                    numbers = list(map(int, " ".join(texts).split()))
                    if min(numbers) > 0:
                        yield numbers
