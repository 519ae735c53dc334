"""What was asked for: a target, the options in its file, and the caller's."""

import operator
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from abm.errors import InputError, blame, quote, unknown
from ecotone._scenario import driver_keys, hints, idle, inputs, origins, sheets, toml, vegetation
from ecotone._scenario.commands import COMMANDS, OF_ENGINES, OF_NETWORKS
from ecotone._scenario.declaration import DeclaredTable
from ecotone._scenario.declared import Declared
from ecotone._scenario.options import Options

Target = str | os.PathLike[str] | Declared
_Preset = TypeVar("_Preset")
_Sourced = Mapping[str, dict[str, Any]]


@dataclass(frozen=True)
class Request:
    """`stored` has the file's options and `given` the caller's. Those that the command has no use for stand apart."""

    model: Declared | DeclaredTable | str  # From Python, declared in the file, or built in.
    file: Path | None = None
    stored: Options = field(default_factory=Options)
    given: Options = field(default_factory=Options)
    idle_stored: Options = field(default_factory=Options)
    idle_given: Options = field(default_factory=Options)
    inherited: tuple[origins.Source, ...] = ()  # The scenario's and the vegetation's files, and those that they name.

    @cached_property
    def options(self) -> Options:
        """The caller's over the file's. A size, a landscape and a network each displace the file's others."""
        stored, given = self.stored, self.given
        merged = stored.given()
        grounds = {"size": (), "landscape": ("habitat", "classes"), "network": ("habitat", *OF_NETWORKS)}
        for chosen in grounds.keys() & given.model_fields_set:
            for other in grounds.keys() & merged.keys() - {chosen}:
                for name in (other, *grounds[other]):
                    merged.pop(name, None)
                if chosen == "network":
                    merged.pop("boundary", None)
        tables: dict[str, Any] = {
            "layers": _by_name(stored.layers, given.layers, operator.or_),
            "drivers": _by_name(stored.drivers, given.drivers, driver_keys.merged),
        }
        if stored.columns and given.columns:
            tables["columns"] = stored.columns | given.columns
        return Options().model_copy(update=merged | given.given() | tables)

    @property
    def sources(self) -> list[origins.Source]:
        """Every file that it names, whether or not this command reads it."""
        return [*self.inherited, *origins.named(self.given), *origins.named(self.idle_given)]

    def changed(self, **options: Any) -> "Request":
        """As if the caller had also given these checked options."""
        return replace(self, given=self.given.model_copy(update=options))

    def with_parameters(self, settings: Mapping[str, Any]) -> "Request":
        return self.changed(parameters={**self.given.parameters, **settings})

    def without_engine(self) -> "Request":
        """For equations that are the same under any engine. A caller who chose one is warned."""
        if chosen := [name for name in OF_ENGINES if getattr(self.given, name) and name in self.given.model_fields_set]:
            idle.warn(f"{chosen[0]} has no effect on the equations of {self.model}, which is no model of cells.")
        others = Options.model_fields.keys() - OF_ENGINES
        return replace(self, stored=idle.parted(self.stored, others)[0], given=idle.parted(self.given, others)[0])

    def opened(self) -> "Request":
        """With its rasters, tables and network read, so that nothing reads their files again."""
        with blame(self.file):
            return self.changed(**inputs.loaded(self.options))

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


def read(command: str, target: Target, entries: Mapping[str, Any]) -> Request:
    """An option of the file that the command does not take is passed over, since a file serves many commands."""
    takes = COMMANDS[command].takes
    given, idle_given = idle.parted(Options.check(entries), takes)
    idle.complain(idle_given, command)
    request = _with_tables_displaced(_with_sheets_checked(_with_vegetation_read(_of_target(target, given))))
    options, idle_stored = idle.parted(hints.kept_under(given, request.stored), takes)
    request = replace(request, stored=options, idle_stored=idle_stored, idle_given=idle_given)
    hints.refuse_idle(given, request.options)
    return request


def stored(scenario: str, packed: bytes, given: Options, file: Path | None, workspace: Path | None = None) -> Request:
    """From a scenario and its inputs, as a result or a workspace holds them."""
    held = dict(inputs.unpack(packed))
    table, options = toml.parse(scenario, held.items())
    sources = origins.of_stored(held, options, workspace or file)
    if stale := hints.read_anew(given, held):
        kept = [(place, each) for place, each in held.items() if place not in stale]
        table, options = toml.parse(scenario, [*kept, *origins.to_read_anew(sources, stale, given)])
    return Request(_model(table), file, options, given, inherited=(*sources, file) if file else tuple(sources))


def _by_name(stored: _Sourced, given: _Sourced, merge: Callable[[Any, Any], dict[str, Any]]) -> _Sourced:
    return {name: merge(stored.get(name, {}), given.get(name, {})) for name in {**stored, **given}}


def _with_sheets_checked(request: Request) -> Request:
    if (kept := sheets.checked(request.options, request.given)) == request.options.sheet:
        return request
    return replace(request, stored=request.stored.model_copy(update={"sheet": kept}))


def _with_tables_displaced(request: Request) -> Request:
    stored, given = request.stored.drivers, request.given.drivers
    kept = {
        name: driver_keys.for_another_table(name, keys, given.get(name, {}), request.options)
        for name, keys in stored.items()
    }
    return replace(request, stored=request.stored.model_copy(update={"drivers": kept})) if kept else request


def _of_target(target: Target, given: Options) -> Request:
    if isinstance(target, Declared):
        return Request(target, given=given)
    if not isinstance(target, str | os.PathLike):
        raise InputError(f"expected a model's name, a scenario file or a Model, but got {quote(target)}.")
    path = Path(os.path.expanduser(target))  # noqa: PTH111  Path.expanduser raises on a name such as ~draft.
    if isinstance(target, str) and not path.suffix and len(path.parts) <= 1:
        return Request(target.lower(), given=given)
    with blame(path):
        if path.suffix.lower() == ".nc":
            from ecotone._readers import results

            scenario, packed = results.stored_scenario(results.load(path))
            return stored(scenario, packed, given, path)
        if path.suffix == ".py":
            raise InputError("a target is a TOML file. In Python, pass the Model to ecotone.run().")
        table, options = toml.read(path)
        return Request(_model(table), path, options, given, inherited=(path, *origins.named(options)))


def _with_vegetation_read(request: Request) -> Request:
    """What the vegetation's own file says of its space holds unless the scenario or the caller says otherwise.

    Its events follow theirs.
    """
    if not isinstance(path := request.options.vegetation, Path):
        return request
    table, beneath = vegetation.read(path)
    merged = Request(request.model, stored=beneath, given=request.stored).options
    if beneath.events and request.given.events:
        request = request.changed(events=[*request.given.events, *beneath.events])
    elif beneath.events:
        merged = merged.model_copy(update={"events": [*request.stored.events, *beneath.events]})
    inherited = (*request.inherited, path, *origins.named(beneath))
    return replace(request, stored=merged, inherited=inherited).changed(vegetation=table)


def _model(table: DeclaredTable) -> DeclaredTable | str:
    return table.name.lower() if table.model_fields_set == {"name"} else table
