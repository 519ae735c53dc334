"""How one way of managing the park is tried, on the lattice and in the mean field, and what counts as persisting."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from experiments.lab import Estimate, Lab, chance, mean

SIZE, RUNS, FIRST_SEED = 32, 40, 100_000
# A stand persists if its last years average so many adults in a plot: a tenth of those that it starts with.
LEVEL, LAST_YEARS = 4.0, 10
_OF_SPREAD = ("fire.flammability", "fire.stand_flammability")


class Refuge(NamedTuple):
    """So many cells, in equal squares."""

    cells: int
    squares: int

    def drawn(self, size: int, seed: int) -> np.ndarray:
        """The squares are tiles of the map, chosen at random. They may touch, and their share is exact."""
        side = math.isqrt(self.cells // self.squares)
        tiles = np.random.default_rng(seed).permutation((size // side) ** 2) < self.squares
        return np.kron(tiles.reshape(size // side, -1), np.ones((side, side)))


@dataclass(frozen=True)
class Case:
    parameters: Mapping[str, Any] = field(default_factory=dict)
    refuge: Refuge | None = None
    control: float = 0  # The share of the larvae that are killed each year.
    scenario: str = "park"

    def but(self, parameters: Mapping[str, Any]) -> "Case":
        return replace(self, parameters={**self.parameters, **parameters})

    def under_uniform_fire(self, burns: np.ndarray) -> "Case":
        """With Poisson fires that burn an open cell as often in a century as these runs did."""
        interval = 100 / max(burns.mean(), 0.01)  # In a quick run, nothing may have burned.
        kept = {name: value for name, value in self.parameters.items() if name not in _OF_SPREAD}
        return replace(self, parameters=kept | {"fire.regime": "poisson", "fire.interval": interval})

    @property
    def has_mean_field(self) -> bool:
        """The equations have no fire that spreads."""
        return self.parameters.get("fire.regime") == "poisson"

    def options(self, size: int, seed: int) -> dict[str, Any]:
        options: dict[str, Any] = {"parameters": dict(self.parameters), "seed": seed}
        if self.refuge:
            options["layers"] = {"refuge": self.refuge.drawn(size, seed)}
        if self.control:
            options["events"] = [{"kind": "control", "time": 1, "every": 1, "mortality": self.control}]
        return options


def at_the_end(adults: Any) -> np.ndarray:
    return np.asarray(adults)[..., -LAST_YEARS:].mean(axis=-1)


def persists(adults: Any) -> Estimate:
    return chance(at_the_end(adults) >= LEVEL)


class Run(NamedTuple):
    """One century. In `Trials`, each field is an array over the runs."""

    adults: Any  # In a plot, by year.
    mean_field: Any  # The same in the equations, under the same fires; or None.
    plant_lives: Any
    moth_lives: Any
    burns: Any  # Of the average cell outside the refuges.
    held: Any  # The share of those cells that have a plant at the end.

    @classmethod
    def of(cls, run: Any) -> "Run":
        plants = run["counts"].isel(frame=-1).sel(state=["seedlings", "juveniles", "adults"]).sum("state").values
        is_open = run["layer_refuge"].values < 0.5 if "layer_refuge" in run else np.ones(plants.shape, bool)
        plant_lives, moth_lives = run["extinction_time"].sel(species=["plant", "moth"]).isnull().values
        return cls(
            adults=run["cover"].sel(state="adults").values,
            mean_field=run["mean_field"].sel(state="adults").values if "mean_field" in run else None,
            plant_lives=plant_lives,
            moth_lives=moth_lives,
            burns=run["burn_count"].values[is_open].mean(),
            held=(plants[is_open] > 0).mean(),
        )


class Trials:
    """Runs cases and keeps their table. Each run has its own seed and map of refuges, so that all are independent."""

    def __init__(self, lab: Lab) -> None:
        self.lab, self._seeds = lab, itertools.count(FIRST_SEED)
        self._size = 12 if lab.quick else SIZE
        self._rows: list[dict[str, Any]] = []

    def run(self, name: str, case: Case) -> Run:
        # An interval needs two runs, and for a quick one they may be the same.
        runs = [self._once(case)] * 2 if self.lab.quick else [self._once(case) for _ in range(RUNS)]
        found = Run(*map(np.array, zip(*runs, strict=True)))
        row = {
            "case": name,
            "burns": mean(found.burns),
            "plant lives": chance(found.plant_lives),
            "moth lives": chance(found.moth_lives),
            "open cells held": mean(found.held),
            **_summary("", found.adults),
        }
        if case.has_mean_field:
            row |= _summary("mean field: ", found.mean_field)
        self._rows.append(row)
        return found

    def table(self, name: str) -> None:
        """Of the cases since the last table."""
        header = list(max(self._rows, key=len))
        self.lab.table(name, header, [[row.get(column, "") for column in header] for row in self._rows])
        self._rows = []

    def _once(self, case: Case) -> Run:
        options = case.options(self._size, next(self._seeds))
        return Run.of(self.lab.run_once(case.scenario, mean_field=case.has_mean_field, **options))


def _summary(prefix: str, adults: np.ndarray) -> dict[str, Estimate]:
    return {
        f"{prefix}persists": persists(adults),
        f"{prefix}adults": mean(at_the_end(adults)),
        f"{prefix}dips": chance(adults.min(axis=-1) < LEVEL),
    }
