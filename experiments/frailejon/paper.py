"""Quintero Guiza (2019): the equilibria and courses of her scenarios, and the test of chaos that she asks for."""

import numpy as np

import ecotone
import meanfield
from experiments.lab import Lab

SCENARIOS = ("normal", "wet", "dry", "no-bank", "no-moth", "transplant", "cycles", "seasons", "yearly-seasons")


def main(lab: Lab) -> None:
    rows, steps = [], np.arange(101)
    with lab.figure("paper", 3, 3) as panels:
        for axes, preset in zip(panels, lab.some(SCENARIOS, 1), strict=False):
            found = ecotone.analyze("frailejon", preset=preset)
            system = meanfield.model("frailejon", preset)
            course = meanfield.trajectory(system, None, steps).states
            for state, column in list(zip(system.states, course.T, strict=True))[1:]:
                axes.plot(steps, column, label=state)
            axes.set(title=preset, xlabel="step", ylabel="individuals in a plot")
            means = ", ".join(f"{each:.6g}" for each in found.attractor.mean.values())
            rows.append([preset, found.quantities.get("R_DS", ""), found.attractor.kind, means])
    lab.table("scenarios", ["scenario", "R_DS", "long run", "seeds, seedlings, juveniles, adults, larvae"], rows)
    systems = {each: meanfield.model("frailejon", establishment=each) for each in lab.some([0.3, 0.6, 1.0], 0)}
    lab.table(
        "chaos",
        ["establishment", "largest Lyapunov exponent"],
        [[each, float(meanfield.lyapunov_exponents(system)[0])] for each, system in systems.items()],
    )
    for path in lab.some([lab.path("bifurcations.png")], 0):
        ecotone.analyze("frailejon", vary={"establishment": (0.01, 0.4)}, out=path)
