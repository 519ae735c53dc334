"""A predator and its prey, as counts of individuals."""

from abm.individuals.counts.model import CAPACITY, CountModel, Process
from abm.parameters import Parameter

_RATE, _POSITIVE = (0.0, 1e12), (1e-12, 1e12)


def predator_prey() -> CountModel:
    return CountModel(
        name="predator-prey",
        description="A predator that can eat only so fast, and its crowded prey (Rosenzweig and MacArthur).",
        states=("prey", "predator"),
        parameters=(
            Parameter("growth", 1, symbol="r", meaning="birth rate of the prey", limits=_RATE),
            Parameter("K", 2.5, symbol="K", meaning="density at which the prey rests alone", limits=_POSITIVE),
            Parameter("attack", 1, symbol="a", meaning="rate at which a searching predator finds prey", limits=_RATE),
            Parameter("handling", 1, symbol="h", meaning="time that it spends on one", limits=_RATE),
            Parameter("mortality", 0.5, symbol="m", meaning="death rate of the predator", limits=_RATE),
            Parameter("prey_movement", 0, meaning="rate at which a prey hops to a neighbor", limits=_RATE),
            Parameter("predator_movement", 2, meaning="the same for a predator", limits=_RATE),
            CAPACITY,
        ),
        processes=(
            Process(birth="prey", rate="growth"),
            Process(death="prey", rate="growth * prey / K"),
            Process(convert="prey", to="predator", rate="attack * predator / (1 + attack * handling * prey)"),
            Process(death="predator", rate="mortality"),
            Process(hop="prey", rate="prey_movement"),
            Process(hop="predator", rate="predator_movement"),
        ),
        initial={"prey": 1, "predator": 1},
    )
