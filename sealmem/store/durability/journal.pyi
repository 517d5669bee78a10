from sealmem.disk.frame import Frame
from sealmem.disk.part import Part
from sealmem.disk.record import Buffer, Record
from sealmem.disk.signal import Signal
from sealmem.disk.writable_folder import WritableFolder
from sealmem.memory import Meter
from sealmem.store.runs.cold import ColdTier

HEADER_SIZE: int

def begin_journal(folder: WritableFolder, state: bytes) -> Part: ...
def store_id_in(part: Part) -> int | None: ...

class Journal:
    folder: WritableFolder
    part: Part
    pending: Buffer
    values: dict[int, int]  # the bytes of each value file that it refers to
    start: int  # of its first commit
    entries: int
    awaits_manifest: bool  # the one that names it is written, but perhaps not yet in place
    needs_repair: bool  # the file may go on past the part's length
    keeps_tail: bool  # there lie whole commits, which a salvage can have until the next one
    def __init__(
        self,
        folder: WritableFolder,
        signal: Signal | None,
        cold: ColdTier,
        meter: Meter,
        syncs: bool,
    ) -> None: ...
    def switch_to(self, part: Part, start: int) -> int: ...
    def note(self, record: Record, old_weight: int) -> int: ...
    def forget_from(self, length: int) -> int: ...
    def commit(self, catalog: str | None, syncs: bool) -> int:
        """Append what is pending, whole or not at all. Either way it is no longer pending.

        Without `syncs`, it need not survive a power cut, whatever the store's durability.
        """
    def commit_state(self, state: bytes) -> int: ...
    def settle(self) -> int:
        """Finish what a failure left undone."""
    def sync_values(self) -> int: ...

class Changes:
    """Reads the changes in a frame."""

    record: Record
    old_weight: int
    def start(self, frame: Frame) -> None: ...
    def step(self) -> bool: ...
    def is_at_end(self) -> bool:
        """If not, once `step` is False, the frame is malformed."""
