"""The vegetation's half of the joint mean field."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from abm.events import Burn, Event
from abm.fire.regime import BARRIERS
from abm.individuals.plants.stand import Stand
from abm.model import Model
from abm.space import Layer
from ecotone._bridge.bound import Bound
from ecotone._bridge.mean_field import MeanField, derive
from ecotone._bridge.timed.script import Script


class Vegetation(NamedTuple):
    script: Script  # It has no burns, which do not spread here.
    derived: MeanField


def vegetation_equations(
    bound: Bound,
    without_fire: Model,
    stand: Stand,
    most_strata: int,
    *,
    free: Collection[str] = (),
    whole: bool = False,
) -> Vegetation:
    """Its strata also tell apart the barriers and the places of events. Each has a parameter for its adults.

    Under a fire that spreads, the model is as it is declared `without_fire`. With `whole`, so are the start's cells.
    """
    burns = [each for each in bound.events if isinstance(each.action, Burn)]
    masks = {name: layer for name, layer in stand.space.layers.items() if name in BARRIERS}
    masks |= {place_of(each): Layer(each.cells.reshape(stand.space.shape) * 1.0) for each in burns}
    others = tuple(each for each in bound.events if not isinstance(each.action, Burn))
    bound = replace(bound, space=replace(bound.space, layers=masks | dict(bound.space.layers)), events=others)
    if bound.fire and bound.fire.spreads:
        bound = replace(bound, model=without_fire, rules=replace(bound, model=without_fire).rebound())
    script = Script(bound)
    derived = derive(script.for_strata, most_strata, free=[*free, *script.free], whole_cells=whole, masks=masks)
    return Vegetation(script, derived)


def place_of(burn: Event) -> str:
    """The name of its layer in the strata."""
    return f"the place of {burn.label}"
