"""Copies what can be read of a damaged store into a new one."""

import csv
import errno
import os
import struct
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from typing import NamedTuple

from sealmem.cells import escape_cell
from sealmem.disk import filesystem
from sealmem.disk.folder import MANIFEST, StoreFolder
from sealmem.disk.log import Segment
from sealmem.disk.scanner import Scanner
from sealmem.errors import CorruptionError, StorageError
from sealmem.memory import Meter
from sealmem.store.catalog import CATALOG_SPACE, Catalog
from sealmem.store.codec.key_text import key_to_text
from sealmem.store.durability.sweeps import copy_live_rows, replay
from sealmem.store.engine import Engine
from sealmem.store.lifecycle import close_engine, new_log, open_engine
from sealmem.store.options import Options, PathLike, parse_memory, parse_policy

_BLOCK_HEAD = struct.Struct("<QIIBB")
_SEARCH_WINDOW = 1 << 16
Position = tuple[int, int]  # a segment's number and an offset


@dataclass(frozen=True, kw_only=True)
class SalvageReport:
    """`maybe_stale` counts the rows written before the last damage, which may have held a newer
    version of any of them, or its deletion. A row that was only in a damaged part is lost.
    """

    rows: int
    maybe_stale: int
    damage: tuple[str, ...]


class _Stretch(NamedTuple):
    segment: Segment
    start: int
    end: int


def salvage(
    path: PathLike,
    destination: PathLike,
    *,
    memory: int | str = "256MiB",
    stale_keys: PathLike | None = None,
) -> SalvageReport:
    """Make a new store of every row that can still be read. The damaged one is not changed.

    `stale_keys` names a CSV file to write, with the table and key of each row that may be stale.
    """
    budget, policy = parse_memory(memory), parse_policy(None)
    source_options = Options(os.fspath(path), budget, policy, readonly=True)
    target_options = Options(os.fspath(destination), budget, policy)
    with ExitStack() as cleanup:
        folder = StoreFolder(filesystem.current, os.fspath(path), readonly=True)
        cleanup.callback(folder.close)
        survey = _Survey(folder, source_options)
        cleanup.callback(survey.log.close)
        source = Engine(source_options, survey.log, Meter(), survey.seed, survey.catalog)
        for stretch in survey.stretches:
            replay(source, *stretch)
        target = _new_folder(destination)
        cleanup.callback(target.close)
        note_key = None if stale_keys is None else _key_writer(stale_keys, cleanup)
        report = _copy(source, survey, target, target_options, note_key)
    del source
    close_engine(open_engine(target_options))  # builds the indexes
    return report


