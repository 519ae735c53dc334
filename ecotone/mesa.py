"""Any Ecotone model as a Mesa model."""

import inspect
import itertools
import weakref
from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any, Unpack, overload

import mesa
import numpy as np
from mesa import discrete_space

from abm import values
from abm.errors import InputError, blame
from abm.model import BURNED
from ecotone._kinds.registry import kind_of
from ecotone._result.course import DRIVER
from ecotone._scenario.commands import COMMANDS, RELEASED, LandscapeOptions
from ecotone._scenario.options import Options
from ecotone._scenario.request import Request, Target, read
from ecotone._studies.live.run import LiveRun

__all__ = ["Landscape"]


class Landscape(mesa.Model):  # type: ignore[misc]
    """A step lets the agents act, and then runs the landscape on for `step_time`.

    Other keywords are those options of `ecotone.run` that describe a run's course, or else the model's parameters.
    `layers` has Mesa property layers, indexed `[x, y]` from the south-west: `state` with each cell's code or, for
    individuals, each state's counts (`paramo` has both), and the scenario's own layers. What is written to them takes
    effect when the landscape next runs. The scenario's `events` happen at their own times, also within a step.

        model = Landscape("levins", size=64, colonization=3, rng=1)
        model.run_model()
        model.datacollector.get_model_vars_dataframe()
    """

    @overload
    def __init__(
        self, target: Target = ..., *, rng: Any = ..., step_time: float = ..., **settings: Unpack[LandscapeOptions]
    ) -> None: ...

    @overload
    def __init__(self, target: Target = ..., *, rng: Any = ..., step_time: float = ..., **settings: Any) -> None: ...

    def __init__(
        self, target: Target = "levins", *, rng: Any = None, seed: Any = None, step_time: float = 1, **settings: Any
    ) -> None:
        chosen = seed if rng is None else rng
        if isinstance(chosen, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
            chosen = np.random.default_rng(chosen).integers(2**32)
        self._run = LiveRun(_request(target, settings | {"seed": chosen}))
        super().__init__(rng=int(self._run.setup.scenario.seed))
        _let_models_be_freed()
        with blame("step_time"):
            self.step_time = values.positive(step_time)
        self.states = self._run.states
        self._known = self._maps()
        self.layers = {name: discrete_space.PropertyLayer.from_data(name, each) for name, each in self._known.items()}
        reporters = {"clock": "clock"} | {state: partial(_cover_of, state) for state in self.states}
        reporters |= {DRIVER + name: partial(_value_of, name) for name in self.drivers}
        self.datacollector = mesa.DataCollector(model_reporters=reporters)
        self.datacollector.collect(self)

    @property
    def clock(self) -> float:
        """The time in the model's own unit."""
        return self._run.time

    @property
    def cover(self) -> dict[str, float]:
        """Each state's share of the landscape, or its density, with what has been written to the layers."""
        self._take_edits()
        return dict(zip(self.states, self._run.cover.tolist(), strict=True))

    @property
    def drivers(self) -> dict[str, float]:
        """Each one's present value."""
        return self._run.drivers

    @cached_property
    def grid(self) -> Any:
        """A Mesa space, whose cells have the layers as attributes. It is built on first use, at about 1 kB a cell."""
        space = self._run.setup.space
        if (links := self._run.editor.links()) is not None:
            return self._network(links)
        if space.hexagonal and space.shape[0] % 2:
            raise InputError("Mesa's hexagons match these only over an even height. Add or drop a row.")
        wide = self._run.setup.scenario.options.neighborhood != "von-neumann"
        square = discrete_space.OrthogonalMooreGrid if wide else discrete_space.OrthogonalVonNeumannGrid
        kind = discrete_space.HexGrid if space.hexagonal else square
        grid = kind(space.shape[::-1], torus=space.boundary == "periodic", random=self.random)
        for layer in self.layers.values():
            grid.add_property_layer(layer)
        return grid

    def set(self, **parameters: Any) -> None:
        """Change parameters from now on, whatever events have set them to."""
        self._take_edits()
        self._run.change(parameters)

    def step(self) -> None:
        """`running` turns false at the scenario's time. The model can be stepped past it."""
        self.agents.shuffle_do("step")
        self._take_edits()
        self._run.advance(float(f"{self.clock + self.step_time:.15g}"))
        self._known = self._maps()
        for name, each in self._known.items():
            self.layers[name].data[...] = each
        self.running: bool = self.running and self.clock < self._run.setup.scenario.model.time
        self.datacollector.collect(self)

    def _maps(self) -> dict[str, np.ndarray]:
        run, space = self._run, self._run.setup.space
        maps = dict(zip(run.editor.map_names, run.maps.reshape(-1, *space.shape), strict=True))
        maps |= {name: run.layer(name) for name in space.layers if name != BURNED}
        return {name: run.editor.by_position(each) for name, each in maps.items()}

    def _take_edits(self) -> None:
        run, now = self._run, {name: layer.data for name, layer in self.layers.items()}
        edited = {
            name
            for name, each in now.items()
            if not np.array_equal(each, self._known[name], equal_nan=each.dtype.kind == "f")
        }
        upright, own = {name: run.editor.by_row(each) for name, each in now.items()}, run.editor.map_names
        if not edited.isdisjoint(own):
            run.write(np.array([upright[name] for name in own]))
        for name in sorted(edited - set(own)):
            run.paint(name, upright[name])
        self._known |= {name: now[name].copy() for name in edited}

    def _network(self, links: list[list[int]]) -> Any:
        """A cell's coordinate is its node's number, which is also its index in the layers."""
        import networkx

        graph = networkx.empty_graph(self._run.setup.space.shape[1])
        graph.add_edges_from(links)
        if "layout" in inspect.signature(discrete_space.Network).parameters:
            # Mesa 3.5 would make up places for the nodes, at a cost that grows with the square of their number.
            return discrete_space.Network(graph, random=self.random, layout=None)
        return discrete_space.Network(graph, random=self.random)


class _AgentNumbers(weakref.WeakKeyDictionary):
    """The counter that numbers each model's agents."""

    def __getitem__(self, model: Any) -> Any:
        return self.setdefault(model, itertools.count(1))


def _let_models_be_freed() -> None:
    """Mesa 3.3 keeps those counters in a dictionary, which holds on to every model that ever had an agent.

    Its caches of neighborhoods hold cells, and so the agents in them and their model. They fill again as needed.
    """
    numbers = getattr(mesa.Agent, "_ids", None)
    if isinstance(numbers, dict):
        mesa.Agent._ids = _AgentNumbers(numbers)
    for method in vars(discrete_space.Cell).values():
        if hasattr(method, "cache_clear"):
            method.cache_clear()


def _request(target: Target, settings: dict[str, Any]) -> Request:
    """A keyword is an option or a parameter.

    The options that `Landscape` took in release 0.1.0 stay options. Every other one gives way to the model's parameter
    of the same name, so that a new option never changes what a program sets.
    """

    def is_surely_an_option(name: str, value: Any) -> bool:
        if name == "vegetation":  # It decides which parameters there are. Only a built-in model takes it.
            return isinstance(read("Landscape", target, {}).model, str)
        fits_no_parameter = isinstance(value, Mapping | None)
        return name in COMMANDS["Landscape"].takes and (name in RELEASED or fits_no_parameter)

    options = {name: value for name, value in settings.items() if is_surely_an_option(name, value)}
    others = {name: value for name, value in settings.items() if name not in options}
    if doubtful := others.keys() & Options.model_fields.keys():
        own = kind_of(read("Landscape", target, options)).describe().parameters
        options |= {name: others.pop(name) for name in sorted(doubtful) if name not in own}
    return read("Landscape", target, options | {"parameters": {**options.get("parameters", {}), **others}})


def _cover_of(state: str, model: Landscape) -> float:
    return model.cover[state]


def _value_of(driver: str, model: Landscape) -> float:
    return model.drivers[driver]
