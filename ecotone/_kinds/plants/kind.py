"""Life cycles."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from abm.errors import blame
from abm.fire.regime import BARRIERS
from abm.individuals.plants.model import CLIMATES, KERNELS, LifeCycle
from abm.individuals.regime import StandRegime
from ecotone._kinds.individuals.kind import IndividualsKind
from ecotone._kinds.individuals.scenario import IndividualsScenario, checked_options, declare, fire_on
from ecotone._kinds.individuals.space import furnished, require_room
from ecotone._kinds.interface.kind import Description
from ecotone._kinds.plants import plots
from ecotone._kinds.plants.scenario import settle
from ecotone._kinds.plants.sweep import for_any_diapause
from ecotone._scenario import landscape
from ecotone._scenario.request import Request
from ecotone._scenario.scenario import refuse_options, seed_of

if TYPE_CHECKING:
    from ecotone._kinds.plants.setup import PlantSetup
    from ecotone._result.analysis import Subject


class Plants(IndividualsKind):
    def __init__(self, request: Request) -> None:
        with blame(request.file):
            super().__init__(plots.by_plot(request))

    def describe(self) -> Description:
        described, model = super().describe(), declare(self.request).model
        assert isinstance(model, LifeCycle)
        varying = {
            name: ", ".join(f"{climate} {value:g}" for climate, value in zip(CLIMATES, values, strict=True))
            for name, values in model.by_climate.items()
        }
        return replace(described, varying=varying)

    def set_up(
        self, *, simulated: bool = True, site: landscape.Site | None = None, shared_fire: StandRegime | None = None
    ) -> "PlantSetup":
        """It may share a `site` with another model, and suffer that model's fires."""
        from ecotone._kinds.plants.setup import PlantSetup  # It loads numba.

        request = self.request
        with blame(request.file):
            declared = declare(request)
            model = declared.model
            assert isinstance(model, LifeCycle)
            refuse_options(request.options, ("engine", "dt"), model.name)
            places = [event["layer"] for event in request.options.events if "layer" in event]
            burns = site or any(event["kind"] == "burn" for event in request.options.events)
            barriers = BARRIERS if burns else ("refuge",)
            options = checked_options(request.options, declared, model.size, [*model.rates, *barriers, *places])
            site = site or landscape.survey(options)
            model, options, weather, notes = settle(model, options, declared.settings, site.georeference)
            fire = shared_fire or fire_on(declared.fire, model, options, site, model.values["cell_size"])
            scenario = IndividualsScenario(model, options, request.file, seed_of(options), fire, declared.settings)
            space = landscape.bare_space(
                options, site, [*map(model.values.get, KERNELS), fire.neighborhood if fire else None]
            )
            require_room(scenario, space.shape)
            space = furnished(space, site, scenario)
            scenario = replace(scenario, model=plots.fitted(model, space))
            if simulated:
                _require_room_for_plants(scenario, space.shape)
            setup = PlantSetup(scenario, space, site.georeference, weather, notes=notes + plots.notes(scenario.model))
            setup.check()
        return setup

    def sweep_entries(self, solvers: Collection[str]) -> dict[str, Any]:
        return for_any_diapause(super().sweep_entries(solvers))

    def mixed_subject(self, varied: Collection[str]) -> "Subject":
        from ecotone._kinds.plants import subject

        return subject.of(self.request, varied, lambda request: Plants(request).set_up(simulated=False))


def _require_room_for_plants(scenario: IndividualsScenario, shape: tuple[int, int]) -> None:
    model, replicates = scenario.model, scenario.options.replicates
    count = model.values["plots"] * sum(model.initial[state] for state in model.states[1:])
    plants = min(replicates, scenario.threads) * 30 * count
    records = replicates * (220 * model.time + 4 * math.prod(shape))
    require_room(scenario, shape, int(plants + records), f" and {count:,.0f} plants")
