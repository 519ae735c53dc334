"""What a verdict must know of a run of cells."""

import math
from typing import Any

import numpy as np

from abm.ensemble import Ensemble
from abm.model import UNSUITABLE
from abm.rates.arithmetic import evaluate
from abm.rates.tree import Name, Variable
from abm.schedule import Schedule
from ecotone._bridge.bound import Bound
from ecotone._bridge.stages import life_stages
from ecotone._kinds.cells.result import burns_of
from ecotone._kinds.interface.setup import Traits
from ecotone._result.prediction import Prediction


def of_run(bound: Bound, schedule: Schedule, ensemble: Ensemble, mean_field: Prediction, larger: str | None) -> Traits:
    states = bound.rules.states
    cover = ensemble.cover[..., : len(states)]
    kin: list[tuple[int, ...]] = [(each,) for each in range(len(states))]
    lost = np.full((len(cover), len(states)), np.nan)
    for state in np.flatnonzero((cover[:, -1] == 0).any(axis=0)).tolist():
        if stages := life_stages(bound, state):
            kin[state], gone = stages, cover[..., stages].sum(axis=-1) == 0
            since = np.fmin(schedule.sample_times[gone.argmax(axis=1)], ensemble.end_times)
            lost[:, state] = np.where(gone[:, -1], since, np.nan)
    return Traits(
        names=states,
        kin=kin,
        lost=lost,
        scale=np.ones(len(states)),
        turnover=_turnover(bound, mean_field.series),
        larger=larger,
        random_fires=_random_fires(bound, schedule, ensemble),
    )


def _random_fires(bound: Bound, schedule: Schedule, ensemble: Ensemble) -> float:
    burns = burns_of(ensemble)
    if not (burns and bound.fire and bound.fire.regime in ("poisson", "fuel")):
        return math.inf
    return float(np.mean([sum(fire[0] >= schedule.burn_in for fire in log) for log in burns.logs]))


def _turnover(bound: Bound, series: np.ndarray) -> float:
    """The changes in a unit of time, for each cell that is not in the commonest state."""
    covers = dict(zip((*bound.rules.states, UNSUITABLE), series.T, strict=True))
    known: dict[Variable, Any] = {
        each: bound.space.on_habitat(each.name).mean() if isinstance(each, Name) else covers[each.state]
        for each in bound.rules.variables
    }
    flux = sum(np.nan_to_num(evaluate(rule.rate, known)) * series[:, rule.source] for rule in bound.rules.rules)
    minority = (series[:, :-1].sum(axis=1) - series[:, :-1].max(axis=1)).mean()
    return float(np.mean(flux) / minority) if minority and np.mean(flux) > 0 else math.inf
