"""What equations give for a scenario."""

from typing import NamedTuple

import numpy as np


class Prediction(NamedTuple):
    """What equations give, in the columns of the lattice's cover. Those in space also give each state's last map."""

    series: np.ndarray
    mean: np.ndarray
    caveat: str
    last_maps: np.ndarray | None = None
    stochastic: bool = False  # Whether it has random fires other than the lattice's.
    omits: str = ""  # What the lattice has and it lacks, such as "the fire". It is then of another model.
    # Under noise, for each of the first replicates: the series under its own history, and then a row with the mean.
    by_replicate: np.ndarray | None = None


class Predictions(NamedTuple):
    mean_field: Prediction
    pair: Prediction | None = None
    no_pair: str = ""  # Why there is none, if one was asked for.
