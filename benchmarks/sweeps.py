"""Sweeps, as whole calls that start and stop their own cluster."""

import time
from collections.abc import Iterator
from typing import Any

import ecotone
from benchmarks.figure import Figure
from benchmarks.timing import Runner, beside

_TINY = {"size": 4, "time": 0.1}


def _sweep(**options: Any) -> Runner:
    def run(seed: int) -> tuple[float, float]:
        start = time.perf_counter()
        study = ecotone.sweep("levins", seed=seed, **options if seed else {"vary": {"colonization": [2, 3]}, **_TINY})
        return time.perf_counter() - start, study["mean_cover"].sel(state="occupied").mean().item()

    return run


def measure(rounds: int) -> Iterator[Figure]:
    large = {"vary": {"colonization": (2, 3, 20)}, "size": 256, "time": 600, "replicates": 4}
    one, two = (_sweep(workers=count, **large) for count in (1, 2))
    yield beside("a sweep of 80 runs, two workers", two, one, rounds, 1e-9, "x one", at_least=1.7)
    for name, values, replicates in (("100 x 100 replicates", 100, 100), ("10,000 points", 10_000, 1)):
        tiny = _sweep(vary={"colonization": (2, 3, values)}, replicates=replicates, workers=2, **_TINY)
        costs = [tiny(seed)[0] / 10 for seed in range(1, rounds + 1)]
        yield Figure(f"tiny runs, {name}, all told", costs, "ms each", at_most=2)
