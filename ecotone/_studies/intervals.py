"""The 95% interval of each state's average, or the reason why the run cannot support one.

It is for the average over the same window that infinitely many replicates would give.
"""

from collections.abc import Sequence

import numpy as np

from abm.ensemble import Ensemble
from abm.errors import listing
from abm.fluctuation import LEAST_CORRELATION_TIMES, Fluctuation
from abm.statistics import margin_across
from ecotone._kinds.interface.setup import Setup
from ecotone._result.intervals import Intervals

RISK = 0.05
LEAST_FIRES = 30
_LEAST_REPLICATES, _LEAST_STRETCHES = 5, 30  # That have a state, if others lack it.
_LEAST_PERIODS = 4


def of_run(setup: Setup, ensemble: Ensemble) -> Intervals:
    states, mean = np.array(setup.scenario.model.states), ensemble.means.mean(axis=0)
    margin, obstacles = _across(ensemble) if len(ensemble.means) > 1 else _along(setup, ensemble)
    if (fires := setup.random_fires(ensemble)) < LEAST_FIRES:
        reason = f"it rests on about {fires:.2g} random fires, and needs {LEAST_FIRES}. Add replicates or time"
        obstacles = {reason: np.ones(len(mean), bool)}
    bounds = np.column_stack([mean - margin, mean + margin]).clip(0, np.where(setup.is_share, 1, np.inf)[:, None])
    remarks, lacking = [], np.zeros(len(states), bool)
    for reason, struck in obstacles.items():
        if (more := struck[: len(states)] & ~lacking).any():
            whose = "" if more.all() else f" for {listing(states[more].tolist(), 4)}"
            remarks.append(f"No interval{whose}: {reason}.")
            lacking |= more
    bounds[: len(states)][lacking] = np.nan
    bounds[len(states) :] = mean[len(states) :, None]  # Unsuitable cells are as many in every run.
    return Intervals(bounds, remarks)


def fluctuation(setup: Setup, series: np.ndarray, amounts: np.ndarray, memories: Sequence[float] = ()) -> Fluctuation:
    """Of series that span the time after burn-in, in a run that has these `amounts` in all its columns.

    `memories` are the correlation times of any noise that moves them.
    """
    schedule, kinetics = setup.scenario.schedule, setup.kinetics()
    window, rate = schedule.time - schedule.burn_in, kinetics.slowest_rate(amounts) if kinetics else None
    if rate is not None:
        rate = min([rate, *(1 / each for each in memories)])
    return Fluctuation(series, schedule.burn_in / window, None if rate is None else rate * window)


def _across(ensemble: Ensemble) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The margin, and for each obstacle the columns that it strikes."""
    means = ensemble.means
    # Where nearly all replicates have lost a state, its mean rests on the few others. So does that of what took over.
    alike = np.maximum((means == means.min(axis=0)).sum(axis=0), (means == means.max(axis=0)).sum(axis=0))
    tied = (alike > 1) | (means == 0).any(axis=0) | (np.count_nonzero(means, axis=1) == 1).any()
    return margin_across(means, RISK), {
        "all replicates gave the same, so they show no error": alike == len(means),
        "too few replicates differ from the rest, as where most have lost a state. Add replicates": (
            tied & (len(means) - alike < _LEAST_REPLICATES)
        ),
    }


def _along(setup: Setup, ensemble: Ensemble) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    stretches, mean = ensemble.stretches, ensemble.means[0]
    everywhere = np.ones(len(mean), bool)
    if stretches is None:
        return np.zeros(len(mean)), {"the release that began this run kept no record for one": everywhere}
    if np.isfinite(ensemble.frozen_since[0]):
        return np.zeros(len(mean)), {"one run that has ended shows no error. Run replicates": everywhere}
    if reason := _unlike_itself(setup):
        return np.zeros(len(mean)), {reason: everywhere}
    found = fluctuation(setup, stretches[None], mean, setup.rhythm().memories)
    changes = np.count_nonzero(abs(np.diff(stretches, axis=0)) > 1e-9 * mean, axis=0)
    short = (
        f"the average may span under {LEAST_CORRELATION_TIMES} correlation times. Run replicates, or lengthen the time"
    )
    obstacles = {"one run in which it hardly changes shows no error": changes < _LEAST_STRETCHES, short: ~found.is_long}
    # The margin needs SciPy, which a small run should not wait for in vain.
    margin = found.margin_if_long(RISK) if found.is_long[changes > 0].any() else np.zeros(len(mean))
    return margin, obstacles


def _unlike_itself(setup: Setup) -> str:
    """Why the parts of one run cannot stand for other runs, if they cannot."""
    schedule = setup.scenario.schedule
    rhythm, window = setup.rhythm().since(schedule.burn_in), schedule.time - schedule.burn_in
    if rhythm.passing:
        return f"one run shows no error where conditions do not recur, and {rhythm.passing[0].what}. Run replicates"
    if window < LEAST_CORRELATION_TIMES * max(rhythm.memories, default=0):
        spanned = f"{LEAST_CORRELATION_TIMES} correlation times of the noise"
    elif window < _LEAST_PERIODS * max(rhythm.periods, default=0):
        spanned = f"{_LEAST_PERIODS} rounds of the seasons or events"
    else:
        return ""
    return f"the average spans under {spanned}. Run replicates, or lengthen the time"
