"""The search on the lattice for where a state persists, and where it has two outcomes."""

from functools import partial

import numpy as np

from ecotone._studies.threshold import refinement, residents, scan, verdicts
from ecotone._studies.threshold.bisection import Estimate
from ecotone._studies.threshold.equations import Solution
from ecotone._studies.threshold.extent import FULL, SHORT, SMALL, Budget, Scale
from ecotone._studies.threshold.findings import Findings
from ecotone._studies.threshold.fronts import Fronts
from ecotone._studies.threshold.question import Question
from ecotone._studies.threshold.refinement import FEW, MANY
from ecotone._studies.threshold.residents import Community
from ecotone._studies.threshold.runs import Runs, Start
from ecotone._studies.threshold.scan import Change, Sample

_EVEN, _MORE = 11, 7
_CONFIRMATIONS = 2
_LEAST_ROOM = 250  # With less, a rare start is under five founders, and their failure by chance looks like an outcome.


class Search:
    """`bistable` has the equations with hysteresis. They tell the search where to look, and never what it finds."""

    def __init__(self, question: Question, budget: Budget, runs: Runs, bistable: list[Solution]) -> None:
        self._question, self._runs, self._found, self._bistable = question, runs, Findings(), bistable
        self._budget, budget.bistable = budget, bool(bistable)
        # Where there are two outcomes, the residents' own is not the one in which the state is established.
        self._community = Community(question, budget, runs) if question.focus.has_residents and not bistable else None
        # The most cover seen on a lower branch. A collapse may end there, and not in extinction.
        self._lower = max((each.rare for solution in bistable for each in solution.samples if each.apart), default=0.0)

    def complete(self) -> Findings:
        question, found, runs = self._question, self._found, self._runs
        runs.expected = 2 * (_EVEN + _MORE) * SHORT.work + MANY.work + MANY.long * SMALL.work
        if self._community and question.focus.stages and not question.focus.burns_out:
            self._community.settle((question.low + question.high) / 2)
        found.samples = scan.walk(partial(self._sample, SHORT), question.low, question.high, _EVEN, _MORE)
        if any(each.apart for each in found.samples):
            runs.expected += 2 * _CONFIRMATIONS + 3 * FEW.work
        if question.focus.stages and not question.focus.burns_out:
            found.changes = self._changes()
        if found.changes:
            found.threshold = self._threshold(found.changes[0])
            found.died_out = residents.died_out(question, [run for run, _ in found.decisive])
            self._look_beside(found.threshold, found.changes[0].rising)
        samples = found.samples
        inside = scan.apart(samples)
        inside = inside or [samples[at] for at in scan.longest([self._shows_both(each) for each in samples])]
        if not self._bistable and question.focus.room < _LEAST_ROOM and self._budget.fixed_size:
            inside = []
        if inside and (core := self._lasting(inside)) is not None:
            found.hysteresis = self._edge(inside[0], core, rising=True), self._edge(inside[-1], core, rising=False)
        if inside and question.focus.has_fronts and (found.hysteresis or self._bistable):
            # A front may turn back where short runs no longer show both outcomes.
            spans = [(self._next_to(inside[0], -reach), self._next_to(inside[-1], reach)) for reach in (2, 4)]
            found.front, found.pinned = Fronts(question, runs, inside).standstill(spans)
        return found

    def _changes(self) -> list[Change]:
        samples = self._found.samples
        values = [each.value for each in samples]
        changes = scan.changes(values, [each.persists for each in samples])
        if any(each.apart for each in samples):
            self._community = None
        if self._community:
            self._lower = 0.0  # With one outcome, what looked like a fall to another was the residents' settling.
            if not changes:  # Slow residents may not have come to matter yet.
                answers = self._persists(SHORT, values)
                samples[:] = [each._replace(persists=answer) for each, answer in zip(samples, answers, strict=True)]
                changes = scan.changes(values, answers)
        return changes

    def _threshold(self, change: Change) -> Estimate:
        if self._community:
            self._community.settle_near(change, partial(self._persists, SHORT))
        found = refinement.in_time(self._persists, change, MANY)
        return found if self._budget.fixed_size else refinement.in_size(self._persists, change, found)

    def _persists(self, scale: Scale, values: list[float]) -> list[bool]:
        start: Start = self._question.focus.among(self._community.amounts) if self._community else "established"
        runs = [run for (run,) in self._runs.make(values, scale, start)]
        answers = [run.persists for run in runs]
        if self._lower:  # A run that fell to there is judged by another, which has no fall behind it.
            fallen = [
                at for at, run in enumerate(runs) if run.cover[-1] and not (answers[at] and run.cover[-1] > self._lower)
            ]
            for at, (run,) in zip(
                fallen, self._runs.make([values[at] for at in fallen], scale, 0.75 * self._lower), strict=True
            ):
                runs[at], answers[at] = run, run.persists
        if scale == FULL:
            self._found.decisive += zip(runs, answers, strict=True)
        return answers

    def _sample(self, scale: Scale, values: list[float]) -> list[Sample]:
        samples = []
        for high, low in self._runs.make(values, scale, "established", "rare"):
            level = high.persists
            holds = verdicts.takes_hold(low.cover, low.start, low.extent.lifetimes)
            covers, apart = (verdicts.late(high.cover), verdicts.late(low.cover)), verdicts.apart(high.cover, low.cover)
            if holds and (apart or not level):
                self._lower = max(self._lower, covers[1])
            samples.append(Sample(high.value, *covers, level or holds, covers[1] > low.start, apart))
        return samples

    def _look_beside(self, threshold: Estimate, rising: bool) -> None:
        """A narrow range of hysteresis would lie just where the state persists."""
        end, step = (threshold.high, 1) if rising else (threshold.low, -1)
        values = [end + step * times * (threshold.high - threshold.low) for times in (0.25, 1, 3)]
        within = [each for each in values if self._question.low < each < self._question.high]
        self._found.samples = sorted(self._found.samples + self._sample(SHORT, within))

    def _shows_both(self, sample: Sample) -> bool:
        """Whether the runs are near two outcomes of the equations, though perhaps not for long."""
        return any(
            max(abs(sample.established - each.established), abs(sample.rare - each.rare))
            < (each.established - each.rare) / 4
            for each in (solution.sample(sample.value) for solution in self._bistable)
            if each.apart
        )

    def _lasting(self, inside: list[Sample]) -> float | None:
        """A value among these at which the starts stay apart in long runs too."""
        for value in dict.fromkeys(np.interp([2, 1, 3], [0, 4], [inside[0].value, inside[-1].value]).tolist()):
            if all(self._sample(FULL, [value])[0].apart for _ in range(_CONFIRMATIONS)):
                return value
        return None

    def _edge(self, last: Sample, core: float, *, rising: bool) -> Estimate | None:
        """The end of hysteresis beyond the `last` sample that shows it."""
        question, found = self._question, self._found
        if found.threshold and found.changes[0].rising == rising and not last.invades:
            return found.threshold
        if (outer := self._next_to(last, -1 if rising else 1)) == last.value:
            return None
        change = (
            Change(question.low, outer, last.value, core, True)
            if rising
            else Change(core, last.value, outer, question.high, False)
        )
        return refinement.in_time(
            lambda scale, values: [each.apart for each in self._sample(scale, values)], change, FEW
        )

    def _next_to(self, sample: Sample, steps: int) -> float:
        samples = self._found.samples
        return samples[min(max(samples.index(sample) + steps, 0), len(samples) - 1)].value
