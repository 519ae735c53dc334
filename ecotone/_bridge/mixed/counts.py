"""A model of counts, mixed: a flow that is derived from its processes."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy
from sympy.core.parameters import distribute

import meanfield
from abm.errors import Unsupported
from abm.fire.regime import BARRIERS, Regime
from abm.forcing.drivers import driven_names
from abm.forcing.signals import Forcing
from abm.individuals.counts.model import CountModel
from abm.individuals.start import Start
from abm.parameters import elements
from abm.rates.parse import parse
from abm.space import Space
from ecotone._bridge import held, notation
from ecotone._bridge.mixed.ground import Mixed, refuse_spread, strata_of, used_parameters
from ecotone._bridge.symbolic import constant, filled

_NOTE = "The well-mixed equations of the densities. A comparison adds the run's own hops, layers, drivers and events."


def derive(
    model: CountModel, space: Space, start: Start, fire: Regime | None, forcing: Forcing, most_unknowns: int
) -> Mixed:
    """A traveling field is left out, and each driver is a parameter at its mean. So is the time, at 0."""
    refuse_spread(fire)
    if len(model.states) > most_unknowns:
        raise Unsupported(
            f"the mixed equations take at most {most_unknowns} states, but the model has {len(model.states)}."
        )
    strata, caveat = strata_of(space, start, most_unknowns // len(model.states))
    unknowns = [{state: sympy.Symbol(state + each.suffix) for state in model.states} for each in strata]
    changes = {symbol: sympy.S.Zero for own in unknowns for symbol in own.values()}
    means = held.means_of(forcing)
    words = {"pi": math.pi, "dimensions": 1.0 if space.ring else 2.0}
    fixed = {name: value for name, value in words.items() if name not in (*model.numbers, *model.states)}
    fixed |= dict.fromkeys(model.fields, 0.0)
    driven = {
        sympy.Symbol(name): sympy.Symbol(driver)
        for name, driver in driven_names(means, model.parameters, model.drivers).items()
    }
    uniform = len(strata) == 1 and space.habitat == space.area
    for stratum, own in zip(strata, unknowns, strict=True):
        share = constant(stratum.share)
        densities = {sympy.Symbol(state): part / share for state, part in own.items()}
        for process in (each for each in model.processes if not (each.hop and uniform)):
            rate = filled(parse(str(process.rate)), fixed | _mapped(model, stratum.layers), {}).xreplace(
                densities | driven
            )
            flow = rate * (share if process.arrive else own[process.state])
            for state, sign in process.changes.items():
                changes[own[state]] += sign * flow
            for other, theirs in zip(strata, unknowns, strict=True) if process.hop else ():
                changes[theirs[process.state]] += constant(other.share) * flow
    impulses = None
    if fire:
        sheltered = [any(each.layers.get(name, 0) > 0.5 for name in BARRIERS) for each in strata]
        survival = [1.0 if shelter else spared for shelter in sheltered for spared in fire.survival]
        impulses = meanfield.Fire(fire.regime, survival, fire.interval or 1.0)
    equations = {symbol.name: change for symbol, change in changes.items()}
    first = dict(zip(equations, np.concatenate([each.start for each in strata]).tolist(), strict=True))
    read = {symbol.name for each in equations.values() for symbol in each.free_symbols}
    changing = {name: value for name, value in ({"time": 0.0} | means).items() if name in read}
    numbers = {name: value for name, value in used_parameters(model, equations.values()).items() if name not in means}
    flow = meanfield.Flow(equations, changing | numbers, start=first, fire=impulses)
    return Mixed(
        flow, np.tile(np.eye(len(model.states)), len(strata)), f"{caveat} {held.caveat(means) if means else ''}".strip()
    )


def lines(model: CountModel, *, latex: bool) -> list[str]:
    """The equations as text or as LaTeX. Layers, drivers and fields keep their names."""
    changes: dict[Any, Any] = {sympy.Symbol(state): sympy.S.Zero for state in model.states}
    with distribute(False):
        for process in (each for each in model.processes if not each.hop):
            flow = filled(parse(str(process.rate)), {}, {}) * (1 if process.arrive else sympy.Symbol(process.state))
            for state, sign in process.changes.items():
                changes[sympy.Symbol(state)] += sign * flow
    if latex:
        return [f"% {_NOTE}", *notation.latex(changes, {}, model.parameters)]
    return [_NOTE, *(f"  {line}" for line in notation.text(changes, {}))]


def _mapped(model: CountModel, layers: Mapping[str, float]) -> dict[str, float]:
    """The names that layers stand for. An item's own layer goes before that of its list."""
    return {name: layers[name] for name in model.layers if name in layers} | {
        item: layers[item if item in layers else each.name]
        for each in model.parameters
        for item in elements(each)
        if item in layers or each.name in layers
    }
