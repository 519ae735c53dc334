"""The `[model]` table of a model of counts, to and from a `CountModel`."""

from collections.abc import Collection, Mapping
from dataclasses import asdict
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from abm.errors import InputError, blame
from abm.individuals.counts.lineage import species_of
from abm.individuals.counts.model import CAPACITY, CountModel, Process, names_in
from abm.parameters import Parameter, elements
from abm.rates.tree import Name, Variable
from ecotone._scenario.declaration import DeclaredTable
from ecotone._scenario.options import Table, whole

_Word = Annotated[str, BeforeValidator(lambda given: given.strip() if isinstance(given, str) else given)]


class _ProcessTable(Table):
    birth: _Word | None = None
    death: _Word | None = None
    convert: _Word | None = None
    hop: _Word | None = None
    arrive: _Word | None = None
    to: _Word | None = None
    rate: Annotated[str, BeforeValidator(str)]


class CountTable(DeclaredTable):
    kind: Literal["counts"] = "counts"
    states: tuple[_Word, ...] = ()
    processes: tuple[Any, ...] = ()
    species: dict[str, Any] = Field(default_factory=dict)
    fields: dict[str, dict[str, Any]] = Field(default_factory=dict)
    length: _Word | None = None
    cell_size: _Word | None = None
    size: Annotated[int, BeforeValidator(whole(1, 10**9))] = CountModel.size

    def variables(self) -> set[Variable]:
        names = {*filter(None, (self.length, self.cell_size))}
        for process in _processes_of(self):
            with blame(process):
                names |= names_in([process.rate])
        with blame("fields"):
            names |= names_in(formula for each in self.fields.values() for formula in each.values())
        return {Name(name) for name in names}


def declare(
    table: CountTable, parameters: Mapping[str, Any], layers: Collection[str], drivers: Collection[str]
) -> CountModel:
    processes = _processes_of(table)
    if not table.states:
        raise InputError('the model has no states. List them under [model], as in states = ["prey", "predator"].')
    declared = [Parameter(name, value) for name, value in parameters.items()]
    names = {name for parameter in declared for name in (parameter.name, *elements(parameter))}
    names |= {CAPACITY.name, *filter(None, (table.length, table.cell_size))}
    return CountModel(
        name=table.name,
        description=table.description,
        states=table.states,
        processes=processes,
        parameters=declared,
        layers=[layer for layer in layers if layer not in names],
        drivers=[driver for driver in drivers if driver not in names],
        size=table.size,
        species=table.species,
        fields=table.fields,
        length=table.length,
        cell_size=table.cell_size,
    )


def describe(model: CountModel) -> dict[str, Any]:
    processes = [
        {key: str(value) for key, value in asdict(each).items() if value is not None} for each in model.processes
    ]
    fields = {name: {key: str(formula) for key, formula in each.items()} for name, each in model.fields.items()}
    species = None if model.species == species_of(model) else model.species
    rare = {"length": model.length, "cell_size": model.cell_size, "species": species, "fields": fields}
    return {
        "kind": "counts",
        "name": model.name,
        "description": model.description,
        "states": model.states,
        "size": model.size,
        "processes": processes,
        **{key: value for key, value in rare.items() if value},
    }


def _processes_of(table: CountTable) -> list[Process]:
    processes = []
    for number, entries in enumerate(table.processes, 1):
        with blame(f"process {number}"):
            processes.append(Process(**_ProcessTable.check(entries).given()))
    return processes
