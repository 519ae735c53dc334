"""Find where a state stops persisting: on the lattice, in the pair approximation and in the mean field."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from abm.errors import InputError, blame
from ecotone._files import atomic
from ecotone._scenario import inputs
from ecotone._scenario.request import Target, read
from ecotone._threshold import equations, remarks
from ecotone._threshold.bisection import Estimate
from ecotone._threshold.equations import Kind, Solution
from ecotone._threshold.extent import Budget
from ecotone._threshold.lattice import Findings, Search
from ecotone._threshold.question import Question, pose
from ecotone._threshold.runs import Runs

_FIGURES = (".png", ".pdf", ".svg")
_KINDS: tuple[Kind, ...] = ("mean field", "pair approximation")
Interval = tuple[float, float]
Ends = tuple[float | None, float | None]


@dataclass(frozen=True)
class Hysteresis:
    """The values between which the outcome depends on the start, or None if there are none.

    An end that lies beyond the search is None. `intervals` has one for each end on the lattice.
    """

    lattice: Ends | None
    intervals: tuple[Interval | None, Interval | None] | None
    mean_field: Ends | None
    pair: Ends | None


@dataclass(frozen=True, eq=False)
class Threshold:
    """What `threshold` found. Where a number is None, the `caveats` say why.

    `persists` is "above" or "below". `front` is the value at which a front between two outcomes stands still on the
    lattice. `size` (width, height) and `time` are those of the long runs.
    """

    model: str
    parameter: str
    state: str
    lattice: float | None
    interval: Interval | None
    mean_field: float | None
    pair: float | None
    persists: str | None
    hysteresis: Hysteresis
    front: float | None
    front_interval: Interval | None
    seed: int
    size: tuple[int, int]
    time: float
    runs: int
    caveats: list[str]
    _question: Question = field(repr=False)
    _findings: Findings = field(repr=False)
    _solutions: dict[Kind, Solution] = field(repr=False)


def threshold(target: Target, *, progress: Callable[[float], None] | None = None, **options: Any) -> Threshold:
    """Find the value of a parameter at which a state stops persisting, and any range with two outcomes.

    `vary` has the parameter's name with its range, `state` is the one to follow (by default the last), and `effort`
    multiplies the work. The other options are those of `run` that describe the model and the space, and `engine`,
    `dt`, `time`, `seed`, `threads` and `out`.

        threshold("levins", vary={"colonization": (1, 3)}, seed=1).interval
    """
    request = read(target, options)
    for path in request.given.out:
        atomic.check_target(path, _FIGURES, request.inputs)
    question = pose(inputs.opened(request))
    with blame(request.file):
        budget = Budget(question)
        budget.check()
    solutions, missing = {}, []
    for kind in _KINDS:
        try:
            solutions[kind] = equations.solve(question, kind)
        except InputError as error:
            missing.append(f"The {kind} is left out: {error}")
    with Runs(question, budget, progress) as runs:
        found = Search(question, runs, [each for each in solutions.values() if each.hysteresis]).complete()
    result = _gather(question, budget, found, solutions, runs.count, missing)
    for path in request.given.out:
        from ecotone._figures.figures import write

        with atomic.replacing(path) as draft:
            write(result, draft, path.suffix)
    if progress:
        progress(1.0)
    return result


def _gather(
    question: Question, budget: Budget, found: Findings, solved: dict[Kind, Solution], runs: int, missing: list[str]
) -> Threshold:
    near = found.threshold.value if found.threshold else (question.low + question.high) / 2
    rising = found.changes[0].rising if found.changes else None
    chosen = {}
    for kind, solution in solved.items():  # The nearest of those that face the same way.
        if alike := [each for each in solution.thresholds if rising in (None, each[1])]:
            chosen[kind], rising = min(alike, key=lambda each: abs(each[0] - near))
    ends, extent = found.hysteresis, budget.extent(near, 1)
    height, width = question.setup(near, extent.size).space.shape
    return Threshold(
        question.middle.scenario.model.name,
        question.parameter,
        question.name,
        _value(found.threshold),
        _interval(found.threshold),
        chosen.get("mean field"),
        chosen.get("pair approximation"),
        None if rising is None else "above" if rising else "below",
        Hysteresis(
            ends and (_value(ends[0]), _value(ends[1])),
            ends and (_interval(ends[0]), _interval(ends[1])),
            *(solved[kind].hysteresis if kind in solved else None for kind in _KINDS),
        ),
        _value(found.front),
        _interval(found.front),
        question.middle.scenario.seed,
        (width, height),
        extent.time,
        runs,
        [*remarks.on_lattice(question, found, budget), *remarks.on_equations(question, solved, chosen), *missing],
        question,
        found,
        solved,
    )


def _value(estimate: Estimate | None) -> float | None:
    return estimate.value if estimate else None


def _interval(estimate: Estimate | None) -> Interval | None:
    return (estimate.low, estimate.high) if estimate else None
