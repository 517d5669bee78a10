"""Stock-Level, clause 2.8: count the items of a district's last 20 orders that are running low."""

from sqlite3 import Cursor
from typing import NamedTuple

from tpcc.dice import Dice
from tpcc.schema import Row
from tpcc.transactions.tables import Tables

_RECENT_ORDERS = 20


class Request(NamedTuple):
    w_id: int
    d_id: int
    threshold: int


def draw(dice: Dice) -> Request:
    return Request(dice.warehouse(), dice.district(), dice.number(10, 20))


_DISTRICT = ("d_next_o_id",)
_LINE = ("ol_i_id",)
_STOCK = ("s_quantity",)


def on_store(db: Tables, request: Request) -> Row:
    w_id, d_id, threshold = request
    stock = db.stock
    with db.transaction():
        (next_o_id,) = db.district.get((w_id, d_id), _DISTRICT)
        first, following = (w_id, d_id, next_o_id - _RECENT_ORDERS), (w_id, d_id, next_o_id)
        items = {i_id for (i_id,) in db.order_line.scan(start=first, stop=following, columns=_LINE)}
        low = [i_id for i_id in items if stock.get((w_id, i_id), _STOCK).s_quantity < threshold]
    return (len(low),)


_COUNT_LOW = f"""
    SELECT count(DISTINCT s_i_id) FROM district CROSS JOIN order_line CROSS JOIN stock
    WHERE d_w_id = ? AND d_id = ? AND ol_w_id = d_w_id AND ol_d_id = d_id
        AND ol_o_id >= d_next_o_id - {_RECENT_ORDERS} AND ol_o_id < d_next_o_id
        AND s_w_id = d_w_id AND s_i_id = ol_i_id AND s_quantity < ?
"""


def on_sqlite(db: Cursor, request: Request) -> Row:
    (low,) = db.execute(_COUNT_LOW, request).fetchone()
    return (low,)
