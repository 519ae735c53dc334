"""What a verdict rests on, in the same terms for every kind of model."""

from dataclasses import dataclass

import numpy as np

from abm.ensemble import Ensemble
from ecotone._kinds.interface.setup import Setup
from ecotone._result.prediction import Prediction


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
    stochastic: bool  # Whether the prediction has random events of its own.
    omits: str  # What the lattice has and the prediction lacks, if anything.
    allowed: np.ndarray  # The gap that the tolerance allows.
    unit: float  # Cells or individuals at a cover or density of 1.
    lost: np.ndarray  # By replicate: when the state died out, or NaN.
    names: tuple[str, ...]  # Of what dies out with each state.
    fewest: np.ndarray  # The least number that the prediction ever has of that.
    absorbed: np.ndarray  # By replicate: whether nothing can happen any more.
    random_fires: float  # Those that swept a replicate after burn-in, unknown to the prediction; else infinite.
    lifetimes: float  # The length of the run, over the time in which its cells or individuals turn over.
    larger: str | None  # The setting that raises the numbers, or None if the landscape is given.


def gather(setup: Setup, ensemble: Ensemble, mean_field: Prediction) -> Evidence:
    scenario, traits = setup.scenario, setup.traits(ensemble, mean_field)
    times, count, unit = scenario.schedule.sample_times, len(scenario.model.states), float(setup.world.unit)
    predicted, window = mean_field.series[:, :count], times >= scenario.schedule.burn_in
    totals = np.column_stack([predicted[:, each].sum(axis=1) for each in traits.kin])
    return Evidence(
        states=tuple(scenario.model.states),
        step=float(times[1]),
        series=ensemble.cover[..., :count][:, window],
        means=ensemble.means[:, :count],
        errors=ensemble.errors[:count],
        predicted=predicted[window],
        predicted_mean=mean_field.mean[:count],
        stochastic=mean_field.stochastic,
        omits=mean_field.omits,
        allowed=scenario.options.tolerance * traits.scale,
        unit=unit,
        lost=np.where(totals.any(axis=0), traits.lost, np.nan),  # What never was there is not lost.
        names=traits.names,
        fewest=np.where(totals > 0, totals, np.inf).min(axis=0) * unit,
        absorbed=np.isfinite(ensemble.frozen_since),
        random_fires=traits.random_fires,
        lifetimes=float(traits.turnover * times[-1]),
        larger=traits.larger,
    )
