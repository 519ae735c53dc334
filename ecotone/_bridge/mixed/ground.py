"""The strata of the habitat, and the form that mixed equations have."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import meanfield
from abm.errors import Unsupported
from abm.fire.regime import BARRIERS, Regime
from abm.individuals.model import Individuals
from abm.individuals.start import Start
from abm.joined.model import Joined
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


def refuse_spread(fire: Regime | None) -> None:
    if fire and fire.spreads:
        raise Unsupported(
            "a fire that spreads has no equations. Use compare, whose mean field takes the area of each fire from the "
            "run, or choose another fire.regime."
        )


def require_still(space: Space) -> None:
    if moving := [name for name, layer in space.layers.items() if layer.speed]:
        raise Unsupported(f"the layer {moving[0]} moves, so the equations never rest. Use compare for that.")


def strata_of(space: Space, start: Start, most: int) -> tuple[list[Stratum], str]:
    require_still(space)
    found = by_layers(space, min(most, MOST_STRATA), BARRIERS)
    labels = found.labels
    cells = [space.habitable if labels is None else labels.ravel() == index for index in range(len(found.values))]
    caveat = f"The mean field is approximate: the layers are sorted into {len(cells)} strata."
    return strata_by(space, start, cells, found.values), "" if found.exact else caveat


def strata_by(
    space: Space, start: Start, masks: Sequence[np.ndarray], values: Sequence[dict[str, float]]
) -> list[Stratum]:
    """Each has the cells of a flat mask, and these values of the layers."""
    strata = []
    densities = sum(np.outer(row, cells) for cells, row in start.zones)  # Not rounded to whole individuals.
    for index, (cells, layers) in enumerate(zip(masks, values, strict=True)):
        suffix = f"[{index}]" if len(masks) > 1 else ""
        parts = np.asarray(densities)[:, cells].sum(axis=1) / space.area
        strata.append(Stratum(suffix, int(np.count_nonzero(cells)) / space.area, layers, parts))
    return strata


def used_parameters(model: Individuals | Joined, expressions: Iterable[Any]) -> dict[str, float]:
    names = {symbol.name for each in expressions for symbol in each.free_symbols}
    return {name: float(value) for each in model.parameters for name, value in elements(each).items() if name in names}
