"""The chance and the time of extinction, with 95% intervals."""

from typing import Any

import numpy as np

from abm.individuals.model import Individuals
from abm.individuals.world import Census
from ecotone._result.variables import Variables, coordinate, variable


def times(model: Individuals, census: Census) -> np.ndarray:
    """By replicate and species: since when it has had no individual, or NaN if it has some at the end."""
    columns = ([model.states.index(state) for state in states] for states in model.species.values())
    return np.column_stack([census.emptied[:, each].max(axis=1) for each in columns])


def estimate(times: np.ndarray) -> dict[str, Any]:
    """The chance has the exact interval of Clopper and Pearson (1934). The time is the mean over the replicates in
    which the species died out, with Student's interval if there are two."""
    ended, count = times[np.isfinite(times)], len(times)
    lost = len(ended)
    # With none or all, the bounds have closed forms, and a run need not load SciPy.
    low, high = (0.0, 1 - 0.025 ** (1 / count)) if not lost else (0.025 ** (1 / count), 1.0)
    if 0 < lost < count:
        from scipy.special import betaincinv

        low, high = float(betaincinv(lost, count - lost + 1, 0.025)), float(betaincinv(lost + 1, count - lost, 0.975))
    time, interval = float(ended.mean()) if lost else None, None
    if time is not None and lost > 1:
        from scipy.special import stdtrit

        margin = float(stdtrit(lost - 1, 0.975) * ended.std(ddof=1) / np.sqrt(lost))
        interval = [max(0.0, time - margin), time + margin]
    return {"chance": lost / count, "chance_interval": [low, high], "time": time, "time_interval": interval}


def variables(model: Individuals, census: Census) -> Variables:
    ends = times(model, census)
    estimates = [estimate(column) for column in ends.T]

    def bounds(name: str) -> np.ndarray:
        return np.array([each[f"{name}_interval"] or [np.nan] * 2 for each in estimates])

    return {
        **coordinate("species", list(model.species)),
        **coordinate("bound", ["low", "high"]),
        "extinction_time": variable("replicate species", ends, "since when it is absent; NaN if present at the end"),
        "extinction_chance": variable("species", np.isfinite(ends).mean(axis=0), "share of replicates that lost it"),
        "extinction_chance_interval": variable("species bound", bounds("chance"), "95% interval of that chance"),
        "extinction_time_interval": variable("species bound", bounds("time"), "95% interval of the mean time"),
    }


def summary(model: Individuals, census: Census) -> tuple[dict[str, Any], list[str]]:
    """Each species' estimate, and a sentence for each that died out."""
    estimates = dict(zip(model.species, map(estimate, times(model, census).T), strict=True))
    count, sentences = len(census.emptied), []
    for species, each in estimates.items():
        if count == 1 and each["chance"]:
            sentences.append(f"Extinct: {species}, since time {each['time']:.4g}.")
        elif each["chance"]:
            low, high = each["chance_interval"]
            span = " ({:.4g} to {:.4g})".format(*each["time_interval"]) if each["time_interval"] else ""
            sentences.append(
                f"Extinct: {species} in {each['chance'] * count:.0f} of {count} replicates "
                f"(95% interval of the chance: {low:.2g} to {high:.2g}), on average at time {each['time']:.4g}{span}."
            )
    return estimates, sentences
