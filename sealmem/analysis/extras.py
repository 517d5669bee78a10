"""Libraries that a plain install leaves out."""

from importlib import import_module
from typing import Any

from sealmem.errors import Error


def require(module: str, extra: str, purpose: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise Error(f"{purpose} needs an extra: pip install 'sealmem[{extra}]' ({error})") from None
