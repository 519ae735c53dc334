"""With a fire that spreads, and no assumed threshold: how far does a strike reach, and what does that do to forest?"""

from typing import Any

import numpy as np

from experiments.lab import Estimate, Lab, chance, draw, halfway_and_end, mean, tally

STILL = {"forest_birth": 0, "forest_death": 0, "fire.scorch": (0, 0), "fire.interval": 0.05}
GROWING = {"forest_death": (0.1, 0.1), "forest_birth": 0.6}


def burned(run: Any) -> np.ndarray:
    """The area of all fires in each replicate, over that of the map."""
    cells = np.bincount(run["fire_replicate"], run["fire_size"], run.sizes["replicate"])
    return cells / run.sizes["y"] / run.sizes["x"]


def reach(lab: Lab, axes: Any) -> None:
    """At a true threshold, the step sharpens as the map grows, and stays in place."""
    grass, columns = lab.some([0.3, 0.35, 0.375, 0.4, 0.425, 0.45, 0.5, 0.55, 0.575, 0.6, 0.625, 0.65, 0.7]), {}
    for color, neighborhood in enumerate(lab.some(["von-neumann", "moore"], 1)):
        for size, line in lab.some([(200, "-"), (50, ":")], 1):
            options = {"parameters": STILL | {"fire.neighborhood": neighborhood}, "size": size}
            runs = [lab.run("fire", initial={"forest": 1 - each}, time=2, replicates=12, **options) for each in grass]
            name = f"{neighborhood}, {size} x {size}"
            columns[name] = [mean(burned(run) / (2 / STILL["fire.interval"])) for run in runs]
            draw(axes, grass, columns[name], name, color, line)
    axes.set(title="Spreading fire, on a random map", xlabel="grass cover", ylabel="share that a strike burns")
    lab.table("reach", ["grass", *columns], list(zip(grass, *columns.values(), strict=True)))


def outcomes(lab: Lab, axes: Any) -> None:
    starts, rows = lab.some([0.1, 0.3, 0.5, 0.7], 1), []

    def closed(name: str, start: float, fire: dict[str, Any], **options: Any) -> Estimate:
        options = {"time": 100, "replicates": 10} | options
        run = lab.run("fire", parameters=GROWING | fire, initial={"forest": start}, **options)
        halfway, end = halfway_and_end(run)[..., 1]
        rows.append([name, start, tally(halfway > 0.5), tally(end > 0.5), tally(end == 0), mean(end)])
        return chance(end > 0.5)

    frequent = {"fire.interval": 0.5}
    cases = {
        "a strike every 0.5": frequent,
        "the same, eight neighbors": frequent | {"fire.neighborhood": "moore"},
        "a strike every 8": {"fire.interval": 8},
    }
    for color, (name, fire) in enumerate(lab.some(cases.items(), 1)):
        draw(axes, starts, [closed(name, start, fire) for start in starts], name, color)
    axes.set(title="Spreading fire, at time 100", xlabel="forest at the start", ylabel="chance of closed forest")

    controls = [
        ("a strike every 0.5, until time 2000", 0.5, frequent, {"time": 2000}),
        ("a strike every 1000", 0.1, {"fire.interval": 1000}, {}),
        # Each cell is struck as often as on the smaller map with a strike every 8.
        ("16 times the area, a strike every 0.5, until time 30", 0.1, frequent, {"size": 400, "time": 30}),
    ]
    for name, start, fire, options in lab.some(controls, 1):
        closed(name, start, fire, replicates=5, **options)
    lab.table("starts", ["case", "forest at the start", "closed halfway", "at the end", "gone", "its cover"], rows)
