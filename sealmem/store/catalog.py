"""Which tables a store has. A commit that changes that writes the whole catalog."""

import itertools
import json
import keyword
import struct
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from sealmem.errors import CorruptionError, InputError, unknown

Names = str | Iterable[str]


@dataclass(frozen=True)
class Schema:
    """`defaults` are those of the last columns, which were added: packed, in hex."""

    name: str
    columns: tuple[str, ...]
    key: tuple[str, ...]
    indexes: dict[str, tuple[str, ...]]
    index_spaces: dict[str, int] = field(default_factory=dict, compare=False, repr=False)
    defaults: tuple[str, ...] = field(default=(), compare=False, repr=False)
    added_indexes: tuple[str, ...] = field(default=(), compare=False, repr=False)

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

    def with_column(self, name: str, default: bytes) -> "Schema":
        if name in self.columns:
            raise InputError(f"{self.name} already has a column {name!r}")
        columns = Schema.checked(self.name, (*self.columns, name), self.key, {}).columns
        return replace(self, columns=columns, defaults=(*self.defaults, default.hex()))

    def with_index(self, name: str, columns: Names) -> "Schema":
        if name in self.indexes:
            raise InputError(f"{self.name} already has an index {name!r}")
        added = Schema.checked(self.name, self.columns, self.key, {name: columns}).indexes
        return replace(
            self, indexes=self.indexes | added, added_indexes=(*self.added_indexes, name)
        )

    def without_index(self, name: str) -> "Schema":
        if name not in self.indexes:
            raise unknown(f"index of {self.name}", name, self.indexes)
        return replace(
            self,
            indexes={other: columns for other, columns in self.indexes.items() if other != name},
            added_indexes=tuple(other for other in self.added_indexes if other != name),
        )

    def grew_from(self, other: "Schema") -> bool:
        """Whether it is that definition, but for columns and indexes that were added since."""
        width = max(len(other.columns), len(self.columns) - len(self.defaults))
        added = set(self.added_indexes) - set(other.indexes)
        indexes = {name: columns for name, columns in self.indexes.items() if name not in added}
        return other == replace(self, columns=self.columns[:width], indexes=indexes)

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
    """A *space* numbers the rows of one table or of the mapping, or the entries of one index. A
    number is never used twice, so dropping a table makes its records dead without touching them.
    """

    mapping_space: int = 1
    expiry_space: int = 2  # the mapping's rows that expire, by when
    next_space: int = 3
    horizon: int = 0  # the stamp up to which rows were last dropped
    tables: dict[int, Schema] = field(default_factory=dict)
    spaces_by_name: dict[str, int] = field(default_factory=dict)

    def space_of(self, name: str) -> int | None:
        return self.spaces_by_name.get(name)

    def existing(self, name: str) -> int:
        if name not in self.spaces_by_name:
            names = ", ".join(self.spaces_by_name) or "none"
            raise KeyError(f"there is no table {name!r}; there are: {names}")
        return self.spaces_by_name[name]

    def numbers(self) -> list[int]:
        """The number of every space."""
        indexes = [n for schema in self.tables.values() for n in schema.index_spaces.values()]
        return [self.mapping_space, self.expiry_space, *self.tables, *indexes]

    def with_table(self, schema: Schema) -> "Catalog":
        return replace(self, next_space=self.next_space + 1).with_schema(self.next_space, schema)

    def with_schema(self, space: int, schema: Schema) -> "Catalog":
        """Define a table, giving a space to each index that has none."""
        fresh = itertools.count(self.next_space)
        spaces = {name: schema.index_spaces.get(name) or next(fresh) for name in schema.indexes}
        return replace(
            self,
            next_space=next(fresh),
            tables=self.tables | {space: replace(schema, index_spaces=spaces)},
            spaces_by_name=self.spaces_by_name | {schema.name: space},
        )

    def without_table(self, space: int) -> "Catalog":
        tables, spaces_by_name = self.tables.copy(), self.spaces_by_name.copy()
        del spaces_by_name[tables.pop(space).name]
        return replace(self, tables=tables, spaces_by_name=spaces_by_name)

    def with_empty_mapping(self) -> "Catalog":
        return replace(
            self,
            mapping_space=self.next_space,
            expiry_space=self.next_space + 1,
            next_space=self.next_space + 2,
        )

    def encode(self) -> str:
        fields = {name: value for name, value in vars(self).items() if name != "spaces_by_name"}
        return json.dumps(fields, default=vars, separators=(",", ":"))

    @classmethod
    def decode(cls, text: str | bytes) -> "Catalog":
        try:
            fields = json.loads(text)
            fresh = itertools.count(int(fields["next_space"]))
            tables = {}
            for space, one in fields["tables"].items():
                known = one.pop("index_spaces", {})  # format 1 kept its indexes in memory
                spaces = {name: int(known.get(name) or next(fresh)) for name in one["indexes"]}
                defaults = tuple(bytes.fromhex(text).hex() for text in one.pop("defaults", ()))
                added = tuple(map(str, one.pop("added_indexes", ())))
                schema = Schema.checked(**one)
                if len(defaults) >= len(schema.columns):
                    raise ValueError("it has too many defaults")
                tables[int(space)] = replace(
                    schema, index_spaces=spaces, defaults=defaults, added_indexes=added
                )
            expiry = int(fields.get("expiry_space") or next(fresh))
            horizon = int(fields.get("horizon", 0))
            names = {schema.name: space for space, schema in tables.items()}
            catalog = cls(int(fields["mapping_space"]), expiry, next(fresh), horizon, tables, names)
            numbers = sorted(catalog.numbers())
            limit = min(catalog.next_space, 1 << 31)
            if len(set(numbers)) < len(numbers) or not 0 < numbers[0] <= numbers[-1] < limit:
                raise ValueError("its numbers are out of range")
        except (ValueError, TypeError, LookupError, AttributeError) as error:
            raise CorruptionError(f"the list of tables is malformed: {error}") from None
        return catalog


def _distinct(names: Names, what: str) -> tuple[str, ...]:
    listed = (names,) if isinstance(names, str) else tuple(names)
    if (
        not listed
        or not all(isinstance(name, str) for name in listed)
        or len(set(listed)) < len(listed)
    ):
        raise InputError(f"{what} must be one or more different column names, not {listed!r}")
    return listed
