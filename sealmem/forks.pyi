from collections.abc import Callable

def on_fork(hook: Callable[[], object]) -> None:
    """Have a forked child call this, before it first uses a store or a pool."""

def notice_fork() -> int:
    """Run the hooks, if this is a child that has not yet run them."""
