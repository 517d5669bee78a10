"""Writes each row of a store with its tier, as `classify` does for a log."""

import csv
import shutil
from collections.abc import Iterator
from contextlib import ExitStack
from tempfile import TemporaryFile

import sealmem
from tpcc.demand import Demand, Key, key_text
from tpcc.schema import TABLES
from tpcc.settings import PathLike

_TIERS = ("hot", "warm", "cold")


def write_tiers(path: PathLike, store: sealmem.Store, demand: Demand) -> None:
    """Hot, warm, then cold rows, the most requested first: `preload` reads from the top."""
    from sealmem.analysis.output import replacing  # loads numpy, which a plain run does not need

    tables = {name: store.table(name) for name in TABLES}
    with ExitStack() as stack:
        parts = {tier: stack.enter_context(TemporaryFile("w+", newline="")) for tier in _TIERS}
        writers = {tier: csv.writer(part, lineterminator="\n") for tier, part in parts.items()}
        for name, key in _keys(tables, demand):
            tier = tables[name].tier(key if len(key) > 1 else key[0])
            writers[tier].writerow((name, key_text(key), tier))
        with replacing(path) as draft, draft.open("w", newline="") as file:
            file.write("table,key,tier\n")
            for part in parts.values():
                part.seek(0)
                shutil.copyfileobj(part, file)


def _keys(tables: dict[str, sealmem.Table], demand: Demand) -> Iterator[tuple[str, Key]]:
    for _, name, key in demand.ranked():
        yield name, key
    for name, table in tables.items():
        for key in map(tuple, table.scan(columns=table.key)):
            if not demand.requests(name, key):
                yield name, key
