"""Does founder control survive local interaction? And does the region of coexistence shrink?"""

from typing import Any

import numpy as np

from experiments.lab import Lab, draw, halfway_and_end, mean, tally

FAST = 30  # Hops in a unit of time: three times the birth rate.


def mingled(share: float) -> dict[str, Any]:
    return {"initial": {"species_1": 10 * share, "species_2": 10 * (1 - share)}}


def apart(share: float) -> dict[str, Any]:
    return {"start": f"front:{share}", "initial": {"species_1": 10}, "outside": {"species_2": 10}}


def founders(lab: Lab, axes: Any) -> None:
    few, many = {"capacity": 1}, {"capacity": 1000}
    shares, rows = lab.some([0.1, 0.2, 0.3, 0.4], 1), []

    def ends(name: str, starts: list[float], start: Any, **options: Any) -> list[Any]:
        for share in starts:
            covers = halfway_and_end(lab.run("founders", **start(share), **options))
            rows.append([name, share, *map(mean, covers[..., 0] / covers.sum(axis=-1))])
        return [row[-1] for row in rows[-len(starts) :]]

    # Cells of 10,000 individuals hardly vary, so few cells and few runs will do.
    cases = {
        "mingled, capacity 1": (mingled, {"parameters": few}),
        "mingled, capacity 1000": (mingled, {"parameters": many, "size": 8, "replicates": 3}),
        "apart, capacity 1": (apart, {"parameters": few}),
        "apart, capacity 1000": (apart, {"parameters": many, "size": "20x4", "replicates": 3}),
    }
    for color, (name, (start, options)) in enumerate(cases.items()):
        draw(axes, shares, ends(name, shares, start, **options), name, color)
    axes.plot([0, 1 / 3, 1 / 3, 0.45], [0, 0, 1, 1], "k--", label="mean field")
    axes.set(title="Founder control", xlabel="share of species 1 at the start", ylabel="its share at time 30")

    controls = {
        "four times the area": ([0.1], {"parameters": few, "size": 40, "replicates": 4}),
        "hops to anywhere": ([0.1], {"parameters": few, "neighborhood": "global"}),
        "fast hops": ([0.1, 0.2, 0.4], {"parameters": few | {"movement": FAST}, "replicates": 4}),
    }
    for name, (starts, options) in lab.some(controls.items(), 1):
        ends(f"mingled, capacity 1, {name}", starts, mingled, **options)
    lab.table("founders", ["case", "share of species 1 at the start", "halfway", "at the end"], rows)


def coexistence(lab: Lab, axes: Any) -> None:
    effects, rows = lab.some([0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.1]), []

    def end(name: str, capacity: float, effect: float, movement: float = 1, **options: Any) -> Any:
        parameters = {"capacity": capacity, "competition_2": effect, "movement": movement}
        halfway, last = halfway_and_end(lab.run("coexistence", parameters=parameters, **options))[..., 1]
        rows.append([name, capacity, effect, mean(halfway), mean(last), tally(last > 0)])
        return mean(last)

    for color, (capacity, size) in enumerate(lab.some([(0.5, 16), (2, 16), (1000, 4)], 1)):
        ends = [end("together", capacity, effect, size=size) for effect in effects]
        draw(axes, effects, ends, f"capacity {capacity}", color)
    fine = np.linspace(0.5, 1.1, 61)
    axes.plot(fine, np.maximum(10 * (1 - fine) / (1 - 0.5 * fine), 0), "k--", label="mean field")
    axes.set(title="Coexistence", xlabel="effect of species 1 on species 2", ylabel="species 2 at time 60")

    for capacity, effect in lab.some([(0.5, 0.7), (2, 0.9)], 1):
        end("alone", capacity, effect, initial={"species_2": 5})
        end("four times the area", capacity, effect, size=32, replicates=2)
        end("fast hops", capacity, effect, movement=FAST, replicates=3)
    lab.table("coexistence", ["case", "capacity", "effect", "species 2 halfway", "at the end", "alive"], rows)


def main(lab: Lab) -> None:
    with lab.figure("space", 2) as (left, right):
        founders(lab, left)
        coexistence(lab, right)
