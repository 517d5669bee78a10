"""Steps that scan, at once or a little at a time while other steps go on."""

from contextlib import suppress
from itertools import islice

from tests.store.model.contents import order
from tests.store.model.round import step
from tests.store.model.table_steps import GROUPS, has_table, pick_table, some_ids


def between(pairs, low, high, reverse):
    """Of `(place, item)` pairs in order. None is no bound."""
    found = [
        item
        for place, item in pairs
        if (low is None or place >= low) and (high is None or place < high)
    ]
    return found[::-1] if reverse else found


def places_in_mapping(model):
    return [(order(key), (key, value)) for key, value in model.items()]


def places_in_table(model, index):
    return [(model.place_of(row, index), row) for row in model.ordered(index)]


def draw_way(round_):
    return round_.chance.random() < 0.5, round_.chance.choice([None, 0, 1, 5, 50])


@step(2)
def scan_keys(round_):
    start, stop = (round_.some_keys(1)[0] for _ in range(2))
    low, high = (None if key is None else order(key) for key in (start, stop))
    reverse, limit = draw_way(round_)
    found = round_.store.scan(start=start, stop=stop, reverse=reverse, limit=limit)
    assert list(found) == between(places_in_mapping(round_.model), low, high, reverse)[:limit]


@step()
def scan_beginnings(round_):
    def begins(key):
        return isinstance(key, str) and key.startswith(text)

    store, text = round_.store, round_.chance.choice(["", "a", "a\0", "x"])
    reverse, _ = draw_way(round_)
    every = between(places_in_mapping(round_.model), None, None, reverse)
    found = store.scan(starts_with=text, reverse=reverse)
    assert list(found) == [item for item in every if begins(item[0])]
    ones = [item for item in every if isinstance(item[0], tuple) and item[0][0] == 1]
    assert list(store.scan(prefix=(1,), reverse=reverse)) == ones
    found = store.scan(prefix=1, starts_with=text, reverse=reverse)
    assert list(found) == [item for item in ones if item[0][1:] and begins(item[0][1])]


@step(2, has_table)
def scan_table(round_):
    (table, model), (reverse, limit) = pick_table(round_), draw_way(round_)
    start, stop = (some_ids(round_, model, 1)[0] for _ in range(2))
    found = table.scan(start=start, stop=stop, reverse=reverse, limit=limit)
    assert list(found) == between(places_in_table(model, None), start, stop, reverse)[:limit]
    for index in model.indexes:
        group, entries = round_.chance.choice(GROUPS), places_in_table(model, index)
        for arguments, low, high in (
            ({"start": group}, (group,), None),
            ({"stop": group}, None, (group,)),
            ({"prefix": group}, (group,), (group + "\0",)),
            ({"starts_with": group[0]}, (group[0],), (chr(ord(group[0]) + 1),)),
        ):
            found = table.scan(index, reverse=reverse, limit=limit, **arguments)
            assert list(found) == between(entries, low, high, reverse)[:limit]


class OpenScan:
    """It sees the changes ahead of it, and none behind."""

    def __init__(self, round_):
        self.store, self.upheavals = round_.store, round_.upheavals
        self.reverse, self.last = round_.chance.random() < 0.5, None
        self.name = round_.chance.choice([None, *round_.model.tables])
        if self.name is None:
            self.rows = self.store.scan(reverse=self.reverse)
        else:
            table = round_.model.tables[self.name]
            self.index = round_.chance.choice([None, *table.indexes])
            self.identity, self.width = table.identity, len(table.defaults)
            bound = {} if self.index else {"start": 0}
            self.rows = self.store.table(self.name).scan(self.index, reverse=self.reverse, **bound)

    def ahead(self, model):
        if self.name is None:
            pairs = places_in_mapping(model)
        else:
            pairs = places_in_table(model.tables[self.name], self.index)
        if self.last is not None:
            pairs = [p for p in pairs if p[0] != self.last and (p[0] < self.last) == self.reverse]
        return pairs[::-1] if self.reverse else pairs

    def go_on(self, round_, count):
        """Tell whether it has more to give."""
        if self.store is not round_.store:
            return False
        if self.upheavals != round_.upheavals:
            with suppress(RuntimeError):
                list(islice(self.rows, count))
            return False
        wanted = self.ahead(round_.model)[:count]
        assert list(islice(self.rows, count)) == [item for _, item in wanted]
        self.last = wanted[-1][0] if wanted else None
        return len(wanted) == count


@step(2, lambda round_: len(round_.scans) < 4)
def open_a_scan(round_):
    round_.scans.append(OpenScan(round_))
    go_on_with_scans(round_)


@step(3, lambda round_: round_.scans)
def go_on_with_scans(round_):
    count = round_.chance.choice([1, 1, 3, 30])
    round_.scans = [scan for scan in round_.scans if scan.go_on(round_, count)]


@step()
def change_during_a_scan(round_):
    scan = OpenScan(round_)
    for key in round_.some_keys(25):
        if not scan.go_on(round_, 1):
            break
        round_.put(key, round_.new_value()) if round_.chance.random() < 0.6 else round_.pop(key)
