"""The mean field's answer to a scenario: from the lattice's start, and averaged over the same window."""

import numpy as np

import meanfield
from abm.errors import InputError
from ecotone._bridge.mean_field import derive
from ecotone._outcome import Prediction
from ecotone._scenario.setup import Setup

_STRATA = 64


def predict(setup: Setup) -> Prediction:
    schedule = setup.scenario.schedule
    derived = derive(setup, _STRATA, whole_cells=True)
    times, order = np.unique(np.append(schedule.sample_times, schedule.burn_in), return_inverse=True)
    course = meanfield.trajectory(derived.flow, None, times)
    if course.ended != "time":
        raise InputError(f"the mean field becomes {course.ended}. Keep the rates finite as a state's cover goes to 0.")
    mean = (course.integrals[-1] - course.integrals[order[-1]]) / (schedule.time - schedule.burn_in)
    return Prediction(
        derived.cover(course.states[order[:-1]]), derived.cover(np.maximum(mean, 0)[None])[0], derived.caveat
    )
