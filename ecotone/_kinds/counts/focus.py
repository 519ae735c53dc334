"""One species of counts, as the search for its threshold follows it."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from abm.errors import Unsupported
from abm.events import Add, Convert
from abm.individuals.counts import lineage
from abm.individuals.counts.community import Community
from abm.individuals.counts.model import Process
from abm.individuals.counts.rates import ARRIVAL, BIRTH, CONVERSION, HOP
from abm.individuals.counts.survey import LEAP
from abm.rates.tree import TIME, Number
from ecotone._bridge import rhythm
from ecotone._kinds.counts.scenario import CountScenario
from ecotone._kinds.individuals.focus import SETTLING, IndividualsFocus
from ecotone._kinds.individuals.setup import IndividualsSetup
from ecotone._kinds.interface.focus import Cost
from ecotone._scenario.request import Request

if TYPE_CHECKING:
    from ecotone._bridge.mixed.ground import Mixed

_EVENT, _LEAP, _START = 25, 20, 100  # In attempts: an event, a cell's leap for each process, and a cell's start.
_NONLINEAR, _TIMED = 1.5, 4  # Times as much, under such rates.
_STOP = 50_000  # The attempts that it takes to stop for one of the scenario's events.
_MANY = 100  # Individuals in a cell. With so many, patches of their own kind hardly matter to them.
_RIVALS = 0.1  # Where one species is established, the others have this share of their start.
_LEAST_SIDE, _LEAST_LIFETIMES = 4, 64


class CountFocus(IndividualsFocus):
    """Events that repeat begin within their first interval, since only the long run is asked for."""

    def __init__(self, setup: IndividualsSetup, name: str) -> None:
        if setup.events:
            setup = replace(setup, events=tuple(map(rhythm.from_the_start, setup.events)))
        super().__init__(setup, name)
        self._community: Community = setup.world.plan
        self._rates, self._all_rates = self._community.rates, self._community.all_rates()
        self._table, self._rhythm, options = self._rates.table, setup.rhythm(), setup.scenario.options
        self.has_fronts = any(each.hops for each in self._all_rates) and options.neighborhood != "global"
        self._has_fields = any(each.has_fields for each in self._all_rates)
        # An event's place, or the number that it brings in, would be another share of another lattice.
        placed = any(each.keys() & {"x", "y", "radius"} or each["kind"] == "add" for each in options.events)
        self.resizable &= not (self._has_fields or placed or self._rates.model.length in setup.scenario.settings)

    def usual_start(self) -> Mapping[str, float]:
        scenario = self.setup.scenario
        assert isinstance(scenario, CountScenario)
        if scenario.built_in:
            return super().usual_start()
        return dict.fromkeys(scenario.model.states, max(scenario.model.initial.values()) or 1.0)

    @cached_property
    def stages(self) -> tuple[int, ...] | None:
        states, events = self.setup.scenario.model.states, [each.action for each in self.setup.events]
        processes = [each for rates in self._all_rates for each in rates.processes]
        processes += [
            (Process(convert=states[source], to=states[each.target], rate=1), Number(1.0))
            for each in events
            if isinstance(each, Convert) and each.target is not None
            for source in each.sources
        ]
        kin = lineage.sources([states[each] for each in self._members], processes)
        brought = any(isinstance(each, Add) and states[each.state] in kin for each in events)
        if brought or any(rates.brings(kin) for rates in self._all_rates):
            return None
        return tuple(number for number, state in enumerate(states) if state in kin)

    @property
    def is_uneven(self) -> bool:
        return super().is_uneven or any(each.cells.sum() < self.setup.space.habitat for each in self.setup.events)

    def identity(self) -> object:
        options = self.setup.scenario.options
        return super().identity(), repr((options.drivers, options.events))

    def require_long_run(self, parameter: str) -> None:
        rhythm.require_long_run(self._rhythm, self.setup.events, parameter)

    @property
    def least_cells(self) -> float:
        steps = self._community.dispersal.steps
        reach = np.hypot(steps.rows, steps.columns) @ np.diff(steps.cumulative, prepend=0)
        return float(_LEAST_SIDE * max(1, reach)) ** 2

    def established(self) -> np.ndarray:
        model, start = self.setup.scenario.model, super().established()
        for state in {model.states.index(each) for members in model.species.values() for each in members}:
            if state not in self._members:
                start[state] *= _RIVALS
        return start

    def cost(self, established: np.ndarray, rare: np.ndarray, *, resized: bool) -> Cost:
        table, options, fire = self._table, self.setup.scenario.options, self.setup.scenario.fire
        densities = self.rare(1)
        rates, arrivals = abs(self._rates.typical(densities)), table.kinds == ARRIVAL
        flows = rates * np.where(arrivals, 1, densities[table.states])
        own = (table.states == self.state) | (np.isin(table.kinds, (CONVERSION, BIRTH)) & (table.targets == self.state))
        turnover = flows[own & (table.kinds != HOP)].max(initial=0) / self.scale
        interval = fire.interval if fire and fire.interval and not fire.spreads else 0
        rounds = self._rhythm
        lifetime = max(1 / turnover if turnover else 0, interval, rounds.period or 0, *rounds.periods, *rounds.memories)
        fastest = np.bincount(table.states[~arrivals], rates[~arrivals]).max(initial=0)
        singly = _EVENT * flows.sum() * self.setup.capacity
        leaping = _LEAP * len(rates) / (options.dt or LEAP / (fastest or 1))
        pace = leaping if options.dt else singly if options.given().get("engine") else min(singly, leaping)
        if self._rates.formulas:
            pace *= _TIMED if self._rates.signals else _NONLINEAR
        lifetime = lifetime or self.setup.scenario.model.time / 100
        crowd = self.scale * self.setup.capacity
        return Cost(
            lifetime,
            max(pace, 1 / lifetime),
            _START,
            overhead=_STOP * sum(1 / each.times.every for each in self.setup.events),
            shaken=self.setup.forcing.is_random,
            crowd=crowd,
            settling=SETTLING,
            mixed=crowd >= _MANY or options.neighborhood == "global",
            least_lifetimes=_LEAST_LIFETIMES,
            period=rounds.period or 0,
        )

    def lasting(self, request: Request, time: float) -> Request:
        """No shorter than the scenario, if events are to begin within it."""
        return request.changed(time=max(time, self.setup.scenario.model.time) if self.setup.events else time)

    def remarks(self) -> list[str]:
        table = self._table
        own = np.isin(table.states, self._members)
        if not self.stages or (own & (table.kinds == HOP)).any():
            return []
        name = self.setup.scenario.model.states[self.state]
        return [
            f"{name} does not move, so chance ends it cell after cell. The lattice's threshold holds for runs of this "
            "length at this capacity, and a larger capacity brings it nearer to that of the equations."
        ]

    def mixed(self, start: np.ndarray, varied: Collection[str] = ()) -> "Mixed":
        from ecotone._bridge.mixed import counts
        from ecotone._result.analysis import MAX_STATES

        if self._has_fields:
            raise Unsupported("mixed, it has no traveling fields. Use sweep, whose mean field follows them.")
        if self.setup.events or TIME in self._rates.signals:
            cause = "events keep" if self.setup.events else "the time in a rate keeps"
            raise Unsupported(f"{cause} its equations from resting. Use sweep, whose mean field follows them.")
        setup, model = self.setup, self._rates.model
        return counts.derive(model, setup.space, self.spread(start), setup.scenario.fire, setup.forcing, MAX_STATES)
