"""Learns when each kind of entry is reused, and so what keeping one is worth.

Ages fall into bins that widen geometrically. For each kind and bin, the *hazard* is the reuses seen
at that age over the *exposure*, the time that entries spent at that age. Hazards give the *hit
density*: the most hits for each unit of time that keeping an entry from that age on can bring.
"""

from sealmem.memory import Floats, Ints, Meter

BINS_PER_OCTAVE = 4
BINS = 64
TABLED_AGES = 256
PRIOR_REUSES = 16  # a kind's own figures count for as much as all kinds' once it has this many
NEGLIGIBLE = 1e-30  # keeps faded figures clear of subnormal numbers, which are slow


class ReuseModel:
    def __init__(self, meter: Meter, kinds: int) -> None:
        self.kinds = kinds
        self.reuses = _zeros(meter, kinds * BINS)
        self.exposures = _zeros(meter, kinds * BINS)
        self.densities = _zeros(meter, kinds * BINS)
        self.common_hazards = _zeros(meter, BINS)
        self.hits = _zeros(meter, BINS)
        self.stays = _zeros(meter, BINS)
        self.ends = Ints(meter)
        self.ends.set_length(BINS)
        self.bins = 1  # those in use, which reach an octave past the greatest age seen
        self.starts = _zeros(meter, BINS + 1)
        self.bins_by_age = Ints(meter)
        start = 0
        for age_bin in range(BINS):
            start += 1 << max(0, age_bin // BINS_PER_OCTAVE - 1)
            self.starts.set(age_bin + 1, start)
            while self.bins_by_age.length() < min(start, TABLED_AGES):
                self.bins_by_age.push(age_bin)

    def bin_of(self, age: int) -> int:
        skipped = 0
        while age >= TABLED_AGES:
            age >>= 4
            skipped += 4 * BINS_PER_OCTAVE
        return min(skipped + self.bins_by_age.get(age), BINS - 1)

    def add_reuse(self, kind: int, age_bin: int) -> None:
        cell = kind * BINS + age_bin
        self.reuses.set(cell, self.reuses.get(cell) + 1)

    def add_exposure(self, kind: int, age_bin: int, time: float) -> None:
        cell = kind * BINS + age_bin
        self.exposures.set(cell, self.exposures.get(cell) + time)
        self.bins = max(self.bins, min(age_bin + 1 + BINS_PER_OCTAVE, BINS))

    def density(self, kind: int, age_bin: int) -> float:
        return self.densities.get(kind * BINS + min(age_bin, self.bins - 1))

    def poorest_bin(self, kind: int, last_bin: int) -> int:
        """The youngest bin of the lowest density, up to that one."""
        poorest = 0
        for age_bin in range(1, last_bin + 1):
            if self.density(kind, age_bin) < self.density(kind, poorest):
                poorest = age_bin
        return poorest

    def refit(self, kept: float) -> None:
        """Work out the densities anew, then fade the evidence to that share of its weight."""
        self.fit_common_hazards()
        for kind in range(self.kinds):
            self.fit_survival(kind)
            self.fit_densities(kind)
            for cell in range(kind * BINS, kind * BINS + self.bins):
                self.reuses.set(cell, self.reuses.get(cell) * kept + NEGLIGIBLE)
                self.exposures.set(cell, self.exposures.get(cell) * kept + NEGLIGIBLE)

    def fit_common_hazards(self) -> None:
        """Each bin starts with one reuse, so an age that no entry has reached is worth a try."""
        for age_bin in range(self.bins):
            reuses, exposure = 1.0, self.starts.get(age_bin + 1)
            for kind in range(self.kinds):
                reuses += self.reuses.get(kind * BINS + age_bin)
                exposure += self.exposures.get(kind * BINS + age_bin)
            self.common_hazards.set(age_bin, reuses / exposure)

    def fit_survival(self, kind: int) -> None:
        """For an entry that enters each bin: its chance of a hit there, and how long it stays.

        Where the kind has little evidence, it takes the common hazard, scaled by how much more
        often than that it is reused over all ages.
        """
        seen = expected = float(PRIOR_REUSES)
        for age_bin in range(self.bins):
            seen += self.reuses.get(kind * BINS + age_bin)
            expected += self.exposures.get(kind * BINS + age_bin) * self.common_hazards.get(age_bin)
        for age_bin in range(self.bins):
            prior = self.common_hazards.get(age_bin) * seen / expected
            reuses = self.reuses.get(kind * BINS + age_bin) + PRIOR_REUSES
            hazard = reuses / (self.exposures.get(kind * BINS + age_bin) + PRIOR_REUSES / prior)
            width = self.starts.get(age_bin + 1) - self.starts.get(age_bin)
            stay = width / (1 + hazard * width)
            self.stays.set(age_bin, stay)
            self.hits.set(age_bin, hazard * stay)

    def fit_densities(self, kind: int) -> None:
        """From the oldest bin down, extend each stay through the later ones that pay better.

        `hits`, `stays` and `ends` come to describe the best stay that starts in each bin.
        """
        for age_bin in range(self.bins - 1, -1, -1):
            hits, stay, end = self.hits.get(age_bin), self.stays.get(age_bin), age_bin + 1
            while end < self.bins and self.density(kind, end) > hits / stay:
                stay += (1 - hits) * self.stays.get(end)
                hits += (1 - hits) * self.hits.get(end)
                end = self.ends.get(end)
            self.hits.set(age_bin, hits)
            self.stays.set(age_bin, stay)
            self.ends.set(age_bin, end)
            self.densities.set(kind * BINS + age_bin, hits / stay)


def _zeros(meter: Meter, length: int) -> Floats:
    floats = Floats(meter)
    floats.set_length(length)
    return floats
