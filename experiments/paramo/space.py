"""What do fire, refuges and moth control do to the frailejón's chance over a century? And what do the equations say?"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from experiments.lab import Estimate, Lab, chance, draw, mean
from experiments.paramo.trials import LEVEL, SIZE, Case, Refuge, Run, Trials, at_the_end, persists

FLAMMABLE = {"fire.flammability": [0.7] * 3}  # A fire that catches can cross the park.
SEVERE = {"fire.flame_height": 200, "fire.plant_mortality": 0.95, "fire.seed_mortality": 0.9}
DEADLY_MOTH = {"egg_survival": 1, "larva_survival": 1, "pupa_survival": 1, "host_mortality": 1, "diapause": 0}
FAR_SEEDS = {"seed_dispersal": "global"}
MIXED = dict.fromkeys(("seed_dispersal", "crowding", "moth_flight", "dispersal"), "global")
DENSE, SPARSE = {"plot_area": 0.1}, {"plot_area": 10}
# The ground is given what the 40 adults of the start would add to it.
NO_FUEL = {"fire.stand_flammability": 0, "fire.flammability": [0.29, 0.49, 0.49]}
LAYOUTS = ("one block", "four patches", "single cells")
WORST = 2.5  # Years between strikes.
CHANCE = {"ylabel": "chance that the stand persists", "ylim": (-0.03, 1.03)}
ADULTS = {"ylabel": "adults in a plot, last ten years", "ylim": (0, None)}


def struck(interval: float, *settings: dict[str, Any]) -> Case:
    return Case({"fire.interval": interval} | {name: value for each in settings for name, value in each.items()})


def sheltered(cells: int, layout: str) -> Case:
    squares = dict(zip(LAYOUTS, (1, 4, cells), strict=True))[layout]
    return replace(struck(WORST, FLAMMABLE, SEVERE), refuge=Refuge(cells, squares))


def adults(series: Any) -> Estimate:
    return mean(at_the_end(series))


def fire(trials: Trials, axes: Any) -> None:
    lab, intervals = trials.lab, trials.lab.some([WORST, 5, 10, 20], 1)
    mild = {each: trials.run(f"mild, every {each}", struck(each, FLAMMABLE)) for each in lab.some([WORST, 10], 1)}
    severe, uniform = {}, []
    for interval in intervals:
        name, case = f"severe, every {interval}", struck(interval, FLAMMABLE, SEVERE)
        severe[interval] = trials.run(name, case)
        uniform.append(trials.run(f"{name}, uniform", case.under_uniform_fire(severe[interval].burns)))
    draw(axes, [0.96 * each for each in mild], [persists(run.adults) for run in mild.values()], "mild fire", 0)
    draw(axes, intervals, [persists(run.adults) for run in severe.values()], "severe fire", 1)
    advice = [persists(run.mean_field) for run in uniform]
    draw(axes, [1.04 * each for each in intervals], advice, "severe fire, mean field", 2, ":")
    axes.set(title="Fire, with no refuge", xlabel="years between strikes", xscale="log", **CHANCE)
    axes.set_xticks(intervals, [f"{each:g}" for each in intervals])
    axes.minorticks_off()
    if not lab.quick:
        trials.run("the model's defaults", Case(scenario="defaults"))
        harsh = struck(WORST, FLAMMABLE, DEADLY_MOTH, {"climate": "random"})
        trials.run(f"mild, every {WORST}, random climate, deadly moth", harsh)
        case = struck(5, FLAMMABLE, SEVERE)
        trials.run("severe, every 5, mixed", case.but(MIXED))
        trials.run("severe, every 5, dense", case.but(DENSE))
        trials.run(
            "severe, every 5, uniform, mixed, dense", case.but(MIXED | DENSE).under_uniform_fire(severe[5].burns)
        )
    trials.table("fire")


def refuges(trials: Trials, axes: Any) -> dict[int, Run]:
    """Returns the runs that have a mean field, by the cells of refuge."""
    lab, runs, uniform = trials.lab, {}, {}
    for layout, color in lab.some(zip(LAYOUTS, (0, 3, 1), strict=True), 1):
        areas = [16, 64] if layout == "four patches" else [4, 16, 64]
        if lab.quick:
            areas = [16]
        runs[layout] = {cells: trials.run(f"{cells} cells, {layout}", sheltered(cells, layout)) for cells in areas}
        draw(axes, percents(runs[layout]), [adults(run.adults) for run in runs[layout].values()], layout, color)
    for cells, run in runs["one block"].items():  # The equations know a refuge only by its share.
        case = sheltered(cells, "one block").under_uniform_fire(run.burns)
        uniform[cells] = trials.run(f"{cells} cells, one block, uniform", case)
    draw(
        axes, percents(uniform), [adults(run.mean_field) for run in uniform.values()], "mean field, any layout", 2, ":"
    )
    axes.axhline(LEVEL, color="gray", lw=0.8)
    axes.set(title=f"Refuges, with a severe strike every {WORST} years", xlabel="refuge, % of the park", **ADULTS)
    if not lab.quick:
        case = sheltered(64, "single cells").under_uniform_fire(runs["one block"][64].burns)
        trials.run("64 cells, single cells, uniform", case)
        for layout in ("one block", "single cells"):
            trials.run(f"64 cells, {layout}, far seeds", sheltered(64, layout).but(FAR_SEEDS))
    trials.table("refuges")
    return uniform


def percents(areas: Iterable[int]) -> list[float]:
    return [100 * cells / SIZE**2 for cells in areas]


def sparse_stand(trials: Trials, axes: Any, uniform: Run) -> None:
    """The equations know nothing of a plot's area, so those of the `uniform` runs serve here too."""
    layouts = trials.lab.some(LAYOUTS, 1)
    runs = [trials.run(f"16 cells, {layout}", sheltered(16, layout).but(SPARSE)) for layout in layouts]
    places = np.arange(len(layouts))
    draw(axes, places - 0.1, [chance(run.plant_lives) for run in runs], "a plant or seed is left", 0, "")
    draw(axes, places, [persists(run.adults) for run in runs], "the stand persists", 1, "")
    draw(axes, places + 0.1, [persists(uniform.mean_field)] * len(runs), "it persists in the mean field", 2, "")
    axes.set(title="A 1.6% refuge, with a tenth of the plants", ylabel="chance", ylim=CHANCE["ylim"])
    axes.set_xticks(places, layouts)
    if not trials.lab.quick:
        for layout in ("one block", "single cells"):
            trials.run(f"16 cells, {layout}, far seeds", sheltered(16, layout).but(SPARSE | FAR_SEEDS))
    trials.table("sparse")


