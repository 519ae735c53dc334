"""The engine that a cell model runs on."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from abm.cells.simulation import Script
from abm.cells.world import CellWorld
from abm.errors import blame
from abm.events import Event, Set
from abm.exact.plan import ExactPlan
from abm.plan import Plan
from abm.synchronous.plan import SynchronousPlan
from ecotone._bridge.bound import Bound
from ecotone._scenario.options import Options

_KEPT_PLANS = 8


def world_of(bound: Bound, options: Options, shares: Sequence[float]) -> CellWorld:
    """It also refuses the rates that events would set. A step of the engine's own choice suits those too."""
    plan = _plan(bound, options.engine, options.dt)
    if not bound.events:
        return CellWorld(plan, shares)
    dt = plan.dt if isinstance(plan, SynchronousPlan) else None
    for event, settings in _foreseen(bound.events):
        with blame(event.label):
            later = _plan(bound.under(settings), options.engine, options.dt)
        if dt and isinstance(later, SynchronousPlan) and later.dt < dt:
            plan = _plan(bound, options.engine, dt := later.dt)
    plans: dict[str, Plan] = {}

    def plan_under(settings: Mapping[str, Any]) -> Plan:
        if (found := plans.get(key := repr(settings))) is None:
            if len(plans) >= _KEPT_PLANS:
                plans.clear()
            found = plans[key] = _plan(bound.under(settings), options.engine, dt)
        return found

    return CellWorld(plan, shares, Script(bound.events, plan_under))


def _plan(bound: Bound, engine: str, dt: float | None) -> Plan:
    if engine == "synchronous":
        return SynchronousPlan(bound.rules, bound.space, bound.burning, dt)
    return ExactPlan(bound.rules, bound.space, bound.burning)


def _foreseen(events: Sequence[Event]) -> list[tuple[Event, dict[str, Any]]]:
    """The settings when each event that makes one first does so, if no other with a condition has.

    Those that are made at one time count together, since the rates need be valid only after them all.
    """
    setting = sorted((each for each in events if isinstance(each.action, Set)), key=lambda each: each.times.first)
    found = []
    certain: dict[str, Any] = {}
    for event, following in zip(setting, [*(each.times.first for each in setting[1:]), math.inf], strict=False):
        settings = {**certain, event.action.parameter: event.action.value}
        certain = certain if event.when else settings
        if following > event.times.first:
            found.append((event, settings))
    return found
