"""Equations that meet a run's own weather and fires, averaged over its replicates."""

from collections.abc import Callable, Sequence

import numpy as np

from abm.streams import stream
from ecotone._bridge import histories
from ecotone._result.prediction import Prediction
from ecotone._scenario.scenario import Scenario

_NO_SPREAD = "A fire that spreads has no mean field; this one leaves it out."
_SCATTERED = "Each fire burns as large an area in it as on the lattice, but scattered."


def over_histories(
    scenario: Scenario, influences: Sequence[str], limit: Callable[..., Prediction], logs: Sequence[np.ndarray] = ()
) -> Prediction:
    """`limit` solves them for the replicate with a seed, and with its log of fires if there are `logs`."""
    regime = scenario.fire.regime if scenario.fire else None
    shared = [each for each in influences if each != "fires" or regime == "poisson" or logs]
    count = min(scenario.options.replicates, histories.MOST) if shared or regime == "fuel" else 1
    courses = [limit(stream(scenario.seed, number), *logs[number : number + 1]) for number in range(count)]
    caveats, omits = [courses[0].caveat], courses[0].omits
    if shared:
        caveats.append(histories.shared("mean field", count, shared))
    if regime == "fuel":
        caveats.append(histories.of_other_fires("mean field", count))
    if regime == "spread":
        caveats.append(_SCATTERED if logs else _NO_SPREAD)
        omits = omits if logs else "the fire"
    return Prediction(
        series=np.mean([each.series for each in courses], axis=0),
        mean=np.mean([each.mean for each in courses], axis=0),
        caveat=" ".join(filter(None, caveats)),
        last_maps=courses[0].last_maps,
        stochastic=regime == "fuel",
        omits=omits,
    )
