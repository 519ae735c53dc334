"""The mean field of a live run. After a change of settings, it goes on from where it then was."""

import math

import numpy as np

from abm.errors import InputError
from ecotone._kinds.registry import set_up
from ecotone._studies.live.run import LiveRun

_SAMPLES = 400


class LiveMeanField:
    """It knows nothing of what is done to the map by hand."""

    def __init__(self, run: LiveRun) -> None:
        self._run, self._origin = run, 0.0
        self._start: np.ndarray | None = None
        self._span = run.setup.scenario.model.time
        self._solve()

    def at(self, time: float) -> np.ndarray:
        """NaN where there is no mean field."""
        while time > self._origin + self._span:
            if self._is_timeless() and np.isfinite(self._series[-1]).all():
                self._origin, self._start = self._origin + self._span, self._series[-1]
            else:
                self._span *= 2
            self._solve()
        times = self._origin + np.linspace(0, self._span, len(self._series))
        return np.array([np.interp(time, times, column) for column in self._series.T])

    def follow(self) -> None:
        """Take on the run's present settings. Under a calendar of its own, it is as if they had always held."""
        now = self.at(self._run.time)
        timeless = self._is_timeless() and np.isfinite(now).all()
        self._origin, self._start = (self._run.time, now) if timeless else (0.0, None)
        self._solve()

    def _is_timeless(self) -> bool:
        """Whether the covers alone say how it goes on."""
        scenario, space = self._run.setup.scenario, self._run.setup.space
        placed = space.layers or scenario.options.classes or scenario.options.start != "random"
        dated = scenario.fire and scenario.fire.regime == "periodic"
        return self._run.editor.is_autonomous and not (placed or dated)

    def _solve(self) -> None:
        run, count = self._run, len(self._run.states)
        steps = (
            int(self._span) if run.editor.stepped else _SAMPLES * math.ceil(self._span / run.setup.scenario.model.time)
        )
        request = run.request.changed(time=self._span, burn_in=0.0, samples=steps + 1)
        if self._start is not None:
            request = request.changed(initial=run.editor.as_initial(self._start))
        try:
            self._series = set_up(request).mean_field().series[:, :count]
        except InputError:
            self._series = np.full((2, count), np.nan)
