"""Order-Status, clause 2.6: show a customer's newest order."""

from sqlite3 import Cursor
from typing import NamedTuple

from tpcc.dice import Dice
from tpcc.schema import Row
from tpcc.transactions import by_name
from tpcc.transactions.tables import Tables


class Request(NamedTuple):
    w_id: int
    d_id: int
    customer: int | str


def draw(dice: Dice) -> Request:
    return Request(dice.warehouse(), dice.district(), dice.customer())


_CUSTOMER = ("c_first", "c_middle", "c_last", "c_balance")
_ORDER = ("o_id", "o_entry_d", "o_carrier_id", "o_ol_cnt")
_LINE = ("ol_i_id", "ol_supply_w_id", "ol_delivery_d", "ol_quantity", "ol_amount")


def on_store(db: Tables, request: Request) -> Row:
    w_id, d_id, c_id = request
    with db.transaction():
        if isinstance(c_id, str):
            c_id = by_name.on_store(db, w_id, d_id, c_id)
        key = w_id, d_id, c_id
        customer = db.customer.get(key, _CUSTOMER)
        (order,) = db.orders.scan("by_customer", prefix=key, reverse=True, limit=1, columns=_ORDER)
        lines = list(db.order_line.scan(prefix=(w_id, d_id, order.o_id), columns=_LINE))
    return c_id, customer, order, lines


_SELECT_CUSTOMER = f"""
    SELECT {", ".join(_CUSTOMER)} FROM customer WHERE c_w_id = ? AND c_d_id = ? AND c_id = ?
"""
# Left to itself, the planner walks the district's orders backwards by primary key.
_SELECT_ORDER = f"""
    SELECT {", ".join(_ORDER)} FROM orders INDEXED BY by_customer
    WHERE o_w_id = ? AND o_d_id = ? AND o_c_id = ? ORDER BY o_id DESC LIMIT 1
"""
_SELECT_LINES = f"""
    SELECT {", ".join(_LINE)} FROM order_line
    WHERE ol_w_id = ? AND ol_d_id = ? AND ol_o_id = ? ORDER BY ol_number
"""


def on_sqlite(db: Cursor, request: Request) -> Row:
    w_id, d_id, c_id = request
    db.execute("BEGIN")
    if isinstance(c_id, str):
        c_id = by_name.on_sqlite(db, w_id, d_id, c_id)
    key = w_id, d_id, c_id
    customer = db.execute(_SELECT_CUSTOMER, key).fetchone()
    order = db.execute(_SELECT_ORDER, key).fetchone()
    lines = db.execute(_SELECT_LINES, (w_id, d_id, order[0])).fetchall()
    db.execute("COMMIT")
    return c_id, customer, order, lines
