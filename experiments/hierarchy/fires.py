"""The kinds of fire, and under which of them species 1 can live at all."""

from typing import Any

import numpy as np

from experiments.lab import COLORS, Lab, halfway_and_end, mean, tally

Cases = dict[str, dict[str, Any]]  # Options of a run, by name.

INTERVAL, CATCHING = 20, 0.48
SURVIVAL = {"fire.survival": (1, 0.5, 0.9)}
UNIFORM = {"fire.regime": "periodic", "fire.interval": INTERVAL} | SURVIVAL
PATCHY = {"fire.regime": "spread", "fire.flammability": (CATCHING,) * 3} | SURVIVAL


def burn_rate(lab: Lab, fire: dict[str, Any], time: float) -> float:
    """The fires that reach a cell in a unit of time."""
    run = lab.run("fire", parameters=fire, time=time, frames=1, seed=1)
    return run["burn_count"].mean().item() / run["time"][-1].item()


def cases(lab: Lab) -> Cases:
    # Lightning is set so that patchy fire burns a cell as often as uniform fire does.
    pilot = burn_rate(lab, PATCHY | {"fire.interval": 0.2}, 1500)
    patchy = PATCHY | {"fire.interval": 0.2 * max(pilot, 0.05) * INTERVAL}
    rates = [["uniform", 1 / INTERVAL], ["patchy", burn_rate(lab, patchy, 16000)]]
    lab.table("burn-rate", ["fire", "fires at a cell in a unit of time"], rates)
    return {
        "patchy fire": {"parameters": patchy},
        "uniform fire": {"parameters": UNIFORM},
        "uniform fire, mixed": {"parameters": UNIFORM, "neighborhood": "global"},
        "refuge in patches": {"parameters": UNIFORM, "layers": {"refuge": "patches:6,0.2"}},
        "refuge in single cells": {"parameters": UNIFORM, "layers": {"refuge": "random:0.2"}},
        "a fifth fewer fires": {"parameters": UNIFORM | {"fire.interval": INTERVAL / 0.8}},
        "no fire": {"parameters": {}},
    }


def with_parameters(case: dict[str, Any], **parameters: float) -> dict[str, Any]:
    return case | {"parameters": case["parameters"] | parameters}


def species_1_alone(lab: Lab, cases: Cases, axes: Any) -> None:
    """Where it dies out alone, a threshold of species 2 would say nothing of coexistence."""
    names, rows = lab.some(cases, 1), []
    for color, colonization in enumerate(lab.some([0.2, 0.25, 0.3], 1)):
        covers = []
        for name in names:
            options = with_parameters(cases[name], colonization_1=colonization)
            # Each seed draws its own refuges.
            runs = [
                lab.run("fire", initial={"species_1": 0.5}, seed=seed, **options) for seed in lab.some(range(1, 11))
            ]
            halfway, end = np.concatenate([halfway_and_end(run)[..., 1] for run in runs], axis=1)
            covers.append(mean([run["mean_cover"][0, 1] for run in runs]))
            rows.append([colonization, name, tally(halfway > 0), tally(end > 0), covers[-1]])
        values, low, high = np.array(covers).T
        label = f"colonization {colonization}"
        axes.errorbar(values, names, xerr=[values - low, high - values], fmt="o", color=COLORS[color], label=label)
    axes.set(title="Species 1 alone", xlabel="its cover")
    lab.table("alone", ["colonization", "case", "alive halfway", "alive at the end", "cover in the second half"], rows)
