"""An audit of the inputs that the driver sends."""

from collections import defaultdict
from itertools import chain

import pytest

from sealmem import InputError
from tests.tpcc.conftest import tiny
from tpcc.workload import Workload


def calls(workload):
    return list(chain.from_iterable(workload.batches()))


def by_kind(workload):
    requests = defaultdict(list)
    for kind, request in calls(workload):
        requests[kind].append(request)
    return requests


def percent(truths):
    truths = list(truths)
    return 100 * sum(truths) / len(truths)


@pytest.fixture(scope="module")
def sent():
    return by_kind(Workload.of(3, 1, 60_000, "standard", 5))


def test_the_mix(sent):
    shares = {kind: len(requests) / 600 for kind, requests in sent.items()}
    assert shares == pytest.approx(
        {"new-order": 45, "payment": 43, "order-status": 4, "delivery": 4, "stock-level": 4},
        abs=0.4,
    )


def test_new_orders(sent):
    orders = sent["new-order"]
    assert {len(order.lines) for order in orders} == set(range(5, 16))
    assert percent(order.lines[-1].i_id > 100_000 for order in orders) == pytest.approx(1, abs=0.15)
    assert all(1 <= line.i_id <= 100_000 for order in orders for line in order.lines[:-1])
    assert {line.quantity for order in orders for line in order.lines} == set(range(1, 11))
    remote = [[line.supply_w_id != order.w_id for line in order.lines] for order in orders]
    assert percent(chain(*remote)) == pytest.approx(1, abs=0.05)
    assert [order.all_local for order in orders] == [not any(lines) for lines in remote]
    assert any(len({line.i_id for line in order.lines}) < len(order.lines) for order in orders)


def test_payments(sent):
    payments = sent["payment"]
    assert percent(one.c_w_id != one.w_id for one in payments) == pytest.approx(15, abs=0.7)
    assert {(one.w_id, one.c_w_id) for one in payments} == {
        (home, other) for home in (1, 2, 3) for other in (1, 2, 3)
    }
    assert all(one.c_d_id == one.d_id for one in payments if one.c_w_id == one.w_id)
    assert any(one.c_d_id != one.d_id for one in payments)
    assert all(1_00 <= one.amount <= 5_000_00 for one in payments)


@pytest.mark.parametrize(("kind", "leeway"), [("payment", 1), ("order-status", 3)])
def test_six_in_ten_go_by_last_name(sent, kind, leeway):
    by_name = percent(isinstance(one.customer, str) for one in sent[kind])
    assert by_name == pytest.approx(60, abs=leeway)


def test_deliveries_and_stock_levels(sent):
    assert {one.carrier for one in sent["delivery"]} == set(range(1, 11))
    assert {one.threshold for one in sent["stock-level"]} == set(range(10, 21))
    assert {one.d_id for one in sent["stock-level"]} == set(range(1, 11))


def test_nothing_is_remote_with_one_warehouse():
    sent = by_kind(tiny(2000, warehouses=1))
    assert all(order.all_local for order in sent["new-order"])
    assert {one.c_w_id for one in sent["payment"]} == {1}


def test_a_longer_run_starts_as_a_shorter_one():
    assert calls(tiny(1300))[:700] == calls(tiny(700)) != calls(tiny(700, seed=2))


def test_a_mix_of_ones_own():
    assert set(by_kind(tiny(50, mix="Delivery"))) == {"delivery"}
    sent = by_kind(tiny(2000, mix="payment=3, new_order=1,delivery=0"))
    assert set(sent) == {"payment", "new-order"}
    assert len(sent["payment"]) == pytest.approx(1500, abs=60)
    assert sent == by_kind(tiny(2000, mix={"new-order": 1, "payment": 3}))


@pytest.mark.parametrize(
    ("mix", "message"),
    [
        ("refund", "unknown transaction 'refund'.*new-order, payment"),
        ("", "unknown transaction"),
        ("payment=lots", "weight of payment cannot be 'lots'"),
        ("payment=-1,delivery=2", "weight of payment"),
        ("payment=nan", "weight of payment"),
        ("payment=inf", "finite number above 0"),
        ("payment=0", "above 0"),
        ({}, "above 0"),
        ("payment,payment=2", "payment twice"),
    ],
)
def test_a_wrong_mix_is_refused(mix, message):
    with pytest.raises(InputError, match=message):
        tiny(mix=mix)
