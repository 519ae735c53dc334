"""One species of counts, as the search for its threshold follows it."""

from collections.abc import Collection
from typing import TYPE_CHECKING

import numpy as np

from abm.errors import Unsupported
from abm.individuals.counts.community import Community
from abm.individuals.counts.engine import LEAP
from abm.individuals.counts.model import Counts
from abm.individuals.counts.rates import ARRIVAL, CONVERSION, HOP
from ecotone._kinds.individuals.focus import SETTLING, IndividualsFocus
from ecotone._kinds.individuals.setup import IndividualsSetup
from ecotone._kinds.interface.focus import Cost
from ecotone._scenario.request import Request

if TYPE_CHECKING:
    from ecotone._bridge.mixed.ground import Mixed

_EVENT, _LEAP, _START = 25, 20, 100  # In attempts: an event, a cell's leap for each process, and a cell's start.
_MANY = 100  # Individuals in a cell. With so many, patches of their own kind hardly matter to them.
_RIVALS = 0.1  # Where one species is established, the others have this share of their start.
_LEAST_SIDE, _LEAST_LIFETIMES = 4, 64


class CountFocus(IndividualsFocus):
    def __init__(self, setup: IndividualsSetup, name: str) -> None:
        super().__init__(setup, name)
        self._community: Community = setup.world.plan
        self._table, rates = self._community.rates.table(0.0), self._community.rates
        self.has_fronts = rates.hops and setup.scenario.options.neighborhood != "global"
        self.resizable &= not rates.has_fields and "length" not in setup.scenario.settings

    @property
    def stages(self) -> tuple[int, ...] | None:
        table = self._table
        arrivals = table.first[:-1][(table.kinds == ARRIVAL) & np.isin(table.states, self._members)]
        arriving = table.coefficients[:, arrivals] > 0
        return None if arriving.any() else super().stages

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
        rates, arrivals = abs(table.typical_rates(densities)), table.kinds == ARRIVAL
        flows = rates * np.where(arrivals, 1, densities[table.states])
        own = (table.states == self.state) | ((table.kinds == CONVERSION) & (table.targets == self.state))
        turnover = flows[own & (table.kinds != HOP)].max(initial=0) / self.scale
        interval = fire.interval if fire and fire.interval and not fire.spreads else 0
        lifetime = max(1 / turnover if turnover else 0, interval)
        fastest = np.bincount(table.states[~arrivals], rates[~arrivals]).max(initial=0)
        singly = _EVENT * flows.sum() * self.setup.capacity
        leaping = _LEAP * len(rates) / (options.dt or LEAP / (fastest or 1))
        pace = leaping if options.dt else singly if options.given().get("engine") else min(singly, leaping)
        lifetime = lifetime or self.setup.scenario.model.time / 100
        crowd = self.scale * self.setup.capacity
        return Cost(
            lifetime,
            max(pace, 1 / lifetime),
            _START,
            crowd=crowd,
            settling=SETTLING,
            mixed=crowd >= _MANY or options.neighborhood == "global",
            least_lifetimes=_LEAST_LIFETIMES,
        )

    def lasting(self, request: Request, time: float) -> Request:
        return request.changed(time=time)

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

        if self._community.rates.has_fields:
            raise Unsupported("mixed, it has no pulse or wave. Use sweep, whose mean field follows them.")
        scenario = self.setup.scenario
        assert isinstance(scenario.model, Counts)
        return counts.derive(scenario.model, self.setup.space, self.spread(start), scenario.fire, MAX_STATES)
