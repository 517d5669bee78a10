"""The nine tables of clause 1.3, and how many rows they start with.

Money is in cents, a tax or a discount in hundredths of a percent, a date in seconds since 1970.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

Row = tuple[Any, ...]

DISTRICTS = range(1, 11)
WHOLE = 10_000  # A tax or discount of 100%.
S_DIST = {d_id: f"s_dist_{d_id:02}" for d_id in DISTRICTS}


@dataclass(frozen=True)
class TableSpec:
    """`row_bytes` is the typical length that clause 4.2.2 gives."""

    columns: tuple[str, ...]
    key: tuple[str, ...]
    row_bytes: int
    indexes: Mapping[str, tuple[str, ...]] = field(default_factory=dict)


@dataclass(frozen=True)
class Size:
    """How large a database is. A `scale` below 1 shrinks the items, customers and orders."""

    warehouses: int = 1
    scale: float = 1.0

    @property
    def items(self) -> int:
        return round(100_000 * self.scale)

    @property
    def customers(self) -> int:
        """In each district, which starts with as many orders and history rows."""
        return round(3_000 * self.scale)

    @property
    def last_names(self) -> int:
        return self.customers // 3

    @property
    def history_rows(self) -> int:
        return self.warehouses * len(DISTRICTS) * self.customers


def delivered_at_load(customers: int) -> int:
    """How many orders of a district are loaded as delivered: 2,100 of 3,000."""
    return customers * 7 // 10


def names(text: str) -> tuple[str, ...]:
    """Column names, from a list with spaces between them."""
    return tuple(text.split())


def address(prefix: str) -> str:
    return " ".join(f"{prefix}_{part}" for part in names("street_1 street_2 city state zip"))


TABLES = {
    "warehouse": TableSpec(
        names(f"w_id w_name {address('w')} w_tax w_ytd"), key=("w_id",), row_bytes=89
    ),
    "district": TableSpec(
        names(f"d_id d_w_id d_name {address('d')} d_tax d_ytd d_next_o_id"),
        key=("d_w_id", "d_id"),
        row_bytes=95,
    ),
    "customer": TableSpec(
        names(
            f"c_id c_d_id c_w_id c_first c_middle c_last {address('c')} c_phone c_since c_credit "
            "c_credit_lim c_discount c_balance c_ytd_payment c_payment_cnt c_delivery_cnt c_data"
        ),
        key=("c_w_id", "c_d_id", "c_id"),
        row_bytes=655,
        indexes={"by_name": ("c_w_id", "c_d_id", "c_last", "c_first")},
    ),
    # The specification gives history no key, so h_id is an addition.
    "history": TableSpec(
        names("h_id h_c_id h_c_d_id h_c_w_id h_d_id h_w_id h_date h_amount h_data"),
        key=("h_id",),
        row_bytes=46,
    ),
    "new_order": TableSpec(
        names("no_o_id no_d_id no_w_id"),
        key=("no_w_id", "no_d_id", "no_o_id"),
        row_bytes=8,
    ),
    "orders": TableSpec(
        names("o_id o_d_id o_w_id o_c_id o_entry_d o_carrier_id o_ol_cnt o_all_local"),
        key=("o_w_id", "o_d_id", "o_id"),
        row_bytes=24,
        indexes={"by_customer": ("o_w_id", "o_d_id", "o_c_id", "o_id")},
    ),
    "order_line": TableSpec(
        names(
            "ol_o_id ol_d_id ol_w_id ol_number ol_i_id ol_supply_w_id ol_delivery_d ol_quantity "
            "ol_amount ol_dist_info"
        ),
        key=("ol_w_id", "ol_d_id", "ol_o_id", "ol_number"),
        row_bytes=54,
    ),
    "item": TableSpec(names("i_id i_im_id i_name i_price i_data"), key=("i_id",), row_bytes=82),
    "stock": TableSpec(
        names(
            f"s_i_id s_w_id s_quantity {' '.join(S_DIST.values())} s_ytd s_order_cnt "
            "s_remote_cnt s_data"
        ),
        key=("s_w_id", "s_i_id"),
        row_bytes=306,
    ),
}
