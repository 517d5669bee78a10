"""The sums and counts that the consistency conditions compare, from one pass over each table."""

from array import array
from collections import defaultdict
from dataclasses import dataclass, field

from tpcc.engines.base import Engine
from tpcc.schema import names


class Sums:
    """A sum for each order or customer of a district, in 8 bytes; a dict would take about 100."""

    def __init__(self) -> None:
        self._sums = array("q")

    def add(self, number: int, amount: int = 1) -> None:
        if number >= len(self._sums):
            self._sums.frombytes(bytes(8 * (number + 1 - len(self._sums))))
        self._sums[number] += amount

    def __getitem__(self, number: int) -> int:
        return self._sums[number] if number < len(self._sums) else 0

    def numbers(self) -> list[int]:
        """Those whose sum is not 0, in order."""
        return [number for number, amount in enumerate(self._sums) if amount]

    def total(self) -> int:
        return sum(self._sums)


@dataclass
class District:
    ytd: int = 0
    next_o_id: int = 0
    received: int = 0
    deliveries: int = 0

    # By order.
    orders: Sums = field(default_factory=Sums)
    buyer: Sums = field(default_factory=Sums)
    without_carrier: Sums = field(default_factory=Sums)
    new_orders: Sums = field(default_factory=Sums)
    declared_lines: Sums = field(default_factory=Sums)
    lines: Sums = field(default_factory=Sums)
    undelivered_lines: Sums = field(default_factory=Sums)

    # By customer.
    customers: Sums = field(default_factory=Sums)
    balance: Sums = field(default_factory=Sums)
    ytd_payment: Sums = field(default_factory=Sums)
    paid: Sums = field(default_factory=Sums)
    charged: Sums = field(default_factory=Sums)


@dataclass
class Warehouse:
    ytd: int = 0
    district_ytd: int = 0
    received: int = 0


class Tally:
    def __init__(self, engine: Engine) -> None:
        self.warehouses: defaultdict[int, Warehouse] = defaultdict(Warehouse)
        self.districts: defaultdict[tuple[int, int], District] = defaultdict(District)
        self._count_branches(engine)
        self._count_customers(engine)
        self._count_history(engine)
        self._count_orders(engine)
        self._count_lines(engine)

    def _count_branches(self, engine: Engine) -> None:
        for w_id, ytd in engine.rows("warehouse", names("w_id w_ytd")):
            self.warehouses[w_id].ytd = ytd
        columns = names("d_id d_w_id d_ytd d_next_o_id")
        for d_id, w_id, ytd, next_o_id in engine.rows("district", columns):
            self.warehouses[w_id].district_ytd += ytd
            self.districts[w_id, d_id] = District(ytd, next_o_id)

    def _count_customers(self, engine: Engine) -> None:
        columns = names("c_id c_d_id c_w_id c_balance c_ytd_payment c_delivery_cnt")
        for c_id, d_id, w_id, balance, ytd_payment, deliveries in engine.rows("customer", columns):
            district = self.districts[w_id, d_id]
            district.customers.add(c_id)
            district.balance.add(c_id, balance)
            district.ytd_payment.add(c_id, ytd_payment)
            district.deliveries += deliveries

    def _count_history(self, engine: Engine) -> None:
        columns = names("h_c_id h_c_d_id h_c_w_id h_d_id h_w_id h_amount")
        for c_id, c_d_id, c_w_id, d_id, w_id, amount in engine.rows("history", columns):
            self.warehouses[w_id].received += amount
            self.districts[w_id, d_id].received += amount
            self.districts[c_w_id, c_d_id].paid.add(c_id, amount)

    def _count_orders(self, engine: Engine) -> None:
        columns = names("o_id o_d_id o_w_id o_c_id o_carrier_id o_ol_cnt")
        for o_id, d_id, w_id, c_id, carrier, line_count in engine.rows("orders", columns):
            district = self.districts[w_id, d_id]
            district.orders.add(o_id)
            district.buyer.add(o_id, c_id)
            district.without_carrier.add(o_id, carrier is None)
            district.declared_lines.add(o_id, line_count)
        for o_id, d_id, w_id in engine.rows("new_order", names("no_o_id no_d_id no_w_id")):
            self.districts[w_id, d_id].new_orders.add(o_id)

    def _count_lines(self, engine: Engine) -> None:
        columns = names("ol_o_id ol_d_id ol_w_id ol_delivery_d ol_amount")
        for o_id, d_id, w_id, delivered, amount in engine.rows("order_line", columns):
            district = self.districts[w_id, d_id]
            district.lines.add(o_id)
            if delivered is None:
                district.undelivered_lines.add(o_id)
            elif amount:
                district.charged.add(district.buyer[o_id], amount)
