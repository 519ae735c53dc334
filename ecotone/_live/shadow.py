"""The mean field of a live run. After a change of settings, it goes on from where it then was."""

import math

import numpy as np

from abm.errors import InputError
from ecotone._live.runs import Run
from ecotone._run import prepare

_SAMPLES = 400


class Shadow:
    """It knows nothing of what is done to the map by hand."""

    def __init__(self, run: Run) -> None:
        self._run, self._origin, self._start = run, 0.0, None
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
        self._origin, self._start = (self._run.time, now) if timeless else (0.0, None)  # type: ignore[assignment]
        self._solve()

    def _is_timeless(self) -> bool:
        """Whether the covers alone say how it goes on."""
        scenario, space = self._run.setup.scenario, self._run.setup.space
        options, values = scenario.options, getattr(scenario.model, "values", {})
        dated = (
            options.events
            or options.rainfall
            or len(values.get("climate", ())) > 1
            or values.get("juvenile_years", 1) > 1
        )
        placed = (
            space.layers or space.network or options.classes or options.start != "random" or values.get("pulse_width")
        )
        return not (
            dated or placed or values.get("amplitude") or (scenario.fire and scenario.fire.regime == "periodic")
        )

    def _solve(self) -> None:
        run, states = self._run, self._run.states
        stepped = "plots" in getattr(run.setup.scenario.model, "values", ())
        samples = (
            int(self._span) + 1 if stepped else _SAMPLES * math.ceil(self._span / run.setup.scenario.model.time) + 1
        )
        request = run.request.changed(time=self._span, burn_in=0.0, samples=samples, approximation="mean-field")
        if self._start is not None:
            start = self._start if request.of_individuals else self._start / (self._start.sum() or 1)
            request = request.changed(
                initial=dict(list(zip(states, start.tolist(), strict=True))[not request.of_individuals :])
            )
        try:
            prediction = prepare(request, compared=True).mean_field
            assert prediction
            self._series = prediction.series[:, : len(states)]
        except InputError:
            self._series = np.full((2, len(states)), np.nan)
