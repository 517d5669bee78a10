"""Finds where a durable store's log ends.

Up to the lengths in the manifest, all must be there. Beyond them, whole blocks count as far as the
last one that commits, and the rest is an unfinished tail.
"""

import os

from sealmem.disk.folder import StoreFolder
from sealmem.disk.log import Log, Segment
from sealmem.disk.manifest import Manifest
from sealmem.disk.scanner import Scanner
from sealmem.errors import CorruptionError
from sealmem.memory import Meter
from sealmem.store.catalog import CATALOG_SPACE, Catalog


def attach_log(log: Log, folder: StoreFolder, manifest: Manifest) -> Catalog:
    """Give the log its committed segments, and return the catalog as of their end."""
    segments = []
    for number, length in enumerate(manifest.lengths, manifest.first_segment):
        if not os.path.exists(folder.name_of(number)):
            raise CorruptionError(f"{folder.name_of(number)} is missing, from offset 0 to {length}")
        segment = Segment(number, length)
        segment.file, segment.synced = folder.open_segment(number), length
        folder.check_segment(segment.file, number, length)
        segments.append(segment)
    catalog = _follow_tail(log, folder, manifest, segments)
    log.adopt(segments or [Segment(manifest.first_segment, folder.header_size)])
    if not folder.readonly:
        _cut_leftovers(log, folder)
    return Catalog.decode(catalog)


def _follow_tail(
    log: Log, folder: StoreFolder, manifest: Manifest, segments: list[Segment]
) -> str | bytes:
    """Extend `segments` to the last commit."""
    catalog: str | bytes = manifest.catalog
    latest_catalog = catalog
    committed = len(segments), segments[-1].length if segments else 0
    scanner = Scanner(log, Meter())
    segment = segments[-1] if segments else _successor(folder, manifest.first_segment, None)
    while segment is not None and segment.file is not None:
        if segment not in segments[-1:]:
            segments.append(segment)
        scanner.start(segment, segment.length)
        segment.length = segment.file.size()
        while scanner.next_offset < segment.length and scanner.try_block():
            latest_catalog = scanner.value_in(CATALOG_SPACE) or latest_catalog
            if scanner.block.commits:
                committed, catalog = (len(segments), scanner.next_offset), latest_catalog
        segment.length = scanner.next_offset
        segment = _successor(folder, segment.number + 1, segment.length)
    del segments[committed[0] :]
    if segments:
        segments[-1].length = committed[1]
    return catalog


def _successor(folder: StoreFolder, number: int, previous_length: int | None) -> Segment | None:
    """The next segment, unless a power cut has left a gap before it."""
    if not os.path.exists(folder.name_of(number)):
        return None
    segment = Segment(number, folder.header_size)
    segment.file = folder.open_segment(number)
    header = folder.read_header(segment.file)
    if header is None or header[:2] != (folder.store_id, number):
        return None
    return segment if previous_length in (None, header[2]) else None


def _cut_leftovers(log: Log, folder: StoreFolder) -> None:
    """Remove the unfinished tail, and segments that were retired but not yet removed."""
    kept = dict(log.extent())
    log.abandoned = [
        Segment(number, 0) for number in folder.segment_numbers() if number not in kept
    ]
    tail = log.tail
    log.needs_repair = bool(log.abandoned) or (
        tail.file is not None and tail.file.size() > tail.length
    )
    log.repair()
