"""The loops over every row that reopening, salvaging and closing need."""

from collections.abc import Callable

from sealmem.disk.log import Log, Segment
from sealmem.disk.scanner import Scanner
from sealmem.store.engine import Engine


def replay(engine: Engine, segment: Segment, start: int, end: int) -> int:
    """Bring the indexes up to date with a committed stretch of the log. Every row stays cold."""
    tiers, log, admission = engine.tiers, engine.log, engine.admission
    scanner = Scanner(log, engine.scratch)
    scanner.start(segment, start)
    record = scanner.record
    while scanner.next_block(end):
        log.weigh_block(segment, scanner.block.raw_size)
        for row in range(scanner.block.count):
            home = scanner.view(row)
            log.add_weight(segment, log.weight_of(home))
            space = tiers.spaces.get(record.space)
            if space is None or (not tiers.find(space, record) and record.is_tombstone):
                continue
            try:
                space.stage(tiers.cursor.row if tiers.cursor.location else None, record)
            except (
                TypeError,
                ValueError,
            ):  # no store would have written a row that it cannot index
                raise log.damage(segment, scanner.offset) from None
            tiers.point_at(space, record.fingerprint, 0 if record.is_tombstone else home)
            space.apply()
        if admission.fixed_bytes() > admission.budget:
            # Suppose that the rest of the log needs as much for each byte.
            done = sum([one.length for one in log.segments if one.number < segment.number])
            done += scanner.next_offset
            raise admission.budget_error(
                int(admission.fixed_bytes() * (float(log.stored) / done - 1))
            )
    log.churn = log.smallest_segment  # what was owed is lost, so compaction looks at once
    return 0


def copy_live_rows(
    engine: Engine,
    segment: Segment,
    start: int,
    end: int,
    target: Log,
    note_key: Callable[[str, object], None] | None,
) -> int:
    """Append the current rows of a stretch to another log, and count them."""
    tiers = engine.tiers
    scanner = Scanner(engine.log, engine.scratch)
    scanner.start(segment, start)
    record = scanner.record
    count = 0
    while scanner.next_block(end):
        for row in range(scanner.block.count):
            home = scanner.view(row)
            space = tiers.spaces.get(record.space)
            tiers.hash(record)
            if space is not None and tiers.holder_of(space, record.fingerprint, home):
                target.prepare(record.size(), 0)
                target.append(record)
                count += 1
                if note_key is not None:
                    note_key(space.name, space.key_of(record))
    target.seal(True)
    return count


def point_index_at_log(engine: Engine) -> int:
    """Replace every location by its home, for a snapshot. The store is of no use afterwards."""
    for space in engine.tiers.spaces.values():
        position = space.index.walk(0) if space.in_arena or space.in_warm else 0
        while position:
            location = space.index.location
            home = engine.tiers.home_of(location)
            if home != location:
                space.index.replace(space.index.fingerprint, location, home)
            position = space.index.walk(position)
    return 0
