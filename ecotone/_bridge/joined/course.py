"""A vegetation's equations, followed from one interruption to the next."""

import numpy as np

import meanfield
from abm.errors import Unsupported
from abm.joined.model import ADULTS
from ecotone._bridge import automaton
from ecotone._bridge.mean_field import MeanField


class Course:
    """The vegetation's unknowns through time, with the plants' totals beside them, noted at the `times`.

    What is noted at the time of a fire or a step comes after it.
    """

    def __init__(self, derived: MeanField, dt: float | None, times: np.ndarray) -> None:
        self._derived, self._system, self._dt = derived, derived.system, dt
        self._times, self._order = np.unique(times, return_inverse=True)
        self._state = meanfield.trajectory(derived.system, None, [0]).states[0]
        self._noted: list[tuple[np.ndarray, np.ndarray]] = []
        self._plants, self._steps = np.empty(0), 0
        self.time, self.integrals = 0.0, np.zeros(1)

    @property
    def shares(self) -> np.ndarray:
        """By stratum and state."""
        return self._state.reshape(len(self._derived.strata), -1)

    def feel(self, adults: np.ndarray | None, plants: np.ndarray) -> None:
        """From now on, the strata have so many adults, and the plants' states these totals."""
        self._plants = plants
        if adults is not None and (names := self._derived.written.get(ADULTS)):
            self._system = self._system.with_parameters(dict(zip(names, adults.tolist(), strict=True)))

    def jump(self, matrix: np.ndarray) -> None:
        self._state = matrix @ self._state

    def advance(self, time: float) -> None:
        while len(self._noted) < len(self._times) and self._times[len(self._noted)] < time:
            self._move(float(self._times[len(self._noted)]))
            self._note()
        self._move(time)

    def finished(self) -> tuple[np.ndarray, np.ndarray]:
        """The values and their integrals, at the times in the order in which they were given."""
        while len(self._noted) < len(self._times):
            self._note()
        values, integrals = np.array(self._noted).swapaxes(0, 1)
        return values[self._order], integrals[self._order]

    def _note(self) -> None:
        values = np.append(self._state, self._plants)
        self._noted.append((values, self.integrals + np.zeros(len(values))))

    def _move(self, time: float) -> None:
        if (span := time - self.time) > 0:
            passed = self._stepped(time, self._dt) if self._dt else self._flowed(span)
            self.time, self.integrals = time, self.integrals + np.append(passed, span * self._plants)

    def _flowed(self, span: float) -> np.ndarray:
        """Returns the integral over the span, as `_stepped` does."""
        course = meanfield.trajectory(self._system, self._state, [span])
        if course.ended != "time":
            raise Unsupported(f"the mean field becomes {course.ended}. Keep the rates finite as a cover goes to 0.")
        self._state = course.states[0]
        return course.integrals[0]

    def _stepped(self, time: float, dt: float) -> np.ndarray:
        passed, now, total = np.zeros(len(self._state)), self.time, self._state.sum()
        while self._steps < automaton.steps_by(time, dt):
            self._steps += 1
            passed, now = passed + (self._steps * dt - now) * self._state, self._steps * dt
            self._state = np.maximum(self._system(self._state), 0)
            self._state *= total / self._state.sum()  # A map may magnify the rounding of the sum.
        return passed + (time - now) * self._state
