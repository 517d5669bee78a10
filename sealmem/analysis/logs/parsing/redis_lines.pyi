from collections.abc import Callable
from enum import IntEnum

from sealmem.analysis.logs.parsing.server_lines import LineScanner

class Shape(IntEnum):
    """Added to a Redis command's operation. With none of these, its first argument is its key."""

    EVERY_ARGUMENT = 4
    EVERY_OTHER_ARGUMENT = 8
    TTL_FOLLOWS_VALUE = 16
    MAY_SET_TTL = 32
    IRREGULAR = 64

class RedisScanner(LineScanner):
    """IRREGULAR commands go to `add_command`, and so do those that the two flags ask for."""

    add_command: Callable[[int, bytes, list[bytes]], bool]  # the table, command and arguments
    follows_writes: bool  # every write and delete
    seeks_ttls: bool  # those that may set a TTL, until `has_found_ttls`
    has_found_ttls: Callable[[], bool]
