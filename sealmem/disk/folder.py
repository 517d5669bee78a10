"""Where a log's segments live: nameless spill files, or the folder of a durable store."""

import errno
import os
import re
import struct
from contextlib import closing, suppress

import xxhash

from sealmem.disk.file import File
from sealmem.disk.filesystem import FileSystem
from sealmem.disk.manifest import FORMAT_VERSION, Manifest
from sealmem.errors import CorruptionError, StorageError

MANIFEST = "sealmem.manifest"
SNAPSHOT = "sealmem.index"
UNFINISHED = ".new"
_SEGMENT_NAME = re.compile(r"([0-9]{8,})\.segment")
_SEGMENT_MAGIC = b"SEALSEG\n"
_SEGMENT_HEADER = struct.Struct("<8sIQQQ")  # magic, version, store, number, previous length
_LARGEST_MANIFEST = 1 << 26


class Folder:
    """Spill files, which need not outlive the process."""

    header_size = 0
    lock: File | None = None
    # Expanding a block costs about as much as the rest of a cached read, so space that is only
    # borrowed is saved when the gain is large.
    least_compression = 1.6

    def __init__(self, files: FileSystem, path: str) -> None:
        self.files = files
        self.path = path
        self.store_id = int.from_bytes(os.urandom(8)) >> 1

    def name_of(self, number: int) -> str:
        return f"spill file {number} in {self.path}"

    def create(self, number: int, previous_length: int) -> File:
        return self.files.temporary(self.path)

    def probe(self) -> File:
        """Some file on the folder's file system, to try that out."""
        return self.files.temporary(self.path)

    def remove(self, number: int) -> None:
        """Closing the file has removed it."""

    def check_segment(self, file: File | None, number: int, length: int) -> None:
        """A spill file has only blocks."""

    def sync_names(self) -> None:
        """Spill files have none."""

    def discard_snapshot(self) -> None:
        """There is none."""

    def write_manifest(self, manifest: Manifest) -> None:
        """Spill files are never reopened."""

    def other_bytes(self) -> int:
        """The size of the files that are not segments."""
        return 0

    def close(self) -> None:
        """Nothing is held."""


