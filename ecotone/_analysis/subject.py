"""The equations to analyze: derived from a cell model, or published ones from `meanfield`."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy

import meanfield
from abm.errors import InputError, blame
from abm.exact.channels import Channels
from abm.library import LIBRARY
from abm.model import UNSUITABLE, parameter_values
from abm.neighborhoods import Stencil, stencil
from abm.rates.arithmetic import simplify
from abm.rates.tree import Cover, Near
from ecotone._analysis.published import MAX_STATES, published
from ecotone._bridge import pair
from ecotone._bridge.fire import impulses
from ecotone._bridge.mean_field import derive
from ecotone._bridge.pair_layout import Layout, lay_out
from ecotone._bridge.pair_rates import most_terms
from ecotone._scenario.request import Request
from ecotone._scenario.scenario import resolve
from ecotone._scenario.setup import Setup, set_up
from ecotone._scenario.vary import ranges
from meanfield._library import LIBRARY as PUBLISHED

_STRATA = 8
_LONG_SUM = 20


@dataclass(frozen=True)
class Subject:
    name: str
    system: meanfield.System
    start: Mapping[str, float] | None
    states: tuple[str, ...]  # As they are reported.
    view: Callable[[np.ndarray], np.ndarray]  # From rows of the system's states to rows of those.
    caveat: str = ""
    approximation: str = "mean field"

    def named(self, state: Mapping[str, float]) -> dict[str, float]:
        return dict(zip(self.states, self.view(np.array([list(state.values())]))[0].tolist(), strict=True))


def build(request: Request) -> Subject:
    """Both ends of each varied range must be valid settings too."""
    varied = ranges(request.options)
    for name, (low, high, _) in varied.items():
        for end in (low, high):
            with blame(f"vary {name}"):
                _build(request.changed(parameters=request.given.parameters | {name: end}), {})
    return _build(request, varied)


def _build(request: Request, varied: Mapping[str, Any]) -> Subject:
    with blame(request.file):
        if isinstance(request.model, str) and request.model not in LIBRARY and request.model in PUBLISHED:
            if request.options.approximation == "pair":
                raise pair.Unavailable(f"{request.model} has equations but no lattice, and so no pair approximation.")
            return Subject(request.model, *published(request, request.model))
        return _derived(request, varied)


def _derived(request: Request, varied: Mapping[str, Any]) -> Subject:
    setup = set_up(resolve(request), simulated=False)
    model = setup.scenario.model
    if len(model.states) > MAX_STATES:
        raise InputError(f"analyze takes at most {MAX_STATES} states, but the model has {len(model.states)}.")
    paired = request.options.approximation == "pair"
    _refuse_invalid_rates(setup, {})
    numbers = {name: value for name, value in parameter_values(model).items() if not isinstance(value, str)}
    free = free_parameters(setup, varied)
    if paired and (layout := lay_out(setup, ())):
        _refuse_pairs(setup, layout)
        # Long sums are many times quicker to work out with numbers for their parameters.
        if any(most_terms(rule.rate, layout.shells) > _LONG_SUM for rule in layout.rules.rules):
            free = [name for name in free if _among(name, varied)]
    derived = pair.derive(setup, free=free) if paired else derive(setup, _STRATA, free=free)
    flow = derived.flow
    if setup.scenario.built_in and model.name in PUBLISHED and not flow.pairs:
        flow = _with_published_numbers(flow, setup, {name: numbers[name] for name in numbers.keys() - set(free)})
    if fire := setup.scenario.fire:
        if setup.space.layers and not fire.spreads:
            raise InputError("fire cannot be analyzed together with layers. Leave one out.")
        flow = replace(flow, fire=impulses(fire, model.states))
    lost = setup.space.habitat < setup.space.area or setup.rules.destroyed or _among("destroyed", varied)
    states = (*model.states, UNSUITABLE) if lost else tuple(model.states)

    def view(rows: np.ndarray) -> np.ndarray:
        return derived.cover(rows)[:, : len(states)]

    return Subject(
        model.name, flow, None, states, view, derived.caveat, "pair approximation" if paired else "mean field"
    )


def free_parameters(setup: Setup, varied: Collection[str] = ()) -> list[str]:
    """Those that stay symbols. One that is 0 and stays so is filled in, which removes its transitions."""
    return [
        name
        for name, value in parameter_values(setup.scenario.model).items()
        if not isinstance(value, str) and (value or _among(name, varied)) and not _among(name, setup.space.layers)
    ]


def _refuse_pairs(setup: Setup, layout: Layout) -> None:
    if setup.scenario.fire:
        raise pair.Unavailable(
            "under fire the pair approximation never rests, and its time means have no equations. "
            "Use `compare`, which follows it through the fires."
        )
    if len(layout.pairs) > MAX_STATES:
        raise pair.Unavailable(
            f"analyze takes at most {MAX_STATES} pair equations, but here there are {len(layout.pairs)}. "
            "Use fewer states, layers or different neighborhoods."
        )
    _refuse_invalid_rates(setup, {name: stencil(name, setup.space.geometry) for name in setup.rules.neighborhoods})


def _among(name: str, names: Collection[str]) -> bool:
    """Whether a parameter, or the list that it is an item of, is named."""
    return name in names or name.rstrip("_0123456789") in names


def _with_published_numbers(flow: meanfield.Flow, setup: Setup, fixed: dict[str, float]) -> meanfield.Flow:
    """The quantities that the model's paper defines, which are for a uniform landscape that is all habitat."""
    model, space = setup.scenario.model, setup.space
    if space.layers or space.habitat < space.area:
        return flow
    shared = {each.name for each in PUBLISHED[model.name].settings({})}
    twin = meanfield.model(model.name, **{each.name: each.value for each in model.parameters if each.name in shared})
    numbers = {sympy.Symbol(name): sympy.sympify(value) for name, value in fixed.items()}
    quantities = {name: each.xreplace(numbers) for name, each in twin.quantities.items()}
    return replace(
        flow, quantities={name: each for name, each in quantities.items() if not each.has(sympy.zoo, sympy.nan)}
    )


def _refuse_invalid_rates(setup: Setup, stencils: Mapping[str, Stencil]) -> None:
    """By the lattice's own check. With no stencils, every neighborhood is global."""
    space, rules = setup.space, setup.rules
    mixed = tuple(
        rule._replace(rate=simplify(rule.rate, lambda each: Cover(each.state) if isinstance(each, Near) else each))
        for rule in rules.rules
    )
    Channels(rules if stencils else replace(rules, rules=mixed), space, stencils)
