"""What a run found, in plain arrays. The command line prints from this, and loads xarray only to save."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from abm.model import UNSUITABLE
from abm.replicates import Replicates
from ecotone._scenario.setup import BaseSetup

if TYPE_CHECKING:
    import xarray as xr

    from ecotone._verdict.judge import Verdict

ENDED_BY_TIME, ENDED_ABSORBED = "time", "absorbed"


class Prediction(NamedTuple):
    """What equations give, in the columns of the lattice's cover. Those in space also give each state's last map."""

    series: np.ndarray
    mean: np.ndarray
    caveat: str
    last_maps: np.ndarray | None = None
    chancy: bool = False  # Whether it has random fires other than the lattice's.


@dataclass(frozen=True)
class Outcome:
    setup: BaseSetup
    dt: float | None
    ensemble: Replicates
    mean_field: Prediction | None
    pair: Prediction | None = None
    no_pair: str = ""  # Why there is none.

    @property
    def states(self) -> list[str]:
        """The model's states, and unsuitable if any cell is."""
        states = self.setup.scenario.model.states
        return [*states, *[UNSUITABLE] * int(self.ensemble.cover[0, 0, len(states) :].any())]

    @property
    def end_times(self) -> np.ndarray:
        return np.fmin(self.ensemble.frozen_since, self.setup.scenario.model.time)

    @property
    def end_reasons(self) -> np.ndarray:
        return np.where(np.isnan(self.ensemble.frozen_since), ENDED_BY_TIME, ENDED_ABSORBED).astype(object)

    @cached_property
    def verdict(self) -> "Verdict | None":
        if not self.mean_field:
            return None
        from ecotone._verdict import evidence, judge

        return judge.judge(evidence.gather(self))

    @cached_property
    def dataset(self) -> "xr.Dataset":
        from ecotone._result import assemble

        result, file = assemble(self), self.setup.scenario.file
        if file and file.suffix.lower() != ".nc":  # For a report's command. It is no part of the result.
            result.encoding["scenario_file"] = file.as_posix()
        return result
