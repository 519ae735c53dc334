"""What a result holds of cells, besides what every model has."""

from collections.abc import Sequence

import numpy as np

from abm.ensemble import Ensemble
from abm.model import UNSUITABLE
from abm.space import NO_DATA, UNSUITABLE_CODE
from ecotone._result.variables import Variables, variable


def frames(ensemble: Ensemble, states: Sequence[str]) -> Variables:
    codes = (UNSUITABLE_CODE if state == UNSUITABLE else code for code, state in enumerate(states))
    flags = {"flag_values": np.array([*codes, NO_DATA], np.uint8), "flag_meanings": " ".join([*states, "no_data"])}
    return {"cells": variable("replicate frame y x", ensemble.archive.maps.array, "state of each cell", **flags)}
