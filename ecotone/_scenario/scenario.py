"""A scenario: the model and every option, with the defaults, a preset, a file and the caller's word merged."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from abm.errors import InputError, blame
from abm.library import Preset
from abm.model import Model, initial_shares
from abm.parameters import assign
from abm.schedule import Schedule
from ecotone import _machine
from ecotone._models import entry
from ecotone._scenario import declaration, toml
from ecotone._scenario.declaration import ModelTable
from ecotone._scenario.options import Options
from ecotone._scenario.request import Request


@dataclass(frozen=True)
class Scenario:
    model: Model  # With this run's parameters, starting shares and time.
    built_in: bool
    options: Options
    file: Path | None
    seed: int

    @property
    def shares(self) -> tuple[float, ...]:
        return initial_shares(self.model.states, self.model.initial)

    @property
    def schedule(self) -> Schedule:
        burn_in = self.model.time / 2 if self.options.burn_in is None else self.options.burn_in
        if burn_in >= self.model.time:
            raise InputError(f"burn-in: {burn_in:g} leaves nothing of the time {self.model.time:g}. Shorten it.")
        return Schedule(self.model.time, burn_in, self.options.samples, self.options.frames)

    @property
    def threads(self) -> int:
        return self.options.threads or _machine.cores()

    def text(self, settled: Mapping[str, Any]) -> str:
        """A scenario file that repeats the run. It relies on no default, and leaves out what changes no result."""
        entries = {name: getattr(self.options, name) for name in Options.model_fields} | {
            "parameters": {parameter.name: parameter.value for parameter in self.model.parameters},
            "initial": dict(zip(self.model.states, self.shares, strict=True)),
            "time": self.schedule.time,
            "burn_in": self.schedule.burn_in,
            "seed": self.seed,
            **settled,
        }
        kept = {
            name: value
            for name, value in entries.items()
            if name not in ("preset", "threads", "out", "json_", "vary")
            and value is not None
            and (not isinstance(value, list | dict) or value)
        }
        return toml.text(self.model.name if self.built_in else declaration.describe(self.model), kept)


def resolve(request: Request) -> Scenario:
    options, source = request.options, request.model
    with blame(request.file):
        preset = request.preset(entry(source).presets if isinstance(source, str) else {}) or Preset("", {})
        settings = request.settings(preset.parameters)
        if isinstance(source, str):
            model = entry(source).declare(settings)
        elif isinstance(source, ModelTable):
            model = declaration.declare(source, request.stored.parameters, options.layers)
        else:
            model = source
        if both := request.given.parameters.keys() & options.layers.keys():
            raise InputError(f"{both.pop()} is both set to a number and given as a layer. Leave one out.")
        model = replace(
            model,
            parameters=assign(model.parameters, settings),
            initial=options.initial or preset.initial or model.initial,
            time=options.time or model.time,
        )
    seed = secrets.randbits(32) if options.seed is None else options.seed
    return Scenario(model, isinstance(source, str), options, request.file, seed)
