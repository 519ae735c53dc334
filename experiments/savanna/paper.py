"""Muñoz and Paredes (2024): the equilibria of the examples, their portraits, the folds and the cycle."""

import ecotone
from experiments.lab import Lab

EXAMPLES = {"grass-forest": "3 1 2 4", "grass-savanna": "7 6 8a 8b 8c 8d", "savanna-forest": "11"}


def main(lab: Lab) -> None:
    rows = []
    for model, example in lab.some([(model, each) for model, names in EXAMPLES.items() for each in names.split()], 1):
        found = ecotone.analyze(model, preset=f"example-{example}", out=lab.path(f"example-{example}.png"))
        rows += [
            [example, ", ".join(f"{cover:.5f}" for cover in each.state.values()), each.kind]
            for each in found.equilibria
        ]
    lab.table("equilibria", ["example", "covers", "kind"], rows)
    ecotone.analyze("grass-forest", preset="sigmoid", vary={"forest_birth": (0.2, 2)}, out=lab.path("paper.png"))
    for preset in lab.some(["cycle", "wide-cycle"], 0):
        ecotone.analyze("savanna-forest", preset=preset, out=lab.path(f"{preset}.png"))
