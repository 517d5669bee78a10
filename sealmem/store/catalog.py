"""Which tables a store has. Every change writes the whole catalog to the log, in space 0."""

import json
import keyword
import struct
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from sealmem.errors import CorruptionError, InputError, unknown

CATALOG_SPACE = 0
Names = str | Iterable[str]


@dataclass(frozen=True)
class Schema:
    name: str
    columns: tuple[str, ...]
    key: tuple[str, ...]
    indexes: dict[str, tuple[str, ...]]

    @classmethod
    def checked(
        cls, name: str, columns: Names, key: Names, indexes: Mapping[str, Names]
    ) -> "Schema":
        for label in (name, *indexes):
            if not isinstance(label, str) or not label.isprintable() or not label.strip():
                raise InputError(f"a table or an index needs a printable name, not {label!r}")
        all_columns = _distinct(columns, "the columns")
        for column in all_columns:
            if not column.isidentifier() or keyword.iskeyword(column) or column.startswith("_"):
                raise InputError(
                    f"a column cannot be named {column!r}: rows are named tuples, so a name is a "
                    "Python identifier that is not a keyword and does not start with an underscore"
                )
        bare = cls(name, all_columns, (), {})
        return replace(
            bare,
            key=bare.pick(key, "the key"),
            indexes={
                label: bare.pick(names, f"index {label!r}") for label, names in indexes.items()
            },
        )

    def pick(self, names: Names, what: str) -> tuple[str, ...]:
        """Check that these are columns of the table."""
        picked = _distinct(names, what)
        for name in picked:
            if name not in self.columns:
                raise self.unknown_column(name)
        return picked

    def unknown_column(self, name: object) -> InputError:
        return unknown(f"column of {self.name}", name, self.columns)

    def places(self, names: tuple[str, ...]) -> bytes:
        """The columns as `Unpacker.unpack_some` wants them."""
        places: list[int] = []
        following = 0
        for position, place in sorted((self.columns.index(one), n) for n, one in enumerate(names)):
            places += (position - following, place)
            following = position + 1
        return struct.pack(f"{len(places)}I", *places)


@dataclass(frozen=True)
class Catalog:
    """A *space* numbers the rows of one table, or the mapping's. A number is never used twice, so
    dropping a table or clearing the mapping makes its records dead without touching them.
    """

    mapping_space: int = 1
    next_space: int = 2
    tables: dict[int, Schema] = field(default_factory=dict)

    def space_of(self, name: str) -> int | None:
        return {schema.name: space for space, schema in self.tables.items()}.get(name)

    def spaces(self) -> dict[int, Schema | None]:
        return {self.mapping_space: None, **self.tables}

    def with_table(self, schema: Schema) -> "Catalog":
        tables = self.tables | {self.next_space: schema}
        return replace(self, tables=tables, next_space=self.next_space + 1)

    def without_table(self, space: int) -> "Catalog":
        return replace(self, tables={n: schema for n, schema in self.tables.items() if n != space})

    def with_empty_mapping(self) -> "Catalog":
        return replace(self, mapping_space=self.next_space, next_space=self.next_space + 1)

    def encode(self) -> str:
        return json.dumps(self, default=vars, separators=(",", ":"))

    @classmethod
    def decode(cls, text: str | bytes) -> "Catalog":
        try:
            fields = json.loads(text)
            tables = {int(space): Schema.checked(**one) for space, one in fields["tables"].items()}
            return cls(int(fields["mapping_space"]), int(fields["next_space"]), tables)
        except (ValueError, TypeError, LookupError, AttributeError) as error:
            raise CorruptionError(f"the list of tables is malformed: {error}") from None


def _distinct(names: Names, what: str) -> tuple[str, ...]:
    listed = (names,) if isinstance(names, str) else tuple(names)
    if (
        not listed
        or not all(isinstance(name, str) for name in listed)
        or len(set(listed)) < len(listed)
    ):
        raise InputError(f"{what} must be one or more different column names, not {listed!r}")
    return listed
