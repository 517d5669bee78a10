DEEPEST: int

class DamagedJson(ValueError):
    line: int

def check_depth(text: bytes) -> None:
    """Raises DamagedJson if arrays and objects nest deeper than DEEPEST."""

class ItemSplitter:
    """Cuts the items out of an array of any length, which lies under these members' names.

    An item's text is not checked. A string of over 1 MiB in it, such as a body, becomes null.
    """

    arrays: int  # how many have begun

    def __init__(self, *path: bytes) -> None: ...
    def feed(self, block: bytes) -> list[tuple[int, bytes]]:
        """The items that end in this block, each with its first line. Raises DamagedJson."""
    def finish(self) -> None:
        """Raises DamagedJson if the text is cut off."""
