"""How a policy describes itself to the registry."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from sealmem.errors import InputError
from sealmem.policies.base import CompiledPolicy


@dataclass(frozen=True)
class Parameter:
    """A number that tunes a policy. A default of None means that the policy works it out."""

    default: float | None
    meaning: str
    minimum: float = 0
    maximum: float = 1
    whole: bool = False

    def parse(self, label: str, text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not self.minimum <= value <= self.maximum or (self.whole and not value.is_integer()):
            raise InputError(
                f"{label} cannot be {text!r}; accepted: a {'whole ' * self.whole}number from "
                f"{self.minimum:g} to {self.maximum:g} ({self.meaning})"
            )
        return int(value) if self.whole else value


@dataclass(frozen=True)
class PolicyInfo:
    """A built-in policy.

    Attributes:
        name: What `policy=` accepts.
        summary: One line on what it does.
        build: Makes an instance, given every parameter by name.
        parameters: Each parameter's `default` and `meaning`, by name.
        write_aware: Whether it weighs dirty entries, to save write-backs.
        online: False if it needs the whole log, and so runs only in the simulator.
    """

    name: str
    summary: str
    build: Callable[..., CompiledPolicy] = field(repr=False)
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    write_aware: bool = False
    online: bool = True
