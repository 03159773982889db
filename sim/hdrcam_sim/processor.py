"""The time that the ARM takes over each interrupt.

The firmware's Python runs at the host's speed, so its time on the board is charged here instead. Where in a turn
the time goes is not known, so it falls at random: on waking, before any register access, or at the end.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hdrcam_core.errors import HdrcamError

LONGEST_TURN_S = 10.0

_JITTER = 0.05  # either way; assumed
_PIECES = 3


@dataclass(frozen=True)
class Load:
    loop_s: float = 0.0
    spike_share: float = 0.0  # of the turns
    spike_s: float = 0.0  # the most that a spike adds

    def __post_init__(self) -> None:
        if not (0 <= self.loop_s <= LONGEST_TURN_S and 0 <= self.spike_s <= LONGEST_TURN_S):
            raise HdrcamError(f"the simulated loop's time is out of range; give 0 to {LONGEST_TURN_S:g} s")
        if not 0 <= self.spike_share <= 1:
            raise HdrcamError(f"the share of spikes cannot be {self.spike_share:g}; give 0 to 1")


class Processor:
    def __init__(self, load: Load, sleep: Callable[[float], None], seed: np.random.SeedSequence) -> None:
        self.load = load  # change it at any time
        self._sleep = sleep
        self._rng = np.random.default_rng(seed)
        self._owed: list[tuple[int, float]] = []  # (before which access, seconds), the next one last
        self._accesses = 0

    def begin_turn(self) -> None:
        load, rng = self.load, self._rng
        if load.loop_s or load.spike_share:
            turn_s = load.loop_s * rng.uniform(1 - _JITTER, 1 + _JITTER)
            turn_s += load.spike_s * rng.random() * (rng.random() < load.spike_share)
            # Waking is a piece's place as often as all the accesses together.
            places = rng.integers(1, self._accesses + 2, _PIECES) * rng.integers(0, 2, _PIECES)
            pieces_s = turn_s * rng.dirichlet([1] * _PIECES)
            self._owed = sorted(zip(places.tolist(), pieces_s.tolist(), strict=True), reverse=True)
        self._accesses = 0
        self._pay(0)

    def access(self) -> None:
        self._accesses += 1
        if self._owed:
            self._pay(self._accesses)

    def end_turn(self) -> None:
        self._pay(math.inf)

    def _pay(self, place: float) -> None:
        while self._owed and self._owed[-1][0] <= place:
            self._sleep(self._owed.pop()[1])
