"""A store's folder as its writer has it."""

import errno
import os
from collections.abc import Callable, Iterable
from contextlib import closing

from sealmem.disk.filesystem import FileSystem
from sealmem.disk.folder import UNFINISHED, VALUES, StoreFolder
from sealmem.disk.part import Part
from sealmem.errors import StorageError


class WritableFolder(StoreFolder):
    """Nothing can be changed until a lock has made it `is_writable`."""

    access = os.O_RDWR

    def __init__(self, files: FileSystem, path: str) -> None:
        _make(files, os.path.abspath(path))
        super().__init__(files, path)
        self.journal: Part | None = None  # by which it notices that its files were replaced
        self.share_doubts: Callable[[bool], object] = bool  # with other processes
        self._names_changed = True  # a killed writer may not have synced its own
        self._has_synced_names = False
        self._newly_named: set[Part] = set()

    def take_lock(self, *, shared: bool) -> None:
        super().take_lock(shared=shared)
        self.is_writable = not shared

    def _change_names(self) -> None:
        self.check_writable()
        if self.is_gone() or not (self.journal is None or self.journal.is_in_place()):
            raise self.gone_error()
        self._names_changed = True

    def stage_small(self, name: str, data: bytes) -> None:
        """Write a file's next version beside it, for `replace_small`."""
        self._change_names()
        flags = os.O_WRONLY | os.O_CREAT | os.O_TRUNC
        with closing(self.files.open(self.join(name + UNFINISHED), flags)) as file:
            file.write(data, 0)
            file.sync()
        self._note_small(name, len(data))

    def replace_small(self, name: str) -> None:
        """This may be repeated after a failure."""
        self._change_names()
        if os.path.lexists(self.join(name + UNFINISHED)):
            self.files.rename(self.join(name + UNFINISHED), self.join(name))

    def create(self, suffix: str, room: int) -> Part:
        # A power cut must not bring back a removed file under a number that is used again.
        if suffix == VALUES and not self._has_synced_names:
            self.sync_names()
        self._change_names()
        while True:
            number, self.next_number = self.next_number, self.next_number + 1
            try:
                flags = os.O_RDWR | os.O_CREAT | os.O_EXCL
                file = self.files.open(self.name_of(number, suffix), flags)
                break
            except StorageError as error:
                if error.errno != errno.EEXIST:
                    raise
        part = self._new_part(number, suffix)
        self._keep_open(part, file)
        self._newly_named.add(part)
        return part

    def adopt(self, number: int, suffix: str, length: int | None = None) -> Part:
        known = self.parts[number].length if number in self.parts else 0
        part = super().adopt(number, suffix, length)
        if length is None and part.length > known:
            self._names_changed = True
            self._newly_named.add(part)
        return part

    def remove(self, part: Part) -> None:
        self.remove_file(part.name)
        self.forget(part)

    def forget(self, part: Part) -> None:
        super().forget(part)
        self._newly_named.discard(part)
        if part is self.journal:
            self.journal = None

    def remove_file(self, path: str) -> None:
        if os.path.lexists(path):
            self._change_names()
            self.files.remove(path)

    def expect_new_names(self) -> None:
        """Another process has changed them, and may not have synced them."""
        self._names_changed = True

    def sync_names(self) -> None:
        if self._names_changed:
            try:
                self.files.sync_folder(self.path)
            except StorageError:
                self.doubt(self._newly_named)
                raise
            self._names_changed, self._has_synced_names = False, True
            self._newly_named.clear()

    def doubt(self, parts: Iterable[Part]) -> None:
        super().doubt(parts)
        self.share_doubts(True)

    def clear_doubts(self) -> None:
        super().clear_doubts()
        self.share_doubts(False)

    def close(self) -> None:
        self.is_writable, self.share_doubts = False, bool
        super().close()


def _make(files: FileSystem, path: str) -> None:
    if not os.path.lexists(path):
        _make(files, os.path.dirname(path))
        files.make_folder(path)
        files.sync_folder(os.path.dirname(path))
