"""The equations of a cell model that reads the time, made ready to analyze: a map from one period to the next."""

from collections.abc import Collection

import numpy as np

import meanfield
from abm.errors import Unsupported
from abm.rates.tree import TIME, variables
from ecotone._bridge import rhythm, seasons
from ecotone._bridge.bound import Bound, among
from ecotone._bridge.driven.breaks import COMPARISONS, calls_in
from ecotone._bridge.mean_field import MeanField
from ecotone._result.analysis import Period

_MOMENTS = 200  # In a period, at which its course is seen.
_FOLLOW = "`compare` and `sweep` follow them through time"


def period_map(bound: Bound, derived: MeanField, varied: Collection[str]) -> tuple[meanfield.Map, Period]:
    """Its drivers are held."""
    found = rhythm.of(bound)
    if TIME not in bound.rules.variables:
        raise Unsupported(f"it has seasons only at other values than its own. Set {', '.join(varied)} to one of those.")
    if any(each.what == rhythm.TIME_GOES_ON for each in found.passing):
        raise Unsupported(f"{rhythm.TIME_GOES_ON}, so the equations have neither equilibria nor seasons. {_FOLLOW}.")
    if not (period := found.period):
        raise Unsupported(f"the seasons have no short period in common, so the equations never repeat. {_FOLLOW}.")
    if derived.flow.pairs:
        raise Unsupported(f"analyze cannot take pairs under seasons. {_FOLLOW}, and `threshold` searches them.")
    _refuse_moving_seasons(bound, varied)
    try:
        seasons.require_even_strikes(bound)
    except Unsupported:
        raise Unsupported(
            f"under seasons, analyze takes only a periodic fire, and no layers with it. {_FOLLOW}."
        ) from None
    if bound.dt:
        stepped = fine = seasons.of_automaton(bound, derived, period)
        times = np.linspace(0, period, len(stepped.seasons) + 1)
    else:
        stepped = seasons.as_map(derived, seasons.of_period(bound, derived, period))
        moments = seasons.with_instant_jumps(seasons.of_period(bound, derived, period, _MOMENTS))
        fine, times = seasons.as_map(derived, moments), np.cumsum([0, *(each.length for each in moments)])

    def course(state: np.ndarray) -> np.ndarray:
        return meanfield.trajectory(fine, state, range(len(times))).states

    return stepped, Period(period, times, course)


def _refuse_moving_seasons(bound: Bound, varied: Collection[str]) -> None:
    """One period is cut into the same parts at every value."""
    free = [name for name in bound.free_parameters(varied) if among(name, varied)]
    for part in (part for rule in bound.rebound(free).rules for part in calls_in(rule.rate)):
        if part.function in ("sin", "cos", "%", *COMPARISONS) and TIME in variables(part):
            for name in (each for each in varied if any(among(str(one), [each]) for one in variables(part))):
                raise Unsupported(
                    f"{name} moves the seasons themselves, so analyze cannot vary it. Use threshold or sweep."
                )
