"""What can still be read of a damaged store, of either format, and where the rest was."""

import errno
import json
import os
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from sealmem.disk.folder import JOURNAL, MANIFEST, SEGMENT, VALUES, StoreFolder
from sealmem.disk.frame import Kind
from sealmem.disk.part import FrameReader, Part
from sealmem.errors import CorruptionError, StorageError
from sealmem.store.catalog import Catalog
from sealmem.store.durability import format_1, journal
from sealmem.store.durability.format_1 import Row
from sealmem.store.durability.manifest import (
    Manifest,
    State,
    flushed_length,
    malformed_in,
    manifest_of,
    read_manifest,
)
from sealmem.store.runs.block import entries_of
from sealmem.store.runs.run_file import RunFile
from sealmem.store.runs.values import LargeValues

_PAST_EVERY_KEY = b"\xff" * 5


class Damage(NamedTuple):
    """What was lost may have changed the keys from `low` up to `high`."""

    message: str
    low: bytes = b""
    high: bytes = _PAST_EVERY_KEY


class Remains(NamedTuple):
    seed: int
    catalog: Catalog
    history: Iterator[Row | Damage]  # oldest first
    damage: list[str]  # that cost no row


class _Stretch(NamedTuple):
    """Whole frames, or damage if there is a message."""

    part: Part
    start: int
    end: int
    message: str = ""


def remains_of(folder: StoreFolder) -> Remains:
    manifest, damage = None, []
    try:
        manifest = read_manifest(folder)
    except CorruptionError as error:
        damage.append(str(error))
    else:
        if manifest is None:
            raise StorageError(errno.ENOENT, f"there is no store in {folder.path}")
    suffixes = {suffix for _, suffix in folder.listing()}
    if manifest.version == 1 if manifest else JOURNAL not in suffixes:
        return _of_format_1(folder, manifest, damage)
    return _of_format_2(folder, manifest or _manifest_from_journal(folder), damage)


def _stretches(reader: FrameReader, start: int, length: int) -> Iterator[_Stretch]:
    """Each frame, which is then in the reader, and each piece of damage; `length` was promised."""
    part = reader.part
    if not os.path.exists(part.name):
        yield _Stretch(part, 0, length, f"{part.name} is missing")
        return
    part.length = os.path.getsize(part.name)
    while start < part.length:
        if reader.take(start):
            yield _Stretch(part, start, reader.end)
            start = reader.end
        else:
            end = reader.find_after(start)
            yield _Stretch(part, start, end, f"{part.name} is damaged from offset {start} to {end}")
            start = end
    if part.length < length:
        message = f"{part.name} is cut off at offset {part.length} of {length}"
        yield _Stretch(part, part.length, length, message)


def _only_last_counts(messages: list[str]) -> Iterator[Damage]:
    """Damage in a log casts doubt on all before it, so only the last need say so."""
    yield from (Damage(message, b"", b"") for message in messages[:-1])
    yield from map(Damage, messages[-1:])


def _of_format_1(folder: StoreFolder, manifest: Manifest | None, damage: list[str]) -> Remains:
    numbers = [number for number, suffix in folder.listing() if suffix == SEGMENT]
    lengths: dict[int, int] = {}
    first, catalog = min(numbers, default=1), Catalog().encode()
    if manifest is not None:
        first, lengths, catalog = format_1.manifest_fields(folder, manifest)
    else:
        headers = [format_1.read_header(folder.adopt(number, SEGMENT)) for number in numbers]
        votes = Counter(header[0] for header in headers if header)
        if not votes:
            raise CorruptionError(f"neither {MANIFEST} nor any file's header is whole")
        folder.store_id = votes.most_common(1)[0][0]
    parts = [folder.adopt(n, SEGMENT) for n in range(first, max([first, *numbers, *lengths]) + 1)]

    def blocks() -> Iterator[tuple[FrameReader, _Stretch]]:
        for part in parts:
            reader = format_1.block_reader(part)
            for stretch in _stretches(reader, format_1.HEADER_SIZE, lengths.get(part.number, 0)):
                yield reader, stretch

    promised = committed = max(lengths.items(), default=(0, 0))
    latest, harm = None, {}
    for reader, (part, start, end, message) in blocks():
        if message:
            harm[part.number, start, end] = message
        elif (part.number, end) > promised:
            with suppress(CorruptionError):
                latest = format_1.catalog_in(format_1.rows_of(reader)) or latest
            if reader.frame.commits:
                committed, catalog = (part.number, end), (latest or b"").decode() or catalog
    # Without a manifest, a torn tail cannot be told from damage.
    harm = {at: message for at, message in harm.items() if manifest is None or at[:2] < committed}

    def history() -> Iterator[Row | Damage]:
        for reader, (part, start, end, message) in blocks():
            if (part.number, start, end) == max(harm, default=None):
                yield from _only_last_counts(list(harm.values()))
            elif not message and (part.number, end) <= committed:
                try:
                    yield from format_1.rows_of(reader)
                except CorruptionError as error:
                    yield Damage(str(error))

    return Remains(
        manifest.hash_seed if manifest else 0, Catalog.decode(catalog), history(), damage
    )


