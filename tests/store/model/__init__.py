"""The model tester: every feature of the store at once, against dicts and against its promises.

A *round* draws its options, its kinds of key and value, and its mix of steps from one seed. Each
leaves out many kinds, so that those that remain meet often. `python -m tests.store.model` soaks.
"""

from tests.store.model import mapping_steps, scan_steps, store_steps, table_steps  # noqa: F401
from tests.store.model.round import Round


def play(seed, **options):
    """Play one round, in which `options` replace those that were drawn. Return its counts."""
    with Round(seed, options) as round_:
        round_.play()
        return round_.counts
