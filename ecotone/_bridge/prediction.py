"""The equations' answer to a scenario: from the lattice's start, and averaged over the same window."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import meanfield
from abm.errors import InputError, Unsupported
from abm.model import BURNED, Model
from abm.schedule import Schedule
from ecotone._bridge import automaton, histories
from ecotone._bridge.bound import Bound
from ecotone._bridge.driven.systems import switches_on_states
from ecotone._bridge.fire import WITHOUT_BURNED, effects, impulses
from ecotone._bridge.histories import Run
from ecotone._bridge.mean_field import MeanField, derive
from ecotone._bridge.pair import approximation as pair
from ecotone._bridge.pair import fire as pair_fire
from ecotone._bridge.timed import lattice as timed
from ecotone._bridge.timed.script import is_timed
from ecotone._result.prediction import Prediction

_STRATA = 64
_ONE_HISTORY = histories.of_other_fires("mean field", 1)


class _Burning(NamedTuple):
    flow: meanfield.Flow
    caveat: str = ""
    omits: str = ""  # What is left out of the fire.


class _Course(NamedTuple):
    series: np.ndarray
    mean: np.ndarray
    fires: int


def predict(bound: Bound, without_fire: Model, run: Run) -> Prediction:
    """Under a fire that spreads, the equations are those of the model as it is declared `without_fire`."""
    if not (bound.fire and bound.fire.spreads):
        return _predicted(bound, run)
    rules = replace(bound, model=without_fire).rebound()
    omits = "the fire" if without_fire == bound.model else ""
    stand_in = "leaves it out" if omits else "has its assumed threshold in its place"
    caveat = f"A fire that spreads has no mean field; this one {stand_in}."
    found = _predicted(replace(bound, model=without_fire, rules=rules), run, caveat)
    return found._replace(omits=omits or found.omits)


def _predicted(bound: Bound, run: Run, of_spread: str = "") -> Prediction:
    if is_timed(bound) or _may_slide(bound, derived := derive(bound, _STRATA, whole_cells=True)):
        found = timed.predict(bound, _STRATA, run)
        return found._replace(caveat=f"{found.caveat} {of_spread}".strip())
    flow, caveat, omits = _under_fire(bound, derived)
    caveats = [derived.caveat, of_spread, caveat, automaton.caveat("mean field", bound.dt) if bound.dt else ""]
    course = _followed(bound, derived, flow, run.schedule, run.seed)
    return Prediction(
        course.series, course.mean, " ".join(filter(None, caveats)), stochastic=_is_stochastic(flow), omits=omits
    )


def _may_slide(bound: Bound, derived: MeanField) -> bool:
    """A flow can come to slide along a comparison, and only the follower of timed equations copes with that."""
    return not bound.dt and switches_on_states(derived.flow)


def predict_pair(bound: Bound, mixed: Prediction, run: Run) -> Prediction:
    """Raises `Unsupported` where there is none. `mixed` is the mean field."""
    schedule, seed = run.schedule, run.seed
    if is_timed(bound) or _may_slide(bound, derived := pair.derive(bound, whole_cells=True)):
        return timed.predict_pair(bound, run) or mixed._replace(caveat=pair.SAME_AS_MEAN_FIELD)
    if not derived.pairs:
        return mixed._replace(caveat=pair.SAME_AS_MEAN_FIELD)
    flow, caveats = derived.flow, [derived.caveat]
    if regime := bound.fire:
        flow = replace(flow, fire=pair_fire.impulses(regime, bound.rules, derived))
        if BURNED in bound.space.layers:
            caveats.append(f"In the pair approximation, {BURNED} is always 0.")
    if bound.dt:
        caveats.append(automaton.caveat("pair approximation", bound.dt))
    courses = [_followed(bound, derived, flow, schedule, seed)]
    if regime and regime.regime != "periodic":
        count = histories.wanted(courses[0].fires)
        courses += [_followed(bound, derived, flow, schedule, seed + more) for more in range(1, count)]
        caveats.append(histories.of_other_fires("pair approximation", count))
    series, mean = np.mean([each.series for each in courses], axis=0), np.mean([each.mean for each in courses], axis=0)
    return Prediction(series, mean, " ".join(filter(None, caveats)))


def _is_stochastic(flow: meanfield.Flow) -> bool:
    return bool(flow.fire and flow.fire.regime != "periodic")


def _followed(bound: Bound, derived: MeanField, flow: meanfield.Flow, schedule: Schedule, seed: int) -> _Course:
    """`flow` has the fire. An automaton takes nothing else from it."""
    if bound.dt:
        return _stepped(bound, derived, flow, schedule, seed)
    times, order = np.unique(np.append(schedule.sample_times, schedule.burn_in), return_inverse=True)
    course = meanfield.trajectory(flow, None, times, seed=seed)
    if course.ended != "time":
        name = "pair approximation" if flow.pairs else "mean field"
        raise Unsupported(f"the {name} becomes {course.ended}. Keep the rates finite as a state's cover goes to 0.")
    mean = np.maximum(course.integrals[-1] - course.integrals[order[-1]], 0) / (schedule.time - schedule.burn_in)
    return _Course(derived.cover(course.states[order[:-1]]), derived.cover(mean[None])[0], len(course.fires))


def _stepped(bound: Bound, derived: MeanField, flow: meanfield.Flow, schedule: Schedule, seed: int) -> _Course:
    assert bound.dt and derived.map
    unburned = derived.map
    burned = (
        unburned.with_parameters({BURNED: 1.0}) if bound.rates_feel_fire and BURNED in unburned.parameters else unburned
    )
    covers = derived.cover(np.eye(len(unburned.states)))[:, :-1].T
    stepped = automaton.Automaton(
        start=meanfield.trajectory(unburned, None, [0]).states[0],
        dt=bound.dt,
        step=lambda state, is_burned: burned(state) if is_burned else unburned(state),
        covers=covers.dot,
    )
    fires = None
    if bound.fire and isinstance(flow.fire, meanfield.Jumps):
        fires = automaton.Fires(bound.fire, flow.fire.matrix.dot, bound.hazards)
    course = automaton.follow(stepped, fires, schedule, seed)
    return _Course(course.series, course.mean, course.fires)


def _under_fire(bound: Bound, derived: MeanField) -> _Burning:
    if (regime := bound.fire) is None or regime.spreads:
        return _Burning(derived.flow)
    if bound.dt:
        matrix, hazard = effects(regime, derived.states, derived.strata), np.tile(bound.hazards, len(derived.strata))
        jumps = meanfield.Jumps(regime.regime, (), regime.interval or 1.0, matrix=matrix, hazard=hazard)
        return _Burning(replace(derived.flow, fire=jumps), "" if regime.regime == "periodic" else _ONE_HISTORY)
    try:
        flow = replace(derived.flow, fire=impulses(regime, derived.states, derived.strata))
    except InputError:
        caveat = f"The mean field leaves the fire out: there, what burns can only become {derived.states[0]}."
        return _Burning(derived.flow, caveat, omits="the fire")
    caveat = f"In the mean field, {BURNED} is always 0. " if BURNED in bound.space.layers else ""
    omits = WITHOUT_BURNED if bound.rates_feel_fire else ""
    if regime.regime == "periodic":
        return _Burning(flow, caveat.strip(), omits)
    with suppress(ValueError):
        return _Burning(meanfield.averaged(flow), f"{caveat}The mean field is averaged over the random fires.", omits)
    return _Burning(flow, caveat + _ONE_HISTORY, omits)
