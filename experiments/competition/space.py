"""Does founder control survive local interaction? And does the region of coexistence shrink?"""

import numpy as np

from experiments.lab import Lab, draw, mean


def share_of_the_first(lab: Lab, **options: object) -> np.ndarray:
    last = lab.run("founders", **options)["cover"][:, -1].values
    return last[:, 0] / last.sum(axis=1)


def main(lab: Lab) -> None:
    shares, effects = lab.some([0.1, 0.2, 0.3, 0.4, 0.6]), lab.some([0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.1])
    with lab.figure("space", 2) as (left, right):
        rows = []
        for color, capacity in enumerate((1, 1000)):
            mixed = [{"initial": {"species_1": 10 * each, "species_2": 10 * (1 - each)}} for each in shares]
            ends = [mean(share_of_the_first(lab, parameters={"capacity": capacity}, **each)) for each in mixed]
            draw(left, shares, ends, f"mingled, capacity {capacity}", color)
            rows.append([f"mingled, capacity {capacity}", *ends])
        apart = {"initial": {"species_1": 10}, "outside": {"species_2": 10}, "parameters": {"capacity": 1}}
        ends = [mean(share_of_the_first(lab, start=f"front:{each}", **apart)) for each in shares]
        draw(left, shares, ends, "apart, capacity 1", 2)
        left.plot([0, 1 / 3, 1 / 3, 0.65], [0, 0, 1, 1], "k--", label="mean field")
        left.set(title="Founder control", xlabel="share of species 1 at the start", ylabel="its share at time 15")
        lab.table("founders", ["start", *map(str, shares)], [*rows, ["apart, capacity 1", *ends]])

        rows = []
        for color, capacity in enumerate((0.5, 2, 1000)):
            runs = (
                lab.run("coexistence", parameters={"capacity": capacity, "competition_2": each}) for each in effects
            )
            draw(
                right, effects, ends := [mean(each["cover"][:, -1, 1]) for each in runs], f"capacity {capacity}", color
            )
            rows.append([capacity, *ends])
        fine = np.linspace(0.5, 1.1, 61)
        right.plot(fine, np.maximum(10 * (1 - fine) / (1 - 0.5 * fine), 0), "k--", label="mean field")
        right.set(title="Coexistence", xlabel="effect of species 1 on species 2", ylabel="species 2 at time 30")
        lab.table("coexistence", ["capacity", *map(str, effects)], rows)
