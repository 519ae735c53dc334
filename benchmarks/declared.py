"""What the constructs of a declaration cost: movement beside hand-written C, and time and age beside constant rates."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import ecotone
from benchmarks.figure import Figure
from benchmarks.timing import FULL, beside, compiled, in_c, one_core, ours
from ecotone import Model, Transition


def _levins(colonization: str = "colonization", mortality: str = "mortality") -> Model:
    transitions = [
        Transition("empty", "occupied", f"{colonization} * near(occupied)"),
        Transition("occupied", "empty", mortality),
    ]
    return replace(ecotone.models("levins"), transitions=transitions)


def measure(rounds: int) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder, one_core():
        cycle = compiled("cycle", Path(folder))
        mobile = ours("rock-paper-scissors", 0, size=1024, time=50)
        yield beside("rock-paper-scissors, 1024²", mobile, in_c(cycle, 1024, 50), rounds, 0.003, "x C", at_least=1.5)
        unit = "x the speed"
        for side, time, amplitude in ((1024, 100, 0.5), (1024, 100, 1), (256, 1000, 0.5)):
            seasonal = _levins(f"colonization * (1 + {amplitude} * sin(2 * pi * time))")
            one, constant = (ours(model, size=side, time=time, **FULL) for model in (seasonal, "levins"))
            yield beside(f"seasons of amplitude {amplitude}, {side}²", one, constant, rounds, None, unit, at_least=0.5)
        constant = ours(size=1024, time=50, **FULL)
        noise = {"colonization": {"source": "noise:2", "mean": 2, "sd": 0.2}}
        yield beside("noise, 1024²", ours(size=1024, time=50, drivers=noise, **FULL), constant, rounds, None, unit)
        aging = ours(_levins(mortality="min(1.5 * age, 2)"), size=1024, time=50, **FULL)
        yield beside("mortality that rises with age, 1024²", aging, constant, rounds, None, unit)
