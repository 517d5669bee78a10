"""`Store.memoize`. An entry is a row of the mapping: `(function, *arguments)` and the result."""

import functools
import inspect
import os
import threading
import weakref
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, Protocol, TypeVar

from sealmem.errors import InputError
from sealmem.forks import on_fork
from sealmem.gate import current_task
from sealmem.store.bounds import key_bounds
from sealmem.store.call_keys import UnkeyableError, digest_of, identity_of, name_of, stand_ins
from sealmem.store.mapping import ABSENT, KeyValues
from sealmem.store.scans import KEYS, scan_of

Result = TypeVar("Result", covariant=True)
Key = tuple[Any, ...]
_LONGEST_PLAIN = 64  # characters or bits, of an argument that stands in the key as it is
_DEFAULT, _UNBOUND = b"default", b"unbound"  # shorter than any digest


class Memoized(Protocol[Result]):
    @property
    def __wrapped__(self) -> Callable[..., Result]: ...
    def __call__(self, *args: Any, **kwargs: Any) -> Result: ...
    def cache_clear(self) -> None:
        """Remove this function's results from the store."""


class Flight:
    """One caller's computing of a missing result, for which the others wait."""

    def __init__(self, task: object = None) -> None:
        self.thread = threading.get_ident()
        self.task: Any = task
        self.landed: Future[None] = Future()
        self.landed.set_running_or_notify_cancel()  # so that no waiter can cancel it

    def would_stall(self, other: "Flight") -> bool:
        """Whether waiting for the other would keep it from ever going on."""
        if self.task is None or other.task is None:
            return self.thread == other.thread
        is_same_loop = self.task.get_loop() is other.task.get_loop()
        return self.task is other.task or not (is_same_loop or other.task.get_loop().is_running())


_flights: dict[tuple[object, Key], Flight] = {}
on_fork(_flights.clear)
# A function keeps the label that it first had, though what it has captured may change.
_labels: "weakref.WeakKeyDictionary[Any, str]" = weakref.WeakKeyDictionary()


def memoized(store: KeyValues, function: Callable[..., Any], expire: Any) -> Any:
    if not callable(function):
        raise TypeError(f"memoize decorates a function, not {function!r}")
    if inspect.isgeneratorfunction(function) or inspect.isasyncgenfunction(function):
        raise TypeError(f"cannot memoize {name_of(function)}: a generator can be read only once")
    memo = Memo(store, function, expire)
    key_of, get = memo.key_of, store.get

    def call(*args: Any, **kwargs: Any) -> Any:
        key = key_of(args, kwargs)
        result = get(key, ABSENT)
        return memo.compute(key, args, kwargs) if result is ABSENT else result

    async def call_async(*args: Any, **kwargs: Any) -> Any:
        key = key_of(args, kwargs)
        result = get(key, ABSENT)
        return await memo.compute_async(key, args, kwargs) if result is ABSENT else result

    is_async = any(map(inspect.iscoroutinefunction, (function, type(function).__call__)))
    wrapper: Any = functools.wraps(function)(call_async if is_async else call)
    wrapper.cache_clear = memo.clear
    stand_ins.add(wrapper)
    return wrapper


