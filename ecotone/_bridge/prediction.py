"""The mean field's answer to a scenario: from the lattice's start, and averaged over the same window."""

import numpy as np
from scipy.integrate import simpson

import meanfield
from abm.errors import InputError
from ecotone._bridge.mean_field import derive
from ecotone._outcome import Prediction
from ecotone._scenario.setup import Setup

_AVERAGED_POINTS = 20_001


def predict(setup: Setup) -> Prediction:
    schedule = setup.scenario.schedule
    derived = derive(setup.rules, setup.space, setup.scenario.shares)
    window = np.linspace(schedule.burn_in, schedule.time, _AVERAGED_POINTS)
    times, order = np.unique(np.concatenate([schedule.sample_times, window]), return_inverse=True)
    try:
        cover = derived.cover(meanfield.trajectory(derived.flow, derived.start, times).states)[order]
    except ArithmeticError as error:
        raise InputError(f"the mean-field equations cannot be solved: {error}. Bound the rates with min().") from None
    return Prediction(cover[: schedule.samples], simpson(cover[schedule.samples :], dx=1 / (len(window) - 1), axis=0))
