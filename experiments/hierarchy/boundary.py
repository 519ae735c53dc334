"""How well must the poorer competitor colonize to live beside the better one?"""

from typing import Any

import numpy as np

from experiments.hierarchy.fires import UNIFORM, Cases, with_parameters
from experiments.lab import COLORS, Estimate, Lab, draw, halfway_and_end, mean, tally

# Each has the kind of fire, and the colonization of species 1. At 0, species 2 is alone.
WITHOUT_FIRE = [("no fire", 0.2), ("no fire", 0.25)]
UNDER_FIRE = [
    ("uniform fire", 0.25),
    ("refuge in patches", 0.25),
    ("uniform fire, mixed", 0.25),
    ("uniform fire", 0.3),
    ("uniform fire", 0),
]
MARGIN = 0.15


def alive(lab: Lab, options: dict[str, Any], colonization: float) -> list[str]:
    """Of each species, in plain runs that are longer than those of the search."""
    run = lab.run("fire", replicates=4, seed=1, **with_parameters(options, colonization_2=colonization))
    return [tally(run["cover"][:, -1, species] > 0) for species in (1, 2)]


def thresholds(lab: Lab, cases: Cases, axes: Any) -> None:
    names, lattice, equations, rows = [], [], [], []
    for name, rival in lab.some(UNDER_FIRE + WITHOUT_FIRE, 1):
        options = with_parameters(cases[name], colonization_1=rival)
        found = lab.threshold("boundary", **options)
        names.append(f"{name}, c₁ = {rival}" if rival else f"{name}, alone")
        lattice.append(Estimate(found.lattice or np.nan, *found.interval or (np.nan,) * 2))
        equations.append(found.mean_field or np.nan)
        rows.append([name, rival, lattice[-1], equations[-1], ", ".join(found.died_out) or "none"])
        if found.lattice:
            for factor in (1 - MARGIN, 1 + MARGIN):
                rows[-1] += alive(lab, options, factor * found.lattice)
    values, low, high = np.array(lattice).T
    axes.errorbar(values, names, xerr=[values - low, high - values], fmt="o", color=COLORS[0], label="lattice")
    axes.plot(equations, names, "x", color="black", label="mean field")
    axes.set(title="Species 2 persists above", xlabel="its colonization")
    sides = [f"species {species} alive {MARGIN:.0%} {side}" for side in ("below", "above") for species in (1, 2)]
    lab.table("boundary", ["case", "colonization of species 1", "lattice", "mean field", "died out", *sides], rows)


def patterns_of_fire(lab: Lab, cases: Cases, axes: Any) -> None:
    """By plain runs, since a search under random fires gives only a wide interval."""
    patterns = {name: cases[name] for name in ("uniform fire", "patchy fire")}
    # Patchy fire also comes at random times. This has that, and no patches.
    patterns["uniform, at random times"] = {"parameters": UNIFORM | {"fire.regime": "poisson"}}
    values, rows = lab.some([0.26, 0.3, 0.34, 0.4, 0.5], 1), []
    for color, (name, case) in enumerate(lab.some(patterns.items(), 1)):
        covers = []
        for value in values:
            options = with_parameters(case, colonization_1=0.25, colonization_2=value)
            run = lab.run("fire", replicates=6, seed=1, **options)
            halfway, end = halfway_and_end(run) > 0
            covers.append(mean(run["mean_cover"][:, 2]))
            rows.append([name, value, tally(end[:, 1]), tally(halfway[:, 2]), tally(end[:, 2]), covers[-1]])
        draw(axes, values, covers, name, color)
    axes.set(title="Species 2, with c₁ = 0.25", xlabel="its colonization", ylabel="its cover")
    header = ["fire", "colonization of species 2", "species 1 alive", "species 2 alive halfway", "at the end", "cover"]
    lab.table("patterns", header, rows)