def _manifest_from_journal(folder: StoreFolder) -> Manifest:
    """A newer journal than the manifest named has no commits, but its state is as good."""
    for number, suffix in reversed(folder.listing()):
        part = folder.adopt(number, suffix) if suffix == JOURNAL else None
        if part is not None and (store_id := journal.store_id_in(part)) is not None:
            folder.store_id, reader = store_id, FrameReader(part)
            if reader.take(journal.HEADER_SIZE) and reader.frame.kind == Kind.STATE_COPY:
                with malformed_in(part.name):
                    fields = json.loads(reader.frame.payload())
                    fields.update(journal=number, journal_start=reader.end)
                    return manifest_of(2, fields)
    raise CorruptionError(f"neither {MANIFEST} nor its copy in the journal is whole")


def _of_format_2(folder: StoreFolder, manifest: Manifest, damage: list[str]) -> Remains:
    state = State.of_manifest(manifest, folder, [])
    number, start = manifest.journal, manifest.journal_start
    if number == 0:
        return Remains(manifest.hash_seed, state.catalog, iter(()), damage)
    part, flushed = folder.adopt(number, JOURNAL), start
    try:
        flushed = max(start, flushed_length(folder, number))
    except CorruptionError as error:
        damage.append(str(error))
    reader, committed, latest = FrameReader(part), flushed, state
    harm: dict[int, str] = {}
    for _, at, end, message in _stretches(reader, start, flushed):
        if message:
            harm[at] = message
            continue
        if reader.frame.kind == Kind.CATALOG:
            latest = replace(latest, catalog=Catalog.decode(reader.frame.payload()))
        elif reader.frame.kind == Kind.STATE:  # which stands for all before it
            with malformed_in(part.name):
                fields: Any = json.loads(reader.frame.payload())
            latest, start = State.described(fields, folder, part.name, []), end
            damage += harm.values()
            harm.clear()
        if reader.frame.commits or end <= flushed:
            committed, state = max(committed, end), latest
    harm = {at: message for at, message in harm.items() if at < committed}
    large = LargeValues(folder, 0)

    def history() -> Iterator[Row | Damage]:
        for run in reversed(state.runs):
            for file in run.files:
                yield from _whole(_rows_in_file(file, run.low), large, folder)
        for _, at, end, message in _stretches(reader, start, flushed):
            if at == max(harm, default=None) and message:
                yield from _only_last_counts(list(harm.values()))
            elif not message and end <= committed:
                yield from _whole(_rows_in_journal(reader), large, folder)

    return Remains(manifest.hash_seed, state.catalog, history(), damage)


def _rows_in_file(file: RunFile, low: bytes) -> Iterator[Row | Damage]:
    reader, unknown_from = FrameReader(file.part), max(low, file.first)
    harm: list[str] = []
    for _, at, _, message in _stretches(reader, 0, file.part.length):
        if not message and reader.frame.kind != Kind.BLOCK:
            continue
        rows = None if message else entries_of(reader.frame.payload())
        if rows is None:
            harm.append(message or str(file.part.damage(at)))
            continue
        yield from (Damage(message, unknown_from, rows[0][0]) for message in harm)
        harm.clear()
        yield from (row for row in rows if row[0] >= low)
        unknown_from = max(low, rows[-1][0] + b"\0")
    yield from (Damage(message, unknown_from, file.last + b"\0") for message in harm)


def _rows_in_journal(reader: FrameReader) -> Iterator[Row | Damage]:
    if reader.frame.kind in (Kind.CHANGES, Kind.CHANGES_WITH_VALUES):
        changes = journal.Changes()
        changes.start(reader.frame)
        while changes.step():
            yield changes.record.key_bytes(), changes.record.value_bytes(), changes.record.flags
        if not changes.is_at_end():
            yield Damage(str(reader.part.damage(reader.offset)))


def _whole(
    found: Iterable[Row | Damage], large: LargeValues, folder: StoreFolder
) -> Iterator[Row | Damage]:
    """Put each large value back in its row."""
    for one in found:
        try:
            if not isinstance(one, Damage) and (number := large.file_named_in(*one)):
                folder.adopt(number, VALUES)
                one = large.whole_of(*one)
        except CorruptionError as error:
            assert not isinstance(one, Damage)
            one = Damage(str(error), one[0], one[0] + b"\0")
        yield one
