"""What a result holds of cells, and what is printed of them, besides what every model has."""

from collections.abc import Sequence

import numpy as np

from abm.ensemble import Ensemble
from abm.fire.record import BurnRecord
from abm.model import UNSUITABLE
from abm.space import NO_DATA, UNSUITABLE_CODE, Space
from ecotone._kinds.interface.setup import Summary
from ecotone._result.variables import Variables, variable


def burns_of(ensemble: Ensemble) -> BurnRecord | None:
    from abm.cells.world import CellArchive

    assert isinstance(ensemble.archive, CellArchive)
    return ensemble.archive.burns


def variables(ensemble: Ensemble, space: Space, states: Sequence[str], *, framed: bool) -> Variables:
    burns = burns_of(ensemble)
    found = _fire_table(burns) | _fire_maps(burns, space) if burns else {}
    if framed:
        codes = (UNSUITABLE_CODE if state == UNSUITABLE else code for code, state in enumerate(states))
        found["cells"] = variable(
            "replicate frame y x",
            ensemble.archive.maps.array,
            "state of each cell",
            flag_values=np.array([*codes, NO_DATA], np.uint8),
            flag_meanings=" ".join([*states, "no_data"]),
        )
    return found


def summary(ensemble: Ensemble) -> Summary:
    if not (burns := burns_of(ensemble)):
        return Summary({}, [])
    sizes = np.concatenate(burns.logs)[:, 1].astype(int).tolist()
    count, mean, largest = len(sizes) / len(burns.logs), sum(sizes) / (len(sizes) or 1), max(sizes, default=0)
    how_large = f", of {mean:,.1f} cells on average and {largest:,} at most" if sizes else ""
    numbers = {"fires": {"count": count, "mean_size": mean, "largest": largest}}
    return Summary(numbers, [f"Fires in a run: {count:g}{how_large}."])


def _fire_table(burns: BurnRecord) -> Variables:
    replicates = np.repeat(np.arange(len(burns.logs)), list(map(len, burns.logs)))
    table = np.vstack([replicates, np.concatenate(burns.logs).T])
    meanings = {
        "replicate": "the replicate that it burned in",
        "time": "when it burned",
        "size": "cells that it burned",
        "row": "row where it began; -1 if it was uniform",
        "column": "column where it began; -1 if it was uniform",
    }
    return {
        f"fire_{name}": variable("fire", column if name == "time" else column.astype(np.int64), meaning)
        for (name, meaning), column in zip(meanings.items(), table, strict=True)
    }


def _fire_maps(burns: BurnRecord, space: Space) -> Variables:
    chance = (burns.burned / len(burns.logs)).astype(np.float32)
    if space.ground is not None:
        chance[space.ground == NO_DATA] = np.nan
    maps = {"burn_probability": variable("y x", chance, "share of the replicates in which the cell burned")}
    if len(burns.counts):
        maps["burn_count"] = variable("replicate y x", burns.counts, "fires that burned the cell")
        maps["time_since_fire"] = variable("replicate frame y x", burns.ages.array, "time since the last of them")
    return maps
