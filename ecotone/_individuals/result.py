"""What a result holds of individuals, besides what every result does."""

from typing import Any

import numpy as np
import xarray as xr

from abm.individuals.census import Census
from abm.individuals.plants.events import Shelter
from abm.individuals.plants.model import CLIMATES, STATES
from abm.individuals.plants.population import FLOWS
from abm.individuals.plants.stand import Stand
from abm.space import NO_DATA
from ecotone._individuals import extinction
from ecotone._individuals.setup import Setup
from ecotone._outcome import Outcome
from ecotone._result import variable


def variables(outcome: Outcome) -> dict[str, xr.Variable]:
    """One that is named for its own dimension is a coordinate."""
    setup, census = outcome.setup, outcome.ensemble
    assert isinstance(setup, Setup) and isinstance(census, Census)
    times = extinction.times(setup.model, census)
    estimates = [extinction.estimate(column) for column in times.T]

    def bounds(name: str) -> np.ndarray:
        return np.array([each[f"{name}_interval"] or [np.nan] * 2 for each in estimates])

    found = {
        "species": xr.Variable("species", np.array(list(setup.model.species), object)),
        "bound": xr.Variable("bound", np.array(["low", "high"], object)),
        "extinction_time": variable("replicate species", times, "since when it is absent; NaN if present at the end"),
        "extinction_chance": variable("species", np.isfinite(times).mean(axis=0), "share of replicates that lost it"),
        "extinction_chance_interval": variable("species bound", bounds("chance"), "95% interval of that chance"),
        "extinction_time_interval": variable("species bound", bounds("time"), "95% interval of the mean time"),
    }
    if setup.scenario.options.frames:
        found["counts"] = variable(
            "replicate frame state y x", census.maps.array, "individuals in the cell; -1 for no-data"
        )
        if outcome.mean_field and (maps := outcome.mean_field.last_maps) is not None:
            if setup.space.ground is not None:
                maps = np.where(setup.space.ground == NO_DATA, np.nan, maps)
            found["mean_field_map"] = variable("state y x", maps, "density at the end, by reaction-diffusion")
    if isinstance(setup.world, Stand):
        found |= _of_plants(setup.world, census.records, tabled=bool(setup.scenario.options.frames))
        shelters = [each for each in setup.world.events if isinstance(each, Shelter)]
        if shelters and len(times := setup.scenario.schedule.frame_times):
            steps = np.minimum(times, setup.world.steps - 1).astype(int).tolist()
            masks = np.any([[each.cells & (step in each.times) for each in shelters] for step in steps], axis=1)
            found["sheltered"] = variable("frame y x", masks.reshape(-1, *setup.space.shape), "by an event's refuge")
    return found


def attributes(outcome: Outcome) -> dict[str, Any]:
    """A density times `capacity` is individuals in a cell, and times `unit` those in the landscape."""
    setup = outcome.setup
    assert isinstance(setup, Setup)
    world = setup.world
    found: dict[str, Any] = {"capacity": world.capacity, "unit": world.capacity * setup.space.area}
    found["states"] = " ".join(world.states)
    found |= {"cell_size": world.cell_size} if isinstance(world, Stand) else {}
    return found | ({"notes": "\n".join(setup.notes)} if setup.notes else {})


def _of_plants(stand: Stand, records: list[dict[str, np.ndarray]], tabled: bool) -> dict[str, xr.Variable]:
    def stacked(name: str) -> np.ndarray:
        return np.array([each[name] for each in records])

    oldest = max(len(each["ages"]) for each in records)
    ages = np.array([np.pad(each["ages"], (0, oldest - len(each["ages"]))) for each in records])
    climate = np.pad(stacked("climate"), ((0, 0), (1, 0), (0, 0)), constant_values=np.nan)
    found = {
        "step": xr.Variable("step", np.arange(stand.steps + 1)),
        "flow": xr.Variable("flow", np.array(FLOWS, object)),
        "weather": xr.Variable("weather", np.array(CLIMATES, object)),
        "age": xr.Variable("age", np.arange(oldest)),
        "flows": variable("replicate step flow", stacked("flows"), "individuals, in the step that ends then"),
        "climate": variable("replicate step weather", climate, "share of the step that ends then"),
        "age_structure": variable("replicate age", ages, "living plants at the end"),
    }
    if stand.outbreak:
        found |= {
            "outbreak_arrival": variable("replicate y x", stacked("reached"), "when the cell first had a larva"),
            "outbreak_area": variable("replicate step", stacked("outbreak_area"), "hectares reached so far"),
            "front_speed": variable("replicate", stacked("front_speed"), "meters a step"),
        }
    if tabled:
        first = records[0]
        rows, columns = np.divmod(first["cell"], np.uint32(stand.space.shape[1]))
        found |= {
            "plant_row": variable("plant", rows, "of each living plant of the first replicate, at the end"),
            "plant_column": variable("plant", columns, "its column"),
            "plant_stage": variable("plant", first["stage"], "its stage"),
            "plant_age": variable("plant", first["age"], "its age in steps"),
            "plant_height": variable("plant", first["height"], "its height in cm"),
        }
        found["plant_stage"].attrs |= {
            "flag_values": np.arange(3, dtype=np.uint8),
            "flag_meanings": " ".join(STATES[1:4]),
        }
    return found
