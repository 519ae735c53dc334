"""The páramo at the size of a park, beside its two halves run apart."""

import time
from collections.abc import Iterator

import ecotone
from benchmarks.figure import Figure
from benchmarks.memory import peak

SIDE, YEARS, PLANTS = 1024, 100, 10**7
START = {"seeds": 160_000, "seedlings": 130, "juveniles": 39, "adults": 70, "larvae": 36, "pupae": 9}
PLOTS = 45_000  # A plot holds about 230 plants, with the refuges.
MOTH = {"egg_survival": 0.9, "larva_survival": 0.8, "pupa_survival": 0.9, "host_mortality": 0.5, "diapause": 0.3}
SHARED = {"size": SIDE, "time": YEARS, "seed": 1, "threads": 1}
JOINED = SHARED | {"parameters": {"plots": PLOTS}, "initial": START}
# Apart, the fire is the vegetation's alone, so that it is not counted twice.
REFUGES = {"layers": {"refuge": "patches:6,0.1"}}
FIRE = {"fire.regime": "spread", "fire.lightning": 2e-4, "fire.flammability": (0.3, 0.5, 0.5), "fire.survival": 0.7}


def measure(rounds: int) -> Iterator[Figure]:
    ecotone.run("paramo", size=128, time=20)
    ratios = []
    for _ in range(rounds):
        together, result = _timed("paramo", **JOINED)
        cells, _ = _timed("hierarchy", parameters=FIRE, **SHARED, **REFUGES)
        plants, _ = _timed("frailejon", parameters=MOTH | {"plots": PLOTS}, initial=START, **SHARED, **REFUGES)
        ratios.append(together / (cells + plants))
    count = PLOTS * result["cover"].sel(state=["seedlings", "juveniles", "adults"]).sum("state").mean().item()
    if count < PLANTS:
        raise RuntimeError(f"the páramo had only {count:,.0f} plants on average.")
    remark = f"{together:.0f} s for {count / 1e6:.1f} million plants; apart, {cells:.1f} s and {plants:.0f} s"
    yield Figure(f"paramo, {SIDE}², {YEARS} years", ratios, "times its halves", at_most=1.5, remark=remark)
    yield Figure("its memory", [peak(f"ecotone.run('paramo', **{JOINED!r})") / 1e9], "GB in all", at_most=1.5)


def _timed(model: str, **options):
    began = time.perf_counter()
    result = ecotone.run(model, **options)
    return time.perf_counter() - began, result
