"""The strata of the habitat, and the form that mixed equations have."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import meanfield
from abm.errors import Unsupported
from abm.fire.regime import BARRIERS
from abm.individuals.model import Individuals
from abm.individuals.start import Start
from abm.parameters import elements
from abm.space import Space
from ecotone._bridge.strata import by_layers

MOST_STRATA = 8


@dataclass(frozen=True)
class Mixed:
    system: meanfield.System  # It has the start.
    totals: np.ndarray  # By state of the model and unknown: 1 if the unknown is a part of that state.
    caveat: str  # How it falls short of the true mixed limit, if it does.


class Stratum(NamedTuple):
    suffix: str
    share: float  # Of the landscape.
    layers: dict[str, float]
    start: np.ndarray  # Its part of each state's density.


def parts_of(states: Sequence[str], unknowns: Sequence[str]) -> np.ndarray:
    """By state and unknown: 1 if the unknown is the state, or one of its years or strata."""
    return np.array(
        [[each == state or each.startswith((f"{state}_", f"{state}[")) for each in unknowns] for state in states], float
    )


def strata_of(space: Space, start: Start, most: int) -> tuple[list[Stratum], str]:
    if moving := [name for name, layer in space.layers.items() if layer.speed]:
        raise Unsupported(f"the layer {moving[0]} moves, so the equations never rest. Use compare for that.")
    found, strata = by_layers(space, min(most, MOST_STRATA), BARRIERS), []
    densities = sum(np.outer(row, cells) for cells, row in start.zones)  # Not rounded to whole individuals.
    for index, layers in enumerate(found.values):
        cells = space.habitable if found.labels is None else found.labels.ravel() == index
        suffix = f"[{index}]" if len(found.values) > 1 else ""
        parts = np.asarray(densities)[:, cells].sum(axis=1) / space.area
        strata.append(Stratum(suffix, int(np.count_nonzero(cells)) / space.area, layers, parts))
    caveat = f"The mean field is approximate: the layers are sorted into {len(strata)} strata."
    return strata, "" if found.exact else caveat


def used_parameters(model: Individuals, equations: Mapping[str, Any]) -> dict[str, float]:
    names = {symbol.name for each in equations.values() for symbol in each.free_symbols}
    return {name: float(value) for each in model.parameters for name, value in elements(each).items() if name in names}
