"""Each transaction against the specification's rules, on both engines."""

import pytest

from tpcc.schema import TABLES
from tpcc.transactions import delivery, new_order, order_status, payment, stock_level
from tpcc.transactions.new_order import Line

NOW = 1_700_000_000


def order(db, *lines, c_id=7):
    all_local = int(all(line[1] == 1 for line in lines))
    request = new_order.Request(1, 3, c_id, [Line(*line) for line in lines], all_local, NOW)
    return db.call("new-order", request)


def pay(db, customer, home=(1, 3)):
    return db.call("payment", payment.Request(1, 3, *home, customer, 12_34, 9_999, NOW))


def pick(row, columns):
    return [row[column] for column in columns.split()]


def everything(db):
    return {table: db.where(table) for table in TABLES}


def test_new_order_enters_the_order_and_prices_it(db):
    db.update("warehouse", 1, w_tax=1000)
    db.update("district", 1, 3, d_tax=500)
    db.update("customer", 1, 3, 7, c_discount=2000)
    db.update("item", 11, i_price=2_00, i_data="anORIGINALone")
    db.update("item", 12, i_price=3_00, i_data="anORIGINALone")
    db.update("stock", 1, 11, s_data="ORIGINAL")
    db.update("stock", 2, 12, s_data="plain")

    o_id, *_, shown, total = order(db, (11, 1, 2), (12, 2, 2))

    assert o_id == 31
    assert [line[2:] for line in shown] == [("B", 2_00, 4_00), ("G", 3_00, 6_00)]
    assert total == 9_20  # 10.00, less 20%, plus 15%.
    assert db.row("district", 1, 3)["d_next_o_id"] == 32
    assert list(db.row("orders", 1, 3, 31).values()) == [31, 3, 1, 7, NOW, None, 2, 0]
    assert db.row("new_order", 1, 3, 31)
    info = db.row("stock", 2, 12)["s_dist_03"]
    line = [31, 3, 1, 2, 12, 2, None, 2, 6_00, info]
    assert list(db.row("order_line", 1, 3, 31, 2).values()) == line
    counters = "s_ytd s_order_cnt s_remote_cnt"
    assert pick(db.row("stock", 1, 11), counters) == [2, 1, 0]
    assert pick(db.row("stock", 2, 12), counters) == [2, 1, 1]
    assert pick(db.row("stock", 1, 12), counters) == [0, 0, 0]


def test_new_order_restocks_and_sees_its_own_earlier_line(db):
    db.update("stock", 1, 11, s_quantity=15)
    *_, shown, _ = order(db, (11, 1, 5), (11, 1, 1))
    assert [line[1] for line in shown] == [10, 100]
    assert pick(db.row("stock", 1, 11), "s_quantity s_ytd s_order_cnt") == [100, 6, 2]


def test_an_unused_item_rolls_everything_back(db):
    before = everything(db)
    result = order(db, (11, 1, 5), (12, 2, 1), (1001, 1, 1))
    assert (result[0], result[-1]) == (31, new_order.ROLLED_BACK)
    assert everything(db) == before
    assert db.call("order-status", order_status.Request(1, 3, 7))[2][0] <= 30


def test_payment_credits_the_district_and_debits_the_customer_where_they_live(db):
    db.update("customer", 2, 8, 7, c_credit="GC")
    local, remote = db.row("customer", 1, 3, 7), db.row("customer", 2, 8, 7)
    pay(db, 7, home=(2, 8))
    warehouse, district = db.row("warehouse", 1), db.row("district", 1, 3)
    assert (warehouse["w_ytd"], district["d_ytd"]) == (3_012_34, 312_34)
    paid = {"c_balance": -22_34, "c_ytd_payment": 22_34, "c_payment_cnt": 2}
    assert db.row("customer", 2, 8, 7) == remote | paid
    assert db.row("customer", 1, 3, 7) == local
    h_data = warehouse["w_name"] + " " * 4 + district["d_name"]
    assert list(db.row("history", 9_999).values()) == [9_999, 7, 8, 2, 3, 1, NOW, 12_34, h_data]


def test_bad_credit_prepends_to_c_data_and_cuts_it(db):
    db.update("customer", 2, 8, 7, c_credit="BC", c_data="x" * 495)
    shown = pay(db, 7, home=(2, 8))[-1]
    data = "7 8 2 3 1 1234|".ljust(500, "x")
    assert (db.row("customer", 2, 8, 7)["c_data"], shown) == (data, data[:200])


@pytest.mark.parametrize(("firsts", "chosen"), [("A", 1), ("BA", 2), ("CAB", 3), ("BDAC", 1)])
def test_a_last_name_means_the_middle_namesake(db, firsts, chosen):
    for c_id, first in enumerate(firsts, start=1):
        db.update("customer", 1, 3, c_id, c_last="SMITH", c_first=first)
    db.update("customer", 1, 3, 9, c_last="SMITHS", c_first="A")
    db.update("customer", 1, 4, 9, c_last="SMITH", c_first="A")
    assert db.call("order-status", order_status.Request(1, 3, "SMITH"))[0] == chosen
    pay(db, "SMITH")
    assert db.row("history", 9_999)["h_c_id"] == chosen


def test_order_status_shows_the_newest_order(db):
    order(db, (11, 1, 1))
    order(db, (12, 1, 2), (13, 2, 3))
    order(db, (14, 1, 1), c_id=8)
    _, _, header, lines = db.call("order-status", order_status.Request(1, 3, 7))
    assert header == (32, NOW, None, 2)
    assert [line[:4] for line in lines] == [(12, 1, None, 2), (13, 2, None, 3)]


def test_delivery_takes_each_districts_oldest_order_and_skips_an_empty_one(db):
    for o_id in range(22, 31):
        db.delete("new_order", 1, 4, o_id)
    db.delete("new_order", 1, 5, 22)

    delivered = db.call("delivery", delivery.Request(1, 6, NOW))

    assert dict(delivered) == dict.fromkeys((1, 2, 3, 6, 7, 8, 9, 10), 22) | {5: 23}
    assert db.where("new_order", no_w_id=1, no_o_id=22) == []
    header = db.row("orders", 1, 3, 22)
    lines = db.where("order_line", ol_w_id=1, ol_d_id=3, ol_o_id=22)
    assert header["o_carrier_id"] == 6
    assert {line["ol_delivery_d"] for line in lines} == {NOW}
    balance = sum(line["ol_amount"] for line in lines) - 10_00
    customer = db.row("customer", 1, 3, header["o_c_id"])
    assert pick(customer, "c_balance c_delivery_cnt") == [balance, 1]


def test_stock_level_counts_distinct_low_items_of_the_last_20_orders(db):
    order(db, (1, 1, 1))
    for _ in range(20):
        order(db, (2, 1, 1), (3, 1, 1), (3, 1, 1))
    order(db, (4, 1, 1))
    for i_id, left in {1: 10, 2: 14, 3: 13, 4: 12, 5: 10}.items():
        db.update("stock", 1, i_id, s_quantity=left)
    counts = [db.call("stock-level", stock_level.Request(1, 3, low)) for low in (12, 13, 14, 15)]
    assert counts == [(0,), (1,), (2,), (3,)]
    for expected in [1] * 19 + [0]:
        order(db, (6, 1, 1))
        db.update("stock", 1, 6, s_quantity=50)
        assert db.call("stock-level", stock_level.Request(1, 3, 13)) == (expected,)
