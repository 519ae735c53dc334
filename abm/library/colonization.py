"""Species that colonize cells and lose them."""

import math
from collections.abc import Mapping
from typing import Any

from abm import values
from abm.errors import InputError
from abm.model import Model, Transition
from abm.parameters import MAIN, Parameter

MAX_SPECIES = 249
_RATE = (0, math.inf)


def levins() -> Model:
    return Model(
        name="levins",
        description="One species colonizes empty cells from occupied ones: the contact process (Levins 1969).",
        states=("empty", "occupied"),
        parameters=(
            Parameter("colonization", 2.0, symbol="c", meaning="rate at which a cell sends out propagules"),
            Parameter("mortality", 1.0, symbol="m", meaning="rate at which a cell is vacated"),
        ),
        transitions=(
            Transition("empty", "occupied", rate="colonization * near(occupied)"),
            Transition("occupied", "empty", rate="mortality"),
        ),
        initial={"occupied": 0.5},
    )


def hierarchy(species: int = 2) -> Model:
    ranks = range(1, species + 1)
    arrival = {i: f"colonization_{i} * near(species_{i}, dispersal_{i}) * (1 - closed_{i})" for i in ranks}
    return Model(
        name="hierarchy",
        description="Better competitors displace better colonizers (Tilman 1994; Acosta García 2022).",
        states=("empty", *(f"species_{i}" for i in ranks)),
        parameters=(
            Parameter(
                "colonization",
                [round(0.2 * i**2, 1) for i in ranks],
                symbol="c",
                meaning="rate at which a cell sends out propagules; the list's length sets the number of species",
                limits=_RATE,
            ),
            Parameter(
                "mortality", [0.1] * species, symbol="m", meaning="rate at which a cell is vacated", limits=_RATE
            ),
            Parameter("dispersal", [MAIN] * species, meaning="neighborhood over which a species' propagules spread"),
            Parameter(
                "displacement",
                [[float(i < j) for j in ranks] for i in ranks],
                meaning="displacement_i_j is the chance that a propagule of species i takes a cell from species j",
                limits=(0, 1),
            ),
            Parameter(
                "closed",
                [0.0] * species,
                meaning="give closed_i a layer that is 1 where species i cannot live",
                limits=(0, 1),
            ),
            Parameter("destroyed", 0.0, symbol="D", meaning="share of the habitat made unsuitable", limits=(0, 1)),
        ),
        transitions=(
            *(Transition("empty", f"species_{i}", rate=arrival[i]) for i in ranks),
            *(
                Transition(f"species_{j}", f"species_{i}", rate=f"displacement_{i}_{j} * {arrival[i]}")
                for i in ranks
                for j in ranks
                if i != j
            ),
            *(Transition(f"species_{i}", "empty", rate=f"mortality_{i}") for i in ranks),
        ),
        destroyed="destroyed",
        excluded={f"species_{i}": f"closed_{i}" for i in ranks},
        fuel={f"species_{i}": f"colonization_{i} / (colonization_{i} - mortality_{i})" for i in ranks},
        initial={f"species_{i}": 0.5 / species for i in ranks},
        time=500.0,
    )


def species_count(settings: Mapping[str, Any]) -> int:
    """The length of the lists given. One value alone stands for all species, except in `colonization`."""
    lengths = {name: len(values.items(settings[name])) for name in ("mortality", "dispersal") if name in settings}
    lengths = {name: length for name, length in lengths.items() if length > 1}
    if "colonization" in settings:
        length = len(values.items(settings["colonization"]))
        lengths |= {"colonization": length} if length > 1 or not lengths else {}
    if len(set(lengths.values())) > 1:
        found = " and ".join(f"{name} has {length} values" for name, length in lengths.items())
        raise InputError(f"{found}. Give each list one value for each species.")
    count = next(iter(lengths.values()), 2)
    if not 1 <= count <= MAX_SPECIES:
        raise InputError(f"hierarchy takes from 1 to {MAX_SPECIES} species, but got {count}.")
    return count
