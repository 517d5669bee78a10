"""The twelve consistency conditions of clause 3.3.2."""

from collections.abc import Iterator

from tpcc.engines.base import Engine
from tpcc.schema import delivered_at_load
from tpcc.tally import District, Tally, Warehouse

CONDITIONS = {
    1: "w_ytd is the sum of its districts' d_ytd",
    2: "d_next_o_id - 1 is the highest o_id, and the highest no_o_id if there is one",
    3: "a district's new orders are numbered without gaps",
    4: "a district has as many order lines as its o_ol_cnt add up to",
    5: "an order lacks a carrier exactly when it has a new_order row",
    6: "an order has o_ol_cnt lines",
    7: "a line lacks a delivery date exactly when its order lacks a carrier",
    8: "w_ytd is the sum of the warehouse's h_amount",
    9: "d_ytd is the sum of the district's h_amount",
    10: "c_balance is the customer's delivered ol_amount less their h_amount",
    11: "a district's orders less its new orders are those delivered, at the load or since",
    12: "c_balance + c_ytd_payment is the customer's delivered ol_amount",
}

# A condition's number, whether it holds, and the row within the district that it was tried on.
_Finding = tuple[int, bool, str]


def violations(engine: Engine) -> dict[int, str]:
    """For each condition that fails, by number, a sentence that names the first place."""
    tally = Tally(engine)
    places: dict[int, str] = {}
    for w_id, warehouse in sorted(tally.warehouses.items()):
        for number, holds, _ in _of_warehouse(warehouse):
            if not holds:
                places.setdefault(number, f"warehouse {w_id}")
    for (w_id, d_id), district in sorted(tally.districts.items()):
        for check in (_of_district, _of_orders, _of_customers):
            for number, holds, row in check(district):
                if not holds:
                    places.setdefault(number, f"warehouse {w_id}, district {d_id}{row}")
    return {
        number: f"condition {number} ({CONDITIONS[number]}) fails at {place}"
        for number, place in sorted(places.items())
    }


def _of_warehouse(warehouse: Warehouse) -> Iterator[_Finding]:
    yield 1, warehouse.ytd == warehouse.district_ytd, ""
    yield 8, warehouse.ytd == warehouse.received, ""


def _of_district(district: District) -> Iterator[_Finding]:
    orders, new_orders = district.orders.numbers(), district.new_orders.numbers()
    newest = district.next_o_id - 1
    yield 2, orders[-1:] == [newest] and new_orders[-1:] in ([], [newest]), ""
    yield 3, not new_orders or new_orders[-1] - new_orders[0] + 1 == len(new_orders), ""
    yield 4, district.declared_lines.total() == district.lines.total(), ""
    yield 9, district.ytd == district.received, ""
    # The specification's fixed 2,100 holds only until the first Delivery.
    delivered = delivered_at_load(district.customers.total()) + district.deliveries
    yield 11, len(orders) - len(new_orders) == delivered, ""


def _of_orders(district: District) -> Iterator[_Finding]:
    mentioned = {*district.orders.numbers(), *district.new_orders.numbers()}
    for o_id in sorted(mentioned.union(district.lines.numbers())):
        row, waiting, lines = (
            f", order {o_id}",
            district.without_carrier[o_id],
            district.lines[o_id],
        )
        yield 5, waiting == district.new_orders[o_id], row
        yield 6, lines == district.declared_lines[o_id], row
        yield 7, district.undelivered_lines[o_id] == (lines if waiting else 0), row


def _of_customers(district: District) -> Iterator[_Finding]:
    for c_id in district.customers.numbers():
        row, balance, charged = f", customer {c_id}", district.balance[c_id], district.charged[c_id]
        yield 10, balance == charged - district.paid[c_id], row
        yield 12, balance + district.ytd_payment[c_id] == charged, row
