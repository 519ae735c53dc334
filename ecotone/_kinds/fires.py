"""What a scenario's fire asks of any kind of model, and what a result holds of its fires."""

from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from abm.ensemble import Ensemble
from abm.errors import InputError, blame
from abm.fire.regime import BARRIERS, Regime
from abm.space import NO_DATA, Space
from ecotone._kinds.interface.setup import Summary
from ecotone._readers import ground
from ecotone._result.variables import Variables, variable
from ecotone._scenario.landscape import Site
from ecotone._scenario.options import Options
from ecotone._scenario.request import Request

if TYPE_CHECKING:
    from abm.fire.record import BurnRecord

R = TypeVar("R", bound=Regime)
_MOST_FIRES = 10**6


def check_timing(request: Request) -> None:
    for source in (request.stored.parameters, request.given.parameters):
        if {"fire.lightning", "fire.interval"} <= source.keys():
            raise InputError("fire.lightning and fire.interval both say how often lightning strikes. Leave one out.")


def check_number(fire: Regime | None, time: float, cells: int) -> None:
    """For a run that goes on to its time whatever has died out."""
    if fire and time * fire.strike_rate(cells) > _MOST_FIRES:
        name, remedy = ("interval", "Lengthen the interval") if fire.interval else ("lightning", "Lower it")
        raise InputError(f"fire.{name}: the run would have over {_MOST_FIRES:,} fires. {remedy}.")


def idle_layer(name: str) -> InputError:
    needed = "a fire" if name in BARRIERS else "a fire that spreads"
    return InputError(f"the layer {name} has no effect without {needed}. Set fire.regime, or leave it out.")


def check_map(options: Options, fire: Regime | None) -> None:
    if options.map != "cells" and not fire:
        raise InputError(f"map: {options.map} needs a fire. Set fire.regime.")
    if options.map not in ("cells", "burn_probability") and not options.frames:
        raise InputError(f"map: {options.map} is kept with the frames, but frames is 0. Keep at least one.")


def with_cell_size(fire: R | None, options: Options, site: Site, side: float | None = None) -> R | None:
    """A slope is rise over run, so a fire needs a cell's side in the elevation's units: the raster's, or `side`."""
    if not (fire and fire.spreads and "elevation" in options.layers) or fire.cell_size:
        return fire
    if not (where := site.georeference):
        return replace(fire, cell_size=side)
    with blame("slopes"):
        meters = ground.side(where, site.shape, "set fire.cell_size")
        return replace(fire, cell_size=meters / _meters_of_a_height(options, site, where.crs, meters))


def _meters_of_a_height(options: Options, site: Site, crs: str, side: float) -> float:
    """In a unit of the elevation. On a map with no coordinate system, heights are in the map's own unit."""
    if not crs:
        return 1
    is_rescaled = not options.layers["elevation"].keys().isdisjoint(("low", "high"))
    if "elevation" in site.layers and not is_rescaled and (stated := ground.meters_in(site.layers["elevation"].unit)):
        return stated
    if ground.unit_of(crs) == "ft":
        raise InputError(
            f"the map is in feet, and the elevation does not say what it is in. Set fire.cell_size to {side:.6g} "
            f"if its heights are in meters, or to {side / ground.meters_of_a_unit(crs):.6g} if they are in feet."
        )
    return 1


def variables(ensemble: Ensemble, space: Space) -> Variables:
    burns = ensemble.archive.burns
    return _table(burns) | _maps(burns, space) if burns else {}


def summary(ensemble: Ensemble) -> Summary:
    if not (burns := ensemble.archive.burns):
        return Summary({}, [])
    sizes = np.concatenate(burns.logs)[:, 1].astype(int).tolist()
    count, mean, largest = len(sizes) / len(burns.logs), sum(sizes) / (len(sizes) or 1), max(sizes, default=0)
    how_large = f", of {mean:,.1f} cells on average and {largest:,} at most" if sizes else ""
    numbers = {"fires": {"count": count, "mean_size": mean, "largest": largest}}
    return Summary(numbers, [f"Fires in a run: {count:g}{how_large}."])


def _table(burns: "BurnRecord") -> Variables:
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


def _maps(burns: "BurnRecord", space: Space) -> Variables:
    chance = (burns.burned / len(burns.logs)).astype(np.float32)
    if space.ground is not None:
        chance[space.ground == NO_DATA] = np.nan
    maps = {"burn_probability": variable("y x", chance, "share of the replicates in which the cell burned")}
    if len(burns.counts):
        maps["burn_count"] = variable("replicate y x", burns.counts, "fires that burned the cell")
        maps["time_since_fire"] = variable("replicate frame y x", burns.ages.array, "time since the last of them")
    return maps
