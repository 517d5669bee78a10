"""The SQLite baseline is not slowed by its set-up or by a poor plan."""

import re

import pytest

from tests.tpcc.conftest import tiny
from tpcc.driver import drive
from tpcc.engines.sqlite import open_sqlite
from tpcc.loader import load
from tpcc.schema import TABLES


@pytest.mark.parametrize(("wal", "journal", "sync"), [(False, "memory", 0), (True, "wal", 1)])
def test_settings(wal, journal, sync):
    expected = {
        "cache_size": -32 * 1024,
        "journal_mode": journal,
        "synchronous": sync,
        "locking_mode": "exclusive",
    }
    with open_sqlite(32 << 20, wal=wal) as engine:
        for pragma, value in expected.items():
            assert engine.connection.execute(f"PRAGMA {pragma}").fetchone() == (value,)


def test_no_statement_scans_a_table_or_sorts():
    statements = []
    with open_sqlite(1 << 20) as engine:
        load(engine, tiny())
        engine.connection.set_trace_callback(statements.append)
        drive(engine, tiny(200))
        engine.connection.set_trace_callback(None)
        steps = {
            step
            for statement in statements
            for *_, step in engine.connection.execute(f"EXPLAIN QUERY PLAN {statement}")
        }
    slow = re.compile(f"SCAN ({'|'.join(TABLES)})|USE TEMP B-TREE FOR ORDER|.*AUTOMATIC")
    assert [step for step in steps if slow.match(step)] == []
    assert any("COVERING INDEX by_name" in step for step in steps)
    assert any("INDEX by_customer" in step for step in steps)
