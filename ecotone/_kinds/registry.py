"""Which kind of model a request is for. A kind's module loads only when it is needed, and its libraries with it."""

from abm.errors import Unsupported, blame, unknown
from abm.individuals.plants.model import LifeCycle
from abm.library import INDIVIDUALS, LIBRARY, paramo
from ecotone._kinds import library
from ecotone._kinds.interface.kind import Kind
from ecotone._kinds.interface.setup import Setup
from ecotone._scenario.request import Request


def kind_of(request: Request) -> Kind:
    model = request.model
    if isinstance(model, str) and model == paramo.NAME:
        from ecotone._kinds.paramo.kind import Paramo

        return Paramo(request)
    if request.options.vegetation is not None:
        with blame(request.file):
            raise Unsupported(f"vegetation has a meaning for {paramo.NAME} alone. Leave it out.")
    if not isinstance(model, str) or model in LIBRARY:
        if request.options.network is not None:
            from ecotone._kinds.patches.kind import Patches

            return Patches(request)
        from ecotone._kinds.cells.kind import Cells

        return Cells(request)
    if model in INDIVIDUALS:
        if isinstance(INDIVIDUALS[model]({}), LifeCycle):
            from ecotone._kinds.plants.kind import Plants

            return Plants(request)
        from ecotone._kinds.counts.kind import Counts

        return Counts(request)
    if model in library.equations_only():
        from ecotone._kinds.equations import Equations

        return Equations(request)
    with blame(request.file):
        raise unknown("model", model, [*library.simulated(), *library.equations_only()])


def set_up(request: Request) -> Setup:
    return kind_of(request).set_up()
