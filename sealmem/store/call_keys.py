"""Digests of arguments and functions, for `memoize`. They are the same in every run.

Values that are equal and of the same types have the same digest, and no others do.
"""

import dataclasses
import enum
import functools
import hashlib
import inspect
import os
import sys
import types
import weakref
from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction
from pathlib import PurePath
from typing import Any
from uuid import UUID

from sealmem.store.codec.rare_keys import imported_by_name, type_name

_DEEPEST = 100
_IMMUTABLE_TYPE = 1 << 8  # in `__flags__`: it is not made by Python code
_SPELLED_BY_REPR = {
    *(type(None), type(...), bool, float, complex, range),
    *(Decimal, Fraction, UUID, date, timedelta),
}
_CONTAINERS = (list, tuple, deque, set, frozenset, dict)
# Memoized functions, each of which stands for the one that it wraps.
stand_ins: "weakref.WeakSet[object]" = weakref.WeakSet()


class UnkeyableError(Exception):
    """Its message is what the value is or holds."""


def digest_of(value: object) -> bytes:
    return _Digester().digest(value, 0)


def identity_of(function: object, owner: object) -> bytes:
    """Of its name, its code and what it has captured, where `owner` stands for itself."""
    return _Digester(owner).digest(function, 0)


def name_of(thing: Any) -> str:
    """A script goes by its file's name, as it would if it were imported."""
    thing = thing if hasattr(thing, "__qualname__") else type(thing)
    module = getattr(thing, "__module__", None)
    if module in ("__main__", "__mp_main__"):
        main = sys.modules.get(module)
        file = os.path.basename(getattr(main, "__file__", None) or "__main__")
        module = getattr(getattr(main, "__spec__", None), "name", file.removesuffix(".py"))
    return f"{module}.{thing.__qualname__}"


def _hashed(label: str, data: Any) -> bytes:
    state = hashlib.sha256(label.encode(errors="surrogatepass") + b"\0")
    state.update(data)
    return state.digest()


