"""A scenario: the model and every option, with the defaults, a preset, a file and the caller's word merged."""

import os
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from abm.errors import InputError, blame, quote, unknown
from abm.library import LIBRARY, Preset
from abm.model import Model, initial_shares
from abm.parameters import assign
from abm.schedule import Schedule
from ecotone import _machine
from ecotone._models import entry
from ecotone._scenario import declaration, toml
from ecotone._scenario.declaration import ModelTable
from ecotone._scenario.options import Options

Target = str | os.PathLike[str] | Model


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

    @property
    def inputs(self) -> list[Path]:
        sources = [self.file, self.options.landscape, *(layer.get("source") for layer in self.options.layers.values())]
        return [source for source in sources if isinstance(source, Path)]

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
            if name not in ("preset", "threads", "out", "json_")
            and value is not None
            and (not isinstance(value, list | dict) or value)
        }
        return toml.text(self.model.name if self.built_in else declaration.describe(self.model), kept)


def resolve(target: Target, given: Mapping[str, Any]) -> Scenario:
    options = Options.check(given)
    file = _file(target)
    with blame(file):
        if file:
            table, stored = toml.read(file)
        else:
            table, stored = ModelTable(name="" if isinstance(target, Model) else str(target)), Options()
        merged = _merge(stored, options)
        built_in = not isinstance(target, Model) and table.model_fields_set == {"name"}
        preset = _preset(merged.preset, entry(table.name).presets if built_in else {})
        declared = not built_in and not isinstance(target, Model)
        settings = ordered_settings(Options() if declared else stored, options, preset.parameters)
        if isinstance(target, Model):
            model = target
        elif built_in:
            model = entry(table.name).declare(settings)
        else:
            model = declaration.declare(table, stored.parameters, merged.layers)
        if both := options.parameters.keys() & merged.layers.keys():
            raise InputError(f"{both.pop()} is both set to a number and given as a layer. Leave one out.")
        model = replace(
            model,
            parameters=assign(model.parameters, settings),
            initial=merged.initial or preset.initial or model.initial,
            time=merged.time or model.time,
        )
    return Scenario(model, built_in, merged, file, secrets.randbits(32) if merged.seed is None else merged.seed)


def _file(target: Target) -> Path | None:
    if isinstance(target, Model) or (isinstance(target, str) and target.lower() in LIBRARY):
        return None
    if not isinstance(target, str | os.PathLike):
        raise InputError(f"expected a model's name, a scenario file or a Model, but got {quote(target)}.")
    path = Path(os.path.expanduser(target))  # noqa: PTH111  Path.expanduser raises on a name such as ~draft.
    if path.suffix == ".py":
        raise InputError(f"{path}: a target is a TOML file. In Python, pass the Model to ecotone.run().")
    if isinstance(target, str) and not (path.suffix or len(path.parts) > 1 or os.path.isfile(path)):  # noqa: PTH113
        raise unknown("model", target, LIBRARY)
    return path


def _merge(stored: Options, options: Options) -> Options:
    """The caller's options over the file's. A size displaces the file's landscape, and the other way around."""
    merged = stored.given()
    displaced = ("landscape", "habitat", "classes") if options.size else ()
    for name in ("size",) if options.landscape is not None else displaced:
        merged.pop(name, None)
    layers = {
        name: stored.layers.get(name, {}) | options.layers.get(name, {}) for name in stored.layers | options.layers
    }
    return Options().model_copy(update=merged | options.given() | {"layers": layers})


def _preset(name: str | None, presets: Mapping[str, Preset]) -> Preset:
    if name is not None and name.lower() not in presets:
        raise unknown("preset", name, presets)
    return Preset("", {}) if name is None else presets[name.lower()]


def ordered_settings(stored: Options, options: Options, preset: Mapping[str, Any]) -> dict[str, Any]:
    """One setting for each name, in the order in which they take effect.

    A preset goes just before the settings that were given with it, and a list before its items.
    """
    settings = [stored.parameters, preset] if options.preset else [preset, stored.parameters]
    ordered: dict[str, Any] = {}
    for each in (*settings, options.parameters):
        for name in sorted(each, key=len):
            ordered.pop(name, None)
            ordered[name] = each[name]
    return ordered
