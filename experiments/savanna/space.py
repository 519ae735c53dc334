"""Does bistability survive local fire and dispersal? And does the assumed threshold emerge from a fire that spreads?"""

from typing import Any

import numpy as np

from experiments.lab import COLORS, Estimate, Lab, chance, draw, mean

STILL = {"forest_birth": 0, "forest_death": 0, "fire.scorch": (0, 0), "fire.interval": 0.05}


def fronts(lab: Lab, axes: Any) -> None:
    names = lab.some(["von-neumann", "radius:2", "radius:4", "global"], 1)
    found = [lab.threshold("front", neighborhood=each) for each in names]
    ends = np.array([each.hysteresis.lattice or (None, None) for each in found], float)
    persists = [Estimate(each.lattice or np.nan, *each.interval or (np.nan,) * 2) for each in found]
    still = [Estimate(each.front or np.nan, *each.front_interval or (np.nan,) * 2) for each in found]
    axes.axvspan(*found[0].hysteresis.mean_field, color="0.92", label="two outcomes, mean field")
    axes.hlines(names, *ends.T, color=COLORS[1], lw=9, label="two outcomes")
    axes.plot([each.value for each in persists], names, "o", color=COLORS[0], label="forest persists above")
    axes.plot([each.value for each in still], names, "|", ms=16, color="black", label="a front stands still")
    axes.set(title="With the assumed threshold", xlabel="forest birth", ymargin=0.2)
    header = ["neighborhood", "forest persists above", "two outcomes from", "to", "a front stands still"]
    lab.table("fronts", header, list(zip(names, persists, *ends.T, still, strict=True)))


def burned(run: Any) -> np.ndarray:
    """The area of all fires in each replicate, over that of the map."""
    cells = np.bincount(run["fire_replicate"], run["fire_size"], run.sizes["replicate"])
    return cells / run.sizes["y"] / run.sizes["x"]


def reach(lab: Lab, axes: Any) -> None:
    grass, columns = lab.some(np.arange(0.3, 0.81, 0.025)), {}
    for color, neighborhood in enumerate(("von-neumann", "moore")):
        fire = STILL | {"fire.neighborhood": neighborhood}
        runs = [lab.run("fire", parameters=fire, initial={"forest": 1 - each}, time=2, replicates=12) for each in grass]
        columns[neighborhood] = [mean(burned(run) / (2 / STILL["fire.interval"])) for run in runs]
        draw(axes, grass, columns[neighborhood], neighborhood, color)
    axes.set(title="Spreading fire, on a random map", xlabel="grass cover", ylabel="share that a strike burns")
    lab.table("reach", ["grass", *columns], list(zip(grass, *columns.values(), strict=True)))


def outcomes(lab: Lab, axes: Any) -> None:
    starts, rows = lab.some([0.1, 0.2, 0.3, 0.4, 0.5, 0.7]), []
    for color, interval in enumerate(lab.some([0.5, 2.0, 8.0], 1)):
        settings = {"fire.interval": interval, "forest_death": (0.1, 0.1), "forest_birth": 0.6}
        runs = [
            lab.run("fire", parameters=settings, initial={"forest": each}, time=200, replicates=12) for each in starts
        ]
        ends = [chance(each["cover"][:, -1, 1] > 0.5) for each in runs]
        draw(axes, starts, ends, f"a strike every {interval:g}", color)
        rows.append([interval, *ends])
    axes.set(title="Spreading fire, at time 200", xlabel="forest at the start", ylabel="chance of closed forest")
    lab.table("starts", ["time between strikes", *map(str, starts)], rows)


def main(lab: Lab) -> None:
    with lab.figure("space", 3) as panels:
        for part, axes in zip((fronts, reach, outcomes), panels, strict=True):
            part(lab, axes)
