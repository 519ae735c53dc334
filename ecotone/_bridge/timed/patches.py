"""The patch-level mean field under time, drivers, events and ages."""

from functools import partial

import numpy as np

from abm.errors import Unsupported
from abm.forcing.signals import Signals
from ecotone._bridge import automaton
from ecotone._bridge.bound import Bound
from ecotone._bridge.driven.breaks import Stretches, lines_of
from ecotone._bridge.driven.flowing import Flowing
from ecotone._bridge.histories import Run
from ecotone._bridge.nodes import Nodes
from ecotone._bridge.timed import ages
from ecotone._bridge.timed.history import Equations, averaged, history
from ecotone._bridge.timed.script import Script
from ecotone._result.prediction import Prediction

MOST_AGED_NODES = 1000


def predict(bound: Bound, run: Run) -> Prediction:
    script = Script(bound)
    if not script.widest.reads_age:
        solve = partial(history, script, partial(_Patches, script, run.schedule.time), run.schedule)
        return averaged(script, solve, run, "mean field")
    if (nodes := bound.space.shape[1]) > MOST_AGED_NODES:
        raise Unsupported(
            f"a rate reads age, and the mean field follows ages in at most {MOST_AGED_NODES:,} patches, but there are "
            f"{nodes:,}. Declare the stages as states, or use run, which needs no equations."
        )
    return ages.predict(script, Nodes(script.bound), run)


class _Patches(Equations):
    def __init__(self, script: Script, end: float, signals: Signals) -> None:
        self._nodes, self._signals, self._end = Nodes(script.bound), signals, end
        self._lines = lines_of(signals, script.widest.signals, 0.0, end)
        self.layers, self._dt, start = self._nodes.layers, script.bound.dt, self._nodes.start.ravel()
        if self._dt:
            self.walk = automaton.Steps(start, self._dt, self._after_step, self._nodes.covers)
        else:
            self.walk = Flowing(self._change, self._stretches(0.0), start, observe=self._nodes.covers)

    def turn(self, chances: np.ndarray, where: np.ndarray | bool) -> None:
        self.walk.state = np.where(where, chances @ self._shares, self._shares).ravel()

    def adopt(self, bound: Bound) -> None:
        if bound.rules is not self._nodes.rules:
            self._nodes.adopt(bound.rules)
            if isinstance(self.walk, Flowing):
                self.walk.stretches = self._stretches(self.walk.time)

    def last_maps(self) -> np.ndarray:
        return self._shares[:, None]

    @property
    def _shares(self) -> np.ndarray:
        return self.walk.state.reshape(self._nodes.start.shape)

    def _stretches(self, time: float) -> Stretches:
        return Stretches([each.rate for each in self._nodes.rules.rules], self._lines, time, self._end)

    def _change(self, values: np.ndarray, signals: np.ndarray) -> np.ndarray:
        return self._nodes.change(values, dict(zip(self._lines, signals, strict=True)))

    def _after_step(self, values: np.ndarray, burned: float, began: float) -> np.ndarray:
        assert self._dt
        return values + self._dt * self._nodes.change(values, self._signals.at(began), burned)
