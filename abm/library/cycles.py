"""Species that beat each other in a circle."""

from abm.model import Model, Transition
from abm.parameters import Parameter

_RATE = (0.0, 1e12)


def rock_paper_scissors() -> Model:
    species = "rock", "paper", "scissors"
    beats = {"rock": "scissors", "paper": "rock", "scissors": "paper"}
    return Model(
        name="rock-paper-scissors",
        description="Three species kill each other in a circle, and move (Reichenbach, Mobilia and Frey 2007).",
        states=("empty", *species),
        parameters=(
            Parameter("selection", 1, symbol="σ", meaning="rate at which one tries to kill a neighbor", limits=_RATE),
            Parameter("reproduction", 1, symbol="μ", meaning="rate at which it tries to settle one", limits=_RATE),
            Parameter("exchange", 2, symbol="ε", meaning="rate at which it swaps places with one", limits=_RATE),
        ),
        transitions=(
            *(Transition((one, beats[one]), (one, "empty"), rate="selection") for one in species),
            *(Transition((one, "empty"), (one, one), rate="reproduction") for one in species),
            *(
                Transition((one, other), (other, one), rate="exchange")
                for one in species
                for other in ("empty", *species)
                if other != one
            ),
        ),
        initial={"rock": 0.255, "paper": 0.25, "scissors": 0.245},
        time=200.0,
    )
