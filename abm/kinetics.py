"""How fast a model would forget a disturbance if all were mixed. A short run cannot show that by itself."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Kinetics(NamedTuple):
    """Processes on even ground. Each has a row of `changes`, to the amount of each state."""

    changes: np.ndarray
    fluxes: Callable[[np.ndarray], np.ndarray]  # From the amounts to how often each process happens.

    def slowest_rate(self, amounts: np.ndarray) -> float | None:
        """The least size of an eigenvalue at these amounts, or None if they do not describe a state of rest.

        Only the directions in which some process moves the amounts count. So neither a sum that is conserved nor a
        state that is absent passes for a slow one.
        """
        with np.errstate(all="ignore"):
            fluxes = self.fluxes(amounts)
            moves = self.changes[(fluxes > 0) & ~self.changes[:, amounts == 0].any(axis=1)]
            if not moves.any():
                return None
            _, sizes, directions = np.linalg.svd(moves, full_matrices=False)
            directions, step = directions[sizes > 1e-9], 1e-4 * amounts[amounts > 0].min()
            slopes = [self.fluxes(amounts + step * each) - self.fluxes(amounts - step * each) for each in directions]
            jacobian = np.array(slopes) @ self.changes @ directions.T / (2 * step)
        if not np.isfinite(jacobian).all():
            return None
        values = np.linalg.eigvals(jacobian)
        # A neutral direction is never quite level at the amounts of a noisy run. One that clearly repels is another
        # matter: the run is held there by something that mixing lacks.
        repels = (values.imag == 0) & (values.real > 0.01 * fluxes.sum() / amounts.sum())
        return None if repels.any() else float(abs(values).min())
