"""The invariants of a store, and the code that verifies them."""

from sealmem.disk.record import Record
from sealmem.disk.scanner import Scanner
from sealmem.errors import CorruptionError
from sealmem.store.engine import Engine
from sealmem.store.space import Space

INVARIANTS = {
    1: "looking up a row's key leads to that row, and to no other",
    2: "the counts of rows in each tier are right",
    3: "the policy holds exactly the hot rows resident, and no more than hot_rows of them",
    4: "every home is a whole record in the log, equal to the row in memory",
    5: "with a path, every row has a home",
    6: "the live weight of the log is that of the homes",
    7: "an ordered index is sorted, and has one entry for each row",
}


def require(condition: bool, invariant: int) -> int:
    if not condition:
        raise CorruptionError(f"invariant {invariant} is broken: {INVARIANTS[invariant]}")
    return 0


def check(engine: Engine) -> int:
    """Read every row and every block. This is no access, and moves nothing."""
    engine.tiers.clear_scratch()  # a block that was read before may have been damaged since
    homes = resident = warm = 0
    for space in engine.tiers.spaces.values():
        homes += check_space(engine, space)
        resident += space.resident
        warm += space.in_warm
    require(warm == engine.tiers.warm.rows, 2)
    require(resident == engine.admission.residency.resident, 3)
    require(resident <= (engine.admission.hot_rows or resident), 3)
    return require(check_log(engine) == homes, 4)


def check_space(engine: Engine, space: Space) -> int:
    """Check the rows in memory, and count the rows that have a home."""
    tiers, entries = engine.tiers, engine.admission.residency.entries
    homes = in_arena = in_warm = resident = rows = 0
    position = space.index.walk(0)
    while position:
        location = space.index.location
        home, slot = tiers.home_of(location), tiers.slot_of(location)
        require(home != 0 or not engine.durable, 5)
        rows += 1
        homes += home != 0
        if home != location:
            in_arena += tiers.is_in_arena(location)
            in_warm += not tiers.is_in_arena(location)
            tiers.view(location, tiers.other_block, tiers.other)
            check_row(engine, space, tiers.other, location)
        if slot:
            resident += 1
            require(entries.is_slot(slot) and entries.is_resident(slot), 3)
            require(entries.key(slot) == tiers.other.hash and not entries.pins(slot), 3)
            require(tiers.addresses.get(slot) == location & 0x0FFF_FFFF_FFFF_FFFF, 3)
        position = space.index.walk(position)
    require(
        rows == space.index.count and in_arena == space.in_arena and in_warm == space.in_warm, 2
    )
    require(resident == space.resident, 3)
    for index in space.ordered.values():
        require(index.entries.count == rows and index.entries.is_sorted(), 7)
    return homes


def check_log(engine: Engine) -> int:
    """Check every block and the rows in it, and count the homes."""
    tiers, log = engine.tiers, engine.log
    scanner = Scanner(log, engine.scratch)
    record = scanner.record
    homes = live = 0
    log.seal(False)
    for segment in log.segments:
        log.folder.check_segment(segment.file, segment.number, segment.length)
        scanner.start(segment, log.folder.header_size)
        while scanner.next_block(
            segment.length + (log.pending.length if segment is log.tail else 0)
        ):
            for row in range(scanner.block.count):
                home = scanner.view(row)
                space = tiers.spaces.get(record.space)
                tiers.hash(record)
                location = 0 if space is None else tiers.holder_of(space, record.fingerprint, home)
                if space is not None and location:
                    check_row(engine, space, record, location)
                    require(
                        location == home or record.value_bytes() == tiers.cursor.row.value_bytes(),
                        4,
                    )
                    homes += 1
                    live += log.weight_of(home)
    require(live == log.live, 6)
    return homes


def check_row(engine: Engine, space: Space, row: Record, location: int) -> int:
    require(not row.is_tombstone and row.space == space.number, 1)
    require(engine.tiers.find(space, row) and engine.cursor.location == location, 1)
    engine.unpacker.validate(row)
    space.stage(None, row)
    for index in space.ordered.values():
        require(index.entries.contains(index.new.out), 7)
    return 0
