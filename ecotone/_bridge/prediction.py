"""The equations' answer to a scenario: from the lattice's start, and averaged over the same window."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import meanfield
from abm.errors import InputError
from abm.model import BURNED
from abm.rules import bind
from ecotone._bridge import pair, pair_fire
from ecotone._bridge.fire import impulses
from ecotone._bridge.mean_field import MeanField, derive
from ecotone._outcome import Prediction
from ecotone._scenario.setup import Setup

_STRATA = 64
_HISTORIES, _FIRES = 16, 300  # Histories of random fires are averaged, up to so many of them or of their fires.


class _Course(NamedTuple):
    series: np.ndarray
    mean: np.ndarray
    fires: int


def predict(setup: Setup) -> Prediction:
    scenario = setup.scenario
    if scenario.fire and scenario.fire.spreads:
        model, layers = scenario.without_fire, setup.space.layers
        rules = bind(model, scenario.options.neighborhood, layers, spare=layers)
        derived = derive(
            replace(setup, scenario=replace(scenario, model=model), rules=rules), _STRATA, whole_cells=True
        )
        stand_in = "has its assumed threshold in its place" if model != scenario.model else "leaves it out"
        flow, caveat = derived.flow, f"A fire that spreads has no mean field; this one {stand_in}."
    else:
        derived = derive(setup, _STRATA, whole_cells=True)
        flow, caveat = _under_fire(setup, derived)
    course = _followed(setup, derived, flow, scenario.seed)
    return Prediction(course.series, course.mean, f"{derived.caveat} {caveat}".strip(), chancy=_is_chancy(flow))


def predict_pair(setup: Setup, mixed: Prediction | None = None) -> Prediction:
    """Raises `pair.Unavailable` where there is none. `mixed` is the mean field, if that is at hand."""
    derived = pair.derive(setup, whole_cells=True)
    if not derived.pairs:
        return (mixed or predict(setup))._replace(caveat=pair.SAME_AS_MEAN_FIELD)
    flow, caveats = derived.flow, [derived.caveat]
    if regime := setup.scenario.fire:
        flow = replace(flow, fire=pair_fire.impulses(regime, setup.rules, derived))
        if BURNED in setup.space.layers:
            caveats.append(f"In the pair approximation, {BURNED} is always 0.")
    courses = [_followed(setup, derived, flow, setup.scenario.seed)]
    if regime and regime.regime != "periodic":
        count = int(np.clip(_FIRES // max(1, courses[0].fires), 1, _HISTORIES))
        courses += [_followed(setup, derived, flow, setup.scenario.seed + more) for more in range(1, count)]
        histories = f"is the mean of {count} histories" if count > 1 else "has one history"
        caveats.append(f"The pair approximation {histories} of random fires, other than the lattice's.")
    series, mean = np.mean([each.series for each in courses], axis=0), np.mean([each.mean for each in courses], axis=0)
    return Prediction(series, mean, " ".join(filter(None, caveats)))


def _is_chancy(flow: meanfield.Flow) -> bool:
    return bool(flow.fire and flow.fire.regime != "periodic")


def _followed(setup: Setup, derived: MeanField, flow: meanfield.Flow, seed: int) -> _Course:
    schedule = setup.scenario.schedule
    times, order = np.unique(np.append(schedule.sample_times, schedule.burn_in), return_inverse=True)
    course = meanfield.trajectory(flow, None, times, seed=seed)
    if course.ended != "time":
        refusal, name = (pair.Unavailable, "pair approximation") if flow.pairs else (InputError, "mean field")
        raise refusal(f"the {name} becomes {course.ended}. Keep the rates finite as a state's cover goes to 0.")
    mean = np.maximum(course.integrals[-1] - course.integrals[order[-1]], 0) / (schedule.time - schedule.burn_in)
    return _Course(derived.cover(course.states[order[:-1]]), derived.cover(mean[None])[0], len(course.fires))


def _under_fire(setup: Setup, derived: MeanField) -> tuple[meanfield.Flow, str]:
    if (regime := setup.scenario.fire) is None:
        return derived.flow, ""
    try:
        flow = replace(derived.flow, fire=impulses(regime, derived.states, derived.strata))
    except InputError:
        return (
            derived.flow,
            f"The mean field leaves the fire out: there, what burns can only become {derived.states[0]}.",
        )
    caveat = f"In the mean field, {BURNED} is always 0. " if BURNED in setup.space.layers else ""
    if regime.regime == "periodic":
        return flow, caveat.strip()
    with suppress(ValueError):
        return meanfield.averaged(flow), f"{caveat}The mean field is averaged over the random fires."
    return flow, f"{caveat}The mean field has one history of random fires, other than the lattice's."
