"""A scenario: the model and every option, with the defaults, a preset, a file and the caller's word merged."""

import math
import re
import secrets
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from abm.errors import InputError, blame
from abm.fire import regime
from abm.individuals.model import Individuals
from abm.library import Preset
from abm.model import Model, initial_shares
from abm.parameters import assign
from abm.schedule import Schedule
from ecotone import _machine
from ecotone._models import entry, presets
from ecotone._scenario import declaration, toml
from ecotone._scenario.declaration import ModelTable
from ecotone._scenario.options import OF_NETWORKS, OF_PLANTS, Options
from ecotone._scenario.request import Request

# Options that change no result.
_UNSTORED: tuple[str, ...] = (
    "preset",
    "threads",
    "out",
    "json_",
    "vary",
    "map",
    "approximation",
    "state",
    "effort",
    "tolerance",
)
_UNSTORED += ("checkpoint", "sobol", "solve", "workers", "scheduler")


@dataclass(frozen=True)
class BaseScenario:
    model: Model | Individuals  # With this run's parameters, start and time.
    options: Options
    file: Path | None
    seed: int
    fire: regime.Regime | None

    @property
    def schedule(self) -> Schedule:
        burn_in = self.model.time / 2 if self.options.burn_in is None else self.options.burn_in
        if burn_in >= self.model.time:
            raise InputError(f"burn-in: {burn_in:g} leaves nothing of the time {self.model.time:g}. Shorten it.")
        return Schedule(self.model.time, burn_in, self.options.samples, self.options.frames)

    @property
    def threads(self) -> int:
        return self.options.threads or _machine.cores()

    def stored(self, model: str | Mapping[str, Any], settled: Mapping[str, Any]) -> str:
        """A scenario file that repeats the run. It relies on no default."""
        entries = {name: getattr(self.options, name) for name in Options.model_fields if name not in _UNSTORED}
        entries |= {"time": self.schedule.time, "burn_in": self.schedule.burn_in, "seed": self.seed, **settled}
        kept = {
            name: value
            for name, value in entries.items()
            if value is not None and (not isinstance(value, list | dict) or value)
        }
        return toml.text(model, kept)


@dataclass(frozen=True)
class Scenario(BaseScenario):
    model: Model
    built_in: bool
    without_fire: Model  # What a built-in model declares when fire is not explicit.

    @property
    def shares(self) -> tuple[float, ...]:
        return initial_shares(self.model.states, self.model.initial)

    def text(self, settled: Mapping[str, Any]) -> str:
        parameters = {each.name: each.value for each in self.model.parameters if self.built_in or not each.choices}
        own = {
            "parameters": parameters | (self.fire.settings() if self.fire else {}),
            "initial": dict(zip(self.model.states, self.shares, strict=True)),
        }
        return self.stored(self.model.name if self.built_in else declaration.describe(self.model), own | dict(settled))


def resolve(request: Request) -> Scenario:
    options, source = request.options, request.model
    with blame(request.file):
        built_in = entry(source) if isinstance(source, str) else None
        preset = request.preset(presets(source) if isinstance(source, str) and options.preset else {}) or Preset("", {})
        settings, fire_settings = regime.split(request.settings(preset.parameters))
        if isinstance(source, str):
            declared = [
                entry(source).declare(each) for each in (settings | fire_settings, settings)[: 1 + bool(fire_settings)]
            ]
        elif isinstance(source, ModelTable):
            declared = [declaration.declare(source, regime.split(request.stored.parameters)[0], options.layers)]
        else:
            declared = [source]
        refuse_options(options, OF_PLANTS, "a model of cells")
        refuse_options(options, OF_NETWORKS if options.network is None else (), "a lattice")
        if both := request.given.parameters.keys() & options.layers.keys():
            raise InputError(f"{both.pop()} is both set to a number and given as a layer. Leave one out.")
        models = [
            replace(
                each,
                parameters=assign(each.parameters, settings),
                initial=options.initial or preset.initial or each.initial,
                time=options.time or each.time,
            )
            for each in declared
        ]
        fire = _fire(request, models[0], fire_settings)
        if not models[0].transitions and not fire:
            raise InputError("the model has no transitions and no fire, so nothing could happen.")
        if options.dt and options.engine == "exact":
            raise InputError("dt is the step of the synchronous engine. Choose that engine, or leave out dt.")
    if regime.name_of(fire_settings) == "none":  # The fire is switched off, and its layers with it.
        idle = {*regime.LAYERS} - {
            word for each in models[0].transitions for word in re.findall(r"\w+", str(each.rate))
        }
        options = options.model_copy(
            update={"layers": {name: each for name, each in options.layers.items() if name not in idle}}
        )
        models = [replace(each, layers=[name for name in each.layers if name not in idle]) for each in models]
    if (
        built_in
        and built_in.size
        and options.landscape is None
        and options.network is None
        and not options.size
        and not options.layers
    ):
        options = options.model_copy(update={"size": (built_in.size,)})
    options = sampled_between_fires(options, fire, models[0].time)
    return Scenario(models[0], options, request.file, seed_of(options), fire, bool(built_in), models[-1])


def seed_of(options: Options) -> int:
    return secrets.randbits(32) if options.seed is None else options.seed


def sampled_between_fires(options: Options, fire: regime.Regime | None, time: float) -> Options:
    """Too few samples could all fall just after a fire. The cap is a prime number of intervals."""
    if not (fire and fire.regime == "periodic" and fire.interval) or "samples" in options.model_fields_set:
        return options
    samples = 1 + min(20 * math.ceil(min(time / fire.interval, 1e6)), 5003)
    return options.model_copy(update={"samples": max(samples, options.samples)})


def refuse_options(options: Options, names: Iterable[str], model: str) -> None:
    if given := [name for name in names if isinstance(value := options.given().get(name), np.ndarray) or value]:
        raise InputError(f"{given[0].replace('_', '-')} has no meaning for {model}. Leave it out.")


def _fire(request: Request, model: Model, settings: dict[str, Any]) -> regime.Regime | None:
    for source in (request.stored.parameters, request.given.parameters):
        if {"fire.lightning", "fire.interval"} <= source.keys():
            raise InputError("fire.lightning and fire.interval both say how often lightning strikes. Leave one out.")
    # When the caller changes the regime, what the file says of another one is passed over.
    given = request.given.parameters
    inherited = {name: value for name, value in settings.items() if "fire.regime" in given and name not in given}
    own = {name: value for name, value in settings.items() if name not in inherited}
    fire = regime.parse(model.states, own, {**model.fire, **inherited})
    words = {word for each in model.transitions for word in re.findall(r"\w+", str(each.rate))}
    for name in request.options.layers:
        if (
            name in regime.LAYERS
            and name not in (*words, *(fire.layers if fire else ()))
            and regime.name_of(settings) != "none"
        ):
            needed = "a fire" if name in regime.BARRIERS else "a fire that spreads"
            raise InputError(f"the layer {name} has no effect without {needed}. Set fire.regime, or leave it out.")
    if fire and fire.neighborhood == "hex" and request.options.neighborhood == "von-neumann" and "near" in words:
        raise InputError("fire.neighborhood = hex makes the cells hexagons. Set the main neighborhood to hex too.")
    return fire
