"""Policies by name, with their parameters."""

from collections.abc import Callable
from functools import partial
from importlib import import_module

from sealmem.errors import InputError, unknown
from sealmem.policies.base import CompiledPolicy
from sealmem.policies.custom import Policy
from sealmem.policies.info import PolicyInfo

PolicyFactory = Callable[[], CompiledPolicy | Policy]
PolicyChoice = str | PolicyFactory

# Each module has an INFO, and is imported only when its policy is asked for.
_MODULES = {
    "auto": "adaptive.auto",
    "2qcold": "hotcold.two_q_cold",
    "arcold": "hotcold.arcold",
    "lru": "classic.lru",
    "mru": "classic.mru",
    "fifo": "classic.fifo",
    "lifo": "classic.lifo",
    "lfu": "classic.lfu",
    "second-chance": "classic.second_chance",
    "nru": "classic.nru",
    "s2q": "classic.s2q",
    "2q": "classic.two_q",
    "arc": "classic.arc",
    "lirs": "classic.lirs",
    "touch-count": "classic.touch_count",
    "cflru": "flash.cflru",
    "lru-wsr": "flash.lru_wsr",
    "ccf-lru": "flash.ccf_lru",
    "cfdc": "flash.cfdc",
    "llru": "flash.llru",
    "am-lru": "flash.am_lru",
    "for+": "flash.for_plus",
    "fbarc": "flash.fbarc",
    "ebres": "flash.ebres",
    "sieve": "modern.sieve",
    "s3-fifo": "modern.s3_fifo",
    "w-tinylfu": "modern.w_tinylfu",
    "watt": "modern.watt",
    "forward": "offline.forward",
    "belady": "offline.belady",
}
_ALIASES = {"sca": "second-chance", "clock": "second-chance"}


def list_policies() -> list[PolicyInfo]:
    """Describe the built-in policies.

    Returns:
        A `PolicyInfo` for each, the offline ones included.
    """
    return [_info(name) for name in _MODULES]


def parse_policy(text: str) -> tuple[PolicyInfo, dict[str, float | None]]:
    """Split "name:key=value:key=value" into the policy and the values of all its parameters."""
    name, *settings = (part.strip() for part in text.lower().split(":"))
    info = _info(_ALIASES.get(name, name))
    values = {key: parameter.default for key, parameter in info.parameters.items()}
    for setting in settings:
        key, _, value = (part.strip() for part in setting.partition("="))
        if key not in info.parameters:
            raise unknown(f"{info.name} parameter", key, info.parameters)
        values[key] = info.parameters[key].parse(f"{info.name}:{key}", value)
    return info, values


def online_factory(choice: PolicyChoice) -> PolicyFactory:
    """Resolve a name, a `Policy` subclass or a function that makes one."""
    if isinstance(choice, str):
        info, values = parse_policy(choice)
        if not info.online:
            online = ", ".join(other.name for other in list_policies() if other.online)
            raise InputError(f"{info.name} needs the whole log in advance; accepted: {online}")
        return partial(info.build, **values)
    if not callable(choice):
        raise TypeError(
            f"policy must be a name, a Policy subclass or a function that makes one, not {choice!r}"
        )
    return choice


def _info(name: str) -> PolicyInfo:
    if name not in _MODULES:
        raise unknown("policy", name, _MODULES)
    info: PolicyInfo = import_module(f"sealmem.policies.{_MODULES[name]}").INFO
    return info
