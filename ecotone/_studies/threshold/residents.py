"""The other states, among which the one that is followed has to live.

Near a continuous threshold that state is scarce, so the residents are as they would be without it. A run in which
they are still on their way there bends for that reason alone. So they are settled first, and runs start from there.
"""

from collections.abc import Callable

import numpy as np

from abm.errors import Unsupported
from ecotone._studies.threshold.bisection import locate
from ecotone._studies.threshold.extent import Budget, Scale
from ecotone._studies.threshold.question import Question
from ecotone._studies.threshold.runs import Run, Runs
from ecotone._studies.threshold.scan import Change
from ecotone._studies.threshold.verdicts import OCTAVE, TIMES

_PILOTS = (Scale(time=1 / 4, cells=1), Scale(time=1, cells=1 / 2), Scale(time=4, cells=1 / 4))
_THINNED = 0.75  # What is left of the residents, in the run that times their recovery.
_RECOVERIES = 8  # A pilot that lasts so many recovery times has settled.
_ROUGH_TRIALS = 16
_FEW = 100  # Cells or individuals. The recovery of fewer cannot be told from chance.


class Community:
    """`amounts` has every state's where the one that is followed is absent. The budget is told their recovery."""

    def __init__(self, question: Question, budget: Budget, runs: Runs) -> None:
        self._focus, self._budget, self._runs = question.focus, budget, runs
        self.amounts = self._focus.rare(0)

    def settle(self, value: float) -> None:
        """By runs without the state, each from where the last one ended."""
        focus = self._focus
        if not focus.has_residents:
            return
        ((run,),) = self._runs.make([value], _PILOTS[0], focus.rare(0))
        for scale in _PILOTS:
            starts = focus.alone(_late(run), kept=1), focus.alone(_late(run), kept=_THINNED)
            ((run, thinned),) = self._runs.make([value], scale, *starts, same_stream=True)
            recovery = _recovery(run, thinned, np.flatnonzero(starts[1] < starts[0]))
            if _RECOVERIES * recovery <= run.extent.time:
                break
        self.amounts, self._budget.recovery = _late(run), recovery

    def settle_near(self, change: Change, ask: Callable[[list[float]], list[bool]]) -> None:
        """If the residents change with the parameter, a rough search first tells at which value to settle them."""
        before = self.amounts
        self.settle((change.before + change.after) / 2)
        if not np.allclose(self.amounts, before, rtol=0.02, atol=0):
            self.settle(locate(ask, change, _ROUGH_TRIALS).value)


def died_out(question: Question, runs: list[Run]) -> list[str]:
    """The other states that were there at the start, and are gone or on their way out in most of these runs."""
    whole = [run.amounts for run in runs if np.isfinite(run.amounts).all()]
    if not whole:
        return []
    mean = np.mean(whole, axis=0)
    late, earlier = mean[-OCTAVE:].mean(axis=0), mean[-3 * OCTAVE : -2 * OCTAVE].mean(axis=0)
    gone = np.mean([each[-1] == 0 for each in whole], axis=0) > 0.5
    failing = (gone | (late < earlier / 2)) & (question.focus.established() > 0)
    names = question.middle.scenario.model.states
    return [names[state] for state in np.flatnonzero(failing).tolist() if _has_own_fate(question, state)]


def _has_own_fate(question: Question, state: int) -> bool:
    """Whether it can die out while the state that is followed lives on. The recovered cannot, beside the infected."""
    if state in (question.focus.stages or ()):
        return False
    other = question.middle.focus(question.middle.scenario.model.states[state])
    try:
        other.require_own_start()
    except Unsupported:  # An event brings it in.
        return False
    return other.stages is not None and question.focus.state not in other.stages


def _late(run: Run) -> np.ndarray:
    return run.amounts[-OCTAVE:].mean(axis=0)


def _recovery(whole: Run, thinned: Run, states: np.ndarray) -> float:
    """The run's time, if a gap is still open at its end."""
    times = [0.0]
    for state in states:
        start = whole.amounts[0, state]
        if start * whole.units[state] >= _FEW:
            gap = whole.amounts[:, state] - thinned.amounts[:, state]
            closed = np.flatnonzero(gap < (1 - _THINNED) * start / np.e)
            times.append(whole.extent.time * (TIMES[closed[0]] if len(closed) else 1))
    return max(times)
