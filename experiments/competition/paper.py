"""Lotka–Volterra competition: the equilibria, eigenvalues and phase planes of the worked examples."""

import ecotone
from experiments.lab import Lab


def main(lab: Lab) -> None:
    rows = []
    for preset in lab.some(["example-3", "example-1", "example-2", "founder-control"], 1):
        found = ecotone.analyze(
            "competition", preset=preset, out=lab.path("paper.png" if preset == "example-3" else f"{preset}.png")
        )
        for each in found.equilibria:
            numbers = (
                ", ".join(f"{value:.5g}" for value in values) for values in (each.state.values(), each.eigenvalues.real)
            )
            rows.append([preset, *numbers, each.kind])
    lab.table("equilibria", ["example", "densities", "eigenvalues", "kind"], rows)
