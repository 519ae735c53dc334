"""The kinds of model that a user can declare: each under `[model]` in a file, and as a class in Python."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from abm.errors import InputError, blame
from abm.individuals.counts.model import CountModel
from abm.model import Model
from ecotone._scenario.counts import CountTable
from ecotone._scenario.declaration import DeclaredTable, ModelTable
from ecotone._scenario.equations import EquationsTable, FlowModel, MapModel
from ecotone._scenario.options import one_of

Declared = Model | CountModel | FlowModel | MapModel


class _Forms(NamedTuple):
    table: type[DeclaredTable]
    python: type


_KINDS = {
    "cells": _Forms(ModelTable, Model),
    "counts": _Forms(CountTable, CountModel),
    "flow": _Forms(EquationsTable, FlowModel),
    "map": _Forms(EquationsTable, MapModel),
}


def kind_of(model: Declared | DeclaredTable) -> str:
    if isinstance(model, DeclaredTable):
        return model.kind
    return next(kind for kind, forms in _KINDS.items() if isinstance(model, forms.python))


def table_of(entries: Any) -> DeclaredTable:
    """What stands under `[model]`, checked as the table of its kind."""
    if not isinstance(entries, Mapping):
        return ModelTable.check({"name": entries} if isinstance(entries, str) else entries)
    spelled = {key: str(key).strip().lower() for key in entries}
    given = next((key for key in entries if spelled[key] == "kind"), None)
    with blame("kind"):
        kind = "cells" if given is None else one_of("kind", *_KINDS)(entries[given])
    for key in entries:
        owners = [name for name, forms in _KINDS.items() if spelled[key] in forms.table.model_fields]
        if owners and kind not in owners:
            wanted = " or ".join(f'kind = "{name}"' for name in owners)
            raise InputError(f'{key} is not a key of the kind "{kind}". Set {wanted} under [model], or leave it out.')
    return _KINDS[kind].table.check(entries if given is None else {**entries, given: kind})
