"""One replicate that is stepped from outside, and whose maps and settings may change between steps.

Left alone, it is the first replicate of `run`.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from abm import driver
from abm.errors import InputError, blame
from abm.fire import regime
from abm.parameters import Parameter, assign, elements
from abm.rates.tree import Signal
from abm.streams import stream
from ecotone._bridge.bound import among
from ecotone._kinds.interface.editor import Brush
from ecotone._kinds.interface.setup import Setup
from ecotone._kinds.registry import set_up
from ecotone._scenario import vary
from ecotone._scenario.request import Request
from ecotone._scenario.scenario import seed_of

FIXED = "the states, the cells, the start, a driver or an event"


class NeedsRestart(InputError):
    pass


class LiveRun:
    """`setup` is as the settings are now. `painted` has the layers that were changed by hand since.

    It cannot go past the `horizon`, where a driver ends.
    """

    def __init__(self, request: Request) -> None:
        self.request = request.changed(seed=seed_of(request.options), replicates=1, frames=0, out=[]).opened()
        self.setup, self.time = set_up(self.request), 0.0
        self.painted: dict[str, np.ndarray] = {}
        self._engines, self._lit = 0, False
        self._generator = np.random.default_rng(np.random.SeedSequence(self.setup.scenario.seed, spawn_key=(7,)))
        with blame(request.file):
            world, self.editor = self.setup.world, self.setup.editor()
        world.prolong()
        self.replicate, self._units = world.start(self._next_seed()), world.units
        self._signals = self.setup.forcing.of(stream(self.setup.scenario.seed, 0))
        self.horizon = self._signals.horizon
        self.advance(0.0)  # For the events of time 0.

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(self.setup.scenario.model.states)

    @property
    def cover(self) -> np.ndarray:
        """Or each state's density."""
        return (
            self.replicate.amounts(self.replicate.observe()[None])[0, : len(self.states)]
            / self._units[: len(self.states)]
        )

    @property
    def maps(self) -> np.ndarray:
        return self.replicate.maps()

    @property
    def drivers(self) -> dict[str, float]:
        now = self._signals.at(self.time)
        return {name: float(now[Signal(name)]) for name in self.setup.forcing.drivers}

    @property
    def set_by_events(self) -> dict[str, Any]:
        return self.replicate.agenda.settings if self.replicate.agenda else {}

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """As events have left them."""
        return assign(self.setup.scenario.model.parameters, regime.split(self.set_by_events)[0])

    def value_of(self, name: str) -> float:
        """Of a parameter or one of its items."""
        if not among(name, self.set_by_events):
            return self.editor.value_of(name)
        return float(next(items[name] for items in map(elements, self.parameters) if name in items))

    def layer(self, name: str) -> np.ndarray:
        if name in self.painted:
            return self.painted[name].copy()
        found = self.setup.space.layers.get(name)
        return found.at(self.time).astype(float) if found else np.zeros(self.setup.space.shape)

    def advance(self, time: float) -> None:
        self._signals.require(time)
        driver.advance(self.replicate, np.array([time]))
        self.time = time

    def write(self, maps: np.ndarray) -> None:
        self.replicate = self.editor.written(self.replicate, maps, self.time, self._next_seed)

    def brush(self, brush: Brush, mask: np.ndarray) -> None:
        brush.apply(maps := self.maps, mask, self._generator)
        self.write(maps)

    def burn(self, mask: np.ndarray) -> None:
        if self.editor.burnable() is not self.editor:
            self._go_on(self.setup, self.painted, lit=True)
        self.editor.burn(self.replicate, self.time, mask)

    def paint(self, name: str, values: np.ndarray) -> None:
        if not np.isfinite(values.ravel()[self.setup.space.habitable]).all():
            raise InputError(f"the layer {name} must be a finite number in every cell of the habitat.")
        self._go_on(self.setup, self.painted | {name: values.astype(float)}, lit=self._lit)

    def change(self, settings: Mapping[str, Any]) -> None:
        """With the names that a sweep varies. They override what events have set so far.

        If they are refused, the run is as it was.
        """
        request = vary.setting(self.request, settings)
        setup = set_up(request)
        if self._fixed(setup) != self._fixed(self.setup):
            raise NeedsRestart(f"that changes {FIXED}, so the run must begin anew.")
        before = dict(made := self.set_by_events)
        try:
            _override(made, {name: each for name, each in request.given.parameters.items() if name in settings})
            self._go_on(setup, self.painted, lit=self._lit)
        except InputError:
            made.clear()
            made.update(before)
            raise
        self.request = request

    def _go_on(self, setup: Setup, painted: dict[str, np.ndarray], *, lit: bool) -> None:
        editor = setup.with_layers(painted).editor()
        editor = editor.burnable() if lit else editor
        self.replicate = editor.continued(self.replicate, self.time, self._next_seed)
        self.setup, self.editor, self.painted, self._lit = setup, editor, painted, lit

    def _fixed(self, setup: Setup) -> tuple[Any, ...]:
        model, options = setup.scenario.model, setup.scenario.options
        numbers = [each.value for each in model.parameters if each.name in self.editor.fixed_parameters]
        start, course = (options.initial, options.start), (options.drivers, options.events)
        return model.states, setup.space.shape, setup.space.hexagonal, numbers, start, course

    def _next_seed(self) -> np.random.SeedSequence:
        self._engines += 1
        seed = self.setup.scenario.seed
        return stream(seed, 0) if self._engines == 1 else np.random.SeedSequence(seed, spawn_key=(6, self._engines))


def _override(made: dict[str, Any], settings: Mapping[str, Any]) -> None:
    """Of the settings that events have `made`, the later ones hold. One of a list also holds over that of an item."""
    for name, value in settings.items():
        if not any(_stem(name) == _stem(other) for other in made):
            continue
        made.pop(name, None)
        made[name] = value


def _stem(name: str) -> str:
    """All the settings of a fire are taken together."""
    return name.partition(".")[0].rstrip("_0123456789")
