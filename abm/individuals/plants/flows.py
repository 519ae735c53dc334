"""The accounts of a stand: how many individuals took each way in or out of a state, in each step."""

import numpy as np

from abm.individuals.plants.model import ADULT, DEAD, JUVENILE, LARVAE, SEEDLING, STATES
from abm.individuals.plants.table import GONE

MOVES = {  # A plant's stage before and after a step. One counts as attacked only if that killed it.
    "seedlings_died": (SEEDLING, GONE),
    "seedlings_grown": (SEEDLING, JUVENILE),
    "juveniles_died": (JUVENILE, GONE),
    "juveniles_attacked": (JUVENILE, DEAD),
    "juveniles_matured": (JUVENILE, ADULT),
    "adults_died": (ADULT, GONE),
    "adults_attacked": (ADULT, DEAD),
}
OF_PLANTS = (
    "established",
    *MOVES,
    "moths_flown",
    *(f"{state}_{how}" for how in ("added", "removed") for state in STATES[1 : LARVAE + 1]),
)
OF_MOTHS = (
    "eggs_laid",
    "eggs_died",
    "hatched",
    "larvae_died",
    "pupated",
    "pupae_died",
    "moths_flown",
    *(f"{state}_{how}" for how in ("added", "removed") for state in STATES[LARVAE:]),
)
FLOWS = tuple(dict.fromkeys((*OF_PLANTS, *OF_MOTHS)))
COLUMN = {name: column for column, name in enumerate(FLOWS)}


def completed(flows: np.ndarray) -> np.ndarray:
    """Release 0.1.0 kept those of the plants alone. In it, every attack gave a larva, and every larva flew."""
    if flows.shape[1] == len(FLOWS):
        return flows
    flows = np.pad(flows, ((0, 0), (0, len(FLOWS) - flows.shape[1])))
    attacked = flows[:, COLUMN["juveniles_attacked"]] + flows[:, COLUMN["adults_attacked"]]
    flows[:, COLUMN["eggs_laid"]] = flows[:, COLUMN["hatched"]] = attacked
    flows[:, COLUMN["pupated"]] = flows[:, COLUMN["moths_flown"]]
    return flows
