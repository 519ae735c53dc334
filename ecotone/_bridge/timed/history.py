"""Any equations of cells, taken through a run's fires and events, and averaged over its histories."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from abm.events import Agenda, Burn, Convert, Event, Set
from abm.fire.regime import BARRIERS, Regime
from abm.forcing.signals import Signals
from abm.model import BURNED
from abm.rates.tree import Name
from abm.schedule import Schedule
from abm.streams import branch, stream
from ecotone._bridge import automaton, histories
from ecotone._bridge.bound import Bound
from ecotone._bridge.driven.walk import Events, Happening, Walk, follow
from ecotone._bridge.fire import WITHOUT_BURNED, effects, exposed
from ecotone._bridge.histories import Run
from ecotone._bridge.sweeps import Sweeps
from ecotone._bridge.timed.script import Script
from ecotone._result.prediction import Prediction

SPREADING_BURN = "the burns that spread"


class Equations(ABC):
    """In one history. Cells lie at sites, which are strata or nodes, and `layers` has their values at each site.

    What the `walk` observes is the cover of each state.
    """

    walk: Walk
    layers: Mapping[str, np.ndarray]

    @abstractmethod
    def turn(self, chances: np.ndarray, where: np.ndarray | bool) -> None:
        """At some sites, each cell goes from the state of a column to that of a row with these chances."""

    @abstractmethod
    def adopt(self, bound: Bound) -> None:
        """Go on with its parameters."""

    def last_maps(self) -> np.ndarray | None:
        return None


class Joinable(Equations):
    """Those of a lattice, which another model can read and write to."""

    @property
    @abstractmethod
    def shares(self) -> np.ndarray:
        """By state and site."""

    @abstractmethod
    def write(self, layer: str, values: np.ndarray) -> None:
        """From now on, a layer that another model writes has these values at the sites."""


class History(NamedTuple):
    covers: np.ndarray  # A row for each sample time, and then their time mean after burn-in.
    fires: int
    last_maps: np.ndarray | None


Start = Callable[[Signals], Equations]
Solve = Callable[[np.random.SeedSequence], History]  # For the replicate with this seed.


def history(script: Script, start: Start, schedule: Schedule, seed: np.random.SeedSequence) -> History:
    signals = script.bound.rules.forcing.of(seed)
    equations = start(signals)
    director = _Director(script, equations, signals, branch(seed, "fires of the equations"))
    course = follow(equations.walk, np.append(schedule.sample_times, schedule.burn_in), director.happenings)
    mean = (course.integrals[-2] - course.integrals[-1]) / (schedule.time - schedule.burn_in)
    fires = director.sweeps.count if director.sweeps else 0
    return History(np.vstack([course.states[:-1], mean]), fires, equations.last_maps())


def averaged(script: Script, solve: Solve, run: Run, name: str) -> Prediction:
    """Over the replicates' own noise, and over random fires. `name` is that of the approximation."""
    bound, found = script.bound, [solve(stream(run.seed, 0))]
    has_random_fires = bool(bound.fire and bound.fire.regime in ("poisson", "fuel"))
    caveats, count = [], histories.wanted(found[0].fires) if has_random_fires else 1
    if bound.rules.forcing.is_random:
        count = min(run.replicates, histories.MOST)
        caveats.append(histories.shared(name, count, ["noise"]))
    if has_random_fires:
        caveats.append(histories.of_other_fires(name, count, "network" if bound.space.network else "lattice"))
    found += [solve(stream(run.seed, number)) for number in range(1, count)]
    table = automaton.with_unsuitable(np.mean([each.covers for each in found], axis=0).clip(0))
    maps = [each.last_maps for each in found if each.last_maps is not None]
    left_out = _left_out(script, name)
    caveats += [automaton.caveat(name, bound.dt) if bound.dt else "", *left_out.values()]
    return Prediction(
        table[:-1],
        table[-1],
        " ".join(filter(None, caveats)),
        np.mean(maps, axis=0) if maps else None,
        stochastic=has_random_fires,
        omits=" and ".join(left_out),
        by_replicate=np.array([each.covers for each in found]) if bound.rules.forcing.is_random else None,
    )


def conversion(action: Convert, states: int) -> np.ndarray:
    """Its chances, as `turn` takes them."""
    chances, (sources, target, share) = np.eye(states), action
    chances[sources, sources], chances[target, sources] = 1 - share, share
    return chances


def _left_out(script: Script, name: str) -> dict[str, str]:
    """What the equations omit of the fires that do not spread and of all burns, each with its caveat."""
    bound, found = script.bound, {}
    burns = any(isinstance(each.action, Burn) for each in bound.events)
    if not (regime := bound.burning):
        return {}
    if regime.spreads:
        return {SPREADING_BURN: f"A burn that spreads has no {name}; this one leaves it out."} if burns else {}
    if Name(BURNED) in script.widest.variables and (burns or not bound.dt):
        since = "is not set by a burn" if bound.dt and bound.fire else "is always 0"
        found[WITHOUT_BURNED] = f"In the {name}, {BURNED} {since}."
    if burns and any(layer.speed for each, layer in bound.space.layers.items() if each in BARRIERS):
        found["the motion of what shelters from a burn"] = f"In the {name}, a burn spares what was sheltered at first."
    return found


class _Director:
    """Does to the equations what fires and events do to the cells. At one time, a fire comes first."""

    def __init__(self, script: Script, equations: Equations, signals: Signals, generator: np.random.Generator) -> None:
        self._script, self._equations, self._bound = script, equations, script.bound
        self._agenda = Agenda(script.bound.events, signals)
        self.happenings: list[Happening] = [Events(self._agenda, self._covers, self._apply)]
        self.sweeps = None
        if (fire := self._bound.fire) and not fire.spreads:
            self.sweeps = Sweeps(fire, self._bound.hazards, self._covers, self._sweep, generator)
            self.happenings.insert(0, self.sweeps)

    def _covers(self) -> np.ndarray:
        return self._equations.walk.observed

    def _sweep(self) -> None:
        regime, walk = self._bound.fire, self._equations.walk
        assert regime
        self._burn(regime, exposed(self._equations.layers))
        if isinstance(walk, automaton.Steps):
            walk.mark_burned(regime.recovery)

    def _burn(self, regime: Regime, where: np.ndarray | bool) -> None:
        self._equations.turn(effects(regime, regime.states), where)

    def _apply(self, event: Event) -> None:
        equations, where = self._equations, self._script.where(event, self._equations.layers)
        match event.action:
            case Convert():
                equations.turn(conversion(event.action, len(self._bound.rules.states)), where)
            case Set():
                self._bound = self._script.under(self._agenda.settings)
                equations.adopt(self._bound)
                if self.sweeps and self._bound.fire:
                    self.sweeps.adopt(self._bound.fire, self._bound.hazards, equations.walk.time)
            case Burn() if (regime := self._bound.burning) and not regime.spreads:
                self._burn(regime, where)
