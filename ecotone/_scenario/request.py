"""What was asked for: a target, the options in its file, and the caller's."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from abm.errors import InputError, blame, quote, unknown
from abm.library import INDIVIDUALS
from abm.model import Model
from ecotone._scenario import toml
from ecotone._scenario.declaration import ModelTable
from ecotone._scenario.options import OF_NETWORKS, Options

Target = str | os.PathLike[str] | Model
_Preset = TypeVar("_Preset")


@dataclass(frozen=True)
class Request:
    model: Model | ModelTable | str  # From Python, declared in the file, or built in.
    file: Path | None
    stored: Options
    given: Options

    @cached_property
    def options(self) -> Options:
        """The caller's over the file's. A size, a landscape and a network each displace the file's others."""
        stored, given = self.stored, self.given
        merged = stored.given()
        grounds = {"size": (), "landscape": ("habitat", "classes"), "network": ("habitat", *OF_NETWORKS)}
        for chosen in grounds.keys() & given.model_fields_set:
            for other in grounds.keys() & merged.keys() - {chosen}:
                for name in (other, *grounds[other], *["boundary"] * (chosen == "network")):
                    merged.pop(name, None)
        layers = {
            name: stored.layers.get(name, {}) | given.layers.get(name, {}) for name in stored.layers | given.layers
        }
        return Options().model_copy(update=merged | given.given() | {"layers": layers})

    @property
    def of_individuals(self) -> bool:
        return isinstance(self.model, str) and self.model in INDIVIDUALS

    @property
    def inputs(self) -> list[Path]:
        options = self.options
        sources = [
            self.file,
            options.landscape,
            options.rainfall,
            options.network,
            *(layer.get("source") for layer in options.layers.values()),
        ]
        origins = (getattr(source, "origin", source) for source in sources)
        return [origin for origin in origins if isinstance(origin, Path)]

    def changed(self, **options: Any) -> "Request":
        """As if the caller had also given these checked options."""
        return replace(self, given=self.given.model_copy(update=options))

    def preset(self, presets: Mapping[str, _Preset]) -> _Preset | None:
        if (name := self.options.preset) is not None and name.lower() not in presets:
            raise unknown("preset", name, presets)
        return None if name is None else presets[name.lower()]

    def settings(self, preset: Mapping[str, Any]) -> dict[str, Any]:
        """One setting for each name, in the order in which they take effect.

        A preset goes just before the settings that were given with it, and a list before its items.
        """
        stored = self.stored.parameters
        sources = (stored, preset) if self.given.preset else (preset, stored)
        ordered: dict[str, Any] = {}
        for source in (*sources, self.given.parameters):
            for name in sorted(source, key=len):
                ordered.pop(name, None)
                ordered[name] = source[name]
        return ordered


def read(target: Target, entries: Mapping[str, Any]) -> Request:
    given = Options.check(entries)
    if isinstance(target, Model):
        return Request(target, None, Options(), given)
    if not isinstance(target, str | os.PathLike):
        raise InputError(f"expected a model's name, a scenario file or a Model, but got {quote(target)}.")
    path = Path(os.path.expanduser(target))  # noqa: PTH111  Path.expanduser raises on a name such as ~draft.
    if isinstance(target, str) and not path.suffix and len(path.parts) <= 1:
        return Request(target.lower(), None, Options(), given)
    with blame(path):
        if path.suffix.lower() == ".nc":
            from ecotone._files import netcdf
            from ecotone._result import stored_scenario

            return stored(*stored_scenario(netcdf.read(path)), given, path)
        if path.suffix == ".py":
            raise InputError("a target is a TOML file. In Python, pass the Model to ecotone.run().")
        return _request(*toml.read(path), given, path)


def stored(scenario: str, packed: bytes, given: Options, file: Path | None) -> Request:
    """From a scenario and its inputs, as a result or a workspace holds them."""
    from ecotone._scenario import inputs

    # Another station or column has to come from the file itself.
    reread = bool(given.model_fields_set & {"station", "rain_column", "date_order"})
    held = [each for each in inputs.unpack(packed) if not (reread and each[0] == ("rainfall",))]
    return _request(*toml.parse(scenario, held), given, file)


def _request(table: ModelTable, options: Options, given: Options, file: Path | None) -> Request:
    return Request(table.name.lower() if table.model_fields_set == {"name"} else table, file, options, given)
