"""Does a finite population survive the crash? And how much refuge, or how short a flight, lets both species persist?"""

from collections.abc import Sequence
from typing import Any

from experiments.lab import Estimate, Lab, chance, draw

MIXED = {"neighborhood": "global"}
# The map's equilibria with the moth: at the usual attack rates, and at the high ones.
SETTLED = {"seeds": 13719, "seedlings": 97.6, "juveniles": 29.3, "adults": 5.84, "larvae": 20.0}
CENTER_OF_CYCLES = {"seeds": 3180, "seedlings": 39.6, "juveniles": 11.9, "adults": 1.35, "larvae": 8.22}


def survival(run: Any, species: str, year: int) -> Estimate:
    lost = run["extinction_time"].sel(species=species)
    return chance(lost.isnull() | (lost > year))


def table(lab: Lab, name: str, runs: dict[str, Any], years: Sequence[int]) -> None:
    columns = [(species, year) for species in ("plant", "moth") for year in years]
    rows = [[case, *(survival(run, *column) for column in columns)] for case, run in runs.items()]
    lab.table(name, ["case", *(f"{species} in year {year}" for species, year in columns)], rows)


def crash(lab: Lab, axes: Any) -> None:
    areas = lab.some([0.01, 0.1, 0.3, 1, 3, 10], 1)
    starts = {"crash": {}, "no crash": {"initial": SETTLED}, "no attack": {"preset": "no-moth"}}
    runs = {
        name: [lab.run("crash", parameters={"plots": area}, **options) for area in areas]
        for name, options in starts.items()
    }
    draw(axes, areas, [survival(run, "plant", 100) for run in runs["crash"]], "plant", 0)
    draw(axes, areas, [survival(run, "moth", 100) for run in runs["crash"]], "moth", 1)
    draw(axes, areas, [survival(run, "plant", 100) for run in runs["no attack"]], "plant, never attacked", 2, ":")
    draw(axes, areas, [survival(run, "moth", 100) for run in runs["no crash"]], "moth, with no crash", 3, ":")
    axes.set(title="After the crash, mixed, in year 100", xlabel="plots", xscale="log")
    cases = {f"{name}, {area} plots": run for name in runs for area, run in zip(areas, runs[name], strict=True)}
    table(lab, "crash", cases, (30, 100))


def refuge(lab: Lab, axes: Any) -> None:
    shares = lab.some([0, 0.004, 0.01, 0.05])  # 0, 1, 3 and 13 of the 256 cells.
    runs = {f"refuge {share}": lab.run("cycles", layers={"refuge": f"random:{share}"}, **MIXED) for share in shares}
    for color, species in enumerate(("plant", "moth")):
        draw(axes, shares, [survival(run, species, 200) for run in runs.values()], species, color)
    axes.set(title="Cycles, mixed, in year 200", xlabel="share of refuge")
    controls = {
        "no refuge, from the equilibrium": {"initial": CENTER_OF_CYCLES},
        "no refuge, 100 plots": {"parameters": {"plots": 100}, "replicates": 20},
        "refuge 0.01, 1 plot": {"parameters": {"plots": 1}, "layers": {"refuge": "random:0.01"}},
        "refuge 0.01, from the equilibrium": {"initial": CENTER_OF_CYCLES, "layers": {"refuge": "random:0.01"}},
    }
    runs |= {name: lab.run("cycles", **options, **MIXED) for name, options in lab.some(controls.items(), 1)}
    table(lab, "refuge", runs, (100, 200))


def flight(lab: Lab, axes: Any) -> None:
    flights = lab.some(["radius:1", "radius:2", "radius:4", "global"], 1)
    runs = {f"flight {each}": lab.run("cycles", parameters={"moth_flight": each}) for each in flights}
    for color, year in enumerate((100, 200), start=1):
        draw(axes, flights, [survival(run, "moth", year) for run in runs.values()], f"moth in year {year}", color)
    axes.set(title="Cycles, local seeds and attacks", xlabel="moth flight")
    # The kernel `crowding` is that through which a plant feels both other plants and moths.
    for kernel in lab.some(["seed_dispersal", "crowding", "moth_flight"], 1):
        runs[f"only {kernel} local"] = lab.run("cycles", parameters={kernel: "radius:1"}, **MIXED)
    table(lab, "flight", runs, (100, 200))


def main(lab: Lab) -> None:
    with lab.figure("space", 3) as panels:
        for part, axes in zip((crash, refuge, flight), panels, strict=True):
            part(lab, axes)
            axes.set(ylabel="chance of surviving", ylim=(-0.03, 1.03))
