"""`ecotone analyze` on every preset, as whole processes, and the fire grid of Acosta García's (2022) figure 10."""

import statistics
import time
from collections.abc import Iterator

import numpy as np

import ecotone
import meanfield
from benchmarks.figure import Figure
from benchmarks.startup import seconds
from ecotone._kinds.library import presets
from meanfield.closed_forms import fuel_fire_mean, fuel_fires


def measure(rounds: int) -> Iterator[Figure]:
    named = {name: presets(name) for name in (*ecotone.models(), *meanfield.models())}
    cases = [(name, *option) for name, own in named.items() for option in ((), *(("--preset", each) for each in own))]
    cases[cases.index(("succession",))] += ("--set", "fire.regime=none")  # Ages have no equilibrium under fire.
    once = {case: seconds("analyze", *case) for case in cases}
    again = {case: [seconds("analyze", *case) for _ in range(rounds)] for case in sorted(once, key=once.get)[-4:]}
    slowest = max(again, key=lambda case: statistics.median(again[case]))
    yield Figure(
        f"analyze, the slowest of {len(cases)} cases", again[slowest], "s", at_most=3, remark=" ".join(slowest)
    )

    grid, times = np.meshgrid(np.linspace(0.15, 0.9, 100), np.linspace(1 / 400, 1 / 50, 100)), []
    for seed in range(min(rounds, 3)):
        start = time.perf_counter()
        found = fuel_fires(*grid, 10_000, seed=seed)
        times.append(time.perf_counter() - start)
    scores = (found.interval - fuel_fire_mean(*grid)[1]) / (found.interval_deviation / 8000**0.5)
    if abs(scores.mean()) > 0.05 or abs(scores.std() - 1) > 0.05:
        raise RuntimeError("the simulated fire intervals do not follow the closed form")
    yield Figure("100 x 100 fire grid, 10,000 fires each", times, "s", at_most=30)
