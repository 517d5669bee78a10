"""The volume of a temporary store."""

import os
import tempfile

from sealmem.disk.file import File
from sealmem.disk.filesystem import FileSystem
from sealmem.disk.part import CHUNK_SIZE, Part, Volume

_PAGE = 4096


class SpillFile(Volume):
    """One nameless file, which goes away however the process ends, with a stretch for each part."""

    def __init__(self, files: FileSystem, folder: str | None) -> None:
        super().__init__()
        self.files, self.folder = files, folder
        self.store_id = int.from_bytes(os.urandom(8)) >> 1
        self.file: File | None = None
        self.is_writable = True

    def create(self, suffix: str, room: int) -> Part:
        if self.file is None:
            self.file = self.files.temporary(self.folder or tempfile.gettempdir())
        room += -room % _PAGE
        base, alignment = 0, CHUNK_SIZE if room >= 6 * CHUNK_SIZE else _PAGE
        for start, size in sorted((part.base, part.room) for part in self.parts.values()):
            if start - base >= room:
                break
            base = start + size + -(start + size) % alignment
        self.next_number += 1
        number = self.next_number - 1
        part = Part(self, number, f"part {number} of {self.file.name}", 0, base, room)
        part.file = self.file
        self.parts[number] = part
        return part

    def remove(self, part: Part) -> None:
        part.cut(0)
        del self.parts[part.number]

    def close(self) -> None:
        if self.file is not None:
            self.file.close()
        self.parts.clear()
