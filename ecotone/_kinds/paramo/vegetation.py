"""The cell model that a páramo's option `vegetation` names."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from abm.errors import InputError, blame
from abm.fire import regime
from abm.joined.model import ADULTS, clashes, renamed
from abm.library import Preset, paramo
from abm.model import Model, initial_shares, variables_of
from abm.parameters import elements
from abm.rates.tree import Name
from ecotone._kinds import library
from ecotone._scenario import declaration
from ecotone._scenario.options import Options
from ecotone._scenario.request import Request
from ecotone._scenario.vegetation import VegetationTable


class Source(NamedTuple):
    """A built-in model's `name` or a `declared` one, with the settings and the start that came with it."""

    name: str
    declared: Model | None
    settings: Mapping[str, Any]
    initial: Mapping[str, Any]
    in_its_course: Collection[str] = ()  # The names in the drivers and events of its own file.

    @property
    def is_hierarchy(self) -> bool:
        return not self.declared and self.name == paramo.VEGETATION

    def model(self, settings: Mapping[str, Any]) -> Model:
        """The settings may decide a built-in model's states and rules."""
        declare = paramo.shaded_hierarchy if self.is_hierarchy else None
        model = self.declared or (declare or library.entry(self.name).declare)(settings)
        return replace(model, initial=self.initial or model.initial)

    def stored(self, model: Model) -> str | dict[str, Any]:
        """As a scenario file has it. The parameters of a built-in one stand among the páramo's own."""
        start = {"initial": dict(zip(model.states, initial_shares(model.states, model.initial), strict=True))}
        if not self.declared:
            return {"name": self.name} | start if self.initial else self.name
        parameters = {each.name: each.value for each in model.parameters if not each.choices}
        return declaration.describe(model) | {"parameters": parameters} | start


def source_of(options: Options) -> Source:
    given = paramo.VEGETATION if options.vegetation is None else options.vegetation
    if isinstance(given, Model):
        return Source(given.name, given, {}, {})
    with blame("vegetation"):
        table = VegetationTable.check({"name": given} if isinstance(given, str) else given)
        if table.is_built_in:
            library.entry(name := table.name.lower())
            chosen = Request(name, given=Options(preset=table.preset)).preset(library.presets(name)) or Preset("", {})
            initial = table.initial or chosen.initial or {}
            return Source(name, None, {**chosen.parameters, **table.parameters}, initial, table.in_its_course)
        if table.preset:
            raise InputError("only a built-in model has presets. Leave it out.")
        parameters, fire = regime.split(table.parameters)
        read = variables_of(declaration.transitions_of(table))
        layers = [name for name in dict.fromkeys((*options.layers, ADULTS)) if Name(name) in read]
        layers = [name for name in layers if name not in table.states]
        declared = declaration.declare(
            table, parameters, layers, [name for name in options.drivers if Name(name) in read]
        )
        return Source(declared.name, declared, fire, table.initial, table.in_its_course)


def apart(model: Model, taken: Collection[str]) -> tuple[Model, dict[str, str]]:
    """With other names where its own are `taken`, and what each of those has become."""
    for noun, listed in (("layer", model.layers), ("driver", model.drivers)):
        if shared := [name for name in listed if name in taken and (noun, name) != ("layer", ADULTS)]:
            raise InputError(
                f"vegetation: its {noun} {shared[0]} has the name of a parameter of the plants. Rename it."
            )
    names = clashes(model, taken)
    return renamed(model, names), names


def names_of(model: Model) -> set[str]:
    """Those that a setting or a layer of its own can have."""
    return {*model.layers, *(name for each in model.parameters for name in (each.name, *elements(each)))}
