"""2Q (Johnson and Shasha, VLDB 1994). It differs from 2QCold in the two rules below."""

from sealmem.policies.hotcold import two_q_cold
from sealmem.policies.hotcold.two_q_cold import TwoQCold
from sealmem.policies.info import PolicyInfo

AM = 2


class TwoQ(TwoQCold):
    def resize(self, capacity: int) -> None:
        """A1in gives the victim only when it holds more than `kin`."""
        TwoQCold.resize(self, capacity)
        self.a1in_share += 1

    def evict(self, slot: int) -> bool:
        """A victim from Am leaves no ghost."""
        return self.lists.list_of(slot) != AM and TwoQCold.evict(self, slot)


INFO = PolicyInfo(
    "2q", "a FIFO for new keys, an LRU list for those that return", TwoQ, two_q_cold.INFO.parameters
)
