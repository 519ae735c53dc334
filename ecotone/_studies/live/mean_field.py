"""The mean field of a live run. After a change of settings, it goes on from where it then was."""

import math

import numpy as np

from abm.errors import InputError
from ecotone._bridge.automaton import steps_by
from ecotone._kinds.registry import set_up
from ecotone._studies.live.recorded import RecordedRun

_SAMPLES = 400
_MOST_SAMPLES = 100_000  # Of an automaton, which otherwise has at least one in each step.


class LiveMeanField:
    """It knows nothing of what is done to the map by hand. It meets the run's own drivers, noise and events."""

    def __init__(self, run: RecordedRun) -> None:
        self._run, self._origin = run, 0.0
        self._start: np.ndarray | None = None
        self._span = self._in_whole_steps(run.setup.scenario.model.time)
        self._solve()

    def at(self, time: float) -> np.ndarray:
        """NaN where there is no mean field, and then `absence` says why."""
        while time > self._origin + self._span and self._span < self._longest:
            if self._is_timeless() and np.isfinite(self._series[-1]).all():
                self._origin, self._start = self._origin + self._span, self._series[-1]
            else:
                self._span = self._in_whole_steps(2 * self._span)
            self._solve()
        if self._dt:
            interval = self._span / (len(self._series) - 1)
            sample = math.floor((time - self._origin) / interval + 1e-6)
            return self._series[np.clip(sample, 0, len(self._series) - 1)]
        times = self._origin + np.linspace(0, self._span, len(self._series))
        return np.array([np.interp(time, times, column) for column in self._series.T])

    def follow(self) -> None:
        """Take on the run's present settings. Under a calendar of its own, it is solved again from the start."""
        time = steps_by(self._run.time, self._dt) * self._dt if self._dt else self._run.time
        now = self.at(time)
        timeless = self._is_timeless() and np.isfinite(now).all()
        self._origin, self._start = (time, now) if timeless else (0.0, None)
        self._span = self._in_whole_steps(self._span)
        self._solve()

    @property
    def _dt(self) -> float | None:
        """The step of an automaton or of plants, which keep their states until the next."""
        return self._run.editor.step

    def _in_whole_steps(self, time: float) -> float:
        """At least that time, as far as the drivers last."""
        whole = max(1, math.ceil(time / self._dt - 1e-9)) * self._dt if self._dt else time
        return min(whole, self._longest)

    @property
    def _longest(self) -> float:
        horizon = self._run.horizon
        return max(1, steps_by(horizon, self._dt)) * self._dt if self._dt and horizon < math.inf else horizon

    def _is_timeless(self) -> bool:
        """Whether the covers alone say how it goes on."""
        scenario, space = self._run.setup.scenario, self._run.setup.space
        placed = space.layers or scenario.options.classes or scenario.options.start != "random"
        # The equations of individuals meet the run's own random fires.
        calendars = ("periodic",) if self._run.setup.is_share.all() else ("periodic", "poisson")
        dated = scenario.fire and scenario.fire.regime in calendars
        return self._run.editor.is_autonomous and not (placed or dated)

    def _intervals(self) -> int:
        """Between the samples of a span."""
        wanted = _SAMPLES * math.ceil(self._span / self._run.setup.scenario.model.time)
        if not self._dt:
            return wanted
        steps = round(self._span / self._dt)
        if not self._run.setup.is_share.any():  # Only cells change between the steps of plants.
            return steps
        return min(steps * math.ceil(wanted / steps), _MOST_SAMPLES)

    def _solve(self) -> None:
        run, count = self._run, len(self._run.states)
        if self._start is None:
            request = run.without_clicks()
        else:
            request = run.request.changed(initial=run.editor.as_initial(self._start))
        request = request.changed(time=self._span, burn_in=0.0, samples=self._intervals() + 1)
        try:
            self._series = set_up(request).mean_field().series[:, :count]
            self.absence = ""
        except InputError as reason:
            self._series, self.absence = np.full((2, count), np.nan), f"There is no mean field: {reason}"
