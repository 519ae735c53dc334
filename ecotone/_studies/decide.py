"""Rounds of a comparison, each with more replicates or time, until there is a verdict.

A round is a whole run, so its result repeats from its own scenario. Every look is one more chance of a wrong verdict,
so each round takes half the risk of the one before, and all together take at most twice that of the first.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from abm.errors import InputError
from ecotone._kinds.interface.setup import Setup
from ecotone._kinds.registry import set_up
from ecotone._result.verdict import UNDECIDED, Remedy
from ecotone._scenario.request import Request
from ecotone._studies.outcome import Outcome, prepare

_WORK = 2e10  # Of one round at effort 1, in attempts of the exact engine: a minute or two of one core.
_LEAST_GROWTH = 16  # Times the first round's work, which a later one may take however much that is.
_STARTING = 1e6  # The work of starting and recording a replicate.
_MOST_ROUNDS, _MOST_SAMPLES = 8, 5004  # A prime number of steps, so that they do not all meet one phase of a cycle.


class Round(NamedTuple):
    """Unfinished work keeps this, to go on in the same way."""

    number: int = 0
    first_work: float = 0

    @property
    def caution(self) -> float:
        return 2.0**self.number


FIRST = Round()


class Next(NamedTuple):
    request: Request
    outcome: Outcome  # Yet to be run.
    round: Round


def after(request: Request, outcome: Outcome, this: Round) -> Next | Outcome:
    """The next round or, if there is none, the outcome with a word on how it was reached."""
    verdict, setup = outcome.verdict, outcome.setup
    assert verdict
    if verdict.word != UNDECIDED:
        return _closed(outcome, f"It took {_extent(setup)}." if this.number else "")
    if verdict.remedy is None:
        return _closed(outcome, "More replicates or time would not settle it.")
    work = _work(setup)
    following = Round(this.number + 1, this.first_work or work)
    if following.number == _MOST_ROUNDS:
        return _closed(outcome, f"It stays open after {_MOST_ROUNDS} rounds, the last with {_extent(setup)}.")
    allowed = max(_WORK, _LEAST_GROWTH * following.first_work)
    if (remedy := _afforded(verdict.remedy, setup, setup.scenario.options.effort * allowed / work)) is None:
        effort = math.ceil(work * max(verdict.remedy.replicates * verdict.remedy.time, 2) / allowed)
        return _closed(outcome, f"The effort ran out at {_extent(setup)}. To go on takes an effort of {effort}.")
    try:
        request = _extended(request, setup, remedy)
        return Next(request, replace(prepare(set_up(request), compared=True), caution=following.caution), following)
    except InputError as error:
        return _closed(outcome, f"It cannot go past {_extent(setup)}: {error}")


def _afforded(remedy: Remedy, setup: Setup, room: float) -> Remedy | None:
    """The remedy, or as much of it as multiplies the work by `room` at most. None if that would hardly help."""
    if remedy.replicates > 1 and setup.scenario.options.replicates > 1:
        remedy = remedy._replace(replicates=2 * remedy.replicates)  # What would just do fails half of the time.
    if remedy.replicates * remedy.time <= room:
        return remedy
    time = max(min(remedy.time, math.floor(room)), 1)
    afforded = remedy._replace(replicates=max(min(remedy.replicates, room / time), 1), time=time)
    return afforded if afforded.replicates * time >= 2 else None


def _extended(request: Request, setup: Setup, remedy: Remedy) -> Request:
    schedule, replicates = setup.scenario.schedule, setup.scenario.options.replicates
    samples = 1 + math.ceil((schedule.samples - 1) * remedy.time * remedy.samples)
    return request.changed(
        seed=setup.scenario.seed,
        replicates=round(replicates * remedy.replicates),
        time=schedule.time * remedy.time,
        burn_in=schedule.burn_in * remedy.time,
        samples=min(samples, max(schedule.samples, _MOST_SAMPLES)),
    )


def _work(setup: Setup) -> float:
    focus, cells = setup.focus(None), math.prod(setup.space.shape)
    cost = focus.cost(focus.established(), focus.rare(0.01), resized=False)
    each = (cost.pace * cells + cost.overhead) * setup.scenario.schedule.time + cost.start * cells + _STARTING
    return each * setup.scenario.options.replicates


def _extent(setup: Setup) -> str:
    count = setup.scenario.options.replicates
    return f"{count:,} replicate{'s' if count > 1 else ''} of time {setup.scenario.schedule.time:g}"


def _closed(outcome: Outcome, remark: str) -> Outcome:
    return replace(outcome, remark=remark) if remark else outcome