def moth_control(trials: Trials, axes: Any) -> None:
    """The fuel is the model's own, so that a fire's reach depends on the stand."""

    def controlled(name: str, case: Case, kills: list[float]) -> dict[float, Run]:
        kills = trials.lab.some(kills, 1)
        return {kill: trials.run(f"{name}, control {kill}", replace(case, control=kill)) for kill in kills}

    severe = controlled("severe", struck(2, SEVERE), [0, 0.4, 0.8])
    # Who plans a control knows only the fires that came without it.
    uniform = controlled("severe, uniform", struck(2, SEVERE).under_uniform_fire(severe[0].burns), [0, 0.8])
    no_fuel = controlled("severe, the stand is no fuel", struck(2, SEVERE, NO_FUEL), [0, 0.8])
    draw(axes, list(severe), [adults(run.adults) for run in severe.values()], "the stand is fuel", 1)
    draw(axes, list(no_fuel), [adults(run.adults) for run in no_fuel.values()], "the stand is no fuel", 0)
    draw(axes, list(uniform), [adults(run.mean_field) for run in uniform.values()], "mean field", 2, ":")
    axes.set(title="Moth control, under severe, patchy fire", xlabel="share of larvae killed each year", **ADULTS)
    if not trials.lab.quick:
        controlled("mild", struck(2), [0, 0.8])
    trials.table("moth")


def main(lab: Lab) -> None:
    trials = Trials(lab)
    with lab.figure("space", 2, 2) as panels:
        fire(trials, panels[0])
        uniform = refuges(trials, panels[1])
        sparse_stand(trials, panels[2], uniform[16])
        moth_control(trials, panels[3])
