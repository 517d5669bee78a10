"""Finds a customer by last name: of n namesakes, number ceil(n / 2) by first name."""

from sqlite3 import Cursor

from tpcc.transactions.tables import Tables

_ID = ("c_id",)
_SELECT_NAMESAKES = """
    SELECT c_id FROM customer WHERE c_w_id = ? AND c_d_id = ? AND c_last = ? ORDER BY c_first, c_id
"""


def on_store(db: Tables, w_id: int, d_id: int, last_name: str) -> int:
    return _middle(list(db.customer.scan("by_name", prefix=(w_id, d_id, last_name), columns=_ID)))


def on_sqlite(db: Cursor, w_id: int, d_id: int, last_name: str) -> int:
    return _middle(db.execute(_SELECT_NAMESAKES, (w_id, d_id, last_name)).fetchall())


def _middle(namesakes: list[tuple[int]]) -> int:
    return namesakes[(len(namesakes) - 1) // 2][0]
