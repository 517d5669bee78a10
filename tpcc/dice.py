"""The random numbers, strings and dates of clauses 2.1.6 and 4.3.2, all fixed by one seed."""

import math
import string
from dataclasses import dataclass
from random import Random

from tpcc.schema import DISTRICTS, Size

_SYLLABLES = ("BAR", "OUGHT", "ABLE", "PRI", "PRES", "ESE", "ANTI", "CALLY", "ATION", "EING")
LAST_NAMES = tuple(a + b + c for a in _SYLLABLES for b in _SYLLABLES for c in _SYLLABLES)

_ALPHABET = (string.ascii_letters + string.digits).encode()
_TO_ALPHABET = (_ALPHABET * 5)[:256]
# Dropping the bytes past the last whole alphabet keeps every character equally likely.
_SURPLUS_BYTES = bytes(range(256 - 256 % len(_ALPHABET), 256))
_TEXT_CHUNK = 1 << 16

_START_OF_2020 = 1_577_836_800
_YEAR = 365 * 24 * 3600


@dataclass(frozen=True)
class Constants:
    """NURand's C for each field, and the time of the load."""

    load_last_name: int
    run_last_name: int
    customer: int
    item: int
    load_time: int

    @classmethod
    def draw(cls, seed: int) -> "Constants":
        random = Random(f"constants {seed}")
        load = random.randrange(256)
        allowed = [c for c in range(256) if 65 <= abs(c - load) <= 119]
        return cls(
            load_last_name=load,
            run_last_name=random.choice([c for c in allowed if abs(c - load) not in (96, 112)]),
            customer=random.randrange(1024),
            item=random.randrange(8192),
            load_time=_START_OF_2020 + random.randrange(_YEAR),
        )


class Dice:
    """One stream of random values: the load's, or the run's."""

    def __init__(self, size: Size, seed: int, *, loading: bool) -> None:
        self.size = size
        self.random = Random(f"{'load' if loading else 'run'} {seed}")
        self._fraction = self.random.random
        self._constants = constants = Constants.draw(seed)
        self._last_name_c = constants.load_last_name if loading else constants.run_last_name
        # A shrinks with the range that it skews, to stay a mask of about the same share of it.
        shift = round(-math.log2(size.scale))
        self._last_name_a, self._customer_a, self._item_a = (a >> shift for a in (255, 1023, 8191))
        self._text = ""
        self._text_used = 0
        self.now = constants.load_time
        self._last_h_id = 0 if loading else size.history_rows

    def number(self, low: int, high: int) -> int:
        """Uniform from `low` to `high`, both included; several times faster than `randint`."""
        return low + int(self._fraction() * (high - low + 1))

    def chance(self, percent: int) -> bool:
        return self._fraction() * 100 < percent

    def nurand(self, a: int, low: int, high: int, c: int) -> int:
        return ((self.number(0, a) | self.number(low, high)) + c) % (high - low + 1) + low

    def text(self, shortest: int, longest: int) -> str:
        """Letters and digits. None is handed out twice, which would let them compress."""
        start = self._text_used
        if start + longest > len(self._text):
            noise = self.random.randbytes(_TEXT_CHUNK)
            self._text, start = noise.translate(_TO_ALPHABET, _SURPLUS_BYTES).decode(), 0
        self._text_used = end = start + shortest + int(self._fraction() * (longest - shortest + 1))
        return self._text[start:end]

    def digits(self, count: int) -> str:
        return f"{self.random.randrange(10**count):0{count}}"

    def last_name(self) -> str:
        highest = self.size.last_names - 1
        return LAST_NAMES[self.nurand(self._last_name_a, 0, highest, self._last_name_c)]

    def customer_id(self) -> int:
        return self.nurand(self._customer_a, 1, self.size.customers, self._constants.customer)

    def customer(self) -> int | str:
        """A last name 60% of the time, else a number."""
        return self.last_name() if self.chance(60) else self.customer_id()

    def item_id(self) -> int:
        return self.nurand(self._item_a, 1, self.size.items, self._constants.item)

    def warehouse(self) -> int:
        return self.number(1, self.size.warehouses)

    def district(self) -> int:
        return self.number(1, len(DISTRICTS))

    def maybe_remote(self, home: int, percent: int) -> int:
        """Another warehouse `percent` times in a hundred, if there is one, else `home`."""
        if self.size.warehouses == 1 or not self.chance(percent):
            return home
        other = self.number(1, self.size.warehouses - 1)
        return other + (other >= home)

    def next_h_id(self) -> int:
        self._last_h_id += 1
        return self._last_h_id
