"""frailejon beside plain Mesa agents, and how its memory and time grow with the number of plants."""

import time
from collections.abc import Iterator

import numpy as np

import ecotone
from benchmarks.figure import Figure
from benchmarks.memory import peak
from benchmarks.mesa_frailejon import Paramo

START = {"seeds": 18000, "seedlings": 98, "juveniles": 29, "adults": 8, "larvae": 20}
WET = {"seeds": 788420, "seedlings": 488, "juveniles": 332, "adults": 1094}  # The equilibrium: 1,914 plants a plot.
SIDE, PLOTS, STEPS = 100, 1000, 20


def measure(rounds: int) -> Iterator[Figure]:
    _beside_mesa(0, steps=1)
    ratios = [_beside_mesa(seed, STEPS) for seed in range(min(rounds, 3))]
    yield Figure("frailejon, 155,000 plants", ratios, "times Mesa agents", at_least=100)
    call = f"ecotone.run('frailejon', **{_wet(10**7, 512)!r})"
    yield Figure(
        "frailejon, ten million plants", [peak(call) / 1e9 for _ in range(min(rounds, 3))], "GB in all", at_most=1
    )
    growth = [_seconds(_wet(10**7, 512)) / _seconds(_wet(10**6, 162)) for _ in range(rounds)]
    yield Figure("ten million plants over one million", growth, "times as long", at_most=12)


def _wet(plants: int, side: int) -> dict:
    return {
        "preset": "wet",
        "parameters": {"plots": plants / 1914},
        "initial": WET,
        "size": side,
        "time": 20,
        "seed": 1,
    }


def _seconds(options: dict) -> float:
    began = time.perf_counter()
    ecotone.run("frailejon", threads=1, **options)
    return time.perf_counter() - began


def _beside_mesa(seed: int, steps: int) -> float:
    began = time.perf_counter()
    result = ecotone.run(
        "frailejon", size=SIDE, parameters={"plots": PLOTS}, initial=START, time=steps, seed=seed, threads=1
    )
    middle = time.perf_counter()
    peer, counts = Paramo(SIDE, PLOTS, START, seed), []
    for _ in range(steps):
        peer.step()
        counts.append(peer.plants())
    ended = time.perf_counter()
    ours = result["cover"].values[0, 1:, 1:].sum(axis=1).mean() * PLOTS
    if not np.isclose(ours, np.mean(counts), rtol=0.01):
        raise RuntimeError(f"Ecotone had {ours:,.0f} plants on average, but Mesa {np.mean(counts):,.0f}.")
    return (ended - middle) / (middle - began)
