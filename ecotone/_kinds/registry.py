"""Which kind of model a request is for. A kind's module loads only when it is needed, and its libraries with it."""

from dataclasses import replace

from abm.errors import Unsupported, blame, unknown
from abm.individuals.plants.model import LifeCycle
from abm.library import INDIVIDUALS, LIBRARY, paramo
from ecotone._kinds import library
from ecotone._kinds.interface.kind import Kind
from ecotone._kinds.interface.setup import Setup
from ecotone._scenario import declared, notes
from ecotone._scenario.request import Request


def kind_of(request: Request) -> Kind:
    model = request.model
    if isinstance(model, str) and model == paramo.NAME:
        from ecotone._kinds.paramo.kind import Paramo

        return Paramo(request)
    if request.options.vegetation is not None:
        with blame(request.file):
            raise Unsupported(f"vegetation has a meaning for {paramo.NAME} alone. Leave it out.")
    with blame(request.file):
        kind = _of_built_in(model) if isinstance(model, str) else declared.kind_of(model)
    if kind == "cells":
        if request.options.network is not None:
            from ecotone._kinds.patches.kind import Patches

            return Patches(request)
        from ecotone._kinds.cells.kind import Cells

        return Cells(request)
    if kind == "plants":
        from ecotone._kinds.plants.kind import Plants

        return Plants(request)
    if kind == "counts":
        from ecotone._kinds.counts.kind import Counts

        return Counts(request)
    if kind == "published":
        from ecotone._kinds.equations.published import Published

        return Published(request)
    from ecotone._kinds.equations.declared import Declared

    return Declared(request)


def _of_built_in(name: str) -> str:
    if name in LIBRARY:
        return "cells"
    if name in INDIVIDUALS:
        return "plants" if isinstance(INDIVIDUALS[name]({}), LifeCycle) else "counts"
    if name in library.equations_only():
        return "published"
    raise unknown("model", name, [*library.simulated(), *library.equations_only()])


def set_up(request: Request) -> Setup:
    setup = kind_of(request).set_up()
    of_files = notes.on_files(request.options)
    return replace(setup, notes=(*of_files, *setup.notes)) if of_files else setup
