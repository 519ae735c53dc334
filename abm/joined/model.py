"""The declaration of two models on one lattice, and how they feel each other."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from abm.fire import regime
from abm.individuals.plants.model import LifeCycle
from abm.individuals.regime import is_own
from abm.model import Model, Transition, initial_shares
from abm.parameters import Parameter, elements

ADULTS = "adults"  # A layer that the vegetation's rates may read: the density of adult plants in the cell.
SUITABILITY = "establishment_by_state"
PREFIX = "vegetation_"  # Before a name of the vegetation's that the plants have too.


@dataclass(frozen=True)
class Joined:
    """Time is in years, and the plants take `pace` steps in each. `own` has the parameters of neither half."""

    name: str
    description: str
    vegetation: Model
    plants: LifeCycle
    own: tuple[Parameter, ...]
    time: float

    @property
    def states(self) -> tuple[str, ...]:
        return (*self.vegetation.states, *self.plants.states)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return (*self.vegetation.parameters, *self.own, *self.plants.parameters)

    @property
    def values(self) -> dict:
        return {parameter.name: parameter.value for parameter in self.parameters}

    @property
    def initial(self) -> dict[str, float]:
        shares = initial_shares(self.vegetation.states, self.vegetation.initial)
        return dict(zip(self.vegetation.states, shares, strict=True)) | dict(self.plants.initial)

    @property
    def pace(self) -> int:
        return round(12 / self.plants.values["step_months"])

    def is_of_vegetation(self, setting: str) -> bool:
        """The fires are the vegetation's, but for what they and the plants do to each other."""
        if setting.startswith(regime.PREFIX):
            return not is_own(setting)
        return any(setting in (each.name, *elements(each)) for each in self.vegetation.parameters)


def clashes(vegetation: Model, taken: Collection[str]) -> dict[str, str]:
    """A new name for each of its states and parameters whose own is taken, and for the items of such a list."""
    names = [state for state in vegetation.states if state in taken]
    for each in vegetation.parameters:
        if each.name in taken:
            names += [each.name, *elements(each)]
    return {name: PREFIX + name for name in names}


def renamed(model: Model, names: Mapping[str, str]) -> Model:
    if not names:
        return model

    def word(name: str) -> str:
        return names.get(name, name)

    def side(states: str | tuple[str, str]) -> str | tuple[str, str]:
        return word(states) if isinstance(states, str) else (word(states[0]), word(states[1]))

    def formula(text: object) -> str:
        return re.sub(r"\b[^\W\d]\w*", lambda found: word(found[0]), str(text))

    return replace(
        model,
        states=[word(state) for state in model.states],
        transitions=[
            Transition(
                side(each.source), side(each.target), formula(each.rate), each.neighborhood and word(each.neighborhood)
            )
            for each in model.transitions
        ],
        parameters=[replace(each, name=word(each.name)) for each in model.parameters],
        initial={word(state): share for state, share in model.initial.items()},
        destroyed=formula(model.destroyed),
        excluded={word(state): formula(each) for state, each in model.excluded.items()},
        fuel={word(state): formula(each) for state, each in model.fuel.items()},
        fire={formula(name): formula(each) if isinstance(each, str) else each for name, each in model.fire.items()},
    )
