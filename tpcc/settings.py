"""What one run is made on, checked before any work is done."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace

import sealmem
from sealmem import InputError
from tpcc.budget import roomy_budget, tight_budget
from tpcc.workload import Workload

PathLike = str | os.PathLike[str]
PolicyChoice = str | Callable[[], sealmem.Policy]

ENGINES = ("sealmem", "sqlite", "sqlite-wal", "sqlite-memory")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The arguments of `run` that are not the workload's. `offline` replays and does not run."""

    engine: str = "sealmem"
    memory: int | str | None = None
    policy: PolicyChoice = "arcold"
    overflow: str = "tiered"
    hot_rows: int | None = None
    direct_io: bool = False
    path: PathLike | None = None
    record: PathLike | None = None
    tiers: PathLike | None = None
    offline: bool = False

    @property
    def policy_name(self) -> str:
        policy = self.policy
        return policy if isinstance(policy, str) else getattr(policy, "__name__", repr(policy))

    def budget(self, workload: Workload) -> int:
        if self.memory is not None:
            return sealmem.parse_size(self.memory, "memory")
        spills = self.overflow in ("tiered", "disk") and self.hot_rows is None
        return tight_budget(workload) if spills else roomy_budget(workload)

    def checked(self) -> "Settings":
        """These settings, made offline if their policy needs the whole log."""
        if self.engine not in ENGINES:
            raise InputError(f"unknown engine {self.engine!r}; accepted: {', '.join(ENGINES)}")
        self._check_folder()
        self._check_files()
        if self.engine != "sealmem":
            return self
        if not self.offline and not needs_whole_log(self.policy):
            sealmem.open(policy=self.policy, hot_rows=self.hot_rows, overflow=self.overflow).close()
            return self
        if self.hot_rows is None:
            raise InputError(
                f"{self.policy_name} is replayed offline, where there is no memory budget; "
                "give the size of its hot set, as in --hot-rows 10%"
            )
        if self.path is not None:
            raise InputError(f"{self.policy_name} is replayed offline, so it leaves no database")
        sealmem.simulate([0], policies=[self.policy], capacities=1)  # names a wrong parameter
        return replace(self, offline=True)

    def _check_folder(self) -> None:
        if self.path is None:
            return
        if self.engine == "sqlite-memory":
            raise InputError("the sqlite-memory engine has no file to leave at a path")
        if not (path := os.fspath(self.path)):
            raise InputError("the path is empty; name a new or empty folder")
        if os.path.lexists(path) and (not os.path.isdir(path) or os.listdir(path)):
            raise InputError(
                f"{path} already exists; every run loads afresh, so name a new or empty folder"
            )

    def _check_files(self) -> None:
        for file, purpose in ((self.record, "record a log"), (self.tiers, "write tiers")):
            if file is not None and self.engine != "sealmem":
                raise InputError(f"only the sealmem engine can {purpose}, not {self.engine}")
        if self.tiers is not None:
            check_output(self.tiers, self.record, self.path)


def needs_whole_log(policy: PolicyChoice) -> bool:
    name = policy.partition(":")[0].strip().lower() if isinstance(policy, str) else None
    return any(info.name == name and not info.online for info in sealmem.list_policies())


def check_output(file: PathLike, *others: PathLike | None) -> None:
    """Refuse now a file that could not be written once the work is done."""
    name = os.fspath(file)
    if not name or os.path.isdir(name):
        raise InputError(f"cannot write {name!r}: name a file, not a folder")
    if not os.path.isdir(folder := os.path.dirname(name) or "."):
        raise InputError(f"cannot write {name}: there is no folder {folder}")
    if any(other and os.path.realpath(other) == os.path.realpath(name) for other in others):
        raise InputError(f"{name} is named for two outputs; give each a name of its own")
