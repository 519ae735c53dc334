"""Bellini, Mangioni and Deza: the first rows of table A, and the resonance of the steady wave."""

import numpy as np

import meanfield
from experiments.lab import COLORS, Lab

PRINTED = {1: 2.6, 1.5: 1.315, 3: 0.695, 6: 0.64, 12: 0.735, 24: 0.59, 100: 0.595}  # By speed.


def main(lab: Lab) -> None:
    rows = []
    for speed in lab.some(PRINTED):
        system = meanfield.model("refuge", "table-a", speed=speed)
        growth = meanfield.dispersion(system, {"mobile": 2, "resident": 0.01, "food": 2}, np.zeros(1)).max()
        rows.append([speed, PRINTED[speed], meanfield.refuge.critical_decay(system, 0.01), float(growth)])
    lab.table("table-a", ["speed", "printed λ", "λ", "growth of a uniform disturbance"], rows)
    wavenumbers = np.array(lab.some(np.linspace(0.05, 2, 60)))
    with lab.figure("paper", 1) as (axes,):
        for color, speed in zip(COLORS, (0.3, 0.6, 1.0, 1.5), strict=True):
            system = meanfield.model("refuge", "resonance", speed=speed)
            waves = [meanfield.refuge.steady_wave(system.with_parameters({"wavenumber": each})) for each in wavenumbers]
            axes.plot(wavenumbers, [each.amplitude for each in waves], color=color, label=f"speed {speed:g}")
        axes.set(title="The steady wave of the mobile species", xlabel="wavenumber of the refuges", ylabel="amplitude")
