"""Does bistability survive local fire and dispersal? And does the assumed threshold emerge from a fire that spreads?"""

import numpy as np

from experiments.lab import COLORS, Estimate, Lab, draw, mean

STILL = {"forest_birth": 0, "forest_death": 0, "fire.scorch": (0, 0), "fire.interval": 0.05}


def main(lab: Lab) -> None:
    with lab.figure("space", 3) as (left, middle, right):
        rows = []
        for at, neighborhood in enumerate(lab.some(["von-neumann", "radius:2", "radius:4", "global"], 1)):
            found = lab.threshold("front", neighborhood=neighborhood)
            ends = found.hysteresis.lattice
            front = Estimate(found.front, *found.front_interval) if found.front else None
            persists = Estimate(found.lattice, *found.interval) if found.lattice else None
            rows.append([neighborhood, persists, ends and " to ".join(f"{each or np.nan:.3f}" for each in ends), front])
            left.plot(
                np.array(ends or (None, None), float),
                [neighborhood] * 2,
                color=COLORS[1],
                lw=9,
                solid_capstyle="butt",
                label=None if at else "two outcomes",
            )
            left.plot(
                found.lattice or np.nan,
                [neighborhood],
                "o",
                color=COLORS[0],
                label=None if at else "forest persists above",
            )
            left.plot(
                found.front or np.nan,
                [neighborhood],
                "|",
                ms=16,
                color="black",
                label=None if at else "a front stands still",
            )
        left.axvspan(*found.hysteresis.mean_field, color="0.92", zorder=0, label="two outcomes in the mean field")
        left.set(title="With the assumed threshold", xlabel="forest birth", ymargin=0.2)
        lab.table("fronts", ["neighborhood", "forest persists above", "two outcomes", "a front stands still"], rows)

        grass, rows = lab.some(np.arange(0.3, 0.81, 0.025)), []
        for color, neighborhood in enumerate(("von-neumann", "moore")):
            fire = STILL | {"fire.neighborhood": neighborhood}
            runs = [
                lab.run("fire", parameters=fire, initial={"forest": 1 - each}, time=2, replicates=12) for each in grass
            ]
            reach = [
                mean([run["fire_size"][run["fire_replicate"] == at].sum() / 40 / 200**2 for at in run["replicate"]])
                for run in runs
            ]
            draw(middle, grass, reach, neighborhood, color)
            rows += [
                [neighborhood, share, each]
                for share, each in zip(grass, reach, strict=True)
                if 0.003 < each.value < 0.2
            ]
        middle.set(
            title="With a fire that spreads, on a random map",
            xlabel="grass cover",
            ylabel="share of the land that a strike burns",
        )
        lab.table("reach", ["fire neighborhood", "grass", "share burned"], rows)

        starts, rows = lab.some([0.1, 0.2, 0.3, 0.4, 0.5, 0.7, 0.9]), []
        for color, interval in enumerate(lab.some([0.5, 2.0, 8.0], 1)):
            settings = {"fire.interval": interval, "forest_death": (0.1, 0.1), "forest_birth": 0.6}
            ends = [
                mean(
                    lab.run("fire", parameters=settings, initial={"forest": each}, time=300, replicates=6)[
                        "mean_cover"
                    ][:, 1]
                )
                for each in starts
            ]
            draw(right, starts, ends, f"a strike every {interval:g}", color)
            rows.append([interval, *ends])
        right.set(
            title="With a fire that spreads, in the long run", xlabel="forest at the start", ylabel="forest later"
        )
        lab.table("starts", ["time between strikes", *map(str, starts)], rows)
