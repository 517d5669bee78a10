"""What a transaction on the store works with."""

import sealmem


class Tables:
    """The store's nine tables, looked up once."""

    def __init__(self, store: sealmem.Store) -> None:
        self.transaction = store.transaction
        self.warehouse = store.table("warehouse")
        self.district = store.table("district")
        self.customer = store.table("customer")
        self.history = store.table("history")
        self.new_order = store.table("new_order")
        self.orders = store.table("orders")
        self.order_line = store.table("order_line")
        self.item = store.table("item")
        self.stock = store.table("stock")
