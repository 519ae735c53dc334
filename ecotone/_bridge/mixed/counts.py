"""A model of counts, mixed: a flow that is derived from its processes."""

from collections.abc import Mapping

import numpy as np
import sympy

import meanfield
from abm.fire.regime import BARRIERS, Regime
from abm.individuals.counts.model import Arrival, Birth, Conversion, Counts, Hop
from abm.individuals.model import Individuals
from abm.individuals.start import Start
from abm.parameters import elements
from abm.rates.parse import parse
from abm.space import Space
from ecotone._bridge.mixed.ground import Mixed, refuse_spread, strata_of, used_parameters
from ecotone._bridge.symbolic import constant, filled


def derive(model: Counts, space: Space, start: Start, fire: Regime | None, most_unknowns: int) -> Mixed:
    """A traveling field is left out."""
    refuse_spread(fire)
    strata, caveat = strata_of(space, start, most_unknowns // len(model.states))
    unknowns = [{state: sympy.Symbol(state + each.suffix) for state in model.states} for each in strata]
    changes = {symbol: sympy.S.Zero for own in unknowns for symbol in own.values()}
    fixed = dict.fromkeys(model.fields, 0.0) | {"dimensions": 1.0 if space.ring else 2.0}
    uniform = len(strata) == 1 and space.habitat == space.area
    for stratum, own in zip(strata, unknowns, strict=True):
        share = constant(stratum.share)
        densities = {sympy.Symbol(state): part / share for state, part in own.items()}
        for process in model.processes:
            rate = filled(parse(process.rate), fixed | _mapped(model, stratum.layers), {}).xreplace(densities)
            part = own[process.state]
            if isinstance(process, Arrival):
                changes[part] += rate * share
            elif isinstance(process, Birth):
                changes[part] += rate * part
            elif not (isinstance(process, Hop) and uniform):
                changes[part] -= rate * part
            if isinstance(process, Conversion):
                changes[own[process.target]] += rate * part
            if isinstance(process, Hop) and not uniform:
                for other, theirs in zip(strata, unknowns, strict=True):
                    changes[theirs[process.state]] += constant(other.share) * rate * part
    impulses = None
    if fire:
        sheltered = [any(each.layers.get(name, 0) > 0.5 for name in BARRIERS) for each in strata]
        survival = [1.0 if shelter else spared for shelter in sheltered for spared in fire.survival]
        impulses = meanfield.Fire(fire.regime, survival, fire.interval or 1.0)
    equations = {symbol.name: change for symbol, change in changes.items()}
    first = dict(zip(equations, np.concatenate([each.start for each in strata]).tolist(), strict=True))
    flow = meanfield.Flow(equations, used_parameters(model, equations.values()), start=first, fire=impulses)
    return Mixed(flow, np.tile(np.eye(len(model.states)), len(strata)), caveat)


def _mapped(model: Individuals, layers: Mapping[str, float]) -> dict[str, float]:
    """The parameters that layers stand for. An item's own layer goes before that of its list."""
    return {
        item: layers[item if item in layers else each.name]
        for each in model.parameters
        for item in elements(each)
        if item in layers or each.name in layers
    }
