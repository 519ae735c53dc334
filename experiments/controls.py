"""The controls of the manual's "When does the mean field hold?": python -m experiments.controls"""

from typing import Any

import numpy as np

import ecotone

SAVANNA = {"engine": "synchronous", "dt": 0.05, "automaton": False}
STAND = {"time": 300, "burn_in": 200}
PULSE = {"preset": "pulse", "dimensions": 1, "time": 400}


def compare(title: str, model: str, state: str, **options: Any) -> Any:
    result = ecotone.compare(model, **{"replicates": 8, "seed": 2, "approximation": "mean-field"} | options)
    own = result.sel(state=state)
    low, high = own["interval"].values
    print(
        f"{model}, {title}: {state} {own['mean_cover'].mean():.4g} ({low:.4g} to {high:.4g}),",
        f"mean field {own['mean_field_mean']:.4g}; {result.attrs['verdict']}",
        flush=True,
    )
    return result


def hierarchy() -> None:
    for state in ("species_1", "species_2"):
        compare("four neighbors", "hierarchy", state)
    compare("species 1 alone", "hierarchy", "species_1", initial={"species_1": 0.1})
    compare("mixed", "hierarchy", "species_1", neighborhood="global")


def savanna() -> None:
    stable = [each.state["forest"] for each in ecotone.analyze("grass-forest").equilibria if each.stable]
    print("grass-forest, the stable covers of forest:", np.round(stable, 4))
    compare("mixed", "grass-forest", "forest", neighborhood="global", replicates=4, **SAVANNA)
    for title, options in {
        "radius 26": {"neighborhood": "radius:26"},
        "radius 26, four times as long": {"neighborhood": "radius:26", "time": 4 * ecotone.models("grass-forest").time},
    }.items():
        forest = compare(title, "grass-forest", "forest", **SAVANNA | options)["cover"].sel(state="forest")[:, -1]
        print(f"  the forest has begun to fall in {(forest < 0.5).sum().item()} of {len(forest)}")


def competition() -> None:
    compare("64 cells of capacity 10", "competition", "species_2", size=8, parameters={"capacity": 10})
    compare("one cell of capacity 640", "competition", "species_2", size=1, parameters={"capacity": 640}, replicates=64)


def frailejon() -> None:
    for plots in (300, 3000):
        options = {"neighborhood": "global", "parameters": {"plots": plots}, "replicates": 4}
        result = compare(f"mixed, {plots} plots", "frailejon", "adults", **STAND, **options).sel(time=slice(200, None))
        distance = ((result["cover"] - result["mean_field"]) ** 2).mean(["replicate", "time"]) ** 0.5
        print(f"  distance {(distance / result['mean_field_mean']).max():.3f}, {result.attrs['findings']}")
    covers = [
        ecotone.run("frailejon", neighborhood="radius:4", parameters={"cell_size": side}, seed=2)["cover"]
        for side in (10, 50)
    ]
    print("frailejon, the same run on cells of 10 m and of 50 m:", covers[0].equals(covers[1]))


def refuge() -> None:
    for title, parameters in {
        "capacity 1,000": {"capacity": 1000},
        "capacity 100": {"capacity": 100},
        "capacity 100, the same food spread evenly": {"capacity": 100, "pulse_width": 0, "supply": 0.85},
    }.items():
        result = compare(title, "refuge", "resident", parameters=parameters, frames=5, replicates=4, **PULSE)
        held = (result["counts"].sel(state="resident") > 0).mean(["replicate", "y", "x"])
        print("  share of cells with a resident, every 100:", held.values.round(2))


if __name__ == "__main__":
    for control in (hierarchy, savanna, competition, frailejon, refuge):
        control()