class StoreFolder(Folder):
    """A locked folder with a manifest, numbered segments and, once closed, an index snapshot."""

    lock: File
    header_size = _SEGMENT_HEADER.size + 8
    least_compression = 1.125

    def __init__(self, files: FileSystem, path: str, *, readonly: bool) -> None:
        super().__init__(files, os.path.abspath(path))
        self.readonly = readonly
        self._names_changed = not readonly  # a killed writer may not have synced its own
        if os.path.lexists(self.path) and not os.path.isdir(self.path):
            raise StorageError(errno.ENOTDIR, f"{self.path} is a file, and a store is a folder")
        if not readonly and not os.path.isdir(self.path):
            files.make_folder(self.path)
            files.sync_folder(os.path.dirname(self.path))
        self._opener = os.getpid()
        self.lock = files.open(self.path, os.O_RDONLY)
        try:
            files.lock(self.lock, shared=readonly)
        except BaseException:
            self.close()
            raise

    def is_gone(self) -> bool:
        """Whether the path no longer leads to the folder that is locked."""
        try:
            return not os.path.samestat(os.stat(self.path), os.fstat(self.lock.descriptor))
        except OSError:
            return True

    def _change_names(self) -> None:
        if self.is_gone():
            raise StorageError(errno.ESTALE, f"{self.path} was moved or removed while it was open")
        self._names_changed = True

    def join(self, name: str) -> str:
        return os.path.join(self.path, name)

    def name_of(self, number: int) -> str:
        return self.join(f"{number:08}.segment")

    def segment_numbers(self) -> list[int]:
        matches = map(_SEGMENT_NAME.fullmatch, self.files.names(self.path))
        return sorted(int(match[1]) for match in matches if match)

    def read_manifest(self) -> Manifest | None:
        """None if the folder is empty, and so free to become a store."""
        names = set(self.files.names(self.path)) - {MANIFEST + UNFINISHED, "lost+found"}
        if MANIFEST in names:
            with closing(self.files.open(self.join(MANIFEST), os.O_RDONLY)) as file:
                data = file.read(min(file.size(), _LARGEST_MANIFEST), 0)
            manifest = Manifest.decode(data, file.name)
            self.store_id = manifest.store_id
            return manifest
        if SNAPSHOT in names or self.segment_numbers():
            raise CorruptionError(f"{self.join(MANIFEST)} is missing")
        if names:
            raise StorageError(
                errno.ENOTEMPTY,
                f"{self.path} is not a sealmem store: it holds other files, such as {min(names)}",
            )
        return None

    def write_manifest(self, manifest: Manifest) -> None:
        with closing(self.begin_file(MANIFEST)) as file:
            file.write(manifest.encode(), 0)
            file.sync()
        self.finish_file(MANIFEST)
        self.sync_names()

    def begin_file(self, name: str) -> File:
        self._change_names()
        return self.files.open(self.join(name + UNFINISHED), os.O_WRONLY | os.O_CREAT | os.O_TRUNC)

    def finish_file(self, name: str) -> None:
        self._change_names()
        self.files.rename(self.join(name + UNFINISHED), self.join(name))

    def create(self, number: int, previous_length: int) -> File:
        self._change_names()
        fields = (_SEGMENT_MAGIC, FORMAT_VERSION, self.store_id, number, previous_length)
        header = _SEGMENT_HEADER.pack(*fields)
        file = self.files.open(self.name_of(number), os.O_RDWR | os.O_CREAT | os.O_TRUNC)
        file.write(header + xxhash.xxh3_64_digest(header), 0)
        return file

    def probe(self) -> File:
        return self.files.open(self.join(MANIFEST), os.O_RDONLY)

    def open_segment(self, number: int) -> File:
        return self.files.open(self.name_of(number), os.O_RDONLY if self.readonly else os.O_RDWR)

    def read_header(self, file: File) -> tuple[int, int, int] | None:
        """A segment's store, number and predecessor's length; None if the header is damaged."""
        file.set_direct(False)
        data = file.read(self.header_size, 0)
        header, checksum = data[:-8], data[-8:]
        if len(data) < self.header_size or checksum != xxhash.xxh3_64_digest(header):
            return None
        magic, _, store_id, number, previous_length = _SEGMENT_HEADER.unpack(header)
        return (store_id, number, previous_length) if magic == _SEGMENT_MAGIC else None

    def check_segment(self, file: File | None, number: int, length: int) -> None:
        if file is None:
            return
        if not os.path.exists(file.name):
            raise CorruptionError(f"{file.name} is missing, from offset 0 to {length}")
        if file.size() < length:
            raise CorruptionError(f"{file.name} is cut off at offset {file.size()} of {length}")
        header = self.read_header(file)
        if header is None or header[:2] != (self.store_id, number):
            raise CorruptionError(f"{file.name} is damaged, or another store's, at offset 0")

    def remove(self, number: int) -> None:
        self.remove_file(self.name_of(number))

    def remove_file(self, path: str) -> None:
        if os.path.lexists(path):
            self._change_names()
            self.files.remove(path)

    def sync_names(self) -> None:
        if self._names_changed:
            self.files.sync_folder(self.path)
            self._names_changed = False

    def discard_snapshot(self) -> None:
        self.remove_file(self.join(SNAPSHOT))
        self.remove_file(self.join(SNAPSHOT + UNFINISHED))

    def other_bytes(self) -> int:
        total = 0
        for name in (MANIFEST, SNAPSHOT):
            with suppress(OSError):
                total += os.path.getsize(self.join(name))
        return total

    def close(self) -> None:
        # A child that was just forked may still share the descriptor, and with it the lock.
        if os.getpid() == self._opener and self.lock.descriptor >= 0:
            self.files.unlock(self.lock)
        self.lock.close()
