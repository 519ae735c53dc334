"""What a scenario's fire asks of a cell model, and of its layers."""

import math
from dataclasses import replace
from typing import Any

from abm.errors import InputError
from abm.fire import regime
from abm.fire.regime import Regime
from abm.model import Model, variables_of
from abm.rates.tree import Name, Near
from ecotone._readers.raster import Georeference
from ecotone._scenario.options import Options
from ecotone._scenario.request import Request


def regime_of(request: Request, model: Model, settings: dict[str, Any]) -> Regime | None:
    for source in (request.stored.parameters, request.given.parameters):
        if {"fire.lightning", "fire.interval"} <= source.keys():
            raise InputError("fire.lightning and fire.interval both say how often lightning strikes. Leave one out.")
    # When the caller changes the regime, what the file says of another one is passed over.
    given = request.given.parameters
    inherited = {name: value for name, value in settings.items() if "fire.regime" in given and name not in given}
    own = {name: value for name, value in settings.items() if name not in inherited}
    fire = regime.parse(model.states, own, {**model.fire, **inherited})
    idle = set() if _is_switched_off(settings) else _layers_of_fire_alone(model) - set(fire.layers if fire else ())
    if unused := [name for name in request.options.layers if name in idle]:
        needed = "a fire" if unused[0] in regime.BARRIERS else "a fire that spreads"
        raise InputError(f"the layer {unused[0]} has no effect without {needed}. Set fire.regime, or leave it out.")
    square = request.options.neighborhood == "von-neumann"
    if (
        fire
        and fire.neighborhood == "hex"
        and square
        and any(isinstance(each, Near) for each in variables_of(model.transitions))
    ):
        raise InputError("fire.neighborhood = hex makes the cells hexagons. Set the main neighborhood to hex too.")
    return fire


def layers_switched_off(model: Model, settings: dict[str, Any]) -> set[str]:
    """When a fire is switched off, so are the layers that only it reads."""
    return _layers_of_fire_alone(model) if _is_switched_off(settings) else set()


def check_map(options: Options, fire: Regime | None) -> None:
    if options.map != "cells" and not fire:
        raise InputError(f"map: {options.map} needs a fire. Set fire.regime.")
    if options.map not in ("cells", "burn_probability") and not options.frames:
        raise InputError(f"map: {options.map} is kept with the frames, but frames is 0. Keep at least one.")


def with_cell_size(fire: Regime | None, options: Options, where: Georeference | None) -> Regime | None:
    """A slope is rise over run, so a fire needs the side of a cell in the units of the elevation."""
    if not (fire and fire.spreads and "elevation" in options.layers and where) or fire.cell_size:
        return fire
    from ecotone._readers.rasters import unit_of

    width, height = abs(where.transform[1]), abs(where.transform[5])
    if (where.crs and unit_of(where.crs) == "degrees") or not math.isclose(width, height, rel_tol=0.01):
        raise InputError(
            "slopes need square cells in the elevation's units. Project the rasters, or set fire.cell_size."
        )
    return replace(fire, cell_size=width)


def lit_by_hand(model: Model) -> Regime | None:
    """For a scenario with no fire of its own: one that spreads, and that no lightning lights."""
    defaults = model.fire or {"fire.flammability": 1, "fire.survival": 0}
    return regime.parse(model.states, {"fire.regime": "spread", "fire.lightning": 0}, defaults)


def _is_switched_off(settings: dict[str, Any]) -> bool:
    return regime.name_of(settings) == "none"


def _layers_of_fire_alone(model: Model) -> set[str]:
    read = variables_of(model.transitions)
    return {name for name in regime.LAYERS if Name(name) not in read}
