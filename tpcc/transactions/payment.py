"""Payment, clause 2.5: take a customer's money at a district, which may not be their own."""

from sqlite3 import Cursor
from typing import NamedTuple

from tpcc.dice import Dice
from tpcc.schema import Row, address, names
from tpcc.transactions import by_name
from tpcc.transactions.tables import Tables

_DATA_KEPT, _DATA_SHOWN = 500, 200


class Request(NamedTuple):
    w_id: int
    d_id: int
    c_w_id: int
    c_d_id: int
    customer: int | str
    amount: int
    h_id: int
    now: int


def draw(dice: Dice) -> Request:
    w_id, d_id = dice.warehouse(), dice.district()
    c_w_id = dice.maybe_remote(w_id, percent=15)
    c_d_id = d_id if c_w_id == w_id else dice.district()
    amount = dice.number(1_00, 5_000_00)
    return Request(w_id, d_id, c_w_id, c_d_id, dice.customer(), amount, dice.next_h_id(), dice.now)


_WAREHOUSE = names(f"w_name {address('w')} w_ytd")
_DISTRICT = names(f"d_name {address('d')} d_ytd")
_PERSON = names(f"c_first c_middle c_last {address('c')} c_phone c_since c_credit_lim c_discount")
_CUSTOMER = (*_PERSON, "c_credit", "c_balance", "c_ytd_payment", "c_payment_cnt")
_DATA = ("c_data",)


def on_store(db: Tables, request: Request) -> Row:
    w_id, d_id, c_w_id, c_d_id, c_id, amount, h_id, now = request
    with db.transaction():
        warehouse = db.warehouse.get(w_id, _WAREHOUSE)
        db.warehouse.update(w_id, w_ytd=warehouse.w_ytd + amount)
        district = db.district.get((w_id, d_id), _DISTRICT)
        db.district.update((w_id, d_id), d_ytd=district.d_ytd + amount)
        if isinstance(c_id, str):
            c_id = by_name.on_store(db, c_w_id, c_d_id, c_id)
        key = c_w_id, c_d_id, c_id
        customer = db.customer.get(key, _CUSTOMER)
        credit, balance, paid, payments = customer[-4:]
        balance -= amount
        db.customer.update(
            key, c_balance=balance, c_ytd_payment=paid + amount, c_payment_cnt=payments + 1
        )
        data = ""
        if credit == "BC":
            data = _noted(request, c_id, db.customer.get(key, _DATA).c_data)
            db.customer.update(key, c_data=data)
        h_data = f"{warehouse.w_name}    {district.d_name}"
        db.history.insert((h_id, c_id, c_d_id, c_w_id, d_id, w_id, now, amount, h_data))
    return warehouse[:-1], district[:-1], c_id, customer[:-3], balance, data[:_DATA_SHOWN]


_THE_CUSTOMER = "c_w_id = ? AND c_d_id = ? AND c_id = ?"
_SELECT_BRANCH = f"""
    SELECT {", ".join(_WAREHOUSE[:-1] + _DISTRICT[:-1])} FROM warehouse, district
    WHERE w_id = ? AND d_w_id = w_id AND d_id = ?
"""
_UPDATE_WAREHOUSE = "UPDATE warehouse SET w_ytd = w_ytd + ? WHERE w_id = ?"
_UPDATE_DISTRICT = "UPDATE district SET d_ytd = d_ytd + ? WHERE d_w_id = ? AND d_id = ?"
_SELECT_CUSTOMER = f"""
    SELECT {", ".join(_PERSON)}, c_credit, c_balance, CASE c_credit WHEN 'BC' THEN c_data END
    FROM customer WHERE {_THE_CUSTOMER}
"""
_PAY = "c_balance = ?, c_ytd_payment = c_ytd_payment + ?, c_payment_cnt = c_payment_cnt + 1"
_UPDATE_CUSTOMER = f"UPDATE customer SET {_PAY} WHERE {_THE_CUSTOMER}"
_UPDATE_BAD_CUSTOMER = f"UPDATE customer SET {_PAY}, c_data = ? WHERE {_THE_CUSTOMER}"
_INSERT_HISTORY = "INSERT INTO history VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)"


def on_sqlite(db: Cursor, request: Request) -> Row:
    w_id, d_id, c_w_id, c_d_id, c_id, amount, h_id, now = request
    execute = db.execute
    execute("BEGIN")
    branch = execute(_SELECT_BRANCH, (w_id, d_id)).fetchone()
    warehouse, district = branch[:6], branch[6:]
    execute(_UPDATE_WAREHOUSE, (amount, w_id))
    execute(_UPDATE_DISTRICT, (amount, w_id, d_id))
    if isinstance(c_id, str):
        c_id = by_name.on_sqlite(db, c_w_id, c_d_id, c_id)
    customer = execute(_SELECT_CUSTOMER, (c_w_id, c_d_id, c_id)).fetchone()
    credit, balance, old_data = customer[-3:]
    balance -= amount
    data = ""
    if credit == "BC":
        data = _noted(request, c_id, old_data)
        execute(_UPDATE_BAD_CUSTOMER, (balance, amount, data, c_w_id, c_d_id, c_id))
    else:
        execute(_UPDATE_CUSTOMER, (balance, amount, c_w_id, c_d_id, c_id))
    h_data = f"{warehouse[0]}    {district[0]}"
    execute(_INSERT_HISTORY, (h_id, c_id, c_d_id, c_w_id, d_id, w_id, now, amount, h_data))
    execute("COMMIT")
    return warehouse, district, c_id, customer[:-2], balance, data[:_DATA_SHOWN]


def _noted(request: Request, c_id: int, data: str) -> str:
    """A bad-credit customer's c_data, with this payment put in front."""
    w_id, d_id, c_w_id, c_d_id, _, amount, _, _ = request
    return f"{c_id} {c_d_id} {c_w_id} {d_id} {w_id} {amount}|{data}"[:_DATA_KEPT]
