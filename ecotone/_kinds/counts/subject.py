"""The equations of a model of counts, made ready to analyze."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial

import numpy as np

import meanfield
from abm.individuals.counts.model import Counts
from ecotone._bridge.mixed import counts
from ecotone._bridge.mixed.ground import refuse_spread
from ecotone._kinds.individuals import subject
from ecotone._kinds.individuals.scenario import declare
from ecotone._kinds.individuals.setup import IndividualsSetup
from ecotone._result.analysis import MAX_STATES, Subject
from ecotone._scenario.request import Request

_RING_TIME, _MOST_RING_CELLS = 600, 500
_UNIFORM = "The equilibria are the uniform ones, without the pulse or the refuges' wave."


def of(request: Request, set_up: Callable[[], IndividualsSetup]) -> Subject:
    model, fire, settings = declare(request)
    refuse_spread(fire)
    unpublished = model.values.get("refuge", 1) != 1
    if unpublished or subject.needs_space(request.options):
        setup = set_up()
        if unpublished or not subject.is_even(setup.space):
            return _derived(setup)
    found = subject.published(model, settings)
    flow = found.system
    assert isinstance(flow, meanfield.Flow)
    if flow.diffusion:
        found = replace(found, caveats=[_UNIFORM])
    if fire:
        return replace(
            found, system=replace(flow, fire=meanfield.Fire(fire.regime, fire.survival, fire.interval or 1.0))
        )
    return replace(found, more_quantities=partial(_of_waves, flow, found.start)) if flow.diffusion else found


def _derived(setup: IndividualsSetup) -> Subject:
    model, community = setup.scenario.model, setup.world.plan
    assert isinstance(model, Counts)
    mixed = counts.derive(model, setup.space, community.start, setup.scenario.fire, MAX_STATES)
    found = subject.derived(model, mixed, setup.space, "hops")
    return replace(found, caveats=[*found.caveats, _UNIFORM]) if community.rates.has_fields else found


def _of_waves(
    flow: meanfield.Flow, start: Mapping[str, float] | None, equilibria: list[meanfield.Equilibrium], time: float | None
) -> dict[str, float]:
    """The numbers of Bellini, Mangioni and Deza."""
    time = time or _RING_TIME
    p, found = flow.parameters, {}
    for both in (each for each in equilibria if not each.invasion and not each.dimension):
        found["fastest_ripple_growth"] = meanfield.dispersion(
            flow, both.state, np.append(0, np.geomspace(1e-2, 1e2, 400))
        ).max()
        with suppress(ValueError):
            found |= {f"wave.{name}": value for name, value in asdict(meanfield.refuge.steady_wave(flow)).items()}
            found["critical_decay"] = meanfield.refuge.critical_decay(flow, both.state["resident"])
    harvested = p["subsidy"] < abs(p["amplitude"])
    if (p["pulse_width"] or p["amplitude"]) and not harvested and p["length"] <= _MOST_RING_CELLS * p["cell_size"]:
        maps = meanfield.refuge.solve(flow, np.linspace(time / 2, time, 997), start)
        found |= {f"ring_mean.{state}": mean for state, mean in zip(flow.states, maps.mean(axis=(0, 2)), strict=True)}
    return found
