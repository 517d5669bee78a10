"""An array too long for memory."""

import os
import tempfile
import weakref
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from sealmem.errors import StorageError


class Spool:
    """Kept in a temporary file with no name. Forked workers share it; a pickle holds a copy."""

    def __init__(self, dtype: DTypeLike, content: bytes = b"") -> None:
        self._dtype = np.dtype(dtype)
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._closer = weakref.finalize(self, self._file.close)
        self.length = 0
        self.append(np.frombuffer(content, self._dtype))

    def __reduce__(self) -> tuple[Any, ...]:
        return Spool, (self._dtype, self.read(0, self.length).tobytes())

    def append(self, values: NDArray[Any]) -> None:
        self.write(self.length, values)

    def write(self, start: int, values: NDArray[Any]) -> None:
        data = np.ascontiguousarray(values, self._dtype).view(np.uint8).data
        offset = start * self._dtype.itemsize
        try:
            while data:
                written = os.pwrite(self._file.fileno(), data, offset)
                data, offset = data[written:], offset + written
        except OSError as error:
            raise StorageError(
                f"cannot keep the log's accesses in {tempfile.gettempdir()}: {error.strerror}; "
                "set TMPDIR to a folder with more room"
            ) from None
        self.length = max(self.length, start + len(values))

    def read(self, start: int, stop: int) -> NDArray[Any]:
        width = self._dtype.itemsize
        data = b""
        while missing := (stop - start) * width - len(data):
            part = os.pread(self._file.fileno(), missing, start * width + len(data))
            if not part:
                raise StorageError("the temporary copy of the log's accesses was cut short")
            data += part
        return np.frombuffer(data, self._dtype)

    def close(self) -> None:
        self._closer()
