"""What space changes in a hierarchy: under fire, at the boundary of coexistence, and as habitat is lost."""

from experiments.hierarchy import boundary, destruction, fires
from experiments.lab import Lab


def main(lab: Lab) -> None:
    cases = fires.cases(lab)
    with lab.figure("space", 3, 2) as panels:
        fires.species_1_alone(lab, cases, panels[0])
        boundary.thresholds(lab, cases, panels[1])
        boundary.patterns_of_fire(lab, cases, panels[2])
        destruction.extinctions(lab, panels[3:])
