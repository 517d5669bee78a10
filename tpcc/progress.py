"""How a long call tells its caller where it is."""

from collections.abc import Callable

# Takes the name of a stage, and the share of it that is done, from 0 to 1.
Progress = Callable[[str, float], None]


def silent(stage: str, done: float) -> None:
    """The progress of a caller who does not want to know."""
