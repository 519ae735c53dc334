"""The points of a sweep."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from abm.errors import InputError, blame, quote
from ecotone._scenario import vary
from ecotone._scenario.options import Options

MOST_RUNS = 2_000_000
EQUATIONS = -1  # In place of a replicate's number.
_RESERVED = ("state", "replicate", "time", "sample", "seed", "failure", "cover", "stderr")


@dataclass(frozen=True)
class Design:
    """On a grid, each of the `axes` is a dimension. In a Sobol sample, each has a value for every point."""

    axes: dict[str, list[Any]]
    sampled: bool
    replicates: int
    solvers: tuple[str, ...]
    seed: int

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))[: 1 if self.sampled else None]

    def point(self, number: int) -> dict[str, Any]:
        places: Any = (number,) * len(self.axes) if self.sampled else np.unravel_index(number, self.shape)
        return {name: values[place] for (name, values), place in zip(self.axes.items(), places, strict=True)}

    def seed_of(self, point: int) -> int:
        """Of 48 bits, which a spreadsheet keeps whole."""
        return int(
            np.random.SeedSequence(self.seed, spawn_key=(5, point)).generate_state(1, np.uint64)[0] >> np.uint64(16)
        )

    def runs(self) -> list[tuple[int, int]]:
        """Points and replicates. The points are shuffled, so that the first ones foretell the time of the rest."""
        each = list(range(self.replicates))
        if self.solvers != ("lattice",):
            each.append(EQUATIONS)
        return [
            (point, run)
            for point in np.random.default_rng(0).permutation(math.prod(self.shape)).tolist()
            for run in each
        ]


def design(options: Options, seed: int, solvers: tuple[str, ...]) -> Design:
    if not options.vary:
        raise InputError("vary: a sweep needs something to vary, as in colonization=1:3:9.")
    found = {}
    for name, given in options.vary.items():
        with blame(f"vary {name}"):
            if name in _RESERVED or (name == "event" and options.events) or "/" in name:
                raise InputError("a sweep cannot vary that name, which its result uses.")
            found[name] = each = vary.choices(given)
            if isinstance(each, vary.Span) and bool(each.count) == bool(options.sobol):
                raise InputError(
                    "sobol chooses the values. Write LOW:HIGH."
                    if each.count
                    else "say how many values, as in LOW:HIGH:9, or set sobol."
                )
            if isinstance(each, list) and len({label(value) for value in each}) < len(each):
                raise InputError(f"a value is given twice in {quote(given)}.")
    replicates = options.replicates if "lattice" in solvers else 0
    points = options.sobol or math.prod(
        len(each) if isinstance(each, list) else each.count or 0 for each in found.values()
    )
    if (runs := points * max(replicates, 1)) > MOST_RUNS:
        raise InputError(
            f"the sweep has {runs:,} runs, and the limit is {MOST_RUNS:,}. Use fewer values or replicates."
        )
    if not options.sobol:
        axes = {name: each if isinstance(each, list) else each.grid(0) for name, each in found.items()}
        return Design(axes, False, replicates, solvers, seed)
    from scipy.stats import qmc

    shares = qmc.Sobol(len(found), rng=seed).random_base2(math.ceil(math.log2(points)))[:points].T
    axes = {
        name: [each[int(share * len(each))] for share in row] if isinstance(each, list) else each.at(row).tolist()
        for (name, each), row in zip(found.items(), shares, strict=True)
    }
    return Design(axes, True, replicates, solvers, seed)


def label(value: Any) -> float | str:
    """A value as a coordinate."""
    if isinstance(value, list | tuple | np.ndarray):
        return ",".join(
            f"{each:g}" if isinstance(each, float | int) else str(each) for each in np.ravel(value).tolist()
        )
    return value if isinstance(value, float) else str(value)
