"""A model of counts made ready to run on a space. All replicates share one community."""

import math

import numpy as np

from abm.errors import InputError
from abm.individuals import fire
from abm.individuals.counts.model import Counts
from abm.individuals.counts.rates import Rates
from abm.individuals.dispersal import Dispersal
from abm.individuals.regime import StandRegime
from abm.individuals.start import Start
from abm.space import Space

MOST_SINGLY, MOST_LEAPING = 10**8, 10**15  # Individuals.


class Community:
    """`dt` is the length of every leap, or 0 for single events only, or infinite to leave it to the engine."""

    def __init__(
        self, model: Counts, space: Space, neighborhood: str, start: Start, regime: StandRegime | None, dt: float
    ) -> None:
        self.space, self.states, self.capacity = space, model.states, start.capacity
        self.start, self.regime, self.dt, self.end = start, regime, dt, model.time
        self.fire = fire.plan(regime, space)
        self.rates = Rates(model, space)
        self.rates.check()
        self.has_inflow = self.rates.has_inflow
        self.dispersal = Dispersal.of(neighborhood, space, own=False)
        self.limit = MOST_LEAPING if dt else MOST_SINGLY
        if (total := np.sum(start.totals)) > self.limit:
            raise InputError(
                f"the start has {total:.3g} individuals, and the exact engine takes {self.limit:.0e}. "
                "Lower the capacity or the size, or leave out engine."
            )

    def prolong(self) -> None:
        """Let it run on past its model's time."""
        self.end = math.inf
