"""What the options of a Redis command ask for its key's TTL."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import ClassVar

# For each option: the seconds in one step, and whether it counts from 1970.
_UNITS = {"ex": (1, False), "px": (0.001, False), "exat": (1, True), "pxat": (0.001, True)}
_CONFLICTS = ({"nx", "xx"}, {"nx", "gt"}, {"nx", "lt"}, {"gt", "lt"})


@dataclass(frozen=True, eq=False)
class Ttl:
    seconds: float | None = None
    is_moment: bool = False
    conditions: Collection[str] = ()

    KEEP: ClassVar["Ttl"]
    CLEAR: ClassVar["Ttl"]
    CARRY: ClassVar["Ttl"]  # that of the command's source
    REFUSED: ClassVar["Ttl"]  # the server answers with an error, and changes nothing

    def deadline(self, old: float, now: float) -> float:
        """When the key expires after the command. For the conditions, no TTL is an endless one."""
        if self.seconds is None:
            return inf if self is Ttl.CLEAR else old
        new = self.seconds if self.is_moment else now + self.seconds
        holds = {"nx": old == inf, "xx": old < inf, "gt": new > old, "lt": new < old}
        return new if all(holds[condition] for condition in self.conditions) else old


Ttl.KEEP, Ttl.CLEAR, Ttl.CARRY, Ttl.REFUSED = Ttl(), Ttl(), Ttl(), Ttl()


def keyword_options(words: Sequence[bytes], **value_counts: int) -> dict[str, bytes]:
    """Each option in lower case, with the first of the values that it takes."""
    options, at = {}, 0
    while at < len(words):
        name = words[at].decode("latin-1").lower()
        options[name] = words[at + 1] if name in value_counts else b""
        at += 1 + value_counts.get(name, 0)
    return options


def ttl_of(unit: str, value: bytes, conditions: Collection[str] | None = None) -> Ttl:
    """Only EXPIRE and its kin have `conditions`, and only they take a time below 1."""
    step, is_moment = _UNITS[unit]
    if conditions is None:
        return Ttl(int(value) * step, is_moment) if int(value) > 0 else Ttl.REFUSED
    given = set(conditions)
    if given - {"nx", "xx", "gt", "lt"} or any(pair <= given for pair in _CONFLICTS):
        return Ttl.REFUSED
    return Ttl(int(value) * step, is_moment, given)


def ttl_among(options: Mapping[str, bytes], otherwise: Ttl) -> Ttl:
    """For the options of SET, GETEX and their kin."""
    named = [name for name in options if name in _UNITS or name in ("keepttl", "persist")]
    if len(named) != 1:
        return Ttl.REFUSED if named else otherwise
    [name] = named
    if name not in _UNITS:
        return Ttl.KEEP if name == "keepttl" else Ttl.CLEAR
    ttl = ttl_of(name, options[name])
    return replace(ttl, conditions={"nx"}) if "enx" in options and ttl.seconds else ttl