class _Survey:
    """Finds the whole blocks, and says where the others were."""

    def __init__(self, folder: StoreFolder, options: Options) -> None:
        self.folder = folder
        self.stretches: list[_Stretch] = []
        self.damage: list[tuple[Position, str]] = []
        self.seed, self.catalog = 0, Catalog()
        self.lengths: dict[int, int] = {}
        numbers = folder.segment_numbers()
        first = self._read_manifest(numbers)
        self.log = new_log(folder, Meter(), options)
        self.promised = max(self.lengths.items(), default=(0, 0))
        self.committed = self.promised
        self._catalogs: list[tuple[Position, bytes]] = []
        last = max([first, *numbers, *self.lengths])
        segments = [self._survey(number, number in numbers) for number in range(first, last + 1)]
        self.log.adopt(segments)
        self._drop_unfinished_tail()

    def _read_manifest(self, numbers: list[int]) -> int:
        """Take what the manifest knows, if it is whole, and return the first segment's number."""
        try:
            manifest = self.folder.read_manifest()
        except CorruptionError as error:
            self.damage.append(((0, 0), str(error)))
            self.folder.store_id = self._likeliest_store_id(numbers)
            self.has_manifest = False
            return min(numbers, default=1)
        if manifest is None:
            raise StorageError(errno.ENOENT, f"there is no store in {self.folder.path}")
        self.has_manifest = True
        self.seed, self.catalog = manifest.hash_seed, Catalog.decode(manifest.catalog)
        self.lengths = dict(enumerate(manifest.lengths, manifest.first_segment))
        return manifest.first_segment

    def _likeliest_store_id(self, numbers: list[int]) -> int:
        votes: Counter[int] = Counter()
        for number in numbers:
            with closing(self.folder.open_segment(number)) as file:
                votes.update((self.folder.read_header(file) or ())[:1])
        if not votes:
            raise CorruptionError(f"neither {MANIFEST} nor any segment header is whole")
        return votes.most_common(1)[0][0]

    def _survey(self, number: int, exists: bool) -> Segment:
        segment = Segment(number, 0)
        name = self.folder.name_of(number)
        if not exists:
            self.damage.append(((number, 0), f"{name} is missing"))
            return segment
        segment.file = self.folder.open_segment(number)
        segment.length = segment.file.size()
        scanner = Scanner(self.log, Meter())
        start = self.folder.header_size
        while start < segment.length:
            end = self._follow_blocks(scanner, segment, start)
            start = next(self._blocks_after(scanner, segment, end), segment.length)
            if end < start:
                self.damage.append(
                    ((number, end), f"{name} is damaged from offset {end} to {start}")
                )
        if segment.length < self.lengths.get(number, 0):
            message = f"{name} is cut off at offset {segment.length} of {self.lengths[number]}"
            self.damage.append(((number, segment.length), message))
        return segment

    def _follow_blocks(self, scanner: Scanner, segment: Segment, start: int) -> int:
        scanner.start(segment, start)
        while scanner.try_block():
            position = segment.number, scanner.next_offset
            if (catalog := scanner.value_in(CATALOG_SPACE)) and position > self.promised:
                self._catalogs.append((position, catalog))
            if scanner.block.commits:
                self.committed = max(self.committed, position)
        if scanner.next_offset > start:
            self.stretches.append(_Stretch(segment, start, scanner.next_offset))
        return scanner.next_offset

    def _blocks_after(self, scanner: Scanner, segment: Segment, damaged: int) -> Iterator[int]:
        """Offsets of whole blocks. A checksum is tied to its offset, so none can be mistaken."""
        for base in range(damaged + 1, segment.length, _SEARCH_WINDOW):
            data = (
                segment.file.read(_SEARCH_WINDOW + _BLOCK_HEAD.size, base) if segment.file else b""
            )
            for at in range(len(data) - _BLOCK_HEAD.size + 1):
                checksum, stored, raw, _, commits = _BLOCK_HEAD.unpack_from(data, at)
                if checksum and commits <= 1 and stored <= raw <= 255 * stored:
                    scanner.start(segment, base + at)
                    if scanner.try_block():
                        yield base + at

    def _drop_unfinished_tail(self) -> None:
        number, offset = self.committed
        self.stretches = [
            one._replace(end=min(one.end, offset)) if one.segment.number == number else one
            for one in self.stretches
            if (one.segment.number, one.start) < self.committed
        ]
        if self.has_manifest:  # without it, a torn tail cannot be told from damage
            self.damage = [one for one in self.damage if one[0] < self.committed]
        for position, catalog in self._catalogs:
            if position <= self.committed:
                self.catalog = Catalog.decode(catalog)


def _new_folder(destination: PathLike) -> StoreFolder:
    with suppress(FileNotFoundError, NotADirectoryError):
        if os.listdir(destination):
            raise StorageError(errno.ENOTEMPTY, f"{destination} is not empty; name a new folder")
    return StoreFolder(filesystem.current, os.fspath(destination), readonly=False)


def _key_writer(path: PathLike, cleanup: ExitStack) -> Callable[[str, object], None]:
    file = cleanup.enter_context(open(path, "w", newline="", encoding="utf-8"))  # noqa: SIM115
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(("table", "key"))
    return lambda table, key: writer.writerow((escape_cell(table), escape_cell(key_to_text(key))))


def _copy(
    source: Engine,
    survey: _Survey,
    folder: StoreFolder,
    options: Options,
    note_key: Callable[[str, object], None] | None,
) -> SalvageReport:
    last_damage = max((position for position, _ in survey.damage), default=(0, 0))
    rows = maybe_stale = 0
    with closing(new_log(folder, Meter(), options)) as log:
        for stretch in survey.stretches:
            suspect = (stretch.segment.number, stretch.start) < last_damage
            count = copy_live_rows(source, *stretch, log, note_key if suspect else None)
            rows += count
            maybe_stale += count * suspect
        Engine(options, log, Meter(), survey.seed, survey.catalog).compactor.publish_with_catalog(1)
    return SalvageReport(
        rows=rows, maybe_stale=maybe_stale, damage=tuple(m for _, m in survey.damage)
    )
