"""The course of a system from a given start."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp

from meanfield._systems import Flow


@dataclass(frozen=True)
class Trajectory:
    times: np.ndarray
    states: np.ndarray  # A row for each time.


def trajectory(system: Flow, start: Sequence[float], times: Sequence[float] | np.ndarray) -> Trajectory:
    """Integrate from time 0, with a method that turns implicit where the equations are stiff."""
    with np.errstate(all="ignore"):
        solution = solve_ivp(
            lambda _, state: system(np.maximum(state, 0)), (0, times[-1]), start, "LSODA", times, rtol=1e-10, atol=1e-14
        )
    if not solution.success or not np.isfinite(solution.y).all():
        raise ArithmeticError("the solution does not stay finite")
    return Trajectory(solution.t, np.maximum(solution.y.T, 0))
