"""The mean field of a model of individuals: its limit of large numbers, under the replicates' own weather and fires."""

import numpy as np

from abm.individuals.plants.stand import Stand
from abm.replicates import stream
from ecotone._individuals import life_cycle, reaction_diffusion
from ecotone._individuals.setup import Setup
from ecotone._outcome import Prediction

_MOST_HISTORIES = 100


def predict(setup: Setup) -> Prediction:
    scenario, world = setup.scenario, setup.world
    chancy = ["weather"] * (isinstance(world, Stand) and bool(world.weather.drawn.any()))
    chancy += ["fires"] * bool(scenario.fire and scenario.fire.regime == "poisson")
    count = min(scenario.options.replicates, _MOST_HISTORIES) if chancy else 1
    seeds = [stream(scenario.seed, replicate) for replicate in range(count)]
    if isinstance(world, Stand):
        courses = [life_cycle.solve(world, scenario.schedule, seed) for seed in seeds]
    else:
        courses = [reaction_diffusion.solve(world, scenario.schedule, seed) for seed in seeds]
    which = "the run's own" if count == 1 else f"the mean over the first {count} replicates'"
    caveat = f"The mean field has {which} random {' and '.join(chancy)}." * bool(chancy)
    series, means = np.mean([each.series for each in courses], 0), np.mean([each.mean for each in courses], 0)
    return Prediction(series, means, caveat, courses[0].last_maps)
