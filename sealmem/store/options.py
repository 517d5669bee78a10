"""The arguments of `open`, checked."""

import operator
import os
from dataclasses import dataclass
from numbers import Real
from typing import SupportsIndex

from sealmem.errors import InputError, unknown
from sealmem.policies.registry import PolicyChoice, PolicyFactory, online_factory
from sealmem.sizes import parse_size
from sealmem.store.limits import SMALLEST_BUDGET, SMALLEST_MAX_DISK

PathLike = str | os.PathLike[str]
DEFAULT_POLICY = "auto:ghosts=0.5"
OVERFLOW_MODES = ("tiered", "disk", "compress", "none")
WHEN_FULL = ("raise", "drop")
DURABILITY_LEVELS = ("process", "power")


@dataclass(frozen=True)
class Options:
    path: str | None
    memory: int
    policy: PolicyFactory
    overflow: str = "tiered"
    durability: str = "process"
    hot_rows: int = 0  # no cap
    record: str | None = None
    spill_dir: str | None = None
    max_disk: int = 0  # no cap
    direct_io: bool = False
    readonly: bool = False
    pickle: bool = False
    hash_seed: int | None = None
    shared: bool = False
    timeout: float = 60
    when_full: str = "raise"

    @property
    def drops(self) -> bool:
        return self.when_full == "drop"

    def __post_init__(self) -> None:
        if self.overflow not in OVERFLOW_MODES:
            raise unknown("overflow mode", self.overflow, OVERFLOW_MODES)
        if self.when_full not in WHEN_FULL:
            raise unknown("choice for when_full", self.when_full, WHEN_FULL)
        if self.durability not in DURABILITY_LEVELS:
            raise unknown("durability level", self.durability, DURABILITY_LEVELS)
        wishes = {
            "readonly=True": self.readonly,
            "shared=True": self.shared,
            "durability='power'": self.durability == "power",
        }
        for wish, is_made in wishes.items():
            if is_made and self.path is None:
                raise InputError(f"{wish} needs a path; without one the store is new and temporary")
        if self.path is not None and self.spill_dir is not None:
            raise InputError(
                "spill_dir is for a store without a path; one with a path spills there"
            )


def parse_memory(memory: int | str) -> int:
    return parse_size(memory, "memory", SMALLEST_BUDGET)


def parse_max_disk(max_disk: int | str | None) -> int:
    return 0 if max_disk is None else parse_size(max_disk, "max_disk", SMALLEST_MAX_DISK)


def parse_policy(policy: PolicyChoice | None) -> PolicyFactory:
    return online_factory(DEFAULT_POLICY if policy is None else policy)


def parse_hot_rows(hot_rows: object) -> int:
    if hot_rows is None:
        return 0
    if isinstance(hot_rows, SupportsIndex) and not isinstance(hot_rows, bool):
        count = operator.index(hot_rows)
        if 1 <= count < 1 << 31:
            return count
    raise InputError(
        f"hot_rows cannot be {hot_rows!r}; accepted: None, or an int from 1 to 2**31 - 1"
    )


def parse_timeout(timeout: object) -> float:
    if isinstance(timeout, Real) and not isinstance(timeout, bool) and float(timeout) >= 0:
        return float(timeout)
    raise InputError(f"timeout cannot be {timeout!r}; accepted: seconds, from 0 up")


def parse_path(path: PathLike | None, what: str) -> str | None:
    if path is None:
        return None
    text = os.fsdecode(path)
    if not text:
        raise InputError(f"{what} cannot be empty; give a path or None")
    return text
