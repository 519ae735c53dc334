"""Cell models, built in or declared, on a lattice."""

from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from abm.errors import InputError, blame
from abm.model import BURNED, initial_shares
from abm.rates.tree import Name
from abm.rules import on_space
from abm.space import OPEN, Layer
from ecotone._kinds.cells import course
from ecotone._kinds.cells.room import require_room
from ecotone._kinds.cells.scenario import CellScenario, declare, resolve
from ecotone._kinds.cells.setup import CellSetup
from ecotone._kinds.fires import with_cell_size
from ecotone._kinds.interface.kind import SIMULATED, Description, Kind, facts_of
from ecotone._scenario import declaration, landscape
from ecotone._scenario.commands import OF_NETWORKS
from ecotone._scenario.scenario import refuse_options

if TYPE_CHECKING:
    from ecotone._bridge.patch_level import PatchSubject
    from ecotone._result.analysis import AgeSubject, Subject


class Cells(Kind):
    def describe(self) -> Description:
        with blame(self.request.file):
            model = declare(self.request)
        transitions = [declaration.entries_of(each) for each in model.transitions]
        return Description(
            name=model.name,
            description=model.description,
            commands=SIMULATED,
            states=model.states,
            initial=dict(zip(model.states, initial_shares(model.states, model.initial), strict=True)),
            parameters={
                each.name: facts_of(each.value, each.symbol, each.meaning, each.choices) for each in model.parameters
            },
            time=model.time,
            rules={"transitions": transitions},
            fire=dict(model.fire),
        )

    def set_up(self, *, simulated: bool = True) -> CellSetup:
        scenario = resolve(self.request)
        with blame(scenario.file):
            refuse_options(scenario.options, OF_NETWORKS, "a lattice")
            return on_lattice(scenario, None, simulated=simulated)

    def subject(self, varied: Collection[str]) -> "Subject | AgeSubject | PatchSubject":
        from ecotone._kinds.cells import subject

        setup, paired = self.set_up(simulated=False), self.request.options.approximation == "pair"
        return subject.derive(setup.bound, varied, paired=paired, built_in=setup.scenario.built_in)

    def written_equations(self, *, latex: bool) -> dict[str, list[str]]:
        from ecotone._bridge import listing

        with blame(self.request.file):
            return listing.lines(self.set_up(simulated=False).bound, latex)


def on_lattice(
    scenario: CellScenario, site: landscape.Site | None, *, simulated: bool, written: Collection[str] = ()
) -> CellSetup:
    """On its own site, or on one that it shares with another model, which has `written` some of its layers."""
    options, fire = scenario.options, scenario.fire or scenario.lit
    rules, widest = course.bound_rules(scenario, written, linked=False)
    site = site or landscape.survey(options)
    space = landscape.bare_space(options, site, (*widest.neighborhoods, fire.neighborhood if fire else None))
    require_room(scenario, widest, space, simulated=simulated)
    ground = landscape.ground(site.landscape, options, rules.states) if site.landscape else None
    ground = landscape.arranged(ground, site.shape, options, rules.states, scenario.seed)
    if options.initial and ground is not None and not (ground == OPEN).any():
        raise InputError("initial has no cells to fill: classes gives every habitat cell its state. Leave one out.")
    layers = landscape.layers(options, site, ground, scenario.seed)
    layers |= {name: Layer(np.zeros(site.shape), ceiling=1.0) for name in written}
    if Name(BURNED) in widest.variables:
        layers.setdefault(BURNED, Layer(np.zeros(site.shape)))
    where = site.georeference
    scenario = replace(
        scenario, fire=with_cell_size(scenario.fire, options, site), lit=with_cell_size(scenario.lit, options, site)
    )
    space = replace(space, ground=ground, layers=layers)
    events = course.events_of(scenario, space, where)
    return CellSetup(scenario, space, where, on_space(rules, space), forcing=rules.forcing, events=events)
