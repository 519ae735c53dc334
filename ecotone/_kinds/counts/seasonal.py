"""The mixed equations of counts whose rates read the time, made ready to analyze: a map from one period to the next."""

from collections.abc import Collection, Mapping

import numpy as np

import meanfield
from abm.errors import Unsupported
from abm.individuals.counts.model import CountModel
from abm.model import WORDS
from abm.rates.arithmetic import simplify
from abm.rates.parse import parse
from abm.rates.tree import TIME, Number, Rate, Variable, variables
from ecotone._bridge import rhythm, seasons
from ecotone._bridge.bound import among
from ecotone._bridge.driven.breaks import breaks, line_from
from ecotone._result.analysis import Period


def timed_rates(model: CountModel, numbers: Mapping[str, float]) -> list[Rate]:
    """Those that read the time once these numbers are filled in."""
    own = {*model.states, *model.numbers, *model.layers, *model.drivers, *model.fields}

    def meaning(variable: Variable) -> Rate:
        name = str(variable)
        return Number(numbers[name]) if name in numbers else variable if name in own else WORDS.get(name, variable)

    rates = (simplify(parse(str(each.rate)), meaning) for each in model.processes)
    return [rate for rate in rates if TIME in variables(rate)]


def period_map(
    model: CountModel, flow: meanfield.Flow, numbers: Mapping[str, float], varied: Collection[str]
) -> tuple[meanfield.Map, Period] | None:
    """`numbers` has what is the same in all places. None if the flow has no seasons, whatever is varied."""
    settled = {name: value for name, value in numbers.items() if not among(name, varied)}
    if not (general := timed_rates(model, settled)):
        return None
    rates = timed_rates(model, numbers)
    period = seasons.one_period(rhythm.of_parts({}, rates), varied)
    seasons.refuse_moving(general, varied)
    if flow.fire:
        raise Unsupported(f"analyze cannot take counts under both seasons and fire. {seasons.FOLLOW}.")

    def parts(least: int) -> list[seasons.Season]:
        edges = np.append(breaks(rates, {TIME: line_from(0)}, 0, period), np.linspace(0, period, least + 1))
        return seasons.between(edges, period)

    moments = parts(seasons.MOMENTS)
    return seasons.of_flow(flow, parts(1)), seasons.seen_through(seasons.of_flow(flow, moments), moments, period)
