"""Life cycles."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from abm.errors import blame
from abm.events import Set
from abm.fire.regime import BARRIERS
from abm.individuals.plants.changes import Changes
from abm.individuals.plants.model import CLIMATES, KERNELS, LifeCycle
from abm.individuals.regime import StandRegime
from ecotone._kinds.individuals.kind import IndividualsKind
from ecotone._kinds.individuals.scenario import IndividualsScenario, checked_options, declare, fire_on
from ecotone._kinds.individuals.space import furnished, require_room
from ecotone._kinds.interface.kind import Description
from ecotone._kinds.plants import course, plots
from ecotone._kinds.plants.scenario import settle
from ecotone._kinds.plants.sweep import for_any_diapause
from ecotone._scenario import drivers, landscape
from ecotone._scenario.events import layers_of
from ecotone._scenario.request import Request
from ecotone._scenario.scenario import refuse_options, seed_of

if TYPE_CHECKING:
    from ecotone._kinds.plants.setup import PlantSetup
    from ecotone._result.analysis import Subject


class Plants(IndividualsKind):
    def __init__(self, request: Request) -> None:
        with blame(request.file):
            super().__init__(course.with_room_for_pupae(plots.by_plot(request), request.options))

    def describe(self) -> Description:
        described, model = super().describe(), declare(self.request).model
        assert isinstance(model, LifeCycle)
        varying = {
            name: ", ".join(f"{climate} {value:g}" for climate, value in zip(CLIMATES, values, strict=True))
            for name, values in model.by_climate.items()
        }
        return replace(described, varying=varying)

    def set_up(self, *, simulated: bool = True) -> "PlantSetup":
        options = self.request.options
        with blame(self.request.file):
            burns = any(event["kind"] == "burn" for event in options.events)
            setup = self.on_site(None, [*(BARRIERS if burns else ()), *layers_of(options)], simulated=simulated)
            model = setup.model
            course.check_drivers(model, options)
            events = course.events_of(model, model, options, setup.space, setup.georeference)
            for event in events:
                if isinstance(event.action, Set):
                    with blame(event.label):
                        course.check_setting(model, options, setup.scenario.fire, event.action.parameter)
            forcing = drivers.forcing(options, model.time)
            course.check_calendar(model, options)
            notes = course.notes([Changes(model.changing, forcing.drivers, ())], forcing, pace=1)
            setup = replace(setup, forcing=forcing, events=events, notes=setup.notes + notes)
            setup.check()
        return setup

    def on_site(
        self,
        site: landscape.Site | None,
        layers: Collection[str],
        shared_fire: StandRegime | None = None,
        *,
        simulated: bool,
    ) -> "PlantSetup":
        """As yet without drivers and events, which may need other `layers` than the rates do.

        It may share a `site` with another model, and suffer that model's fires.
        """
        from ecotone._kinds.plants.setup import PlantSetup  # It loads numba.

        request = self.request
        declared = declare(request)
        model = declared.model
        assert isinstance(model, LifeCycle)
        refuse_options(request.options, ("engine", "dt"), model.name)
        options = checked_options(request.options, declared, model.size, [*model.rates, "refuge", *layers])
        site = site or landscape.survey(options)
        model, options, weather, notes = settle(model, options, declared.settings, site)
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
        return PlantSetup(scenario, space, site.georeference, weather, notes=notes + plots.notes(scenario.model))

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
