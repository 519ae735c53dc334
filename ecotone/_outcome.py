"""What a run found, in plain arrays. The command line prints from this, and loads xarray only to save."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from abm.ensemble import Ensemble
from abm.model import UNSUITABLE
from ecotone._scenario.setup import Setup

if TYPE_CHECKING:
    import xarray as xr

ENDED_BY_TIME, ENDED_ABSORBED = "time", "absorbed"


class Prediction(NamedTuple):
    """The cover that equations give, with a last column for unsuitable cells."""

    series: np.ndarray
    mean: np.ndarray
    caveat: str


@dataclass(frozen=True)
class Outcome:
    setup: Setup
    dt: float | None
    ensemble: Ensemble
    mean_field: Prediction | None

    @property
    def states(self) -> list[str]:
        """The model's states, and unsuitable if any cell is."""
        return [*self.setup.rules.states, *([UNSUITABLE] if self.ensemble.cover[0, 0, -1] else [])]

    @property
    def end_times(self) -> np.ndarray:
        return np.fmin(self.ensemble.frozen_since, self.setup.scenario.model.time)

    @property
    def end_reasons(self) -> np.ndarray:
        return np.where(np.isnan(self.ensemble.frozen_since), ENDED_BY_TIME, ENDED_ABSORBED).astype(object)

    @cached_property
    def dataset(self) -> "xr.Dataset":
        from ecotone._result import assemble

        return assemble(self)
