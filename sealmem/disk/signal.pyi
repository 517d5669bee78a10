from sealmem.disk.folder import StoreFolder

class Signal:
    is_current: bool  # this process's picture of the store is whole, as of its last `look`
    has_turn: bool
    is_attached: bool
    def __init__(self, folder: StoreFolder, must_map: bool = False) -> None: ...
    def is_in_place(self) -> bool:
        """Whether a new handle would get this very folder and file."""
    def attach(self, creates: bool = True) -> bool:
        """Map the file, which a writer makes, and tell whether there is one."""
    def has_news(self) -> bool: ...
    def is_behind(self) -> bool:
        """`has_news`, for code that is not compiled."""
    def look(self) -> tuple[int, int, bool]:
        """The journal's number and length, and whether they continue what this process has read.

        This clears `is_current`, for the caller to set once it has caught up.
        """
    def length_since_boot(self, journal: int) -> int:
        """How much of that journal was committed here since the machine started; 0 if unknown."""
    def length_being_cut_to(self, journal: int) -> int:
        """Not 0 if a writer has yet to cut off what follows, such as a commit that failed."""
    def has_doubts(self) -> bool: ...
    def share_doubts(self, has_doubts: bool) -> None: ...
    def announce(self, journal: int, length: int) -> int: ...
    def begin_retracting(self) -> int:
        """Before a cut: if this process dies before `retract`, the next writer does it."""
    def retract(self) -> int:
        """Make every follower start afresh."""
    def take_over(self, journal: int, length: int) -> None:
        """Announce what recovery found, which may not be what the last writer announced."""
    def take_turn(self, timeout: float) -> bool:
        """Tell whether the last holder left the files in order."""
    def give_turn(self) -> int: ...
    def close(self) -> None:
        """Without unlocking, since a forked child shares its parent's lock."""
