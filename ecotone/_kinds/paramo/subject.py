"""The joint equations of a páramo, made ready to analyze."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

import numpy as np

from abm.errors import Unsupported, blame
from abm.model import UNSUITABLE
from ecotone._bridge import held
from ecotone._bridge.bound import among
from ecotone._bridge.fire import WITHOUT_BURNED
from ecotone._bridge.joined import rounds
from ecotone._bridge.mixed.ground import Mixed
from ecotone._kinds.cells.subject import refuse_invalid_rates
from ecotone._kinds.individuals.subject import on_mixing
from ecotone._kinds.paramo import equations
from ecotone._kinds.paramo.coupled import CoupledSetup
from ecotone._kinds.paramo.scenario import declare
from ecotone._kinds.plants import subject as of_plants
from ecotone._kinds.plants.course import names_of
from ecotone._result.analysis import Subject
from ecotone._scenario.request import Request


def of(request: Request, varied: Collection[str], set_up: Callable[[Request], CoupledSetup]) -> Subject:
    if request.options.approximation == "pair":
        raise Unsupported("paramo has individuals, and so no pair approximation.")
    with blame(request.file):
        model = declare(request).model
    left_out = of_plants.left_out(request, model.name, model.plants)
    request, restored = of_plants.with_pupae(request, model.plants, varied)
    read = [*names_of(model.parameters), *model.vegetation.drivers]
    setup = set_up(of_plants.without_events(request, read))
    plants, of_drivers = of_plants.steadied(setup.plants, varied)
    setup, bound = replace(setup, plants=plants, forcing=plants.forcing), held.at_means(setup.vegetation.bound)[0]
    refuse_invalid_rates(bound, {})
    _refuse_varied_fires(setup, varied)
    mixed = equations.joint(setup, bound, setup.plants.world.plan.start, varied).hybrid()
    system, shown = mixed.system.with_parameters(restored), setup.scenario.model.states
    is_lost = bound.space.habitat < bound.space.area or bound.rules.destroyed or among("destroyed", varied)
    covers = len(model.vegetation.states)

    def view(rows: np.ndarray) -> np.ndarray:
        totals = rows @ mixed.totals.T
        return np.column_stack([totals, np.round(1 - totals[:, :covers].sum(axis=1), 9).clip(0)]) if is_lost else totals

    return Subject(
        model.name,
        system,
        None,  # The system's own, which follows the size of the strata.
        (*shown, UNSUITABLE) if is_lost else shown,
        view,
        [*_caveats(setup, mixed, varied), *of_drivers, *left_out],
        other_starts=list(_without_species(setup, replace(mixed, system=system))),
        densities=setup.scenario.model.plants.states,
        between_fires=bool(bound.fire and not bound.fire.spreads),
    )


def _refuse_varied_fires(setup: CoupledSetup, varied: Collection[str]) -> None:
    fire, of_fire = setup.scenario.fire, [name for name in varied if name.startswith("fire.")]
    if fire and fire.spreads and of_fire:
        raise Unsupported(
            f"a fire that spreads has no equations, so {of_fire[0]} changes nothing in them. Use sweep or threshold."
        )
    if fire and fire.regime == "periodic" and varied:
        raise Unsupported(
            "vary: the joint equations from one fire to the next are too slow to follow along a parameter. "
            "Use sweep with solve = mean-field, or set fire.regime to none."
        )


def _caveats(setup: CoupledSetup, mixed: Mixed, varied: Collection[str]) -> Iterator[str]:
    fire, cells = setup.scenario.fire, setup.vegetation
    if fire and fire.spreads:
        is_replaced = cells.scenario.without_fire.transitions != cells.scenario.model.transitions
        yield (
            "The fire is left out: it spreads, and so has no equations. "
            + ("The vegetation has its assumed threshold in the fire's place. " if is_replaced else "")
            + "compare shows what it changes, and fire.regime = periodic can be analyzed."
        )
    elif fire:
        yield rounds.CAVEAT
        if cells.bound.rates_feel_fire:
            yield f"The equations leave out {WITHOUT_BURNED}."
    if (months := setup.scenario.model.values["step_months"]) != 12:
        yield f"A step of the plants is {months:g} months."
    yield on_mixing(setup.space, "seeds and moths")
    yield from equations.caveats(setup, varied)
    if mixed.caveat:
        yield mixed.caveat


def _without_species(setup: CoupledSetup, mixed: Mixed) -> Iterator[dict[str, float]]:
    """The start without the moth, and without the plant too."""
    model, system = setup.scenario.model, mixed.system
    for gone in (model.plants.species["moth"], model.plants.states):
        parts = mixed.totals[[model.states.index(state) for state in gone]].any(axis=0)
        yield {name: system.start.get(name, 0.0) for name in np.array(system.states)[~parts].tolist()}
