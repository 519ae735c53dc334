"""What a threshold search varies, and which state it follows."""

from dataclasses import dataclass

from abm import values
from abm.errors import InputError, blame
from ecotone._kinds.interface.focus import Focus
from ecotone._kinds.interface.setup import Setup
from ecotone._kinds.registry import kind_of, set_up
from ecotone._scenario.request import Request
from ecotone._scenario.scenario import seed_of
from ecotone._scenario.vary import ranges, with_value


@dataclass(frozen=True)
class Question:
    request: Request  # With its seed settled.
    parameter: str
    low: float
    high: float
    middle: Setup  # At the middle of the range.
    focus: Focus  # There too. It gives the starts for all values.

    @property
    def name(self) -> str:
        return self.middle.scenario.model.states[self.focus.state]

    @property
    def invasion(self) -> bool:
        """Whether it asks where a rare start spreads, and not where the state persists."""
        return self.request.options.invasion

    def at(self, value: float) -> Request:
        return self.focus.varied(self.request, self.parameter, value)

    def focus_at(self, value: float) -> Focus:
        return set_up(self.at(value)).focus(self.name)


def pose(request: Request) -> Question:
    options = request.options
    if len(vary := ranges(options)) != 1:
        raise InputError(f"vary: threshold takes one parameter with its range, as NAME=LOW:HIGH, but got {len(vary)}.")
    ((name, (low, high, count)),) = vary.items()
    if count:
        raise InputError(f"vary: threshold chooses the values itself. Write {name}={low:g}:{high:g}.")
    if name in request.given.parameters:
        raise InputError(f"{name} is both set and varied. Leave one out.")
    request = request.changed(seed=seed_of(options), burn_in=0.0, replicates=1, frames=0)
    # A mistake that has nothing to do with the range is told as such.
    unvaried = kind_of(request.with_parameters({name: low}) if name.startswith("fire.") else request)
    described = unvaried.describe()
    is_list = name in described.parameters and values.is_list(described.parameters[name]["default"])
    with blame(f"vary {name}"):
        setups = [set_up(with_value(request, name, value)) for value in (low, high, (low + high) / 2)]
        if is_list and tuple(setups[0].scenario.model.states) != tuple(described.states):
            raise InputError(f"one value for that list changes the states. Vary one of its items, such as {name}_1.")
    foci = [each.focus(options.state) for each in setups]
    foci[-1].require_own_start()
    foci[-1].require_long_run(name)
    if len({each.identity() for each in foci}) == 1:
        raise InputError(f"vary {name}: no rate changes with it in this scenario. Vary another parameter.")
    return Question(request, name, low, high, setups[-1], foci[-1])