class _Digester:
    def __init__(self, owner: object = None) -> None:
        self.owner = owner
        self.functions: list[object] = []  # those being digested, which may refer to themselves

    def digest(self, value: Any, depth: int) -> bytes:
        kind = type(value)
        if kind is str:
            return _hashed("str", value.encode(errors="surrogatepass"))
        if kind is int:
            return _hashed("int", b"%x" % value)
        if kind is bytes or kind is bytearray:
            return _hashed(kind.__name__, value)
        if kind in _SPELLED_BY_REPR:
            return _hashed(kind.__name__, repr(value).encode())
        if depth > _DEEPEST:
            raise UnkeyableError(f"itself, or over {_DEEPEST} levels of nesting")
        return _hashed(name_of(kind), b"".join(self.parts_of(value, depth + 1)))

    def each(self, values: Iterable[object], depth: int) -> list[bytes]:
        return [self.digest(value, depth) for value in values]

    def parts_of(self, value: Any, depth: int) -> list[bytes]:
        kind = type(value)
        if kind in (list, tuple, deque):
            return self.each(value, depth)
        if isinstance(value, enum.Enum):
            return self.member_parts(value, depth)
        if isinstance(value, tuple) and hasattr(kind, "_fields"):
            return self.each((kind._fields, _attributes_of(value), *value), depth)
        if kind in (set, frozenset):
            return sorted(self.each(value, depth))
        if kind in (dict, defaultdict, Counter, types.MappingProxyType, OrderedDict):
            pairs = [self.digest(k, depth) + self.digest(v, depth) for k, v in value.items()]
            return pairs if kind is OrderedDict else sorted(pairs)
        if dataclasses.is_dataclass(kind) and not isinstance(value, _CONTAINERS):
            names = [field.name for field in dataclasses.fields(kind) if hasattr(value, field.name)]
            fields = {name: getattr(value, name) for name in names}
            return self.parts_of(_attributes_of(value) | fields, depth)
        numpy = sys.modules.get("numpy")
        if numpy and (kind in (numpy.ndarray, numpy.memmap) or isinstance(value, numpy.generic)):
            return self.array_parts(numpy.asarray(value), depth)
        if callable(value):
            return self.call_parts(value, depth)
        return self.each(self.fields_of(value), depth)

    def member_parts(self, member: enum.Enum, depth: int) -> list[bytes]:
        try:
            return self.each((member.name, member.value), depth)
        except UnkeyableError:
            return self.each((member.name,), depth)

    def array_parts(self, array: Any, depth: int) -> list[bytes]:
        dtype = array.dtype  # another package's may have the `str` of raw bytes, so the type too
        head = self.each((array.shape, dtype.names or dtype.str, dtype.type.__name__), depth)
        if dtype.names:  # field by field, since the padding between them may hold anything
            return head + self.each([array[name] for name in dtype.names], depth)
        if dtype.hasobject:
            return head + self.each(array.ravel().tolist(), depth)
        return [*head, _hashed("data", array.ravel().view("u1") if array.nbytes else b"")]

    def fields_of(self, value: Any) -> Iterable[object]:
        if isinstance(value, PurePath):
            return (str(value),)
        if type(value) in (datetime, time):
            return value.isoformat(), value.fold, value.tzname(), getattr(value.tzinfo, "key", None)
        if type(value) is slice:
            return value.start, value.stop, value.step
        if isinstance(value, types.ModuleType):
            return (value.__name__,)
        if isinstance(value, types.CodeType):  # without its file and lines, which may move
            names = value.co_names, value.co_varnames, value.co_freevars
            counts = value.co_argcount, value.co_kwonlyargcount, value.co_flags
            return value.co_code, value.co_exceptiontable, value.co_consts, names, counts
        if value is self.owner:
            return ()
        raise UnkeyableError(f"a value of type {type_name(type(value))}")

    def call_parts(self, function: Any, depth: int) -> list[bytes]:
        if any(function is outer for outer in self.functions):
            return self.each([[function is outer for outer in self.functions]], depth)
        self.functions.append(function)
        try:
            return self.each(self.fields_of_callable(function), depth)
        finally:
            self.functions.pop()

    def fields_of_callable(self, function: Any) -> Iterable[object]:
        name = name_of(function)
        if isinstance(function, types.MethodType):
            return function.__func__, function.__self__
        if isinstance(function, functools.partial):
            return function.func, function.args, function.keywords
        if isinstance(function, types.FunctionType):
            if function in stand_ins:
                return (function.__wrapped__,)  # type: ignore[attr-defined]
            return name, function.__code__, _captured_by(function)
        if isinstance(function, type):
            if function.__flags__ & _IMMUTABLE_TYPE or imported_by_name(function) is function:
                return (name,)
        elif "__wrapped__" in getattr(function, "__dict__", ()):  # a decorator that is an object
            copied = getattr(function.__wrapped__, "__dict__", {})
            own = {k: v for k, v in _attributes_of(function).items() if copied.get(k) is not v}
            return name, function.__wrapped__, own
        elif isinstance(function, types.MethodDescriptorType | types.WrapperDescriptorType):
            return function.__objclass__, function.__name__
        elif isinstance(function, types.BuiltinFunctionType):
            return name, function.__self__
        elif type_name(type(function)) == "numpy.ufunc":
            short_name = function.__name__
            if function is getattr(sys.modules["numpy"], short_name, None):
                return (short_name,)
        else:
            return self.fields_of(function)
        raise UnkeyableError(f"{name}, which cannot be imported by that name")


def _attributes_of(value: object) -> dict[str, object]:
    """Those in its `__dict__` and its slots, but for Python's own and cached properties."""
    state: Any = object.__getstate__(value)
    return {
        name: attribute
        for part in (state if isinstance(state, tuple) else (state,))
        for name, attribute in (part or {}).items()
        if not name.startswith("__")
        and not isinstance(getattr(type(value), name, None), functools.cached_property)
    }


def _captured_by(function: types.FunctionType) -> list[object]:
    try:
        captured = [cell.cell_contents for cell in function.__closure__ or ()]
    except ValueError:
        raise UnkeyableError(f"{name_of(function)}, a variable of which has no value") from None
    defaults = *enumerate(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).items()
    for parameter, default in defaults:
        try:
            captured.append((parameter, None if type(default) is object else digest_of(default)))
        except UnkeyableError:
            if not _has_its_name(function):  # else the name tells it apart, as for its globals
                raise
    return captured


def _has_its_name(function: types.FunctionType) -> bool:
    """Whether importing its name gives this function, perhaps decorated or bound."""
    found = imported_by_name(function)
    found = getattr(found, "__func__", found)
    return inspect.unwrap(found, stop=lambda layer: layer is function) is function
