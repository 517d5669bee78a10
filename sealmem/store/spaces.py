"""Keeps the spaces in step with the catalog."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from sealmem.memory import Meter
from sealmem.store.catalog import Catalog, Schema
from sealmem.store.resident.tiers import Tiers
from sealmem.store.restoring import Restorer
from sealmem.store.space import Counters, IndexSpace, Space

# The Python objects that stand for a table, in the catalog and here, and the class of its rows,
# which tables with the same columns share.
TABLE_COST, COLUMN_COST, INDEX_COST = 3500, 100, 1500
ROW_TYPE_COST, FIELD_COST = 6500, 300


class Spaces:
    """A space that the catalog drops keeps its rows until `purge`, in case of a rollback."""

    def __init__(self, tiers: Tiers, restorer: Restorer, meter: Meter) -> None:
        self.tiers, self.restorer, self.meter = tiers, restorer, meter
        self.dropped_counters = Counters()
        self.row_types: Counter[tuple[str, ...]] = Counter()  # how many tables have each

    def cost_of(self, schema: Schema | None) -> int:
        """What one more such table would take."""
        is_new = schema is not None and schema.columns not in self.row_types
        return _own_cost(schema) + (_row_type_cost(schema) if is_new else 0)

    def count(self, schema: Schema | None, change: int) -> int:
        """Add a table's memory to the budget or, with -1, take it off."""
        self.meter.add(change * _own_cost(schema))
        if schema is not None:
            before = self.row_types.pop(schema.columns, 0)
            if before + change:
                self.row_types[schema.columns] = before + change
            if not (before and before + change):
                self.meter.add(change * _row_type_cost(schema))
        return 0

    def use(self, catalog: Catalog, changed: Iterable[int] | None = None) -> int:
        """`changed` may name the only spaces that differ."""
        spaces = self.tiers.spaces
        for number in changed or {*spaces, *catalog.tables, catalog.mapping_space}:
            if number in catalog.tables or number == catalog.mapping_space:
                self.define(number, catalog.tables.get(number))
            elif number in spaces:
                space = spaces[number]
                space.dropped = True
        self.catalog = catalog
        self.mapping: Space = spaces[catalog.mapping_space]
        key_spaces = self.tiers.cold.spaces
        if self.mapping.expiry is None:
            self.mapping.expiry = key_spaces[catalog.expiry_space] = IndexSpace(
                catalog.expiry_space, b""
            )
        self.has_unlisted = True
        return 0

    def go_back_to(self, catalog: Catalog) -> int:
        """For a rollback. This handle does not use a number again, but another process may."""
        for space in self.tiers.spaces.values():
            space.is_void |= space.number >= catalog.next_space
        return self.use(replace(catalog, next_space=self.catalog.next_space))

    def define(self, number: int, schema: Schema | None) -> int:
        key_spaces = self.tiers.cold.spaces
        space = self.tiers.spaces.get(number)
        if space is None:
            inherits = schema is None and self.mapping is not None
            counters = self.mapping.counters if inherits else Counters()
            space = Space(number, counters, self.tiers.index_meter)
            self.tiers.spaces[number] = key_spaces[number] = space
            self.count(None, 1)
        space.dropped = False
        if schema is not None and schema is not space.schema:
            ordered = {}
            for name, own in schema.index_spaces.items():
                if own not in key_spaces:
                    key_spaces[own] = IndexSpace(own, schema.places(schema.indexes[name]))
                ordered[name] = key_spaces[own]
            self.count(space.schema, -1)
            space.define(schema, ordered)  # type: ignore[arg-type]
            self.count(schema, 1)
        return 0

    def purge(self) -> int:
        """Free what the catalog no longer lists. If this is interrupted, it can be done again."""
        tiers = self.tiers
        for number in tiers.cold.spaces.keys() - self.catalog.numbers():
            key_space, space = tiers.cold.spaces[number], tiers.spaces.get(number)
            if space is not None:
                self.restorer.purge(space)
                del tiers.spaces[number]
                self.count(space.schema, -1)
                if space.schema is not None:
                    self.dropped_counters.add(space.counters)
                space.release()
            tiers.cold.drop_space(key_space)
        self.has_unlisted = False
        return 0

    def counts(self) -> dict[int, tuple[int, int]]:
        """The rows and the weight of each space."""
        counts = {}
        for space in self.tiers.cold.spaces.values():
            counts[space.number] = space.rows, space.weight
        return counts


def _own_cost(schema: Schema | None) -> int:
    if schema is None:
        return TABLE_COST
    return TABLE_COST + COLUMN_COST * len(schema.columns) + INDEX_COST * len(schema.indexes)


def _row_type_cost(schema: Schema | None) -> int:
    return 0 if schema is None else ROW_TYPE_COST + FIELD_COST * len(schema.columns)
