"""The five transactions.

Each module has `draw`, which makes the input that a terminal would send, and `on_store` and
`on_sqlite`, which do the same work with it and return what the terminal would show.
"""

from tpcc.transactions import delivery, new_order, order_status, payment, stock_level

TRANSACTIONS = {
    "new-order": new_order,
    "payment": payment,
    "order-status": order_status,
    "delivery": delivery,
    "stock-level": stock_level,
}
