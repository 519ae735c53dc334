"""Does a finite population survive the crash? And how much refuge, or how short a flight, lets both species persist?"""

from typing import Any

from experiments.lab import Estimate, Lab, chance, draw


def survival(result: Any) -> list[Estimate]:
    """Of the plant, and of the moth."""
    return [chance(result["extinction_time"].sel(species=each).isnull()) for each in ("plant", "moth")]


def main(lab: Lab) -> None:
    plots, refuges = lab.some([0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10]), lab.some([0, 0.01, 0.02, 0.05, 0.1, 0.2])
    flights = lab.some(["radius:1", "radius:2", "radius:4", "radius:6", "global"])
    mixed = {"neighborhood": "global"}
    series = {
        "plots": (plots, [lab.run("crash", parameters={"plots": each}) for each in plots]),
        "share of refuge": (
            refuges,
            [lab.run("cycles", layers={"refuge": f"random:{each}"}, **mixed) for each in refuges],
        ),
        "moth flight": (flights, [lab.run("cycles", parameters={"moth_flight": each}) for each in flights]),
    }
    titles = (
        "After the crash, mixed, in year 30",
        "Cycles, mixed, in year 100",
        "Cycles, local seeds and attacks, in year 100",
    )
    with lab.figure("space", 3) as panels:
        for axes, title, (name, (values, runs)) in zip(panels, titles, series.items(), strict=True):
            found = [survival(each) for each in runs]
            for color, species in enumerate(("plant", "moth")):
                draw(axes, values, [each[color] for each in found], species, color)
            axes.set(title=title, xlabel=name, ylabel="chance of surviving", ylim=(-0.03, 1.03))
            lab.table(
                name.split()[-1],
                [name, "plant", "moth"],
                [[value, *each] for value, each in zip(values, found, strict=True)],
            )
        panels[0].set_xscale("log")
        panels[1].locator_params(axis="x", nbins=5)
