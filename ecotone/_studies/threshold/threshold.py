"""Find where a state stops persisting: on the lattice, in the pair approximation and in the mean field."""

from functools import partial
from typing import Unpack

import numpy as np

from abm.errors import InputError, blame
from ecotone._output import findings, targets
from ecotone._result.threshold import Course, Details, Hysteresis, Interval, Threshold
from ecotone._scenario.commands import ThresholdOptions
from ecotone._scenario.request import Request, Target, read
from ecotone._studies.outcome import Progress
from ecotone._studies.saved import Saved
from ecotone._studies.threshold import equations, founders, remarks
from ecotone._studies.threshold.bisection import Estimate
from ecotone._studies.threshold.equations import Approximation, Solution
from ecotone._studies.threshold.extent import FULL, Budget
from ecotone._studies.threshold.findings import Findings
from ecotone._studies.threshold.invasion import Invasion
from ecotone._studies.threshold.lattice import Search
from ecotone._studies.threshold.question import Question, pose
from ecotone._studies.threshold.runs import Runs
from ecotone._studies.threshold.scan import Sample

_APPROXIMATIONS: tuple[Approximation, ...] = ("mean field", "pair approximation")


def threshold(target: Target, *, progress: Progress = None, **options: Unpack[ThresholdOptions]) -> Threshold:
    """Find the value of a parameter at which a state stops persisting, and any range with two outcomes.

    `vary` has the parameter's name with its range, `state` is the one to follow (by default the one that the model
    is about, mostly its last), and `effort` multiplies the work. With `invasion`, it finds where a rare start first
    spreads without bound, for a state that need not persist.

        threshold("levins", vary={"colonization": (1, 3)}, seed=1).interval
    """
    return complete(read("threshold", target, options), progress).found


def complete(request: Request, progress: Progress) -> Saved[Threshold]:
    outs = targets.chosen(request, targets.FIGURES, owns=False)
    question = pose(request.opened())
    with blame(request.file):
        budget = Budget(question)
        if question.invasion:
            founders.check(question, budget)
        else:
            budget.check()
    solutions, missing = {}, []
    for approximation in _APPROXIMATIONS:
        try:
            solutions[approximation] = equations.solve(question, approximation)
        except InputError as error:
            missing.append(f"The {approximation} is left out: {error}")
    with Runs(question, budget, progress) as runs:
        if question.invasion:
            found = Invasion(question, budget, runs).complete()
        else:
            found = Search(question, budget, runs, [each for each in solutions.values() if each.hysteresis]).complete()
    result = _gather(question, budget, found, solutions, runs.count, missing)
    outs = targets.saved(outs, lambda path: findings.save(result, path))
    if progress:
        progress(1.0)
    return Saved(result, outs)


def _gather(
    question: Question,
    budget: Budget,
    found: Findings,
    solved: dict[Approximation, Solution],
    runs: int,
    missing: list[str],
) -> Threshold:
    near = found.threshold.value if found.threshold else (question.low + question.high) / 2
    rising = found.changes[0].rising if found.changes else None
    chosen = {}
    for approximation, solution in solved.items():  # The nearest of those that face the same way.
        if alike := [each for each in solution.thresholds if rising in (None, each[1])]:
            chosen[approximation], rising = min(alike, key=lambda each: abs(each[0] - near))
    ends = found.hysteresis
    extent = founders.extent(question, budget, near, FULL) if question.invasion else budget.extent(near, FULL)
    longest = budget.set_up(near, extent)
    mean_field, pair = (solved[each].hysteresis if each in solved else None for each in _APPROXIMATIONS)
    return Threshold(
        model=question.middle.scenario.model.name,
        parameter=question.parameter,
        state=question.name,
        lattice=_value(found.threshold),
        interval=_interval(found.threshold),
        mean_field=chosen.get("mean field"),
        pair=chosen.get("pair approximation"),
        persists=None if rising is None else "above" if rising else "below",
        hysteresis=Hysteresis(
            lattice=ends and (_value(ends[0]), _value(ends[1])),
            intervals=ends and (_interval(ends[0]), _interval(ends[1])),
            mean_field=mean_field,
            pair=pair,
        ),
        front=_value(found.front),
        front_interval=_interval(found.front),
        pinned=found.pinned,
        invasion=question.invasion,
        died_out=found.died_out,
        seed=question.middle.scenario.seed,
        size=longest.space.shape[::-1],
        time=extent.time,
        runs=runs,
        caveats=[
            *longest.focus(question.name).remarks(),
            *remarks.on_lattice(question, found, budget, extent),
            *remarks.on_equations(question, solved, chosen),
            *missing,
            *question.middle.notes,
        ],
        _details=_details(question, found, solved, longest.extent),
    )


def _details(question: Question, found: Findings, solved: dict[Approximation, Solution], extent: str) -> Details:
    scale = question.focus.scale

    def rows(samples: list[Sample]) -> np.ndarray:
        unit = 1 if question.invasion else scale
        return np.array([(each.value, unit * each.established, unit * each.rare) for each in samples])

    def curve(solution: Solution) -> np.ndarray:
        return rows(solution.curve())

    return Details(
        low=question.low,
        high=question.high,
        neighborhoods=question.middle.neighborhoods,
        extent=extent,
        quantity=_quantity(question),
        scale=scale,
        samples=rows(found.samples),
        curves={name: partial(curve, each) for name, each in solved.items() if each.has_covers},
        courses=[Course(run.value, run.extent.times, scale * run.cover, persists) for run, persists in found.decisive],
    )


def _quantity(question: Question) -> str:
    is_share = question.middle.is_share
    if is_share.all() or not is_share.any():
        return question.middle.quantity
    return "cover" if is_share[question.focus.state] else "density"


def _value(estimate: Estimate | None) -> float | None:
    return estimate.value if estimate else None


def _interval(estimate: Estimate | None) -> Interval | None:
    return (estimate.low, estimate.high) if estimate else None
