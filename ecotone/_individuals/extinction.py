"""The chance and the time of extinction, with 95% intervals."""

from typing import Any

import numpy as np

from abm.individuals.census import Census
from abm.individuals.model import Individuals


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
