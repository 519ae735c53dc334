"""The equations of a model of counts, made ready to analyze."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial

import numpy as np

import meanfield
from abm.individuals.counts.rates import Rates
from ecotone._bridge.bound import among
from ecotone._bridge.mixed import counts
from ecotone._bridge.mixed.ground import refuse_spread
from ecotone._kinds.counts import seasonal
from ecotone._kinds.counts.scenario import Placed, declare, place
from ecotone._kinds.individuals import subject
from ecotone._kinds.individuals.space import start_of
from ecotone._result.analysis import MAX_STATES, Subject
from ecotone._scenario.request import Request

_RING_TIME, _MOST_RING_CELLS = 600, 500
_UNIFORM = "The equilibria are the uniform ones, without the pulse or the refuges' wave."
_WITHOUT_FIELDS = "The equilibria are the uniform ones, with each traveling field at 0."


def of(request: Request, varied: Collection[str]) -> Subject:
    """A built-in model has its paper's equations and numbers, as far as the paper goes."""
    request = request.changed(events=request.idle_stored.events)  # They may be all that a layer or a driver is for.
    scenario = declare(request)
    model, fire = scenario.model, scenario.fire
    refuse_spread(fire)
    published = scenario.built_in and model.name in meanfield.models()
    if not published or model.values.get("refuge", 1) != 1 or request.options.drivers:
        return _derived(place(request), varied)
    if subject.needs_space(request.options) and not subject.is_even((placed := place(request)).space):
        return _derived(placed, varied)
    found = subject.published(model, scenario.settings)
    flow = found.system
    assert isinstance(flow, meanfield.Flow)
    if flow.diffusion:
        found = replace(found, caveats=[_UNIFORM])
    if fire:
        return replace(
            found, system=replace(flow, fire=meanfield.Fire(fire.regime, fire.survival, fire.interval or 1.0))
        )
    return replace(found, more_quantities=partial(_of_waves, flow, found.start)) if flow.diffusion else found


def _derived(placed: Placed, varied: Collection[str]) -> Subject:
    scenario, space, _, forcing, _ = placed
    model, rates = scenario.model, Rates(scenario.model, space, forcing)
    start = start_of(model, scenario.options, space, model.numbers["capacity"])
    mixed = counts.derive(model, space, start, scenario.fire, forcing, MAX_STATES)
    rates.check(0, model.time)
    found = subject.derived(model, mixed, space, "hops")
    assert isinstance(mixed.system, meanfield.Flow)
    numbers = {
        name: value for name, value in mixed.system.parameters.items() if among(name, [*model.values, *forcing.drivers])
    }
    if stepped := seasonal.period_map(model, mixed.system, numbers, varied):
        found = replace(found, system=stepped[0], period=stepped[1])
    return replace(found, caveats=[*found.caveats, _WITHOUT_FIELDS]) if rates.has_fields else found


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
