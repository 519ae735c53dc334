"""A cell model's equations, made ready to analyze."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
import sympy

import meanfield
from abm.compiled.channels import Channels
from abm.errors import Unsupported
from abm.model import UNSUITABLE, parameter_values
from abm.neighborhoods import Stencil, stencil
from abm.rates.arithmetic import simplify
from abm.rates.tree import AGE, TIME, Cover, Near
from ecotone._bridge import automaton, held, mean_field, renewal, rounds
from ecotone._bridge.bound import Bound, among
from ecotone._bridge.fire import impulses
from ecotone._bridge.mean_field import MeanField
from ecotone._bridge.pair import approximation as pair
from ecotone._bridge.pair.layout import Layout, lay_out
from ecotone._bridge.pair.rates import most_terms
from ecotone._kinds.cells import seasonal, step
from ecotone._result.analysis import MAX_STATES, AgeSubject, Subject

_STRATA = 8
_LONG_SUM = 20


def derive(bound: Bound, varied: Collection[str], *, paired: bool, built_in: bool) -> Subject | AgeSubject:
    bound, caveats = held.at_means(bound)
    model, space = bound.model, bound.space
    if len(model.states) > MAX_STATES:
        raise Unsupported(f"analyze takes at most {MAX_STATES} states, but the model has {len(model.states)}.")
    refuse_invalid_rates(bound, {})
    if bound.dt:
        step.of_engine(bound, bound.dt)
    read = bound.rebound(bound.free_parameters(varied)).variables if varied else bound.rules.variables
    if AGE in read:
        return _with_ages(bound, caveats, is_plain=not (varied or paired))
    numbers = {name: value for name, value in parameter_values(model).items() if not isinstance(value, str)}
    free = bound.free_parameters(varied)
    if paired and (layout := lay_out(bound, ())):
        _refuse_pairs(bound, layout)
        # Long sums are many times quicker to work out with numbers for their parameters.
        if any(most_terms(rule.rate, layout.shells) > _LONG_SUM for rule in layout.rules.rules):
            free = [name for name in free if among(name, varied)]
    derived = pair.derive(bound, free=free) if paired else mean_field.derive(bound, _STRATA, free=free)
    if bound.fire and space.layers and not bound.fire.spreads:
        raise Unsupported("fire cannot be analyzed together with layers. Leave one out.")
    approximation = "pair approximation" if paired else "mean field"
    system: meanfield.System
    if TIME in read:
        system, period = seasonal.period_map(bound, derived, varied)
        stepping = automaton.caveat(approximation, bound.dt) if bound.dt else ""
    else:
        (system, stepping), period = _system(bound, derived, approximation), None
    is_published = built_in and model.name in meanfield.models() and not bound.rules.signals
    if is_published and not derived.flow.pairs and not (system.discrete and bound.fire):
        system = _with_published_numbers(system, bound, {name: numbers[name] for name in numbers.keys() - set(free)})
    lost = space.habitat < space.area or bound.rules.destroyed or among("destroyed", varied)
    states = (*model.states, UNSUITABLE) if lost else tuple(model.states)

    def view(rows: np.ndarray) -> np.ndarray:
        return derived.cover(rows)[:, : len(states)]

    caveats += [each for each in (derived.caveat, stepping) if each]
    return Subject(model.name, system, None, states, view, caveats, approximation, period=period)


def _with_ages(bound: Bound, caveats: list[str], *, is_plain: bool) -> AgeSubject:
    if not is_plain:
        raise Unsupported("with ages, analyze has no pairs and varies nothing. Use threshold or sweep.")
    if TIME in bound.rules.variables:
        raise Unsupported("with both time and ages the equations never rest. `compare` and `sweep` follow them.")
    try:
        renewal.require_rest(bound)
    except Unsupported as reason:
        remedy = " Or set fire.regime=none." if bound.fire else ""
        raise Unsupported(f"{reason} `compare` and `sweep` follow its equations.{remedy}") from None
    derived, rules = mean_field.derive(bound, _STRATA), bound.rules
    flow = renewal.Renewal(derived).fit(bound, {})
    totals = np.reshape(list(derived.flow.start.values()), (len(derived.strata), -1)).sum(axis=1)
    is_linear = not any(isinstance(each, Near | Cover) for each in rules.variables)
    caveats = [*caveats, derived.caveat] if derived.caveat else caveats
    return AgeSubject(bound.model.name, rules.states, flow, flow.jacobian, totals, is_linear, caveats)


def _system(bound: Bound, derived: MeanField, approximation: str) -> tuple[meanfield.System, str]:
    """With its fire, and with what is to be said of an automaton's steps."""
    fire = bound.fire
    if bound.dt and derived.map:
        caveat = automaton.caveat(approximation, bound.dt)
        if not fire and not derived.flow.pairs:
            return derived.map, f"{caveat} Eigenvalues, rates and periods are for one step."
        if not step.is_short(bound) and not (fire and fire.spreads):
            if not fire:
                raise Unsupported(
                    f"analyze cannot take the pairs of an automaton, and steps of {bound.dt:g} are too long for those "
                    "of continuous time. Use `compare`, `sweep` or `threshold`, which step them, or leave out dt."
                )
            return rounds.with_fire(
                derived.map, fire, rounds.steps_in_round(fire, bound.dt)
            ), f"{caveat} {rounds.CAVEAT}"
    flow = replace(derived.flow, fire=impulses(fire, derived.states)) if fire else derived.flow
    return flow, step.as_flow(bound) if bound.dt else ""


def _refuse_pairs(bound: Bound, layout: Layout) -> None:
    if bound.fire:
        raise Unsupported(
            "under fire the pair approximation never rests, and its time means have no equations. "
            "Use `compare`, which follows it through the fires."
        )
    if len(layout.pairs) > MAX_STATES:
        raise Unsupported(
            f"analyze takes at most {MAX_STATES} pair equations, but here there are {len(layout.pairs)}. "
            "Use fewer states, layers or different neighborhoods."
        )
    refuse_invalid_rates(bound, {name: stencil(name, bound.space.geometry) for name in bound.rules.neighborhoods})


def _with_published_numbers(system: meanfield.System, bound: Bound, fixed: dict[str, float]) -> meanfield.System:
    """The quantities that the model's paper defines, which are for a uniform landscape that is all habitat."""
    model, space = bound.model, bound.space
    if space.layers or space.habitat < space.area:
        return system
    shared = {each.name for each in meanfield.describe(model.name).settings}
    twin = meanfield.model(model.name, **{each.name: each.value for each in model.parameters if each.name in shared})
    numbers = {sympy.Symbol(name): sympy.sympify(value) for name, value in fixed.items()}
    quantities = {name: each.xreplace(numbers) for name, each in twin.quantities.items()}
    return replace(
        system, quantities={name: each for name, each in quantities.items() if not each.has(sympy.zoo, sympy.nan)}
    )


def refuse_invalid_rates(bound: Bound, stencils: Mapping[str, Stencil]) -> None:
    """By the lattice's own check. With no stencils, every neighborhood is global."""
    space, rules = bound.space, bound.rules
    mixed = tuple(
        rule._replace(rate=simplify(rule.rate, lambda each: Cover(each.state) if isinstance(each, Near) else each))
        for rule in rules.rules
    )
    Channels(rules if stencils else replace(rules, rules=mixed), space, stencils)
