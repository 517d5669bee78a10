"""Delivery, clause 2.7: deliver the oldest new order of each district, and charge for it."""

from sqlite3 import Cursor
from typing import NamedTuple

from tpcc.dice import Dice
from tpcc.schema import DISTRICTS, Row
from tpcc.transactions.tables import Tables


class Request(NamedTuple):
    w_id: int
    carrier: int
    now: int


def draw(dice: Dice) -> Request:
    return Request(dice.warehouse(), dice.number(1, 10), dice.now)


_NEW_ORDER = ("no_o_id",)
_ORDER = ("o_c_id",)
_LINE = ("ol_number", "ol_amount")
_CUSTOMER = ("c_balance", "c_delivery_cnt")


def on_store(db: Tables, request: Request) -> Row:
    w_id, carrier, now = request
    order_lines = db.order_line
    delivered = []
    with db.transaction():
        for d_id in DISTRICTS:
            waiting = db.new_order.scan(prefix=(w_id, d_id), limit=1, columns=_NEW_ORDER)
            oldest = next(waiting, None)
            if oldest is None:
                continue
            o_id = oldest.no_o_id
            order_key = w_id, d_id, o_id
            db.new_order.delete(order_key)
            (c_id,) = db.orders.get(order_key, _ORDER)
            db.orders.update(order_key, o_carrier_id=carrier)
            total = 0
            for number, amount in order_lines.scan(prefix=order_key, columns=_LINE):
                total += amount
                order_lines.update((w_id, d_id, o_id, number), ol_delivery_d=now)
            customer_key = w_id, d_id, c_id
            balance, count = db.customer.get(customer_key, _CUSTOMER)
            db.customer.update(customer_key, c_balance=balance + total, c_delivery_cnt=count + 1)
            delivered.append((d_id, o_id))
    return tuple(delivered)


_SELECT_OLDEST = """
    SELECT o_id, o_c_id, (
        SELECT sum(ol_amount) FROM order_line
        WHERE ol_w_id = o_w_id AND ol_d_id = o_d_id AND ol_o_id = o_id
    )
    FROM orders WHERE o_w_id = ? AND o_d_id = ?
        AND o_id = (SELECT min(no_o_id) FROM new_order WHERE no_w_id = ? AND no_d_id = ?)
"""
_DELETE_NEW_ORDER = "DELETE FROM new_order WHERE no_w_id = ? AND no_d_id = ? AND no_o_id = ?"
_UPDATE_ORDER = "UPDATE orders SET o_carrier_id = ? WHERE o_w_id = ? AND o_d_id = ? AND o_id = ?"
_UPDATE_LINES = """
    UPDATE order_line SET ol_delivery_d = ? WHERE ol_w_id = ? AND ol_d_id = ? AND ol_o_id = ?
"""
_UPDATE_CUSTOMER = """
    UPDATE customer SET c_balance = c_balance + ?, c_delivery_cnt = c_delivery_cnt + 1
    WHERE c_w_id = ? AND c_d_id = ? AND c_id = ?
"""


def on_sqlite(db: Cursor, request: Request) -> Row:
    w_id, carrier, now = request
    execute = db.execute
    delivered = []
    execute("BEGIN")
    for d_id in DISTRICTS:
        oldest = execute(_SELECT_OLDEST, (w_id, d_id, w_id, d_id)).fetchone()
        if oldest is None:
            continue
        o_id, c_id, total = oldest
        execute(_DELETE_NEW_ORDER, (w_id, d_id, o_id))
        execute(_UPDATE_ORDER, (carrier, w_id, d_id, o_id))
        execute(_UPDATE_LINES, (now, w_id, d_id, o_id))
        execute(_UPDATE_CUSTOMER, (total, w_id, d_id, c_id))
        delivered.append((d_id, o_id))
    execute("COMMIT")
    return tuple(delivered)
