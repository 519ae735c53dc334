"""The search on the lattice for where a rare start first spreads without bound."""

from functools import partial

import numpy as np

from ecotone._studies.threshold import refinement, residents, scan, verdicts
from ecotone._studies.threshold.extent import FULL, SHORT, SMALL, Budget, Scale
from ecotone._studies.threshold.findings import Findings
from ecotone._studies.threshold.question import Question
from ecotone._studies.threshold.refinement import MANY
from ecotone._studies.threshold.residents import Community
from ecotone._studies.threshold.runs import Founders, Run, Runs
from ecotone._studies.threshold.scan import Sample

_EVEN = 11


class Invasion:
    """A sample's `rare` is the most that the founders' numbers were multiplied by in the second half of a short run."""

    def __init__(self, question: Question, budget: Budget, runs: Runs) -> None:
        self._question, self._runs, self._found = question, runs, Findings()
        self._community = Community(question, budget, runs)

    def complete(self) -> Findings:
        question, found = self._question, self._found
        self._runs.expected = _EVEN * SHORT.work + MANY.work + MANY.long * SMALL.work
        self._community.settle((question.low + question.high) / 2)
        values = np.linspace(question.low, question.high, _EVEN).tolist()
        found.samples = [self._sample(run) for run in self._make(SHORT, values)]
        found.changes = scan.changes(values, [each.invades for each in found.samples])
        if found.changes:
            change = found.changes[0]
            self._community.settle_near(change, partial(self._spreads, SHORT))
            found.threshold = refinement.in_size(self._spreads, change, refinement.in_time(self._spreads, change, MANY))
            found.died_out = residents.died_out(question, [run for run, _ in found.decisive])
        return found

    def _make(self, scale: Scale, values: list[float]) -> list[Run]:
        return [run for (run,) in self._runs.make(values, scale, Founders(self._community.amounts))]

    def _spreads(self, scale: Scale, values: list[float]) -> list[bool]:
        runs = self._make(scale, values)
        answers = [run.spreads(trail=self._question.focus.leaves_trail) for run in runs]
        if scale == FULL:
            self._found.decisive += zip(runs, answers, strict=True)
        return answers

    def _sample(self, run: Run) -> Sample:
        seen = run.cover[np.isfinite(run.cover)]
        growth = float(seen[-verdicts.OCTAVE :].max()) / run.start
        spreads = run.spreads(trail=self._question.focus.leaves_trail)
        return Sample(run.value, np.nan, growth, persists=spreads, invades=spreads, apart=False)
