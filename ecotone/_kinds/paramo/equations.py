"""The joint equations of a páramo's setup, and what is to be said of them."""

from collections.abc import Collection

from abm.errors import Unsupported
from abm.individuals.start import Start
from ecotone._bridge.bound import Bound
from ecotone._bridge.joined.equations import Joint
from ecotone._bridge.joined.ground import REFUGE_SHARE, Ground
from ecotone._bridge.mean_field import changing_parameters
from ecotone._bridge.mixed.plants import is_constant
from ecotone._kinds.cells import step
from ecotone._kinds.paramo.coupled import CoupledSetup
from ecotone._result.analysis import MAX_STATES


def joint(setup: CoupledSetup, bound: Bound, start: Start, varied: Collection[str]) -> Joint:
    """From the starts of the vegetation's `bound` and of the plants."""
    if bound.dt and not step.is_short(bound):
        raise Unsupported(
            f"the vegetation is an automaton, and its steps of {bound.dt:g} are too long for the equations of "
            "continuous time. Use compare or sweep, which step it, or leave out dt."
        )
    drivers, changes = setup.forcing.drivers, setup.suitability.changes
    read = [*map(str, bound.rules.signals), *changes.driven.values()]
    if changing := [name for name in read if name not in drivers or not is_constant(drivers[name])]:
        raise Unsupported(
            f"{changing[0]} changes in the course of a run, so the joint equations never rest. "
            "Use compare or sweep, which follow them in time."
        )
    if bound.rules.reads_age:
        raise Unsupported(
            "the vegetation's rates read age, so its equations have an unknown for every age, and cannot be analyzed "
            "beside the plants. Use compare or sweep, which follow them in time."
        )
    model, ground = setup.scenario.model, Ground(bound, setup.plants.world.plan, start)
    if has_random_refuges(setup, varied):
        ground = ground.with_refuges(reaches_ends=REFUGE_SHARE in varied or model.values[REFUGE_SHARE] == 1)
    driven = changing_parameters(bound.rules) | changes.at(setup.forcing.calm(), 0)
    return Joint(model, setup.vegetation.scenario.without_fire, ground, varied, MAX_STATES, driven)


def has_random_refuges(setup: CoupledSetup, varied: Collection[str]) -> bool:
    scenario = setup.scenario
    return "refuge" not in scenario.options.layers and bool(
        scenario.model.values[REFUGE_SHARE] or REFUGE_SHARE in varied
    )


def caveats(setup: CoupledSetup, varied: Collection[str]) -> list[str]:
    found, bound = [], setup.vegetation.bound
    if has_random_refuges(setup, varied):
        found.append(f"In the mean field, refuges take exactly {REFUGE_SHARE} of the habitat, and have no shape.")
    if bound.dt:
        found.append(step.as_flow(bound))
    return found
