"""Keeps the spaces in step with the catalog."""

from collections.abc import Iterable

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
        self.costs: dict[int, int] = {}
        self.row_types: set[tuple[str, ...]] = set()

    def cost_of(self, schema: Schema | None) -> int:
        if schema is None:
            return TABLE_COST
        cost = TABLE_COST + COLUMN_COST * len(schema.columns) + INDEX_COST * len(schema.indexes)
        if schema.columns not in self.row_types:
            cost += ROW_TYPE_COST + FIELD_COST * len(schema.columns)
        return cost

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

    def define(self, number: int, schema: Schema | None) -> int:
        key_spaces = self.tiers.cold.spaces
        space = self.tiers.spaces.get(number)
        if space is None:
            inherits = schema is None and self.mapping is not None
            counters = self.mapping.counters if inherits else Counters()
            space = Space(number, counters, self.tiers.index_meter)
            self.tiers.spaces[number] = key_spaces[number] = space
        space.dropped = False
        if schema is not None and schema is not space.schema:
            ordered = {}
            for name, own in schema.index_spaces.items():
                if own not in key_spaces:
                    key_spaces[own] = IndexSpace(own, schema.places(schema.indexes[name]))
                ordered[name] = key_spaces[own]
            space.define(schema, ordered)  # type: ignore[arg-type]
        cost = self.cost_of(schema)
        self.meter.add(cost - self.costs.get(number, 0))
        if schema is not None:
            self.row_types.add(schema.columns)
        self.costs[number] = self.cost_of(schema)  # the class stays when the table goes
        return 0

    def purge(self) -> int:
        """Free what the catalog no longer lists. If this is interrupted, it can be done again."""
        tiers = self.tiers
        for number in tiers.cold.spaces.keys() - self.catalog.numbers():
            key_space, space = tiers.cold.spaces[number], tiers.spaces.get(number)
            if space is not None:
                self.restorer.purge(space)
                del tiers.spaces[number]
                self.meter.add(-self.costs.pop(number))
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
