"""What `run` and `compare` print of individuals, besides what they print of every model."""

from typing import Any

import numpy as np

from abm import statistics
from abm.individuals.census import Census
from abm.individuals.plants.stand import Stand
from ecotone._cli import terminal
from ecotone._individuals import extinction
from ecotone._individuals.setup import Setup
from ecotone._outcome import Outcome


def numbers(outcome: Outcome) -> dict[str, Any]:
    setup, census = outcome.setup, outcome.ensemble
    assert isinstance(setup, Setup) and isinstance(census, Census)
    estimates = map(extinction.estimate, extinction.times(setup.model, census).T)
    found = {"extinction": dict(zip(setup.model.species, estimates, strict=True)), "notes": list(setup.notes)}
    if not isinstance(setup.world, Stand):
        return found | {"leaps": int(sum(each["leaps"] for each in census.records))}
    if setup.world.outbreak:
        areas = np.array([each["outbreak_area"][-1] for each in census.records])
        speeds = np.array([each["front_speed"] for each in census.records])
        found["outbreak"] = _mean("area", areas) | _mean("front_speed", speeds[np.isfinite(speeds)])
    return found


def show(numbers: dict[str, Any]) -> None:
    if numbers.get("leaps") and "dt" not in numbers:
        terminal.say("Where counts were high, the run took leaps. --engine exact takes every event singly.")
    if outbreak := numbers.get("outbreak"):
        front = "It had no front for long enough to time."
        if outbreak["front_speed"] is not None:
            front = f"Its front moved {_with_error(outbreak, 'front_speed')} m a step."
        terminal.say(f"The outbreak reached {_with_error(outbreak, 'area')} ha. {front}")
    count = numbers["replicates"]
    for species, each in numbers["extinction"].items():
        if count == 1 and each["chance"]:
            terminal.say(f"Extinct: {species}, since time {each['time']:.4g}.")
        elif each["chance"]:
            low, high = each["chance_interval"]
            span = " ({:.4g} to {:.4g})".format(*each["time_interval"]) if each["time_interval"] else ""
            terminal.say(
                f"Extinct: {species} in {each['chance'] * count:.0f} of {count} replicates "
                f"(95% interval of the chance: {low:.2g} to {high:.2g}), on average at time {each['time']:.4g}{span}."
            )


def _mean(name: str, values: np.ndarray) -> dict[str, float | None]:
    error = float(statistics.error_across(values)) if len(values) > 1 else None
    return {name: float(values.mean()) if len(values) else None, f"{name}_stderr": error}


def _with_error(numbers: dict[str, Any], name: str) -> str:
    error = numbers[f"{name}_stderr"]
    return f"{numbers[name]:.4g}" + ("" if error is None else f" ± {error:.2g}")
