"""Forward (Levandoski, Larson and Stoica, ICDE 2013): exponential smoothing over slices of a log.

It ranks keys rather than evicting them, so the simulator asks it for scores and not for victims.
"""

import math

from sealmem.memory import Floats, Ints, Meter
from sealmem.policies.base import CompiledPolicy
from sealmem.policies.info import Parameter, PolicyInfo


class Forward(CompiledPolicy):
    """A key's score orders it as its estimate would, aged to any later slice. 0 is never seen.

    The score is a logarithm, so that long idle keys do not all underflow to the same estimate.
    """

    def __init__(self, alpha: float, slice: int | None, period: int | None) -> None:
        self.alpha = alpha
        self.slice = slice or 0
        self.period = period or 0

    def start(self, keys: int, requests: int) -> None:
        hundredth = max(1, requests // 100)
        self.slice = self.slice or min(hundredth, 10_000)
        self.period = self.period or hundredth
        meter = Meter()
        self.estimates, self.scores, self.last = Floats(meter), Floats(meter), Ints(meter)
        self.estimates.set_length(keys)
        self.scores.set_length(keys)
        self.last.set_length(keys)
        self.decay = -math.log(1 - self.alpha)
        self.clock = 0

    def observe(self, key: int) -> None:
        now = 1 + self.clock // self.slice
        self.clock += 1
        if self.last.get(key) != now:
            estimate = self.alpha
            estimate += self.estimates.get(key) * (1 - self.alpha) ** (now - self.last.get(key))
            self.estimates.set(key, estimate)
            self.scores.set(key, math.log(estimate / self.alpha) + now * self.decay)
            self.last.set(key, now)

    def drop(self, key: int) -> None:
        self.estimates.set(key, 0)
        self.scores.set(key, 0)
        self.last.set(key, 0)


INFO = PolicyInfo(
    "forward",
    "keeps the keys with the highest smoothed frequency so far",
    Forward,
    {
        "alpha": Parameter(0.05, "weight of the newest slice", minimum=1e-6, maximum=0.999999),
        "slice": Parameter(
            None, "accesses a slice; a hundredth of the log, at most 10,000", 1, 1e15, whole=True
        ),
        "period": Parameter(
            None, "accesses between choices; a hundredth of the log", 1, 1e15, whole=True
        ),
    },
    online=False,
)
