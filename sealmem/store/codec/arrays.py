"""numpy's arrays and scalars as plain fields. Imported only once there is one, for numpy's sake."""

import math
import re
from functools import lru_cache
from typing import Any

import numpy as np

from sealmem.errors import InputError
from sealmem.store.limits import LARGEST_VALUE

TEXT_SCALAR, SCALAR, ARRAY = 15, 16, 17  # part of the file format
# No pointers, so that bytes from a file can never be taken for one.
_SIMPLE_DTYPE = re.compile(r"[<>|][biufcmMSUV]\d{1,10}(\[\w{1,16}\])?", re.ASCII)


def take_apart(value: Any) -> tuple[int, tuple[object, ...]] | None:
    """None for what would not come back the same: objects, subclasses, metadata, foreign dtypes."""
    kind = type(value)
    if kind is np.str_:
        return TEXT_SCALAR, (str.__str__(value),)
    if kind is np.bytes_:
        return TEXT_SCALAR, (bytes.__bytes__(value),)
    if kind is not np.ndarray and not (isinstance(value, np.generic) and kind is value.dtype.type):
        return None
    description = describe(value.dtype)
    if description is None:
        return None
    if kind is not np.ndarray:
        return SCALAR, (description, np.asarray(value).tobytes())
    if value.nbytes > LARGEST_VALUE:
        raise InputError("the array is too large: the limit is 1 GiB")
    is_fortran = value.flags.fnc
    data = value if is_fortran or value.flags.c_contiguous else value.copy()
    return ARRAY, (description, list(value.shape), is_fortran, data)


def put_together(tag: int, fields: tuple[Any, ...]) -> object:
    """Raises TypeError or ValueError if the fields make no sense, or do not fit the data."""
    if tag == TEXT_SCALAR:
        (text,) = fields
        return np.str_(text) if type(text) is str else np.bytes_(bytes.__bytes__(text))
    if tag == SCALAR:
        description, data = fields
        return _array(description, [], False, bytearray(bytes.__bytes__(data)))[()]
    return _array(*fields)


def new_buffer(size: int) -> object:
    """Writable, aligned and, if it is large, in huge pages."""
    return np.empty(size, np.uint8)


def describe(dtype: np.dtype[Any]) -> object:
    """Its `str`; `[base, shape]`; or `[fields, itemsize, aligned]`. None if those lose anything."""
    if dtype.metadata is not None or (dtype.kind == "V" and dtype.type is not np.void):
        return None
    if dtype.subdtype is not None:
        base = describe(dtype.subdtype[0])
        return base and [base, list(dtype.shape)]
    if dtype.names is None or dtype.fields is None:
        return _simple_name(dtype)
    fields = []
    for name in dtype.names:
        entry: Any = dtype.fields[name]
        description, offset, title = describe(entry[0]), entry[1], entry[-1] if entry[2:] else None
        if description is None or not isinstance(title, str | None):
            return None
        fields.append([str(name), description, offset, title])
    return [fields, dtype.itemsize, dtype.isalignedstruct] if dtype.kind == "V" else None


@lru_cache(256)
def _simple_name(dtype: np.dtype[Any]) -> str | None:
    is_simple = _SIMPLE_DTYPE.fullmatch(dtype.str) and np.dtype(dtype.str) == dtype
    return dtype.str if is_simple else None


@lru_cache(256)
def _simple_dtype(name: str) -> np.dtype[Any]:
    if not _SIMPLE_DTYPE.fullmatch(name):
        raise ValueError(f"{name[:40]!r} is not a dtype that can be stored")
    return np.dtype(name)


def _dtype(description: Any) -> np.dtype[Any]:
    if type(description) is str:
        return _simple_dtype(description)
    if len(description) == 2:
        return np.dtype((_dtype(description[0]), _shape(description[1])))
    fields, itemsize, aligned = description
    layout: Any = {
        "names": [field[0] for field in fields],
        "formats": [_dtype(field[1]) for field in fields],
        "offsets": [field[2] for field in fields],
        "titles": [field[3] for field in fields],
        "itemsize": itemsize,
    }
    dtype: np.dtype[Any] = np.dtype(layout, align=bool(aligned))
    return dtype


def _shape(lengths: Any) -> tuple[int, ...]:
    if len(lengths) > 64 or not all(type(length) is int and length >= 0 for length in lengths):
        raise ValueError("an array's shape is not a list of lengths")
    return tuple(lengths)


def _array(description: Any, lengths: Any, is_fortran: bool, data: Any) -> Any:
    dtype, shape = _dtype(description), _shape(lengths)
    size = math.prod(shape) * dtype.itemsize
    if type(data) not in (np.ndarray, bytearray) or memoryview(data).nbytes != size:
        raise ValueError(f"an array of {dtype} and the shape {shape} needs {size} bytes of data")
    return np.ndarray(shape, dtype, data, order="F" if is_fortran else "C")
