"""What a verdict rests on, in the same terms for every kind of model."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from abm.ensemble import Ensemble
from abm.fluctuation import Fluctuation
from ecotone._bridge.rhythm import Rhythm
from ecotone._kinds.interface.setup import Setup
from ecotone._result.prediction import Prediction
from ecotone._studies import intervals

_BEYOND_CHANCE = 3.5  # A random walk falls so many times its own noise, from its peak to 0, about once in 100.
_LEAST_SEASONS = 8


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
    unit: np.ndarray  # Cells or individuals at a cover or density of 1.
    lost: np.ndarray  # By replicate: when the state died out, or NaN.
    drifted: np.ndarray  # By replicate: whether it died out in a way that chance alone could have brought about.
    names: tuple[str, ...]  # Of what dies out with each state.
    fewest: np.ndarray  # The least number that the prediction ever has of that,
    last: np.ndarray  # and its number at the end.
    most: np.ndarray  # The amount that a state could come to hold by chance.
    start: np.ndarray  # The amounts at time 0.
    ended: np.ndarray  # By replicate: whether nothing can happen any more.
    random_fires: float  # Those in all replicates after burn-in, unknown to the prediction; else infinite.
    lifetimes: float  # The length of the run, over the time in which its cells or individuals turn over.
    larger: str | None  # The setting that raises the numbers, or None if the landscape is given.
    fluctuation: Callable[[np.ndarray, np.ndarray], Fluctuation]  # Of series like those of some replicates.
    rhythm: Rhythm  # How the conditions change after burn-in. Unless they are steady, only the gaps can settle.
    departures: np.ndarray  # Of each replicate's `series` from the prediction for its own noise,
    evened: np.ndarray  # and its `means`, without what its own noise and the moments of observation add to them.
    misses_seasons: bool  # Whether the samples meet only a few. The `evened` then hold the error of those moments.
    matched: int  # The prediction meets the conditions of so many of the first replicates.
    stretches: np.ndarray | None  # A lone replicate's means over equal parts of the time after burn-in.


def gather(setup: Setup, ensemble: Ensemble, mean_field: Prediction) -> Evidence:
    scenario, traits = setup.scenario, setup.traits(ensemble, mean_field)
    times, count = scenario.schedule.sample_times, len(scenario.model.states)
    unit, is_share = setup.world.units[:count], setup.is_share[:count]
    predicted, window = mean_field.series[:, :count], times >= scenario.schedule.burn_in
    totals = np.column_stack([predicted[:, each].sum(axis=1) for each in traits.kin])
    wholes = np.array([predicted[:, is_share == each].sum(axis=1).max() for each in is_share])
    lost = np.where(totals.any(axis=0), traits.lost, np.nan)  # What never was there is not lost.
    drifted = np.zeros(lost.shape, bool)
    for replicate, state in np.argwhere(np.isfinite(lost)):
        course = ensemble.cover[replicate][:, traits.kin[state]].sum(axis=1)
        drifted[replicate, state] = _could_be_chance(course, 2 * traits.turnover * times[1] / unit[state])

    series, means = ensemble.cover[..., :count][:, window], ensemble.means[:, :count]
    own, matched = np.repeat([np.vstack([predicted, mean_field.mean[:count]])], len(means), axis=0), len(means)
    lowest = totals
    if (histories := mean_field.by_replicate) is not None:
        own[: (matched := len(histories))] = histories[..., :count]
        lowest = np.column_stack([histories[:, :-1, each].sum(axis=-1).ravel() for each in traits.kin])
    rhythm, departures = setup.rhythm().since(scenario.schedule.burn_in), series - own[:, :-1][:, window]
    misses_seasons = not all(_meets_all_seasons(times[window], period) for period in rhythm.periods)
    evened = means - (own[:, -1] - mean_field.mean[:count])
    if not (rhythm.is_steady or misses_seasons):
        evened = mean_field.mean[:count] + departures.mean(axis=1)

    def fluctuation(series: np.ndarray, members: np.ndarray) -> Fluctuation:
        return intervals.fluctuation(setup, series, ensemble.means[members].mean(axis=0))

    return Evidence(
        states=tuple(scenario.model.states),
        step=float(times[1]),
        series=series,
        means=means,
        errors=ensemble.errors[:count],
        predicted=predicted[window],
        predicted_mean=mean_field.mean[:count],
        stochastic=mean_field.stochastic,
        omits=mean_field.omits,
        allowed=scenario.options.tolerance * traits.scale,
        unit=unit,
        lost=lost,
        drifted=drifted,
        names=traits.names,
        fewest=np.where(lowest > 0, lowest, np.inf).min(axis=0) * unit,
        last=totals[-1] * unit,
        most=np.minimum(wholes, 20 * predicted.max(axis=0)),
        start=predicted[0],
        ended=np.isfinite(ensemble.frozen_since),
        random_fires=math.inf if traits.same_fires else setup.random_fires(ensemble),
        lifetimes=float(traits.turnover * times[-1]),
        larger=traits.larger,
        fluctuation=fluctuation,
        rhythm=rhythm,
        departures=departures,
        evened=evened,
        misses_seasons=misses_seasons,
        matched=matched,
        stretches=None if ensemble.stretches is None else ensemble.stretches[:, :count],
    )


def _meets_all_seasons(times: np.ndarray, period: float) -> bool:
    """As far as the times span them."""
    phases = np.sort(times / period % 1)
    return np.ptp(times) < period or bool(np.diff(phases, append=phases[0] + 1).max() <= 1 / _LEAST_SEASONS + 1e-9)


def _could_be_chance(course: np.ndarray, variance: float) -> bool:
    """Whether the fall from the peak is within reach of the noise along it.

    Births and deaths give each step `variance` times the amount. The squares of the steps themselves tell the same,
    if the fall takes many. Each is too large rather than too small, so the lesser is taken.
    """
    fall = course[course.argmax() :]
    noise = min(variance * fall.sum(), (np.diff(fall) ** 2).sum()) if math.isfinite(variance) else 0
    return bool(fall[0] < _BEYOND_CHANCE * math.sqrt(noise))
