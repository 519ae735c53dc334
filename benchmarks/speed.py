"""The engines beside hand-written C, whose time is that of its event loop alone, and beside their own plainest case."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.figure import Figure
from benchmarks.timing import FULL, Runner, beside, compiled, in_c, one_core, ours
from ecotone import Model, Transition

_DECLARED = """
[model]
states = ["bare", "shrub"]
transitions = [{from = "bare", to = "shrub", rate = "2 * near(shrub)"}, {from = "shrub", to = "bare", rate = "1"}]
"""
_ALLEE = Model(
    states=("bare", "shrub"),
    transitions=[Transition("bare", "shrub", "6 * near(shrub) ** 2"), Transition("shrub", "bare", "1")],
)
_LAYERED = {"layers": {"mortality": {"source": "fractal:0.5", "low": 0.5}}}


def measure(rounds: int) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        for name in ("contact", "hierarchy", "arid", "allee"):
            compiled(name, Path(folder))
        with one_core():
            yield from _beside_c(Path(folder), rounds)
            yield from _beside_the_plainest(Path(folder), rounds)
    stepped = {"size": 1024, "time": 100, "engine": "synchronous", "dt": 0.1}
    yield beside(
        "synchronous, two threads", ours(**stepped, threads=2), ours(**stepped), rounds, 1e-9, "x one", at_least=1.7
    )
    for name, options in (
        ("1024²", {"size": 1024, "time": 200}),
        ("4096²", {"size": 4096, "time": 20}),
        ("1024² with a layer", {"size": 1024, "time": 100, **_LAYERED}),
        ("1024² with an Allee effect", {"target": _ALLEE, "size": 1024, "time": 20, "initial": {"shrub": 0.9}}),
    ):
        yield beside(f"exact, two threads, {name}", ours(**options, threads=2), ours(**options), rounds, 1e-9, "x one")
    many = {"size": 256, "time": 200, "replicates": 16}
    yield beside("16 replicates, two cores", ours(**many, threads=2), ours(**many), rounds, 1e-9, "x one", at_least=1.8)


def _beside_c(folder: Path, rounds: int) -> Iterator[Figure]:
    """One run's cover varies by about 1.3 over the side, and by more near the threshold."""

    def peer(name: str, *arguments: float) -> Runner:
        return in_c(folder / name, *arguments)

    for side, time, rate, target in (
        (256, 1000, 2, 2.5),
        (1024, 100, 2, 2.5),
        (4096, 10, 2, 6),
        (1024, 400, 1.66, 1.2),
    ):
        one = ours(size=side, time=time, parameters={"colonization": rate}, **FULL)
        name, within = f"levins, c = {rate}, {side}², time {time}", (8 if rate == 2 else 16) / side
        yield beside(name, one, peer("contact", side, rate, time), rounds, within, "x C", at_least=target)
    for side, time in ((256, 1000), (1024, 200)):
        for model, name, options in (
            ("hierarchy", "hierarchy", {"preset": "three-species"}),
            ("arid-vegetation", "arid", {}),
        ):
            one = ours(model, 2, size=side, time=time, **options)
            yield beside(
                f"{model}, {side}², time {time}", one, peer(name, side, time), rounds, 10 / side, "x C", at_least=1.5
            )
        one = ours(_ALLEE, size=side, time=time / 10, initial={"shrub": 0.9})
        yield beside(
            f"Allee effect, {side}², time {time // 10}", one, peer("allee", side, time / 10), rounds, 10 / side, "x C"
        )
    one, unit = ours(size=1024, time=50, engine="synchronous", dt=0.1, **FULL), "updates"
    name = "synchronous, 1024², in C's time for a cell and unit"
    yield beside(name, one, peer("contact", 1024, 2, 50), rounds, 0.03 * rounds**0.5, unit, 10, at_least=15)


def _beside_the_plainest(folder: Path, rounds: int) -> Iterator[Figure]:
    plain, unit = ours(size=1024, time=100, **FULL), "x the speed"
    (folder / "declared.toml").write_text(_DECLARED)
    declared = ours(folder / "declared.toml", size=1024, time=100, initial={"shrub": 1})
    yield beside("declared in TOML", declared, plain, rounds, 1e-9, unit, at_least=0.95)
    odd = ours(size=1000, time=100, **FULL)
    yield beside("1000², for each cell", odd, plain, rounds, 0.008, unit, (1000 / 1024) ** 2, at_least=0.8)
    rows, columns = np.ogrid[:1024, :1024]
    island = np.ma.masked_array(np.ones((1024, 1024), np.uint8), np.hypot(rows - 512, columns - 512) > 560)
    masked, share = ours(landscape=island, time=100, **FULL), island.count() / island.size
    yield beside(
        f"a raster with {1 - share:.0%} no-data, for each cell", masked, plain, rounds, 0.015, unit, share, at_least=0.8
    )
    wide = ours(size=1024, time=100, neighborhood="exponential:10", **FULL)
    yield beside("exponential:10", wide, plain, rounds, None, unit, at_least=0.5)
    layered = ours(size=1024, time=100, **_LAYERED, **FULL)
    yield beside("mortality from a layer", layered, plain, rounds, None, unit)
    # With c = 8, few founders fail, and in this time they fill about 100,000 cells.
    small, large = (
        ours(size=side, time=90, parameters={"colonization": 8}, initial={"occupied": side**-2}, replicates=4, frames=0)
        for side in (1024, 4096)
    )
    yield beside("one founder, on 4096² and on 1024²", small, large, rounds, None, "x the time", at_most=2)
