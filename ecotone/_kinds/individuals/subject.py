"""The equations of individuals to analyze: the published ones on even ground, and else those of the bridge."""

from collections.abc import Collection

import numpy as np

import meanfield
from abm.errors import InputError, Unsupported
from abm.individuals.model import Individuals
from abm.space import OPEN, Space
from ecotone._bridge.mixed.ground import Mixed, parts_of
from ecotone._result.analysis import MAX_STATES, Subject
from ecotone._scenario.options import Options


def needs_space(options: Options) -> bool:
    return options.landscape is not None or bool(options.layers) or options.network is not None


def is_even(space: Space) -> bool:
    return not space.layers and space.census[OPEN] == space.area


def published(model: Individuals, settings: Collection[str]) -> Subject:
    """With the values of these settings. What only a lattice has, such as its size and kernels, is passed over."""
    named = {name.rstrip("_0123456789") for name in settings}
    shared = named & {each.name for each in meanfield.describe(model.name).settings}
    try:
        system = meanfield.model(model.name, **{name: model.values[name] for name in shared})
    except ValueError as error:
        raise InputError(str(error)) from None
    if len(system.states) > MAX_STATES:
        raise Unsupported(f"analyze takes at most {MAX_STATES} states, but these ages make {len(system.states)}.")
    # A stage may have a state for each of its years. They are summed, and the start is in the first.
    parts = parts_of(model.states, system.states)
    start = {system.states[row.argmax()]: model.initial[state] for state, row in zip(model.states, parts, strict=True)}
    return Subject(model.name, system, start, model.states, lambda rows: rows @ parts.T)


def on_mixing(space: Space, moving: str) -> str:
    """`moving` names what goes from cell to cell."""
    caveat = f"All is taken to be mixed: {moving} end on any cell of the landscape alike"
    if (lost := 1 - space.habitat / space.area) > 0:
        caveat += f", so {100 * lost:.3g}% are lost outside the habitat. Densities are over the whole landscape"
    return f"{caveat}. compare shows what the run's own kernels change."


def derived(model: Individuals, mixed: Mixed, space: Space, moving: str) -> Subject:
    caveats = [on_mixing(space, moving), *filter(None, [mixed.caveat])]
    system, without = mixed.system, []
    for members in model.species.values():
        parts = mixed.totals[[model.states.index(state) for state in members]].any(axis=0)
        without.append({name: system.start.get(name, 0.0) for name in np.array(system.states)[~parts].tolist()})
    return Subject(
        model.name,
        system,
        system.start,
        model.states,
        lambda rows: rows @ mixed.totals.T,
        caveats,
        other_starts=without,
    )
