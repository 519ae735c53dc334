"""Acosta García (2022): the table of fire means, and figures 10 and 12."""

import numpy as np

import ecotone
from experiments.lab import COLORS, Lab
from meanfield import closed_forms

SURVIVALS = (0.15, 0.53, 0.9)
INTERVAL = 445 / 365  # The paper's 445 years, in scaled time.


def figure_12(survival: tuple[float, float], suppression: np.ndarray) -> np.ndarray:
    """Both species' time means, in a row for each a₂₁.

    Each pair of survivals has its own growth ratio (equation 82), and with it the means do not depend on r₂.
    """
    ratio = np.log(survival[1]) / np.log(survival[0])
    return np.array([closed_forms.fire_means(survival, INTERVAL, ratio, each) for each in suppression])


def main(lab: Lab) -> None:
    rows = []
    for survival, interval in ((0.5, 2.0), (0.5, 1.0), (0.15, 4.0)):
        average = closed_forms.fire_means((survival, 1), interval, 1, 0)[0]
        printed = closed_forms.approximate_poisson_mean(survival, interval)
        rows.append(
            [survival, interval, *closed_forms.periodic_fire(survival, interval), average, survival * average, printed]
        )
    lab.table("fire-means", ["r", "τ", "periodic: after", "before", "time mean", "Poisson: after", "equation 35"], rows)

    survival, hazard = np.linspace(0.15, 0.9, 100), np.linspace(1 / 400, 1 / 50, 100)
    fires = closed_forms.fuel_fires(survival[:, None], hazard, 50 if lab.quick else 10_000, seed=1)
    with lab.figure("paper", 2) as (left, right):
        left.figure.colorbar(left.pcolormesh(hazard, survival, fires.mean, cmap="YlGn"), label="time mean")
        left.set(title="Figure 10: one species under fuel-fed fire", xlabel="flammability l", ylabel="survival r")
        left.locator_params(axis="x", nbins=4)
        suppression = np.linspace(0.01, 2, 200)
        for color, first in zip(COLORS, SURVIVALS, strict=False):
            means = figure_12((first, 0.9), suppression)
            right.plot(suppression, means[:, 0], "--", color=color, label=f"species 1, r₁ = {first}")
            right.plot(suppression, means[:, 1], color=color, label=f"species 2, r₁ = {first}")
        right.axvline(1, color="0.8", linewidth=0.8, zorder=0)
        right.set(
            title="Figure 12: two species under periodic fire, any r₂", xlabel="suppression a₂₁", ylabel="time mean"
        )
    count = 3 if lab.quick else 41
    plane = {"suppression": (0, 2, count), "interference": (0, 2, count)}
    ecotone.analyze("scaled-hierarchy", vary=plane, out=lab.path("regimes.png"))
