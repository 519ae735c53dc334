"""Spreading fire beside `scipy.ndimage.label`, rate classes on `forest-fire`, and wide fire neighborhoods."""

import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import ndimage

import ecotone
from abm.cells.simulation import Simulation
from abm.exact.plan import ExactPlan
from benchmarks.figure import Figure
from ecotone._kinds.registry import set_up
from ecotone._scenario.request import read

SIDE = 4096


def measure(rounds: int) -> Iterator[Figure]:
    _fire_beside_label(64, 0.7, 0)  # Compiles or loads the kernels.
    for grass in (0.6, 0.7, 0.9):
        ratios, shares = zip(*(_fire_beside_label(SIDE, grass, seed) for seed in range(rounds)), strict=True)
        remark = f"burns {np.median(shares):.0%} of the map"
        yield Figure(f"one fire, {SIDE}², {grass:.0%} grass", ratios, "x label", at_least=1, remark=remark)

    ecotone.run("forest-fire", time=20)
    for preset, remark in ((None, "its defaults"), ("bistable", "as grassland, with three times the fires")):
        times = [
            _seconds(partial(ecotone.run, "forest-fire", preset=preset, time=1000, seed=seed)) for seed in range(rounds)
        ]
        yield Figure("forest-fire, 100², 1,000 years", times, "s", at_most=10, remark=remark)

    def savanna(radius: int, duration: float) -> Callable[[], object]:
        options = {"engine": "synchronous", "size": 1024, "dt": 0.1, "time": duration, "threads": 1, "seed": 1}
        return lambda: ecotone.run("grass-forest", parameters={"fire_range": f"radius:{radius}"}, **options)

    savanna(2, 0.1)()
    ratios = [_seconds(savanna(32, 10)) / _seconds(savanna(2, 10)) for _ in range(rounds)]
    yield Figure("synchronous, fire radius 32, 1024²", ratios, "x radius 2", at_most=3)


def _seconds(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def _fire_beside_label(side: int, grass: float, seed: int) -> tuple[float, float]:
    """A run's first fire, with its effects and its records, lit in the largest patch of grass."""
    options = {"parameters": {"fire.regime": "spread", "fire.scorch": 0}, "size": side, "boundary": "absorbing"}
    setup = set_up(read("run", "grass-forest", options))
    plan = ExactPlan(setup.rules, setup.space, setup.scenario.fire)
    simulation = Simulation(plan, [grass, 1 - grass], np.random.SeedSequence(seed))
    simulation.lattice.read(cells := np.empty((side, side), np.uint8))
    flammable, found = cells == 0, []
    theirs = _seconds(lambda: found.append(ndimage.label(flammable)[0]))
    patch = found[0] == np.bincount(found[0].ravel())[1:].argmax() + 1
    row, column = np.argwhere(patch)[patch.sum() // 2].tolist()
    ours = _seconds(lambda: simulation.fires.strike(0.0, row, column))
    if not np.array_equal(simulation.fires.counts(), patch):
        raise RuntimeError("the fire did not burn just its patch")
    return theirs / ours, patch.mean()
