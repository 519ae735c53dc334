"""What a threshold search varies, which state it follows, and how its runs start."""

from dataclasses import dataclass, replace

import numpy as np

from abm.errors import InputError, blame, unknown
from abm.space import OPEN
from ecotone._bridge.stages import life_stages
from ecotone._scenario.request import Request
from ecotone._scenario.scenario import resolve
from ecotone._scenario.setup import Setup, set_up
from ecotone._scenario.vary import ranges

_UNUSED = ("start", "outside", "burn_in", "replicates", "samples", "frames", "map", "approximation")


@dataclass(frozen=True)
class Question:
    request: Request  # With its seed settled.
    parameter: str
    low: float
    high: float
    middle: Setup  # At the middle of the range.
    state: int
    stages: tuple[int, ...] | None  # The states that die out with it, itself included. None if it cannot.

    @property
    def name(self) -> str:
        return self.middle.rules.states[self.state]

    @property
    def has_fronts(self) -> bool:
        return bool(self.middle.rules.neighborhoods) and not self.middle.space.network

    def setup(self, value: float, size: tuple[int, ...] | None = None) -> Setup:
        return _set_up(self.request, self.parameter, value, size)

    def established(self) -> np.ndarray:
        """The scenario's start, with the state given most of the bare ground, and at least half of all."""
        shares = np.array(self.middle.scenario.shares)
        if not self.state:
            return self._beside(0.9, shares, [0])
        shares[self.state] += 0.9 * shares[0]
        shares[0] *= 0.1
        return self._beside(max(shares[self.state], 0.5), shares, [self.state])

    def rare(self, share: float) -> np.ndarray:
        """The scenario's start, with what the state and its stages held made bare ground, but for a small share."""
        shares, gone = np.array(self.middle.scenario.shares), list(self.stages or [self.state])
        shares[0] += shares[gone].sum()
        return self._beside(share, shares, gone)

    def _beside(self, share: float, others: np.ndarray, gone: list[int]) -> np.ndarray:
        kept = ~np.isin(np.arange(len(others)), gone)
        weights = others * kept if others[kept].any() else kept
        shares = (1 - share) * weights / weights.sum()
        shares[self.state] = share
        return shares


def pose(request: Request) -> Question:
    options = request.options
    if idle := [name for name in _UNUSED if name in request.given.model_fields_set]:
        raise InputError(
            f"{idle[0].replace('_', '-')} has no effect on threshold, which plans its own runs. Leave it out."
        )
    if request.of_individuals:
        raise InputError(f"{request.model} is a model of individuals, and threshold takes cells. Use analyze or sweep.")
    if len(vary := ranges(options)) != 1:
        raise InputError(f"vary: threshold takes one parameter with its range, as NAME=LOW:HIGH, but got {len(vary)}.")
    ((name, (low, high, count)),) = vary.items()
    if count:
        raise InputError(f"vary: threshold chooses the values itself. Write {name}={low:g}:{high:g}.")
    if name in request.given.parameters:
        raise InputError(f"{name} is both set and varied. Leave one out.")
    unvaried = resolve(_with(request, name, low) if name.startswith("fire.") else request)
    request, states = request.changed(seed=unvaried.seed), tuple(unvaried.model.states)
    with blame(f"vary {name}"):
        ends = [_set_up(request, name, value, None) for value in (low, high, (low + high) / 2)]
        if ends[0].rules.states != states:
            raise InputError(f"one value for that list changes the states. Vary one of its items, such as {name}_1.")
        if len({(repr([rule[:3] for rule in each.rules.rules]), *_the_rest(each)) for each in ends}) == 1:
            raise InputError("no rate changes with it in this scenario. Vary another parameter.")
    if options.state is not None and options.state not in states:
        raise unknown("state", options.state, states)
    state = states.index(options.state or states[-1])
    return Question(request, name, low, high, ends[-1], state, life_stages(ends[-1], state))


def _the_rest(setup: Setup) -> tuple[object, ...]:
    return setup.rules.destroyed, setup.rules.excluded, setup.scenario.fire


def _with(request: Request, name: str, value: float) -> Request:
    return request.changed(parameters=request.given.parameters | {name: value})


def _set_up(request: Request, name: str, value: float, size: tuple[int, ...] | None) -> Setup:
    """All the habitat is left open, whatever the scenario says of where its states start."""
    sized = {"size": size} if size else {}
    plain = _with(request, name, value).changed(start="random", outside={}, burn_in=0.0, replicates=1, frames=0)
    setup = set_up(resolve(plain.changed(**sized)))
    if (ground := setup.space.ground) is None:
        return setup
    return replace(setup, space=replace(setup.space, ground=np.maximum(ground, OPEN)))
