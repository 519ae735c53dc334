"""The option `vegetation`: a built-in cell model's name, a scenario file, a `Model`, or a table that declares one."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from abm.errors import InputError, blame
from ecotone._scenario import toml
from ecotone._scenario.commands import OF_ENGINES, OF_THE_COURSE, SpaceOptions, StartOptions, names_of
from ecotone._scenario.declaration import ModelTable
from ecotone._scenario.options import Options, dotted

_OF_THE_MODEL = ("preset", "parameters", "initial")
_OF_ITS_SPACE = (*names_of(SpaceOptions), *names_of(StartOptions), *OF_ENGINES)


class VegetationTable(ModelTable):
    """With what a scenario of that model alone would say beside it."""

    preset: str | None = None
    parameters: Annotated[dict[str, Any], BeforeValidator(dotted)] = Field(default_factory=dict)
    initial: dict[str, Any] = Field(default_factory=dict)
    in_its_course: tuple[str, ...] = ()  # The names in the drivers and events that `read` took from its file.

    @property
    def is_built_in(self) -> bool:
        return self.model_fields_set - {*_OF_THE_MODEL, "in_its_course"} == {"name"}


def read(path: Path) -> tuple[dict[str, Any], Options]:
    """A scenario file as such a table, and the options of its space, its engine, its drivers and its events."""
    with blame(path):
        table, options = toml.read(path)
        if not isinstance(table, ModelTable):
            raise InputError(f'a vegetation is a model of cells, but this one has kind = "{table.kind}".')
    given = options.given()
    entries = table.given() | {name: given[name] for name in _OF_THE_MODEL if name in given}
    if named := [*options.drivers, *(name for event in options.events for name in _names_in(event))]:
        entries["in_its_course"] = named
    kept = (*_OF_ITS_SPACE, *OF_THE_COURSE)
    return entries, Options().model_copy(update={name: given[name] for name in kept if name in given})


def _names_in(event: Mapping[str, Any]) -> list[str]:
    texts = [*event.get("from_", ()), *(event.get(key) or "" for key in ("to", "parameter", "when"))]
    return re.findall(r"\w+", " ".join(texts))
