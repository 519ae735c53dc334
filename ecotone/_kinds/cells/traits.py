"""What an interval and a verdict must know of a run of cells."""

import math
from dataclasses import replace

import numpy as np

from abm.ensemble import Ensemble
from abm.events import Convert, Set
from abm.kinetics import Kinetics
from abm.model import UNSUITABLE
from abm.rates.arithmetic import evaluate
from abm.schedule import Schedule
from ecotone._bridge import rhythm
from ecotone._bridge.bound import Bound
from ecotone._bridge.stages import life_stages
from ecotone._kinds.cells import turnover
from ecotone._kinds.interface.setup import Traits
from ecotone._result.prediction import Prediction

_ROWS = 11  # Of the mean field, at which its turnover is taken if that is dear.


def of_run(bound: Bound, schedule: Schedule, ensemble: Ensemble, mean_field: Prediction, larger: str | None) -> Traits:
    states = bound.rules.states
    cover = ensemble.cover[..., : len(states)]
    kin: list[tuple[int, ...]] = [(each,) for each in range(len(states))]
    lost = np.full((len(cover), len(states)), np.nan)
    for state in np.flatnonzero((cover[:, -1] == 0).any(axis=0)).tolist():
        if stages := life_stages(_after(bound, schedule.time), state):
            kin[state], gone = stages, cover[..., stages].sum(axis=-1) == 0
            for_good = np.logical_and.accumulate(gone[:, ::-1], axis=1)[:, ::-1]
            since = np.fmin(schedule.sample_times[for_good.argmax(axis=1)], ensemble.end_times)
            lost[:, state] = np.where(gone[:, -1], since, np.nan)
    return Traits(
        names=states,
        kin=kin,
        lost=lost,
        scale=np.ones(len(states)),
        turnover=_turnover(bound, mean_field.series),
        larger=larger,
        same_fires=False,
    )


def kinetics(bound: Bound) -> Kinetics | None:
    """Fires at intervals count as a steady loss that thins each state as much, and so do conversions that repeat.

    Rates that change with time are taken at their means.
    """
    states, fire = bound.rules.states, bound.fire
    if bound.space.layers or bound.space.network or (fire and (fire.spreads or not fire.interval)):
        return None
    if bound.rules.reads_age or any(each.when or not isinstance(each.action, Convert) for each in bound.events):
        return None
    one = np.eye(len(states) + 1)  # Unsuitable cells are last.
    changes = [sum(one[new] - one[old] for old, new in rule.changes) for rule in bound.rules.rules]
    struck, losses = [], np.empty(0)
    if fire and fire.interval:
        changes += [one[states.index(after)] - one[before] for before, after in enumerate(fire.becomes)]
        struck, losses = [*range(len(states))], -np.log(np.maximum(fire.survival, 0.01)) / fire.interval
    for event in _after(bound, bound.model.time).events:
        if event.cells.sum() < bound.space.habitat:
            return None
        sources, target, share = event.action
        changes, struck = [*changes, *(one[target] - one[each] for each in sources)], [*struck, *sources]
        losses = np.append(losses, [-math.log(max(1 - share, 0.01)) / event.times.every] * len(sources))
    return Kinetics(np.array(changes), lambda covers: np.append(_fluxes(bound, covers), losses * covers[struck]))


def _after(bound: Bound, time: float) -> Bound:
    """Without the events that are over by then, and so can bring nothing back. What they have set still holds."""
    lasting = (
        each
        for each in bound.events
        if isinstance(each.action, Set) or (math.isfinite(each.times.every) and each.times.last > time)
    )
    return replace(bound, events=tuple(lasting))


def _fluxes(bound: Bound, covers: np.ndarray) -> np.ndarray:
    """Of each rule, if all were mixed and each layer at its mean. `covers` has a row for each state."""
    named = dict(zip((*bound.rules.states, UNSUITABLE), covers, strict=True))
    if bound.rules.signals:
        return turnover.fluxes(bound, named)
    known = bound.typical(named)
    return np.array([np.nan_to_num(evaluate(rule.hazard, known)) * covers[rule.source] for rule in bound.rules.rules])


def _turnover(bound: Bound, series: np.ndarray) -> float:
    """The changes in a unit of time, for each cell that is not in the commonest state."""
    rules = bound.rules
    if rules.signals or rules.reads_age or rules.has_pairs or bound.events:
        rows = [dict(zip((*rules.states, UNSUITABLE), row, strict=True)) for row in series[:: len(series) // _ROWS + 1]]
        flux = np.mean([turnover.flux(each, row) for each in rhythm.in_force(bound) for row in rows])
    else:
        flux = _fluxes(bound, series.T).sum() / len(series)
    minority = (series[:, :-1].sum(axis=1) - series[:, :-1].max(axis=1)).mean()
    return float(flux / minority) if minority and flux > 0 else math.inf
