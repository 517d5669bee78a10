"""The volume of a store with a path: a folder of numbered files, as a reader has it."""

import errno
import os
import re
import resource
from contextlib import closing, suppress

from sealmem.disk.file import File
from sealmem.disk.filesystem import FileSystem, lock_error
from sealmem.disk.part import Part, Volume
from sealmem.errors import CorruptionError, LockedError, StorageError

MANIFEST, FLUSHED, SIGNAL = "sealmem.manifest", "sealmem.flushed", "sealmem.signal"
UNFINISHED = ".new"
JOURNAL, RUN, VALUES, SEGMENT = "journal", "run", "values", "segment"
_PART_NAME = re.compile(rf"([0-9]{{8,}})\.({JOURNAL}|{RUN}|{VALUES}|{SEGMENT})")
_LARGEST_SMALL_FILE = 1 << 30


class StoreFolder(Volume):
    """It has no way to change a file. `WritableFolder` does."""

    access = os.O_RDONLY

    def __init__(self, files: FileSystem, path: str) -> None:
        super().__init__()
        self.files, self.path = files, os.path.abspath(path)
        self.store_id = int.from_bytes(os.urandom(8)) >> 1
        self.is_durable = True
        self._open: dict[Part, None] = {}  # in the order in which they were opened
        self.holds_all_open = False  # as it must if another process may remove them
        self._most_open = _descriptor_share()
        self._small_files: dict[str, int] = {}
        self.loss = ""  # describes the whole commits that the last recovery had to leave out
        if os.path.lexists(self.path) and not os.path.isdir(self.path):
            raise StorageError(errno.ENOTDIR, f"{self.path} is a file, and a store is a folder")
        self._locker = 0
        self.lock = files.open(self.path, os.O_RDONLY)

    def take_lock(self, *, shared: bool) -> None:
        self.files.lock(self.lock, shared=shared)
        self._locker = os.getpid()
        if shared:
            self._check_that_locks_work()

    def _check_that_locks_work(self) -> None:
        """Some file systems grant every lock, and writers would then not take turns."""
        with closing(self.files.open(self.path, os.O_RDONLY)) as rival, suppress(LockedError):
            self.files.lock(rival, shared=False)
            raise lock_error(self.path, OSError(errno.ENOLCK, "a lock was granted twice"))

    def is_gone(self) -> bool:
        """Whether the path no longer leads to the folder that is locked."""
        try:
            return not os.path.samestat(os.stat(self.path), os.fstat(self.lock.descriptor))
        except OSError:
            return True

    def is_locked_as(self, other: "StoreFolder") -> bool:
        return bool(self._locker) and os.path.sameopenfile(
            self.lock.descriptor, other.lock.descriptor
        )

    def gone_error(self) -> StorageError:
        return StorageError(
            errno.ESTALE,
            f"{self.path} was moved or removed while it was open, or replaced; open it again",
        )

    def join(self, name: str) -> str:
        return os.path.join(self.path, name)

    def name_of(self, number: int, suffix: str) -> str:
        return self.join(f"{number:08}.{suffix}")

    def listing(self) -> list[tuple[int, str]]:
        """The number and suffix of each numbered file."""
        matches = map(_PART_NAME.fullmatch, self.files.names(self.path))
        return sorted((int(match[1]), match[2]) for match in matches if match)

    def has_store(self) -> bool:
        """False if the folder is empty, and so free to become a store."""
        names = set(self.files.names(self.path)) - {MANIFEST + UNFINISHED, SIGNAL, "lost+found"}
        # A listing may miss a name that another process is renaming into place.
        if MANIFEST in names or os.path.lexists(self.join(MANIFEST)):
            return True
        if any(name.startswith("sealmem.") or _PART_NAME.fullmatch(name) for name in names):
            raise CorruptionError(f"{self.join(MANIFEST)} is missing")
        if names:
            raise StorageError(
                errno.ENOTEMPTY,
                f"{self.path} is not a sealmem store: it holds other files, such as {min(names)}",
            )
        return False

    def read_small(self, name: str) -> bytes | None:
        if not os.path.lexists(self.join(name)):
            return None
        with closing(self.files.open(self.join(name), os.O_RDONLY)) as file:
            data = file.read(min(file.size(), _LARGEST_SMALL_FILE), 0)
        self._note_small(name, len(data))
        return data

    def _note_small(self, name: str, size: int) -> None:
        self.size += size - self._small_files.get(name, 0)
        self._small_files[name] = size

    def adopt(self, number: int, suffix: str, length: int | None = None) -> Part:
        """The part with that number: of a known length and synced, or else as its file is now."""
        part = self.parts.get(number)
        if part is None:
            if (
                length is None
                and suffix == VALUES
                and not os.path.exists(self.name_of(number, suffix))
            ):
                raise CorruptionError(f"{self.name_of(number, suffix)} is missing")
            part = self._new_part(number, suffix)
            part.is_synced = length is not None
        if self.holds_all_open and part.file is None:
            self.open_part(part)
        if length is None:
            length = 0
            with suppress(OSError):
                length = os.path.getsize(part.name) if part.file is None else part.file.size()
            # Even if it has not grown, it may have been cut and written again.
            part.is_synced = False
        part.set_length(max(part.length, length))
        return part

    def _new_part(self, number: int, suffix: str) -> Part:
        part = self.parts[number] = Part(self, number, self.name_of(number, suffix))
        part.is_journal = suffix == JOURNAL
        self.next_number = max(self.next_number, number + 1)
        return part

    def open_part(self, part: Part) -> None:
        if self.is_gone():
            raise self.gone_error()
        try:
            file = self.files.open(part.name, self.access)
        except StorageError as error:
            if error.errno != errno.ENOENT:
                raise
            raise CorruptionError(f"{part.name} is missing") from None
        self._keep_open(part, file)

    def _keep_open(self, part: Part, file: File) -> None:
        while len(self._open) >= self._most_open:
            self._shut(next(iter(self._open)))
        if not part.is_journal and not self.holds_all_open:
            self._open[part] = None
        part.file = file

    def _shut(self, part: Part) -> None:
        file, part.file = part.file, None
        self._open.pop(part, None)
        if file is not None:
            file.close()

    def forget(self, part: Part) -> None:
        self._shut(part)
        if self.parts.pop(part.number, None) is not None:
            self.size -= part.length

    def close(self) -> None:
        try:
            for part in list(self.parts.values()):
                self.forget(part)
            # A child that was just forked may still share the descriptor, and with it the lock.
            if os.getpid() == self._locker and self.lock.descriptor >= 0:
                self.files.unlock(self.lock)
        finally:
            self.lock.close()


def _descriptor_share() -> int:
    """How many runs and value files one store keeps open."""
    allowed = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    return 128 if allowed == resource.RLIM_INFINITY else max(4, min(allowed // 16, 128))