class Memo:
    def __init__(self, store: KeyValues, function: Callable[..., Any], expire: Any) -> None:
        self.store, self.function, self.expire = store, function, expire
        self.name, self.label = name_of(function), ""
        self.own_identity = os.urandom(16)  # drawn now, so that forked workers agree on it
        try:  # a decorator may pass on other arguments than it is given, so its own are bound
            self.signature = inspect.signature(function, follow_wrapped=False)
        except ValueError:  # as for some that are built in
            self.signature = inspect.signature(lambda *args, **kwargs: None)
        parameters = self.signature.parameters.values()
        self.names = [one.name for one in parameters]
        self.defaults = [one.default for one in parameters]
        self.is_simple = all(one.kind is one.POSITIONAL_OR_KEYWORD for one in parameters)

    def find_label(self) -> str:
        """At the first call, by when the variables that the function captures have values."""
        try:
            identity = identity_of(self.function, self.store)
        except UnkeyableError:  # then nothing tells it from another of its name
            identity = self.own_identity
        self.label = f"{self.name}#{identity[:12].hex()}"
        if inspect.isfunction(self.function):
            self.label = _labels.setdefault(self.function, self.label)
        return self.label

    def key_of(self, args: Key, kwargs: dict[str, Any]) -> Key:
        key: list[Any] = [self.label or self.find_label()]
        if kwargs or len(args) != len(self.names) or not self.is_simple:
            bound = self.bind(args, kwargs)
            if bound is None:  # the function will say so, unless it misstates its signature
                return key[0], _UNBOUND, self.digest("arguments", (args, kwargs), ABSENT)
            args = bound
        for value in args:
            kind = type(value)
            if not (
                (kind is int and value.bit_length() <= _LONGEST_PLAIN)
                or (kind is str and len(value) <= _LONGEST_PLAIN)
                or value is None
            ):
                place = len(key) - 1
                value = self.digest(f"argument {self.names[place]!r}", value, self.defaults[place])
            key.append(value)
        return tuple(key)

    def bind(self, args: Key, kwargs: dict[str, Any]) -> Key | None:
        """A value for each parameter, or None if they do not fit."""
        if self.is_simple and len(args) <= len(self.names):  # far quicker than `Signature.bind`
            values, named = list(args), 0
            for place in range(len(args), len(self.names)):
                named += self.names[place] in kwargs
                values.append(kwargs.get(self.names[place], self.defaults[place]))
                if values[-1] is inspect.Parameter.empty:
                    return None
            return tuple(values) if named == len(kwargs) else None
        try:
            bound = self.signature.bind(*args, **kwargs)
        except TypeError:
            return None
        bound.apply_defaults()
        return tuple(bound.arguments.values())

    def digest(self, what: str, value: object, default: object) -> bytes:
        try:
            return digest_of(value)[:16]
        except UnkeyableError as error:
            if value is default:
                return _DEFAULT
            raise TypeError(
                f"cannot make a key of the {what} of {self.name}, which is or holds {error}; "
                "accepted: numbers, text, bytes, times, UUIDs, paths, enum members, functions, "
                "numpy arrays, and the built-in containers and dataclasses of them"
            ) from None

    def compute(self, key: Key, args: Key, kwargs: dict[str, Any]) -> Any:
        own = Flight()
        try:
            while other := self.join(key, own):
                other.landed.result()
            result = self.store.get(key, ABSENT)
            return self.keep(key, self.function(*args, **kwargs)) if result is ABSENT else result
        finally:
            self.land(key, own)

    async def compute_async(self, key: Key, args: Key, kwargs: dict[str, Any]) -> Any:
        own = Flight(current_task())
        try:
            while own.task and (other := self.join(key, own)):
                import asyncio  # which is running, since there is a task

                await asyncio.wrap_future(other.landed)
            result = self.store.get(key, ABSENT)
            if result is ABSENT:
                return self.keep(key, await self.function(*args, **kwargs))
            return result
        finally:
            self.land(key, own)

    def join(self, key: Key, own: Flight) -> Flight | None:
        """The flight to wait for. A caller inside a transaction has the lock that it would need."""
        engine = self.store._engine
        if engine.options.readonly or engine.run(lambda: len(engine.savepoints)):
            return None
        flight = _flights.setdefault((engine, key), own)
        return None if own.would_stall(flight) else flight

    def land(self, key: Key, own: Flight) -> None:
        if _flights.get((self.store._engine, key)) is own:
            del _flights[self.store._engine, key]
        own.landed.set_result(None)

    def keep(self, key: Key, result: Any) -> Any:
        if not self.store._engine.options.readonly:
            try:
                self.store.set(key, result, self.expire)
            except (TypeError, InputError) as error:
                kind = InputError if isinstance(error, InputError) else TypeError
                raise kind(f"cannot keep the result of {self.name}: {error}") from None
        return result

    def clear(self) -> None:
        """Remove this function's results from the store."""
        engine, prefix = self.store._engine, (self.label or self.find_label(),)

        def keys() -> Iterator[Key]:
            space = engine.spaces.mapping
            low, high = key_bounds(engine, space, prefix, None, None, None)
            return scan_of(engine, space, None, low, high, False, KEYS, -1, False)

        for key in engine.run(keys):
            with suppress(KeyError):
                del self.store[key]
