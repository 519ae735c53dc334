"""Stirring: neighbors exchange their states. Done fast, it mixes the cells and leaves the neighborhoods as they are."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import permutations
from math import inf
from typing import Any

import numpy as np

from abm.errors import Unsupported, listing
from abm.model import BURNED, UNSUITABLE, Model, Transition, cells_of, parameter_values, variables_of
from abm.parameters import Parameter, assign
from abm.rates.arithmetic import evaluate
from abm.rates.tree import Name, Near, counts_in, variables
from abm.rules import Rule, Rules, names_of_the_start
from ecotone._bridge.bound import Bound, among
from ecotone._bridge.counting import is_linear
from ecotone._kinds.interface.setup import Mixing
from ecotone._scenario import drivers, events
from ecotone._scenario.options import Options

NAME = "stirring"
_SETTING = Parameter(NAME, 0.0, meaning="rate at which a cell exchanges its state with a neighbor", limits=(0, inf))
_FASTEST = 100  # By default, `converge` stirs up to so many times as fast as the fastest rate,
_MOST_EXCHANGES = 5e4  # or until a cell has so many in a run.
_PROBES = 16  # Sets of covers at which the rates are compared.


def added(model: Model, settings: Mapping[str, Any], options: Options) -> Model:
    """With the exchanges and their rate, if the scenario names `stirring` and the model has no other use for it."""
    declared = {each.name: each.value for each in model.parameters if each.name == NAME}
    changing = NAME in (*options.vary, *events.settings_of(options))
    if not (changing or NAME in settings or declared) or _is_taken(model):
        return model
    (setting,) = assign([_SETTING], declared | {name: value for name, value in settings.items() if name == NAME})
    if (changing or setting.value) and (options.engine == "synchronous" or options.dt):
        raise Unsupported(
            "the synchronous engine cannot stir, since two cells could claim the same neighbor in one step. Use the "
            "exact engine with no dt, which runs the rules in continuous time, or vary the range or the size."
        )
    return replace(
        model,
        transitions=(*model.transitions, *_exchanges(model)),
        parameters=(*(each for each in model.parameters if each.name != NAME), setting),
    )


def as_declared(model: Model) -> Model:
    """Without the exchanges that were added. Their rate stays among the parameters, and brings them back."""
    if not _has_setting(model):
        return model
    exchanges = set(_exchanges(model))
    return replace(model, transitions=[each for each in model.transitions if each not in exchanges])


def mixing(bound: Bound) -> Mixing | None:
    """A `count` has no global kernel, and means something else at each range. So it must be mixed by stirring."""
    model = as_declared(bound.model)
    if _is_taken(model):
        return None
    rules = replace(bound, model=model).rebound()
    covers = np.random.default_rng(0).dirichlet(np.ones(len(rules.states)), _PROBES).T
    known = bound.typical(dict(zip(rules.states, covers, strict=True)) | {UNSUITABLE: np.zeros(_PROBES)})
    rates = (np.nan_to_num(evaluate(rule.hazard, known), posinf=0) for rule in rules.rules)
    pace = max(1 / model.time, *map(np.max, rates), 0)
    high = float(f"{min(_FASTEST * pace, _MOST_EXCHANGES / model.time):.1g}")
    return Mixing(NAME, (high / _FASTEST, high), is_default=_counts(rules))


def caveats(bound: Bound, varied: str) -> list[str]:
    """Why the growth of a setting may not lead to the model's mean field."""
    model, rules = bound.model, bound.rules
    spatial = [name for name, value in parameter_values(model).items() if isinstance(value, str)]
    if _counts(rules) and (varied == "range" or any(among(name, [varied]) for name in spatial)):
        return ["A count means something else in a wider neighborhood, so each value is another model. Vary stirring."]
    exchanges = [each for each in model.transitions if _is_exchange(each) and _reads(each, varied)]
    if not exchanges:
        return []
    found = _unmixed(bound, varied)
    moved = {state for each in exchanges for state in cells_of(each.source)}
    if still := [state for state in model.states if state not in moved]:
        found.append(f"{varied} does not move {listing(still)}, so the gap need not close. Vary stirring to move all.")
    if rule := next(filter(_varies_among_few, rules.rules), None):
        found.append(
            f"However fast {varied} is, a cell has few neighbors, and their share varies. The mean field leaves that "
            f"out of {rule.label}, which is not linear in near, so the gap need not close. Write count, or vary range."
        )
    return found


def remarks(bound: Bound) -> list[str]:
    """On a run that is stirred."""
    stirred = _has_setting(bound.model) and parameter_values(bound.model)[NAME]
    return _unmixed(bound, NAME) if stirred else []


def _unmixed(bound: Bound, name: str) -> list[str]:
    """What an exchange of states leaves in place, or changes besides."""
    space, rules, found = bound.space, bound.rules, []
    if layers := [each for each in space.layers if Name(each) in rules.variables and each != BURNED]:
        found.append(
            f"With {name}, states move and layers do not, so fast exchange averages over {listing(layers)}. That is "
            "not the mean field of the unstirred model, in which each stratum has its own covers."
        )
    if space.habitat < space.area or rules.destroyed or (space.leaks and not space.network):
        found.append(
            f"With {name}, unsuitable ground and the landscape's edge stay in place, and habitat that they cut off "
            "is not mixed with the rest. So a gap to the mean field may remain."
        )
    if rules.reads_age:
        found.append(
            f"An exchange restarts the age of both cells, so fast {name} keeps them young. That is not the mean field "
            "of the unstirred model. A wider range mixes the cells and leaves their ages."
        )
    return found


def _exchanges(model: Model) -> list[Transition]:
    """Either cell may draw the other, at half the rate. So no state is favored where links differ by direction."""
    return [Transition((one, other), (other, one), f"{NAME} / 2") for one, other in permutations(model.states, 2)]


def _has_setting(model: Model) -> bool:
    return any(each.name == NAME and each.meaning == _SETTING.meaning for each in model.parameters)


def _is_taken(model: Model) -> bool:
    """Whether the name is a state's or a layer's, or one that the model's formulas read."""
    read = variables_of(model.transitions)
    names = {each.name for each in read if isinstance(each, Name)} | names_of_the_start(model)
    names |= {each.neighborhood for each in read if isinstance(each, Near) and each.neighborhood}
    names |= {name for formula in model.fuel.values() for name in drivers.names_in(formula)}
    listed = any(each.name == NAME and not isinstance(each.value, float) for each in model.parameters)
    return listed or NAME in (*names, *model.states, *model.layers, *model.drivers)


def _is_exchange(transition: Transition) -> bool:
    return cells_of(transition.source) == cells_of(transition.target)[::-1]


def _reads(transition: Transition, parameter: str) -> bool:
    return any(among(name, [parameter]) for name in drivers.names_in(str(transition.rate)))


def _counts(rules: Rules) -> bool:
    return any(counts_in(rule.rate) for rule in rules.rules)


def _varies_among_few(rule: Rule) -> bool:
    """Whether its mean over independent neighbors differs from what the mean field takes it to be."""
    read = {each.neighborhood for each in variables(rule.rate) if isinstance(each, Near)}
    counted = {
        each.neighborhood for count in counts_in(rule.rate) for each in variables(count) if isinstance(each, Near)
    }
    return not (is_linear(rule.hazard) or read <= counted)
