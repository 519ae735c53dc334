"""The named numbers of an analysis."""

import math
from contextlib import suppress
from dataclasses import asdict

import numpy as np

import meanfield
from ecotone._analysis.subject import Subject
from meanfield._fire import burning, effects

_RING_TIME, _MOST_RING_CELLS = 600, 500


def collect(
    subject: Subject, equilibria: list[meanfield.Equilibrium], attractor: meanfield.Attractor, time: float | None
) -> dict[str, float]:
    system = subject.system
    found = {name: system.quantity(name) for name in system.quantities}
    if isinstance(system, meanfield.Flow) and system.fire:
        found = {name: value for name, value in found.items() if not name.startswith("R_0")}  # These know no fire.
        found |= _of_fire(system, system.fire, attractor)
    if system.discrete and equilibria and not any(equilibria[0].state.values()):
        found["growth_at_low_density"] = float(abs(equilibria[0].eigenvalues[0]))
    if subject.name == "refuge" and isinstance(system, meanfield.Flow) and system.diffusion and not system.fire:
        found |= _of_refuge(subject, system, equilibria, time or _RING_TIME)
    return {name: float(value) for name, value in found.items() if math.isfinite(value)}


def elasticities(system: meanfield.System, quantities: dict[str, float]) -> dict[str, dict[str, float]]:
    return {
        name: {parameter: value for parameter, value in meanfield.elasticity(system, name).items() if abs(value) > 1e-9}
        for name in system.quantities
        if quantities.get(name)
    }


def _of_fire(flow: meanfield.Flow, fire: meanfield.Fire, means: meanfield.Attractor) -> dict[str, float]:
    if means.kind != "equilibrium":
        return {}
    burn, hazard = effects(flow, fire)
    before = means.points[0]  # Poisson fires meet the time mean.
    if fire.regime == "fuel":
        return {"mean_fire_interval": 1 / (hazard @ before)} if hazard @ before else {}
    if fire.regime == "periodic":
        # The cycle passes through its own mean, or near it, so that is a good place to look from.
        cycle = meanfield.attractor(flow, before)
        if cycle.kind != "cycle":
            return {}
        before = cycle.points[-1]
    moments = {"before_fire": before, "after_fire": burn @ before}
    return {
        f"{when}.{state}": each[flow.states.index(state)] for when, each in moments.items() for state in burning(flow)
    }


def _of_refuge(
    subject: Subject, flow: meanfield.Flow, equilibria: list[meanfield.Equilibrium], time: float
) -> dict[str, float]:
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
        maps = meanfield.refuge.solve(flow, np.linspace(time / 2, time, 997), subject.start)
        found |= {f"ring_mean.{state}": mean for state, mean in zip(flow.states, maps.mean(axis=(0, 2)), strict=True)}
    return found
