"""The scenario of a cell model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from abm.errors import InputError, blame
from abm.fire import regime
from abm.library import LIBRARY
from abm.model import Model, initial_shares, variables_of
from abm.parameters import assign, elements
from ecotone._kinds import fires, library
from ecotone._kinds.cells import fire, step, stirring
from ecotone._scenario import declaration, drivers
from ecotone._scenario.commands import OF_PLANTS
from ecotone._scenario.declaration import ModelTable
from ecotone._scenario.options import Options
from ecotone._scenario.request import Request
from ecotone._scenario.scenario import Scenario, refuse_options, sampled_between_fires, seed_of


@dataclass(frozen=True)
class CellScenario(Scenario):
    model: Model
    built_in: bool
    without_fire: Model  # What a built-in model declares when fire is not explicit.
    doubtful_dt: bool  # Whether the engine may have chosen the `dt` among its options.
    lit: regime.Regime | None = None  # What a `burn` does, if the run has no fire of its own.

    @property
    def shares(self) -> tuple[float, ...]:
        return initial_shares(self.model.states, self.model.initial)

    @property
    def fire_settings(self) -> dict[str, Any]:
        if self.fire:
            return self.fire.settings()
        switched_off = {"fire.regime": "none"} if "fire.regime" in self.model.fire else {}
        return switched_off | (fire.settings_of_lit(self.lit) if self.lit else {})

    def text(self, settled: Mapping[str, Any]) -> str:
        parameters = {each.name: each.value for each in self.model.parameters if self.built_in or not each.choices}
        own = {
            "parameters": parameters | self.fire_settings,
            "initial": dict(zip(self.model.states, self.shares, strict=True)),
        }
        model = self.model.name if self.built_in else declaration.describe(stirring.as_declared(self.model))
        return self.stored(model, own | dict(settled))


def declare(request: Request, *, with_fire: bool = True) -> Model:
    """The model with this run's parameters, start and time. A built-in one may have other rules `with_fire`."""
    preset, settings, fire_settings = library.chosen(request)
    source, options = request.model, request.options
    if isinstance(source, str):
        model = LIBRARY[source].declare(settings | fire_settings if with_fire else settings)
    elif isinstance(source, ModelTable):
        model = declaration.declare(source, regime.split(request.stored.parameters)[0], options.layers, options.drivers)
    else:
        assert isinstance(source, Model)
        model = source
    model = stirring.added(model, settings, options)
    idle = fire.layers_switched_off(request, model, fire_settings)
    own = {name for each in model.parameters for name in (each.name, *elements(each))}
    watched = _watched(request)
    return replace(
        model,
        drivers=[*dict.fromkeys([*model.drivers, *(name for name in watched if name in options.drivers.keys() - own)])],
        parameters=assign(model.parameters, settings),
        layers=[name for name in model.layers if name not in idle],
        initial=options.initial or preset.initial or model.initial,
        time=options.time or model.time,
    )


def resolve(request: Request) -> CellScenario:
    options = request.options
    with blame(request.file):
        model = declare(request)
        refuse_options(options, OF_PLANTS, "a model of cells")
        _, _, fire_settings = library.chosen(request)
        lit = fire.lit_by_events(request, model, fire_settings)
        burning = fire.regime_of(request, model, fire_settings, lit)
        if not (model.transitions or burning or options.events):
            raise InputError("the model has no transitions, no fire and no events, so nothing could happen.")
        drivers.refuse_idle(options, [*map(str, variables_of(model.transitions)), *_watched(request)])
        if options.dt and options.engine == "exact":
            raise InputError("dt is the step of the synchronous engine. Choose that engine, or leave out dt.")
        if options.automaton and not options.dt:
            raise InputError("an automaton needs its step. Choose the synchronous engine and set dt.")
        without_fire = declare(request, with_fire=False) if fire_settings else model
    fires.check_map(options, burning or lit)
    if idle := fire.layers_switched_off(request, model, fire_settings):
        kept = {name: each for name, each in options.layers.items() if name not in idle}
        options = options.model_copy(update={"layers": kept})
    options = sampled_between_fires(_sized(request, options), burning, model.time)
    built_in = isinstance(request.model, str)
    doubtful_dt = step.may_be_the_engines(request)
    return CellScenario(
        model, options, request.file, seed_of(options), burning, built_in, without_fire, doubtful_dt, lit
    )


def _watched(request: Request) -> list[str]:
    """A driver may be there for the condition of an event alone, even of one that the command passes over."""
    events = (*request.options.events, *request.idle_stored.events)
    return [name for each in events for name in drivers.names_in(each.get("when", "0"))]


def _sized(request: Request, options: Options) -> Options:
    """A built-in model's parameters may be for a lattice of one size."""
    side = LIBRARY[request.model].size if isinstance(request.model, str) else None
    placed = options.landscape is not None or options.network is not None or options.size or options.layers
    return options.model_copy(update={"size": (side,)}) if side and not placed else options
