"""The named numbers of an analysis."""

import math

import numpy as np

import meanfield
from ecotone._result.analysis import Period, Subject


def collect(
    subject: Subject, equilibria: list[meanfield.Equilibrium], attractor: meanfield.Attractor, time: float | None
) -> dict[str, float]:
    system = subject.system
    found = {name: system.quantity(name) for name in system.quantities}
    if isinstance(system, meanfield.Flow) and system.fire:
        found = {name: value for name, value in found.items() if not name.startswith("R_0")}  # These know no fire.
        found |= _of_fire(system, system.fire, attractor)
    if system.discrete and equilibria and len(equilibria[0].eigenvalues) and not any(equilibria[0].state.values()):
        found["growth_at_low_density"] = float(abs(equilibria[0].eigenvalues[0]))
    if subject.period and attractor.kind == "equilibrium":
        found |= _over_period(subject, subject.period, attractor.points[0])
    found |= subject.more_quantities(equilibria, time)
    return {name: float(value) for name, value in found.items() if math.isfinite(value)}


def elasticities(system: meanfield.System, quantities: dict[str, float]) -> dict[str, dict[str, float]]:
    return {
        name: {parameter: value for parameter, value in meanfield.elasticity(system, name).items() if abs(value) > 1e-9}
        for name in system.quantities
        if quantities.get(name)
    }


def _over_period(subject: Subject, period: Period, start: np.ndarray) -> dict[str, float]:
    rows = subject.view(period.course(start)).clip(0)
    means = np.diff(period.times) @ (rows[1:] + rows[:-1]) / 2 / period.times[-1]
    numbers = {"mean": means, "low": rows.min(axis=0), "high": rows.max(axis=0)}
    return {f"{name}.{state}": each[at] for at, state in enumerate(subject.states) for name, each in numbers.items()}


def _of_fire(flow: meanfield.Flow, fire: meanfield.Fire, means: meanfield.Attractor) -> dict[str, float]:
    if means.kind != "equilibrium":
        return {}
    burn, hazard = meanfield.fire_effects(flow, fire)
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
    burning = [state for state in flow.states if all(state != group[0] for group in flow.shares)]
    return {f"{when}.{state}": each[flow.states.index(state)] for when, each in moments.items() for state in burning}
