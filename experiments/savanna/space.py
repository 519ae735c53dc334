"""Does bistability survive local fire and dispersal? And does the assumed threshold emerge from a fire that spreads?"""

from experiments.lab import Lab
from experiments.savanna import assumed, spreading


def main(lab: Lab) -> None:
    with lab.figure("space", 3, 2) as panels:
        assumed.outcomes(lab, panels[:4])
        spreading.reach(lab, panels[4])
        spreading.outcomes(lab, panels[5])
