"""New-Order, clause 2.4: enter an order and take its items from stock."""

from functools import cache
from sqlite3 import Cursor
from typing import NamedTuple

from tpcc.dice import Dice
from tpcc.schema import S_DIST, WHOLE, Row
from tpcc.transactions.tables import Tables

ROLLED_BACK = "Item number is not valid"


class Line(NamedTuple):
    i_id: int
    supply_w_id: int
    quantity: int


class Request(NamedTuple):
    w_id: int
    d_id: int
    c_id: int
    lines: list[Line]
    all_local: int
    now: int


class _UnusedItemError(Exception):
    """Rolls the order back."""


def draw(dice: Dice) -> Request:
    w_id = dice.warehouse()
    lines = [
        Line(dice.item_id(), dice.maybe_remote(w_id, percent=1), dice.number(1, 10))
        for _ in range(dice.number(5, 15))
    ]
    if dice.chance(1):
        lines[-1] = lines[-1]._replace(i_id=dice.size.items + 1)
    all_local = all(line.supply_w_id == w_id for line in lines)
    return Request(w_id, dice.district(), dice.customer_id(), lines, int(all_local), dice.now)


_WAREHOUSE = ("w_tax",)
_DISTRICT = ("d_tax", "d_next_o_id")
_CUSTOMER = ("c_last", "c_credit", "c_discount")
_ITEM = ("i_name", "i_price", "i_data")
_STOCK = {
    d_id: ("s_quantity", s_dist, "s_ytd", "s_order_cnt", "s_remote_cnt", "s_data")
    for d_id, s_dist in S_DIST.items()
}


def on_store(db: Tables, request: Request) -> Row:
    w_id, d_id, c_id, lines, all_local, now = request
    items, stock, order_lines, stock_columns = db.item, db.stock, db.order_line, _STOCK[d_id]
    shown, total = [], 0
    try:
        with db.transaction():
            (w_tax,) = db.warehouse.get(w_id, _WAREHOUSE)
            d_tax, o_id = db.district.get((w_id, d_id), _DISTRICT)
            db.district.update((w_id, d_id), d_next_o_id=o_id + 1)
            last, credit, discount = db.customer.get((w_id, d_id, c_id), _CUSTOMER)
            db.orders.insert((o_id, d_id, w_id, c_id, now, None, len(lines), all_local))
            db.new_order.insert((o_id, d_id, w_id))
            for number, (i_id, supplier, quantity) in enumerate(lines, start=1):
                item = items.get(i_id, _ITEM)
                if item is None:
                    raise _UnusedItemError
                name, price, i_data = item
                key = supplier, i_id
                left, info, ytd, orders, remote, s_data = stock.get(key, stock_columns)
                left += 91 - quantity if left < quantity + 10 else -quantity
                stock.update(key, s_quantity=left, s_ytd=ytd + quantity, s_order_cnt=orders + 1)
                if supplier != w_id:
                    stock.update(key, s_remote_cnt=remote + 1)
                amount = quantity * price
                order_lines.insert(
                    (o_id, d_id, w_id, number, i_id, supplier, None, quantity, amount, info)
                )
                brand = "B" if "ORIGINAL" in i_data and "ORIGINAL" in s_data else "G"
                shown.append((name, left, brand, price, amount))
                total += amount
    except _UnusedItemError:
        return o_id, last, credit, ROLLED_BACK
    return o_id, last, credit, discount, w_tax, d_tax, shown, _due(total, discount, w_tax + d_tax)


_SELECT_HEADER = """
    SELECT w_tax, d_tax, d_next_o_id, c_last, c_credit, c_discount
    FROM warehouse, district, customer
    WHERE w_id = ? AND d_w_id = w_id AND d_id = ? AND c_w_id = w_id AND c_d_id = d_id AND c_id = ?
"""
_UPDATE_DISTRICT = "UPDATE district SET d_next_o_id = d_next_o_id + 1 WHERE d_w_id = ? AND d_id = ?"
_INSERT_ORDER = "INSERT INTO orders VALUES (?, ?, ?, ?, ?, NULL, ?, ?)"
_INSERT_NEW_ORDER = "INSERT INTO new_order VALUES (?, ?, ?)"
_UPDATE_STOCK = """
    UPDATE stock SET s_quantity = ?, s_ytd = s_ytd + ?, s_order_cnt = s_order_cnt + 1,
        s_remote_cnt = s_remote_cnt + ?
    WHERE s_w_id = ? AND s_i_id = ?
"""
_INSERT_LINE = "INSERT INTO order_line VALUES (?, ?, ?, ?, ?, ?, NULL, ?, ?, ?)"


@cache
def _select_items(d_id: int, lines: int) -> str:
    """One query for all the lines. CROSS JOIN keeps their order, and an unused item drops out."""
    return f"""
        SELECT i_name, i_price, s_quantity, {S_DIST[d_id]},
            instr(i_data, 'ORIGINAL') AND instr(s_data, 'ORIGINAL')
        FROM (VALUES {", ".join(["(?, ?)"] * lines)}) CROSS JOIN item CROSS JOIN stock
        WHERE i_id = column1 AND s_w_id = column2 AND s_i_id = i_id
    """


def on_sqlite(db: Cursor, request: Request) -> Row:
    w_id, d_id, c_id, lines, all_local, now = request
    execute = db.execute
    shown, stock_changes, order_lines, total = [], [], [], 0
    left_so_far: dict[tuple[int, int], int] = {}  # An item may be on two lines.
    execute("BEGIN")
    header = execute(_SELECT_HEADER, (w_id, d_id, c_id)).fetchone()
    w_tax, d_tax, o_id, last, credit, discount = header
    execute(_UPDATE_DISTRICT, (w_id, d_id))
    execute(_INSERT_ORDER, (o_id, d_id, w_id, c_id, now, len(lines), all_local))
    execute(_INSERT_NEW_ORDER, (o_id, d_id, w_id))
    wanted = [value for line in lines for value in line[:2]]
    found = execute(_select_items(d_id, len(lines)), wanted).fetchall()
    for number, (name, price, left, info, original) in enumerate(found, start=1):
        i_id, supplier, quantity = lines[number - 1]
        key = supplier, i_id
        left = left_so_far.get(key, left)
        left += 91 - quantity if left < quantity + 10 else -quantity
        left_so_far[key] = left
        stock_changes.append((left, quantity, 0 if supplier == w_id else 1, supplier, i_id))
        amount = quantity * price
        order_lines.append((o_id, d_id, w_id, number, i_id, supplier, quantity, amount, info))
        shown.append((name, left, "B" if original else "G", price, amount))
        total += amount
    db.executemany(_UPDATE_STOCK, stock_changes)
    db.executemany(_INSERT_LINE, order_lines)
    if len(found) < len(lines):
        execute("ROLLBACK")
        return o_id, last, credit, ROLLED_BACK
    execute("COMMIT")
    return o_id, last, credit, discount, w_tax, d_tax, shown, _due(total, discount, w_tax + d_tax)


def _due(total: int, discount: int, tax: int) -> int:
    return total * (WHOLE - discount) * (WHOLE + tax) // (WHOLE * WHOLE)
