"""Set the lattice beside its mean field."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.integrate import simpson

import meanfield
from abm.errors import InputError
from abm.model import UNSUITABLE
from ecotone._bridge.mean_field import derive
from ecotone._run import Progress, run_scenario
from ecotone._scenario.scenario import Target, resolve
from ecotone._scenario.setup import Setup

_AVERAGED_POINTS = 20_001


def compare(target: Target, *, progress: Progress = None, **options: Any) -> xr.Dataset:
    """Like `run`, and also solve the model's mean-field equations from the same start.

    The result gains `mean_field`, their solution, and `mean_field_mean`, its time average after burn-in.
    """
    return run_scenario(resolve(target, options), progress, solve_mean_field)


def solve_mean_field(setup: Setup) -> dict[str, xr.DataArray]:
    schedule = setup.scenario.schedule
    derived = derive(setup.rules, setup.space, setup.scenario.shares)
    window = np.linspace(schedule.burn_in, schedule.time, _AVERAGED_POINTS)
    times, order = np.unique(np.concatenate([schedule.sample_times, window]), return_inverse=True)
    try:
        cover = derived.cover(meanfield.trajectory(derived.flow, derived.start, times).states)[order]
    except ArithmeticError as error:
        raise InputError(f"the mean-field equations cannot be solved: {error}. Bound the rates with min().") from None
    average = simpson(cover[schedule.samples :], dx=1 / (_AVERAGED_POINTS - 1), axis=0)
    states = {"state": np.array([*setup.rules.states, UNSUITABLE], object)}
    return {
        "mean_field": xr.DataArray(
            cover[: schedule.samples], states, ("time", "state"), attrs={"long_name": "cover in the mean field"}
        ),
        "mean_field_mean": xr.DataArray(average, states, "state", attrs={"long_name": "its average after burn-in"}),
    }
