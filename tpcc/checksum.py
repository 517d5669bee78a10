"""One checksum over every result and every row, the same on any engine."""

import json
import marshal

from xxhash import xxh3_64, xxh3_64_intdigest

from tpcc.engines.base import Engine
from tpcc.schema import TABLES, Row

# The last marshal format that writes equal values alike, whether or not they are one object.
_BY_VALUE = 2


class Checksum:
    def __init__(self) -> None:
        self._hash = xxh3_64()

    def add_results(self, results: list[Row]) -> None:
        # JSON writes tuples, named tuples and lists alike.
        self._hash.update(json.dumps(results).encode())

    def add_rows(self, engine: Engine) -> None:
        """A table counts as the sum of its rows' hashes, since engines stream in any order."""
        for name, spec in TABLES.items():
            rows = engine.rows(name, spec.columns)
            total = sum(xxh3_64_intdigest(marshal.dumps(tuple(row), _BY_VALUE)) for row in rows)
            self._hash.update(f"{name} {total};".encode())

    def hex(self) -> str:
        return self._hash.hexdigest()
