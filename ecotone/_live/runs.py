"""One replicate that is stepped from outside, and whose map and settings may change between steps.

Left alone, it is the first replicate of `run`. A change starts a new engine from the present map, which is exact
because no engine has a memory.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from abm.errors import InputError, blame
from abm.fire import regime
from abm.individuals.plants.model import STATES
from abm.individuals.plants.stand import Stand
from abm.individuals.start import scatter
from abm.model import UNSUITABLE
from abm.plan import Plan
from abm.replicates import stream
from abm.simulation import Simulation
from abm.space import NO_DATA, UNSUITABLE_CODE, Layer
from ecotone._individuals import setup as individuals
from ecotone._scenario import inputs, vary
from ecotone._scenario.request import Request
from ecotone._scenario.scenario import resolve, seed_of
from ecotone._scenario.setup import BaseSetup, Setup, set_up

_FIXED = ("capacity", "plots", "length", "cell_size", "destroyed", "juvenile_years")


class NeedsRestart(InputError):
    pass


def start(request: Request) -> "Run":
    request = inputs.opened(request.changed(seed=seed_of(request.options), replicates=1, frames=0, out=[]))
    with blame(request.file):
        return (Individuals if request.of_individuals else Cells)(request)


class Run(ABC):
    """`setup` is as the settings are now. `painted` has the layers that were changed by hand since."""

    setup: BaseSetup

    def __init__(self, request: Request) -> None:
        self.request, self.time, self._engines = request, 0.0, 0
        self.painted: dict[str, np.ndarray] = {}

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(self.setup.scenario.model.states)

    @property
    @abstractmethod
    def cover(self) -> np.ndarray: ...

    @property
    @abstractmethod
    def maps(self) -> np.ndarray:
        """A copy: each cell's code or, for individuals, each state's counts."""

    @abstractmethod
    def advance(self, time: float) -> None:
        """Run up to a time."""

    @abstractmethod
    def write(self, maps: np.ndarray) -> None: ...

    @abstractmethod
    def burn(self, mask: np.ndarray) -> None: ...

    def layer(self, name: str) -> np.ndarray:
        if name in self.painted:
            return self.painted[name].copy()
        found = self.setup.space.layers.get(name)
        return found.at(self.time).astype(float) if found else np.zeros(self.setup.space.shape)

    def paint(self, name: str, values: np.ndarray) -> None:
        if not np.isfinite(values.ravel()[self.setup.space.habitable]).all():
            raise InputError(f"the layer {name} must be a finite number in every cell of the habitat.")
        self._go_on(self.request, self.painted | {name: values.astype(float)})

    def change(self, settings: Mapping[str, Any]) -> None:
        """With the names that a sweep varies. If they are refused, the run is as it was."""
        self._go_on(vary.setting(self.request, settings), self.painted)

    def scenario(self) -> str:
        """With the settings as they are now, from the start."""
        return self.setup.text(self.setup.scenario.options.dt)

    @abstractmethod
    def _go_on(self, request: Request, painted: dict[str, np.ndarray]) -> None: ...

    def _next_seed(self, setup: BaseSetup) -> np.random.SeedSequence:
        self._engines += 1
        seed = setup.scenario.seed
        return stream(seed, 0) if self._engines == 1 else np.random.SeedSequence(seed, spawn_key=(6, self._engines))

    def _require_same_ground(self, setup: BaseSetup) -> None:
        def fixed(each: BaseSetup) -> tuple[Any, ...]:
            model, options = each.scenario.model, each.scenario.options
            numbers = [parameter.value for parameter in model.parameters if parameter.name in _FIXED]
            return model.states, each.space.shape, each.space.hexagonal, numbers, options.initial, options.start

        if fixed(setup) != fixed(self.setup):
            raise NeedsRestart("that changes the states, the cells or the start, so the run must begin anew.")


class Cells(Run):
    setup: Setup

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.setup, self._lit = set_up(resolve(request)), False
        self._simulation = Simulation(self._plan(self.setup), self.setup.scenario.shares, self._next_seed(self.setup))

    @property
    def cover(self) -> np.ndarray:
        return self._simulation.lattice.counts[: len(self.states)] / self.setup.space.area

    @property
    def maps(self) -> np.ndarray:
        return self._simulation.lattice.copy()

    @property
    def codes(self) -> dict[str, int]:
        return {state: code for code, state in enumerate(self.states)} | {UNSUITABLE: UNSUITABLE_CODE}

    @property
    def fires(self) -> list[tuple[float, int, int, int]]:
        return self._simulation.fires.log if self._simulation.fires else []

    def ages(self) -> np.ndarray | None:
        """The time since each cell burned, if any has."""
        return self._simulation.fires.ages(self.time) if self._simulation.fires and self.fires else None

    def advance(self, time: float) -> None:
        self._simulation.advance(np.array([time]))
        self.time = time

    def write(self, maps: np.ndarray) -> None:
        if (
            not np.isin(maps, [*self.codes.values(), NO_DATA]).all()
            or ((maps == NO_DATA) != (self.maps == NO_DATA)).any()
        ):
            raise InputError(
                f"a cell's code is from 0 to {len(self.states) - 1}, or {UNSUITABLE_CODE}; no-data cannot change."
            )
        self._restart(self.setup, self.painted, maps.astype(np.uint8))

    def burn(self, mask: np.ndarray) -> None:
        """A scenario with no fire of its own gets one that spreads, and that only a hand lights."""
        if not self._simulation.fires:
            self._lit = True
            self._restart(self.setup, self.painted, self.maps)
        self._simulation.light(self.time, mask)

    def _go_on(self, request: Request, painted: dict[str, np.ndarray]) -> None:
        self._require_same_ground(setup := self.setup if request is self.request else set_up(resolve(request)))
        self._restart(setup, painted, self.maps)
        self.request, self.setup, self.painted = request, setup, painted

    def _restart(self, setup: Setup, painted: dict[str, np.ndarray], cells: np.ndarray) -> None:
        space = replace(
            setup.space,
            ground=cells,
            layers={**setup.space.layers, **{name: Layer(each) for name, each in painted.items()}},
        )
        plan = self._plan(replace(setup, space=space, rules=replace(setup.rules, destroyed=0)))
        before, self._simulation = (
            self._simulation.fires,
            Simulation(plan, setup.scenario.shares, self._next_seed(setup), time=self.time),
        )
        if before and self._simulation.fires:
            self._simulation.fires.inherit(before.snapshot())

    def _plan(self, setup: Setup) -> Plan:
        scenario, options = setup.scenario, setup.scenario.options
        fire = scenario.fire
        if self._lit and not fire:
            if setup.space.network:
                self._lit = False
                raise InputError("on a network, a fire needs fire.regime. Set it.")
            own = scenario.model.fire or {"fire.flammability": 1, "fire.survival": 0}
            fire = regime.parse(self.states, {"fire.regime": "spread", "fire.lightning": 0}, own)
        return Plan(setup.rules, setup.space, fire, (options.dt or "auto") if options.engine == "synchronous" else None)


class Individuals(Run):
    setup: individuals.Setup

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self.setup = individuals.set_up(request)
        self._generator = np.random.default_rng(np.random.SeedSequence(self.setup.scenario.seed, spawn_key=(7,)))
        self._population: Any = self._populate(self.setup)

    @property
    def has_moths(self) -> bool:
        return isinstance(self.setup.world, Stand)

    @property
    def cover(self) -> np.ndarray:
        return self._population.totals / (self.setup.world.capacity * self.setup.space.area)

    @property
    def maps(self) -> np.ndarray:
        return self._population.counts.reshape(-1, *self.setup.space.shape).copy()

    def advance(self, time: float) -> None:
        self._population.advance(time)
        self.time = time

    def write(self, maps: np.ndarray) -> None:
        counts = maps.reshape(len(maps), -1)
        if (
            not ((counts >= 0) & (counts % 1 == 0) & (counts < 1e15)).all()
            or counts[:, ~self.setup.space.habitable].any()
        ):
            raise InputError("a count is a whole number from 0 up, and 0 outside the habitat.")
        self._population.recount(counts.astype(np.int64))

    def burn(self, mask: np.ndarray) -> None:
        """All die there but the seeds, except in a refuge."""
        maps = self.maps
        maps[int(self.has_moths) :, mask & ~(self.layer("refuge") > 0.5)] = 0
        self.write(maps)

    def release(self, mask: np.ndarray, count: int) -> None:
        if (cells := mask.ravel() & self.setup.space.habitable).any():
            maps = self.maps
            maps[STATES.index("larvae")] += scatter(self._generator, count, cells).reshape(mask.shape)
            self.write(maps)

    def _go_on(self, request: Request, painted: dict[str, np.ndarray]) -> None:
        self._require_same_ground(setup := individuals.set_up(request))
        running = setup
        if painted:
            height, width = setup.space.shape
            layers = {name: {"source": each, "low": 0, "high": 1, "speed": 0} for name, each in painted.items()}
            sized = (
                {}
                if request.options.landscape is not None
                else {"size": (width, height), "boundary": setup.space.boundary}
            )
            running = individuals.set_up(request.changed(layers=request.options.layers | layers, **sized))
        population = self._populate(running)
        population.restore(self._population.snapshot(), same_world=False)
        self.request, self.setup, self.painted, self._population = request, setup, painted, population

    def _populate(self, setup: individuals.Setup) -> Any:
        setup.world.prolong()
        return setup.world.populate(self._next_seed(setup), lambda: None, False)
