"""The one object through which stores and pools reach their files."""

import fcntl
import os
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager

from sealmem.disk.file import File, storage_error
from sealmem.errors import LockedError, StorageError


@contextmanager
def _naming(verb: str, path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise storage_error(verb, path, error) from None


def lock_error(name: str, error: OSError) -> StorageError:
    return StorageError(
        error.errno,
        f"cannot lock {name}: {error.strerror}; its file system has no working locks, "
        "so use a local one",
    )


class FileSystem:
    """Real files. Every failure is a StorageError that names the path."""

    def wrap(self, descriptor: int, name: str) -> File:
        return File(descriptor, name)

    def open(self, path: str, flags: int) -> File:
        with _naming("open", path):
            return self.wrap(os.open(path, flags, 0o666), path)

    def temporary(self, folder: str) -> File:
        """A file with no name, which goes away however the process ends."""
        with _naming("make a spill file in", folder), tempfile.TemporaryFile(dir=folder) as file:
            return self.wrap(os.dup(file.fileno()), f"a spill file in {folder}")

    def lock(self, file: File, *, shared: bool) -> None:
        """Hold the file or folder until it is closed, against this process too."""
        file.keep_from_children()
        try:
            fcntl.flock(
                file.descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB
            )
        except BlockingIOError:
            raise LockedError(f"{file.name} is already open, in this process or another") from None
        except OSError as error:
            raise lock_error(file.name, error) from None

    def unlock(self, file: File) -> None:
        with _naming("unlock", file.name):
            fcntl.flock(file.descriptor, fcntl.LOCK_UN)

    def names(self, folder: str) -> list[str]:
        with _naming("list", folder):
            return sorted(os.listdir(folder))

    def make_folder(self, path: str) -> None:
        with _naming("make the folder", path):
            os.makedirs(path, exist_ok=True)

    def rename(self, source: str, target: str) -> None:
        with _naming("rename", source):
            os.replace(source, target)

    def remove(self, path: str) -> None:
        with _naming("remove", path):
            os.unlink(path)

    def sync_folder(self, path: str) -> None:
        """Make the folder's new, renamed and removed names survive a power cut."""
        with _naming("sync", path), closing(File(os.open(path, os.O_RDONLY), path)) as folder:
            os.fsync(folder.descriptor)

    def is_in_memory(self, folder: str) -> bool:
        """Whether the folder is on tmpfs or ramfs, as far as the system tells."""
        try:
            device = os.stat(folder).st_dev
            with open("/proc/self/mountinfo", encoding="utf-8", errors="replace") as mounts:
                return any(
                    line.split()[2] == f"{os.major(device)}:{os.minor(device)}"
                    and line.partition(" - ")[2].startswith(("tmpfs ", "ramfs "))
                    for line in mounts
                )
        except OSError:
            return False


# Read when a store or a pool is opened. Tests put one here that fails, falls short or loses power.
current = FileSystem()
