"""The equations of a cell model that reads the time, made ready to analyze: a map from one period to the next."""

from collections.abc import Collection

import numpy as np

import meanfield
from abm.errors import Unsupported
from abm.rates.tree import TIME
from ecotone._bridge import rhythm, seasons
from ecotone._bridge.bound import Bound, among
from ecotone._bridge.mean_field import MeanField
from ecotone._result.analysis import Period


def period_map(bound: Bound, derived: MeanField, varied: Collection[str]) -> tuple[meanfield.Map, Period]:
    """Its drivers are held."""
    has_seasons = TIME in bound.rules.variables
    period = seasons.one_period(rhythm.of(bound) if has_seasons else rhythm.of_parts({}), varied)
    if derived.flow.pairs:
        raise Unsupported(f"analyze cannot take pairs under seasons. {seasons.FOLLOW}, and `threshold` searches them.")
    free = [name for name in bound.free_parameters(varied) if among(name, varied)]
    seasons.refuse_moving((rule.rate for rule in bound.rebound(free).rules), varied)
    try:
        seasons.require_even_strikes(bound)
    except Unsupported:
        raise Unsupported(
            f"under seasons, analyze takes only a periodic fire, and no layers with it. {seasons.FOLLOW}."
        ) from None
    if bound.dt:
        stepped = seasons.of_automaton(bound, derived, period)
        return stepped, seasons.with_course(stepped, np.linspace(0, period, len(stepped.seasons) + 1), period)
    stepped = seasons.as_map(derived, seasons.of_period(bound, derived, period))
    moments = seasons.with_instant_jumps(seasons.of_period(bound, derived, period, seasons.MOMENTS))
    return stepped, seasons.seen_through(seasons.as_map(derived, moments), moments, period)
