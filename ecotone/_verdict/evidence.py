"""What a verdict rests on, in the same terms for cells and for individuals."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from abm.individuals.census import Census
from abm.model import UNSUITABLE
from abm.rates.arithmetic import evaluate
from abm.rates.tree import Name, Variable
from ecotone._bridge.stages import life_stages
from ecotone._individuals import extinction
from ecotone._scenario.setup import Setup

if TYPE_CHECKING:
    from ecotone._outcome import Outcome

_NEGLIGIBLE = 1e-3  # Of its own peak. A density below that is held to the tolerance as if it were that.
_STEPS_IN_A_LIFETIME = 4


@dataclass(frozen=True)
class Evidence:
    """Arrays end in an axis of states. `series` and `predicted` are the samples after burn-in."""

    states: tuple[str, ...]
    step: float  # Between two samples.
    series: np.ndarray
    means: np.ndarray
    errors: np.ndarray
    predicted: np.ndarray
    predicted_mean: np.ndarray
    chancy: bool  # Whether the prediction has random events of its own.
    allowed: np.ndarray  # The gap that the tolerance allows.
    unit: float  # Cells or individuals at a cover or density of 1.
    lost: np.ndarray  # By replicate: when the state died out, or NaN.
    names: tuple[str, ...]  # Of what dies out with each state.
    fewest: np.ndarray  # The least number that the prediction ever has of that.
    absorbed: np.ndarray  # By replicate: whether nothing can happen any more.
    random_fires: float  # Those that swept a replicate after burn-in, unknown to the prediction; else infinite.
    lifetimes: float  # The length of the run, over the time in which its cells or individuals turn over.
    larger: str | None  # The setting that raises the numbers, or None if the landscape is given.


def gather(outcome: "Outcome") -> Evidence:
    setup, replicates, prediction = outcome.setup, outcome.ensemble, outcome.mean_field
    assert prediction
    scenario, states = setup.scenario, tuple(setup.scenario.model.states)
    times, count, tolerance = scenario.schedule.sample_times, len(states), scenario.options.tolerance
    cover, predicted = replicates.cover[..., :count], prediction.series[:, :count]
    if isinstance(setup, Setup):
        kin: list[tuple[int, ...]] = [(each,) for each in range(count)]
        lost = np.full((len(cover), count), np.nan)
        for state in np.flatnonzero((cover[:, -1] == 0).any(axis=0)).tolist():
            if stages := life_stages(setup, state):
                kin[state], gone = stages, cover[..., stages].sum(axis=-1) == 0
                lost[:, state] = np.where(gone[:, -1], np.fmin(times[gone.argmax(axis=1)], outcome.end_times), np.nan)
        names, unit, allowed = states, float(setup.space.area), np.full(count, tolerance)
        lifetimes = _of_cells(setup, prediction.series) * times[-1]
        larger = "size" if scenario.options.landscape is None and not setup.space.network else None
    else:
        assert isinstance(replicates, Census)
        model, world = setup.model, setup.world  # type: ignore[attr-defined]
        owners = {state: name for name, members in model.species.items() for state in members}
        names = tuple(owners.get(state, state) for state in states)
        kin = [tuple(np.flatnonzero(np.array(names) == name).tolist()) for name in names]
        ends = dict(zip(model.species, extinction.times(model, replicates).T, strict=True))
        lost = np.column_stack([ends.get(name, np.full(len(cover), np.nan)) for name in names])
        unit = world.capacity * setup.space.area
        allowed = tolerance * np.maximum(prediction.mean, _NEGLIGIBLE * predicted.max(axis=0))
        larger = "plots" if "plots" in model.values else "capacity"
        lifetimes = times[-1] * (1 / _STEPS_IN_A_LIFETIME if larger == "plots" else _of_counts(world, prediction.mean))
    totals = np.column_stack([predicted[:, each].sum(axis=1) for each in kin])
    lost[:, ~totals.any(axis=0)] = np.nan  # It never was there.
    window = times >= scenario.schedule.burn_in
    return Evidence(
        states,
        float(times[1]),
        cover[:, window],
        replicates.means[:, :count],
        replicates.errors[:count],
        predicted[window],
        prediction.mean[:count],
        prediction.chancy,
        allowed,
        unit,
        lost,
        names,
        np.where(totals > 0, totals, np.inf).min(axis=0) * unit,
        np.isfinite(replicates.frozen_since),
        _random_fires(outcome),
        float(lifetimes),
        larger,
    )


def _random_fires(outcome: "Outcome") -> float:
    scenario, burns = outcome.setup.scenario, getattr(outcome.ensemble, "burns", None)
    if not (burns and scenario.fire and scenario.fire.regime in ("poisson", "fuel")):
        return math.inf
    return float(np.mean([sum(fire[0] >= scenario.schedule.burn_in for fire in log) for log in burns.logs]))


def _of_cells(setup: Setup, series: np.ndarray) -> float:
    """The changes in a unit of time, for each cell that is not in the commonest state."""
    covers = dict(zip((*setup.rules.states, UNSUITABLE), series.T, strict=True))
    known: dict[Variable, Any] = {
        each: setup.space.on_habitat(each.name).mean() if isinstance(each, Name) else covers[each.state]
        for each in setup.rules.variables
    }
    flux = sum(np.nan_to_num(evaluate(rule.rate, known)) * series[:, rule.source] for rule in setup.rules.rules)
    minority = (series[:, :-1].sum(axis=1) - series[:, :-1].max(axis=1)).mean()
    return float(np.mean(flux) / minority) if minority and np.mean(flux) > 0 else math.inf


def _of_counts(world: Any, densities: np.ndarray) -> float:
    """The highest rate of birth, death or feeding for each individual."""
    from abm.individuals.counts.rates import ARRIVAL, HOP

    table = world.rates.table(0.0)
    terms = np.nanmean(table.coefficients, axis=0) * np.append(densities, 1)[table.factors]
    rates = np.add.reduceat(terms, table.first[:-1])[~np.isin(table.kinds, (ARRIVAL, HOP))]
    return float(rates.max(initial=0)) or math.inf
