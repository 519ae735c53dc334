"""The páramo."""

from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from abm.errors import InputError, blame
from abm.joined.model import Joined
from abm.library import paramo
from abm.parameters import assign
from ecotone._kinds.cells.kind import Cells
from ecotone._kinds.individuals.scenario import with_default_size
from ecotone._kinds.interface.kind import Description, Kind, facts_of
from ecotone._kinds.paramo import halves
from ecotone._kinds.paramo.scenario import Declared, ParamoScenario, declare
from ecotone._kinds.plants.kind import Plants
from ecotone._scenario import landscape
from ecotone._scenario.commands import OF_NETWORKS
from ecotone._scenario.options import Options
from ecotone._scenario.scenario import refuse_options, seed_of

if TYPE_CHECKING:
    from ecotone._kinds.paramo.setup import ParamoSetup
    from ecotone._result.analysis import Subject


class Paramo(Kind):
    derived_parameters = ("cell_size",)

    def describe(self) -> Description:
        with blame(self.request.file):
            declared = declare(self.request)
        model, cells = declared.model, Cells(declared.cells).describe()
        return replace(
            cells,
            name=model.name,
            description=model.description,
            states=model.states,
            initial=model.initial,
            parameters={
                each.name: facts_of(each.value, each.symbol, each.meaning, each.choices) for each in model.parameters
            },
            time=model.time,
            fire={**(cells.fire or {}), **declared.harm},
            varying=Plants(declared.plants).describe().varying,
            cover_states=model.vegetation.states,
        )

    def set_up(self, *, simulated: bool = True) -> "ParamoSetup":
        from ecotone._kinds.paramo.setup import joined  # It loads numba.

        request = self.request
        with blame(request.file):
            declared = declare(request)
            refuse_options(request.options, ("network", *OF_NETWORKS), paramo.NAME)
            options = with_default_size(request.options, paramo.SIDE)
            site, seed = landscape.survey(options), seed_of(options)
            model = self._with_refuge_share(declared, site)
            placed = _with_refuges(options, model, site).model_copy(update={"seed": seed})
            vegetation, plants = halves.set_up(declared, placed, site, simulated=simulated)
            time, fire = vegetation.scenario.model.time, vegetation.scenario.fire
            model = replace(model, plants=plants.scenario.model, time=time)  # type: ignore[arg-type]
            if "samples" not in options.model_fields_set:
                options = options.model_copy(update={"samples": plants.scenario.options.samples})
            return joined(ParamoScenario(model, options, request.file, seed, fire, declared), vegetation, plants)

    def subject(self, varied: Collection[str]) -> "Subject":
        from ecotone._kinds.paramo import subject

        return subject.of(self.request, varied, lambda request: Paramo(request).set_up(simulated=False))

    def written_equations(self, *, latex: bool) -> dict[str, list[str]]:
        from ecotone._kinds.paramo import written

        request = self.request.with_parameters({"fire.regime": "none", "refuge_share": 0})
        with blame(request.file):
            return written.lines(Paramo(request).set_up(simulated=False), latex=latex)

    def sweep_entries(self, solvers: Collection[str]) -> dict[str, Any]:
        from ecotone._kinds.paramo import sweep

        return sweep.entries(super().sweep_entries(solvers), self.set_up(), self.request.options.vary)

    def _with_refuge_share(self, declared: Declared, site: landscape.Site) -> Joined:
        """No refuge is made up on a raster, or beside a layer that says where they are, unless the user asks."""
        model, given = declared.model, self.request.given
        if "refuge" in self.request.options.layers:
            if "refuge_share" in given.parameters and model.values["refuge_share"]:
                raise InputError("refuge_share and the layer refuge both say where the refuges are. Leave one out.")
        elif "refuge_share" in declared.settings or not site.is_raster:
            return model
        return replace(model, own=assign(model.own, {"refuge_share": 0}))


def _with_refuges(options: Options, model: Joined, site: landscape.Site) -> Options:
    if not (share := model.values["refuge_share"]):
        return options
    layer = halves.refuges(share, model.values["refuge_radius"], site.shape)
    return options.model_copy(update={"layers": options.layers | {"refuge": layer}})
