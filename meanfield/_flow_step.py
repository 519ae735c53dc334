"""Where a flow leads in one unit of time, for many states at once, in a way that complex steps pass through.

The method is the Runge-Kutta pair of order 8 by Dormand and Prince. Each column has steps of its own, so its result
does not depend on the others. Their lengths are whole fractions of the time that is left, chosen from real parts alone.
So near any state the result is one fixed formula, and a complex step gives that formula's exact derivative.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import DOP853

from meanfield._compile import STEP, Compiled

_AT_REST = 1e-13  # Of the terms that cancel in it. A rate below this is rounding.
_NEGLIGIBLE = 1e-20  # Of a column's largest state. The error of a smaller state is measured against this.
_SHORTEST = 1e-14
_STEPS_TO_SLOW_DOWN = 500  # A flow that starts too fast to be followed has these in which to calm.


class Accuracy(NamedTuple):
    reach: float  # The longest step, in units of the fastest rate's time. It keeps the derivatives right.
    tolerance: float  # The relative error of a step.
    most_steps: int
    stops_short: bool  # Whether a column that needs more steps stays where they end. Otherwise it becomes NaN.


FINE = Accuracy(reach=0.8, tolerance=1e-10, most_steps=5000, stops_short=False)
ROUGH = Accuracy(reach=4.0, tolerance=1e-3, most_steps=32, stops_short=True)


class Rates(NamedTuple):
    """Each of the `constants` is a number, or an array with a value for each column."""

    compiled: Compiled
    constants: Sequence[Any]

    def take(self, columns: np.ndarray | int) -> "Rates":
        return Rates(self.compiled, [each[columns] if np.ndim(each) else each for each in self.constants])

    @property
    def real(self) -> "Rates":
        return Rates(self.compiled, [each.real for each in self.constants])

    def __call__(self, states: np.ndarray) -> np.ndarray:
        if self.compiled.base_count:  # A trial state may be just below 0, where a power has no value.
            states = states - np.minimum(states.real, 0)
        return self.compiled.values(states, self.constants)

    def jacobian(self, states: np.ndarray) -> np.ndarray:
        """At the real parts. Its axes are rate, state and column."""
        return self.real(states.real[:, None] + 1j * STEP * np.eye(len(states))[:, :, None]).imag / STEP


def flowed(rates: Rates, states: np.ndarray, accuracy: Accuracy) -> np.ndarray:
    """The columns of states, one unit of time later."""
    jacobian = rates.jacobian(states)
    cancelling = (abs(jacobian) * abs(states.real)).sum(axis=1)
    resting = (abs(rates.real(states.real)) <= _AT_REST * cancelling).all(axis=0)
    result = states.copy()
    if np.iscomplexobj(states) and resting.any():
        response = _mean_exponential(np.moveaxis(jacobian[:, :, resting], 2, 0))
        result.imag[:, resting] += np.einsum("cij,jc->ic", response, rates(states).imag[:, resting])
    if len(moving := np.flatnonzero(~resting)):
        result[:, moving] = _integrated(rates.take(moving), states[:, moving], jacobian[:, :, moving], accuracy)
    return result


def _mean_exponential(matrices: np.ndarray) -> np.ndarray:
    """The mean of exp(J t) for t from 0 to 1. Times the first rate of a small change from rest, it gives its growth.

    So a rest has exact multipliers however fast the flow is. Products alone are used, since they keep zeros exact.
    """
    matrices = np.nan_to_num(matrices, posinf=0, neginf=0)
    halvings = np.maximum(np.frexp(abs(matrices).sum(axis=2).max(axis=1))[1] + 3, 0)[:, None, None]
    small, identity = np.ldexp(matrices, -halvings), np.eye(matrices.shape[1])
    mean = identity + small / 10
    for order in range(9, 1, -1):
        mean = identity + small @ mean / order
    growth = small @ mean  # exp(small) - 1
    for done in range(halvings.max()):
        mean = np.where(done < halvings, mean + growth @ mean / 2, mean)
        growth = 2 * growth + growth @ growth
    return mean


def _integrated(rates: Rates, states: np.ndarray, jacobian: np.ndarray, accuracy: Accuracy) -> np.ndarray:
    result, active = np.empty_like(states), np.arange(states.shape[1])
    left, longest = np.ones(len(active)), np.ones(len(active))
    floor = _NEGLIGIBLE * abs(states.real).max(axis=0) + 1e-280
    for taken in range(1, accuracy.most_steps + 1):
        needed = np.maximum(np.ceil(left * np.maximum(1 / longest, _speed(jacobian) / accuracy.reach)), 1)
        length = left / needed
        new, error = _step(rates, states, length)
        sizes = np.maximum(np.maximum(abs(states.real), abs(new.real)), floor)
        excess = (error / sizes).max(axis=0) / accuracy.tolerance
        accepted = (excess <= 1) | (length < _SHORTEST)
        # A state that is lost in the error must not end below 0.
        new -= new.real * ((new.real < 0) & (new.real > -floor) & (states.real >= 0))
        states, left = np.where(accepted, new, states), np.where(accepted, left - length, left)
        longest = length * np.fmin(np.fmax(0.9 * excess**-0.125, 0.2), 5)
        ended = (left == 0) | ~np.isfinite(needed)
        if taken == accuracy.most_steps:
            ended[:] = True
        elif taken > _STEPS_TO_SLOW_DOWN:
            ended |= (needed > 2 * accuracy.most_steps) & (length * _speed(jacobian) > accuracy.reach / 2)
        if ended.any():
            result[:, active[ended]] = np.where((left == 0) | accuracy.stops_short, states, np.nan)[:, ended]
            if ended.all():
                break
            going = ~ended
            rates, states = rates.take(going), states[:, going]
            active, left, longest, floor = active[going], left[going], longest[going], floor[going]
        jacobian = rates.jacobian(states)
    return result


def _speed(jacobian: np.ndarray) -> np.ndarray:
    """For each column, about the spectral radius of the Jacobian's moduli. Unlike a norm, it is blind to units."""
    moduli = abs(jacobian)
    moduli[moduli > STEP**-0.25] = 0  # A root's infinite slope at 0 is no rate.
    powers = [moduli.sum(axis=1)]
    for _ in range(3):
        powers.append((moduli * powers[-1]).sum(axis=1))
    return np.sqrt(powers[3].max(axis=0) / (powers[1].max(axis=0) + 1e-300))


def _step(rates: Rates, states: np.ndarray, length: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The states after one step, and the size of their errors."""
    shape = states.shape
    if shape[1] == 1:  # Arithmetic on numbers is several times faster than on arrays of one.
        rates, states, length = rates.take(0), states[:, 0], length[0]
    changes = np.empty((DOP853.n_stages, *states.shape), states.dtype)
    rows = changes.reshape(len(changes), -1).view(float)

    def combined(weights: np.ndarray) -> np.ndarray:
        return (weights @ rows[: len(weights)]).view(states.dtype).reshape(states.shape)

    changes[0] = length * rates(states)
    for stage in range(1, len(changes)):
        changes[stage] = length * rates(states + combined(DOP853.A[stage, :stage]))
    fifth, third = (abs(combined(weights[:-1]).real) for weights in (DOP853.E5, DOP853.E3))
    error = fifth * (fifth / (np.hypot(fifth, third / 10) + 1e-300))
    return (states + combined(DOP853.B)).reshape(shape), error.reshape(shape)
