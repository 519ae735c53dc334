"""Where a front between two outcomes stands still: at one value, or pinned over a range.

A front that turns back at one value seems to stand still in a band around it, which is four times narrower in runs
four times as long. The band of a pinned front stays as it is.
"""

from typing import NamedTuple

import numpy as np

from ecotone._studies.threshold import refinement, scan, verdicts
from ecotone._studies.threshold.bisection import Estimate, locate
from ecotone._studies.threshold.extent import FULL, SHORT, Scale
from ecotone._studies.threshold.question import Question
from ecotone._studies.threshold.refinement import FEW
from ecotone._studies.threshold.runs import Runs, front_count
from ecotone._studies.threshold.scan import Sample

_LEAST_MOVE = 1.0  # Cells. A front that moves by less in a run stands still.


class Standstill(NamedTuple):
    """One of the two at most. An end of `pinned` that lies beyond the range is None."""

    value: Estimate | None = None
    pinned: tuple[float | None, float | None] | None = None


class Fronts:
    """The samples `inside` have two outcomes, and give the cover on each side of a front."""

    def __init__(self, question: Question, runs: Runs, inside: list[Sample]) -> None:
        self._question, self._runs = question, runs
        self._values, self._behind, self._ahead = np.array([each[:3] for each in inside]).T
        self._long_moves: list[float] = []

    def standstill(self, spans: list[tuple[float, float]]) -> Standstill:
        """It looks in each span in turn, until the front both advances and retreats in one."""
        for first, last in spans:
            values = np.unique([first, *np.linspace(self._values[0], self._values[-1], 4), last]).tolist()
            moves = self._moves(SHORT, values)
            if turns := min(moves) < -_LEAST_MOVE and max(moves) > _LEAST_MOVE:
                break
        changes = scan.changes(values, [move > 0 for move in moves])
        found = refinement.in_time(self._advances, changes[0], FEW) if turns and len(changes) == 1 else None
        still = abs(np.array(self._long_moves if found else moves)) < _LEAST_MOVE
        if still.mean() > (0.5 if found else 0) and (pinned := self._pinned(values)):
            return Standstill(pinned=pinned)
        if not found and still.any() and len(changes) == 1:  # It may be slow, and turn back in longer runs.
            found = refinement.in_time(self._advances, changes[0], FEW)
        return Standstill(found if found and (turns or (first < found.low and found.high < last)) else None)

    def _pinned(self, values: list[float]) -> tuple[float | None, float | None] | None:
        long = self._band(FULL, values)
        short = long and self._band(SHORT, values)
        if not long or not short or long[0].high >= long[1].low:
            return None
        low, high = long[0].value, long[1].value
        if high - low < (short[1].value - short[0].value) / 2:
            return None
        return low if low > self._question.low else None, high if high < self._question.high else None

    def _band(self, scale: Scale, values: list[float]) -> tuple[Estimate, Estimate] | None:
        """The ends of the longest stretch in which the front stands still."""
        ways = self._ways(scale, values)
        if not ways.all():
            stretch = scan.longest((ways == 0).tolist())
            below, above = stretch[0] - 1, stretch[-1] + 1
        elif len(turns := np.flatnonzero(np.diff(ways))):  # A narrow one may lie between two of the values.
            below, above = turns[0], turns[0] + 1
        else:
            return None

        def end(outer: int, inner: int) -> Estimate:
            if not 0 <= outer < len(values):
                return Estimate(values[inner], values[inner], values[inner])
            before, after = sorted((values[outer], values[inner]))
            change = scan.Change(values[0], before, after, values[-1], rising=bool(outer > inner))
            return locate(lambda asked: (self._ways(scale, asked) == ways[outer]).tolist(), change, FEW.long)

        return end(below, below + 1), end(above, above - 1)

    def _ways(self, scale: Scale, values: list[float]) -> np.ndarray:
        """1 where the front advances, -1 where it retreats, and 0 where it stands still."""
        moves = np.array(self._moves(scale, values))
        return np.sign(moves) * (abs(moves) >= _LEAST_MOVE)

    def _advances(self, scale: Scale, values: list[float]) -> list[bool]:
        moves = self._moves(scale, values)
        if scale == FULL:
            self._long_moves += moves
        return [move > 0 for move in moves]

    def _moves(self, scale: Scale, values: list[float]) -> list[float]:
        """In cells."""
        moves, space = [], self._question.middle.space
        for (run,) in self._runs.make(values, scale, "front"):
            behind, ahead = (float(np.interp(run.value, self._values, side)) for side in (self._behind, self._ahead))
            width = run.extent.size[0] if run.extent.size else space.shape[1]
            moves.append(verdicts.ground_gained(run.cover, behind, ahead) * width / front_count(width, ring=space.ring))
        return moves
