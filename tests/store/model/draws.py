"""What a round draws from its seed."""

from dataclasses import replace

from sealmem.policies.registry import list_policies
from sealmem.store.limits import Tuning
from tests.store.support import MODES, SMALL_FILES, TINY

KiB, MiB = 1 << 10, 1 << 20
POLICIES = [info.name for info in list_policies() if info.online]
PLACES = ("temporary", "path", "shared")
ODD_KEYS = ["a", "", "a\0", "ab", b"a", (1, "x"), (1, "xy", 2), (1,), (2,), None, 2.5, True, 2**70]
VALUES = {
    "tiny": lambda chance: chance.randrange(1 << 40),
    "small": lambda chance: chance.randbytes(chance.randrange(300)),
    "text": lambda chance: f"{chance.randrange(100):02}" * chance.randrange(400),
    "medium": lambda chance: chance.randbytes(chance.randrange(900, 16_500)),
    "large": lambda chance: chance.randbytes(chance.choice([17_000, 20_000, 60_000])),
    "compressible": lambda chance: f"<td>{chance.random():.9f}" * chance.choice([1200, 19_000]),
    "half": lambda chance: chance.randbytes(chance.randrange(3000)) + bytes(chance.randrange(3000)),
    "huge": lambda chance: chance.randbytes(chance.choice([100] * 9 + [280_000])),
    "nested": lambda chance: {"list": [chance.randrange(9), (2, 3)]},
}
KEYS = {
    "few": lambda chance: chance.randrange(26),
    "many": lambda chance: chance.randrange(1 << 20),
    "odd": lambda chance: chance.choice(ODD_KEYS),
    "random": lambda chance: chance.randbytes(15).hex(),
    "long": lambda chance: chance.randbytes(550).hex(),
    "long prefix": lambda chance: "k" * 1100 + str(chance.randrange(5000)),
    "longest": lambda chance: chance.randbytes(chance.choice([8] * 40 + [4000, 30_000])).hex(),
}


def some_of(chance, kinds):
    return chance.sample(sorted(kinds), chance.choice([1, 1, 2, 3, len(kinds)]))


def draw_value_kinds(chance):
    """Large values have files of their own, and so meet the most features."""
    return ["large"] if chance.random() < 0.15 else some_of(chance, VALUES)


def draw_options(chance, given):
    """`place` and `tuning` are among them, beside the arguments of `open`."""
    options = {
        "place": chance.choice(PLACES),
        "memory": chance.choice([256 * KiB, 256 * KiB, MiB, 4 * MiB, 16 * MiB]),
        "overflow": chance.choice([*MODES, "tiered", "tiered", "disk"]),
        "policy": chance.choice(POLICIES),
        "hot_rows": chance.choice([None, None, None, 1, 5, 200]),
        "max_disk": chance.choice([None, None, None, MiB, MiB, 2 * MiB, 8 * MiB, 16 * MiB]),
        "when_full": chance.choice(["raise", "raise", "drop"]),
        "durability": chance.choice(["process", "power"]),
        "hash_seed": chance.randrange(1000),
        # At these sizes a few dozen rows cross every flush, merge and kind of rollback.
        "tuning": chance.choice(
            [TINY, SMALL_FILES, replace(TINY, births_window=1), *[Tuning()] * 4]
        ),
    } | given
    if options["place"] == "temporary":
        del options["durability"]
    if options["max_disk"]:  # whose shares are reckoned for files and blocks of the usual sizes
        options["tuning"] = Tuning()
    return options


def size_of(thing):
    """About what it takes when packed."""
    if isinstance(thing, tuple):
        return sum(map(size_of, thing)) + 4
    return len(thing) + 5 if isinstance(thing, (str, bytes)) else 24
