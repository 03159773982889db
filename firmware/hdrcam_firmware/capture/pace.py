"""How fast may the sensor run, if the loop is to keep up?

The loop must set each capture's exposure and file its job in the time between two captures. A processor that needs
longer does not merely lose a few frames: most captures find no job, and the rest lack their partners. So the sensor
is slowed until a turn of the loop fits between two captures, and is let go again when the turns get shorter.

A change restarts the sensor, which costs some frames. So single slow turns are ignored, and the way back up asks
for more evidence than the way down.
"""

import statistics
from collections import deque

LONGEST_PERIOD_S = 1.0

_MARGIN = 1.15  # of a period over the turn that must fit it
_WORTH_A_RESTART = 1.1
_JUDGED_TURNS = 32
_LATE_IN_A_ROW, _LATE_AMONG_JUDGED = 5, 11
_SPIKES_IGNORED = 3  # among the judged turns, on the way up
_REPORTED_TURNS = 256


class Pace:
    """A *turn* lasts from the end of a readout until the loop waits for the next."""

    def __init__(self) -> None:
        self.period_s = 0.0  # what the loop needs between captures; 0 while it keeps up with the sensor
        self.turn_s = 0.0  # the length of turn that `period_s` was chosen for
        self._reported_s: deque[float] = deque(maxlen=_REPORTED_TURNS)
        self._judged_s: deque[float] = deque(maxlen=_JUDGED_TURNS)
        self._late: deque[bool] = deque(maxlen=_JUDGED_TURNS)
        self._late_in_a_row = 0

    @property
    def deciding(self) -> bool:
        """The loop has just fallen behind, and frames that go missing now are no fault of the hardware."""
        return 0 < self._late_in_a_row < _LATE_IN_A_ROW

    def note(self, turn_s: float, allowed_s: float, unslowed_s: float) -> None:
        """`allowed_s` is the present time between captures, and `unslowed_s` the least that the settings allow."""
        late = turn_s > allowed_s
        self._reported_s.append(turn_s)
        self._judged_s.append(turn_s)
        self._late.append(late)
        self._late_in_a_row = self._late_in_a_row + 1 if late else 0
        if late:
            if self._late_in_a_row >= _LATE_IN_A_ROW or sum(self._late) >= _LATE_AMONG_JUDGED:
                self._slow_down()
        elif self.period_s and len(self._judged_s) == _JUDGED_TURNS:
            self._speed_up(unslowed_s)

    def summary_ms(self) -> dict[str, float]:
        turns_s = list(self._reported_s) or [0.0]
        return {"mean": 1e3 * sum(turns_s) / len(turns_s), "max": 1e3 * max(turns_s)}

    def _slow_down(self) -> None:
        turn_s = statistics.median(each for each, late in zip(self._judged_s, self._late, strict=True) if late)
        period_s = min(_MARGIN * turn_s, LONGEST_PERIOD_S)
        if period_s > _WORTH_A_RESTART * self.period_s:  # or the sensor is as slow as it gets
            self._change(period_s, turn_s)

    def _speed_up(self, unslowed_s: float) -> None:
        turn_s = sorted(self._judged_s)[-1 - _SPIKES_IGNORED]
        still_falling = _WORTH_A_RESTART * max(list(self._judged_s)[_JUDGED_TURNS // 2 :]) < turn_s
        if _MARGIN * turn_s <= unslowed_s:
            self._change(0.0, turn_s)
        elif _WORTH_A_RESTART * _MARGIN * turn_s < self.period_s and not still_falling:
            self._change(_MARGIN * turn_s, turn_s)

    def _change(self, period_s: float, turn_s: float) -> None:
        self.period_s, self.turn_s = period_s, turn_s
        self._judged_s.clear()
        self._late.clear()
        self._late_in_a_row = 0
