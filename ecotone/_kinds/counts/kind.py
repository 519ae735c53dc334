"""Models of counts."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from abm.errors import InputError, blame
from abm.individuals.counts import model as counts
from abm.individuals.model import Individuals
from abm.parameters import assign, elements
from ecotone._kinds.individuals.kind import IndividualsKind
from ecotone._kinds.individuals.scenario import IndividualsScenario, checked_options, declare, fire_on
from ecotone._kinds.individuals.space import furnished, require_room
from ecotone._kinds.interface.kind import Description
from ecotone._scenario import landscape
from ecotone._scenario.commands import OF_PLANTS
from ecotone._scenario.scenario import refuse_options, sampled_between_fires, seed_of

if TYPE_CHECKING:
    from ecotone._kinds.counts.setup import CountSetup
    from ecotone._result.analysis import Subject

_UNMAPPED = ("capacity", "length", "cell_size", "speed", "wavenumber", "pulse_width")  # No layer stands for these.


class Counts(IndividualsKind):
    def describe(self) -> Description:
        described, model = super().describe(), declare(self.request).model
        assert isinstance(model, counts.Counts)
        processes = [{"process": _named(each), "state": each.state, "rate": each.rate} for each in model.processes]
        return replace(described, rules={"processes": processes})

    def set_up(self, *, simulated: bool = True) -> "CountSetup":
        from ecotone._kinds.counts.setup import CountSetup  # It loads numba.

        request = self.request
        with blame(request.file):
            declared = declare(request)
            model, p = declared.model, declared.model.values
            refuse_options(request.options, (*OF_PLANTS, "events", "drivers"), model.name)
            side = max(1, round(p["length"] / p["cell_size"])) if "length" in p else model.size
            names = [
                name for each in model.parameters for name in (each.name, *elements(each)) if name not in _UNMAPPED
            ]
            options = checked_options(request.options, declared, side, names)
            site = landscape.survey(options)
            model = _fitted(model, declared.settings, site.shape[1])
            options = sampled_between_fires(options, declared.fire, model.time)
            fire = fire_on(declared.fire, model, options, site)
            space = landscape.bare_space(options, site, [fire.neighborhood if fire else None])
            scenario = IndividualsScenario(model, options, request.file, seed_of(options), fire, declared.settings)
            require_room(scenario, space.shape)
            setup = CountSetup(scenario, furnished(space, site, scenario), site.georeference)
            if simulated:
                setup.check()
        return setup

    def mixed_subject(self, varied: Collection[str]) -> "Subject":
        from ecotone._kinds.counts import subject

        return subject.of(self.request, lambda: self.set_up(simulated=False))


def _named(process: counts.Process) -> str:
    name = type(process).__name__.lower()
    return f"{name} to {process.target}" if isinstance(process, counts.Conversion) else name


def _fitted(model: Individuals, settings: dict[str, Any], width: int) -> Individuals:
    """A length that was set stays, and else it follows from the cells."""
    p = model.values
    if "length" not in p or math.isclose(p["length"], width * p["cell_size"]):
        return model
    if "length" in settings and "cell_size" in settings and abs(p["length"] / p["cell_size"] - width) > 0.5:
        raise InputError(
            f"{width} cells of cell_size {p['cell_size']:g} do not make the length {p['length']:g}. Leave one out."
        )
    change = {"cell_size": p["length"] / width} if "length" in settings else {"length": width * p["cell_size"]}
    return replace(model, parameters=assign(model.parameters, change))
