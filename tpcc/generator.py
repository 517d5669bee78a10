"""The rows that a database starts with, by clause 4.3.3.1."""

import string
from collections.abc import Iterable, Iterator
from itertools import islice

from tpcc.dice import LAST_NAMES, Dice
from tpcc.schema import DISTRICTS, Row, Size, delivered_at_load

Batch = tuple[str, list[Row]]

_BATCH_ROWS = 500
_FIRST_PAYMENT = 10_00
_CREDIT_LIMIT = 50_000_00
_ORIGINAL = "ORIGINAL"


def generate(size: Size, seed: int) -> Iterator[Batch]:
    """Every row, in short batches of one table each, and in key order within a table."""
    dice = Dice(size, seed, loading=True)
    district_ytd = size.customers * _FIRST_PAYMENT
    yield from _batches("item", _items(dice))
    for w_id in range(1, size.warehouses + 1):
        yield "warehouse", [(w_id, *_branch(dice), district_ytd * len(DISTRICTS))]
        yield from _batches("stock", _stock(dice, w_id))
        for d_id in DISTRICTS:
            yield "district", [(d_id, w_id, *_branch(dice), district_ytd, size.customers + 1)]
            yield from _batches("customer", _customers(dice, w_id, d_id))
            yield from _batches("history", _history(dice, w_id, d_id))
            orders = list(_orders(dice, w_id, d_id))
            yield from _batches("orders", orders)
            yield from _batches("order_line", _order_lines(dice, orders))
            undelivered = orders[delivered_at_load(size.customers) :]
            yield "new_order", [order[:3] for order in undelivered]


def expected_rows(size: Size) -> int:
    """About how many rows `generate` gives; the number of order lines is random."""
    per_customer = 13.3  # Itself, a history row, an order, ten lines and 0.3 new orders.
    return round(size.items * (size.warehouses + 1) + size.history_rows * per_customer)


def _batches(table: str, rows: Iterable[Row]) -> Iterator[Batch]:
    remaining = iter(rows)
    while batch := list(islice(remaining, _BATCH_ROWS)):
        yield table, batch


def _address(dice: Dice) -> Row:
    state = "".join(dice.random.choices(string.ascii_uppercase, k=2))
    return dice.text(10, 20), dice.text(10, 20), dice.text(10, 20), state, dice.digits(4) + "11111"


def _branch(dice: Dice) -> Row:
    """The name, address and tax of a warehouse or a district."""
    return dice.text(6, 10), *_address(dice), dice.number(0, 2000)


def _brand_data(dice: Dice) -> str:
    data = dice.text(26, 50)
    if not dice.chance(10):
        return data
    start = dice.number(0, len(data) - len(_ORIGINAL))
    return data[:start] + _ORIGINAL + data[start + len(_ORIGINAL) :]


def _items(dice: Dice) -> Iterator[Row]:
    for i_id in range(1, dice.size.items + 1):
        price = dice.number(1_00, 100_00)
        yield i_id, dice.number(1, 10_000), dice.text(14, 24), price, _brand_data(dice)


def _stock(dice: Dice, w_id: int) -> Iterator[Row]:
    pieces = [slice(start, start + 24) for start in range(0, 240, 24)]
    for i_id in range(1, dice.size.items + 1):
        text = dice.text(240, 240)
        s_dist = [text[piece] for piece in pieces]
        yield i_id, w_id, dice.number(10, 100), *s_dist, 0, 0, 0, _brand_data(dice)


def _customers(dice: Dice, w_id: int, d_id: int) -> Iterator[Row]:
    named_in_order = dice.size.last_names
    for c_id in range(1, dice.size.customers + 1):
        last = LAST_NAMES[c_id - 1] if c_id <= named_in_order else dice.last_name()
        person = dice.text(8, 16), "OE", last, *_address(dice), dice.digits(16), dice.now
        terms = "BC" if dice.chance(10) else "GC", _CREDIT_LIMIT, dice.number(0, 5000)
        account = -_FIRST_PAYMENT, _FIRST_PAYMENT, 1, 0
        yield c_id, d_id, w_id, *person, *terms, *account, dice.text(300, 500)


def _history(dice: Dice, w_id: int, d_id: int) -> Iterator[Row]:
    for c_id in range(1, dice.size.customers + 1):
        data = dice.text(12, 24)
        yield dice.next_h_id(), c_id, d_id, w_id, d_id, w_id, dice.now, _FIRST_PAYMENT, data


def _orders(dice: Dice, w_id: int, d_id: int) -> Iterator[Row]:
    customers = list(range(1, dice.size.customers + 1))
    dice.random.shuffle(customers)
    delivered = delivered_at_load(len(customers))
    for o_id, c_id in enumerate(customers, start=1):
        carrier = dice.number(1, 10) if o_id <= delivered else None
        yield o_id, d_id, w_id, c_id, dice.now, carrier, dice.number(5, 15), 1


def _order_lines(dice: Dice, orders: Iterable[Row]) -> Iterator[Row]:
    items = dice.size.items
    for o_id, d_id, w_id, _, entered, carrier, line_count, _ in orders:
        delivered = None if carrier is None else entered
        for number in range(1, line_count + 1):
            i_id = dice.number(1, items)
            amount = dice.number(1, 9_999_99) if carrier is None else 0
            yield o_id, d_id, w_id, number, i_id, w_id, delivered, 5, amount, dice.text(24, 24)
