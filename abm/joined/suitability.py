"""How well a seedling establishes in each state of the vegetation."""

import numpy as np

from abm.individuals.plants.changes import Changes
from abm.individuals.plants.course import Course
from abm.individuals.plants.stand import Stand
from abm.parameters import Parameter, elements


class Suitability:
    """The `parameter` has a factor for each state. The stand's drivers and events may change them."""

    def __init__(self, parameter: Parameter, stand: Stand) -> None:
        self._first, self._pace = elements(parameter), stand.pace
        self.changes = Changes([parameter], stand.forcing.drivers, stand.events)

    @property
    def highest(self) -> float:
        return max(self.changes.highest(item, float(value)) for item, value in self._first.items())

    def factors(self, course: Course, step: int) -> np.ndarray:
        """For the step that begins after so many."""
        changed = self.changes.settled(course.agenda.settings) | self.changes.at(course.signals, step / self._pace)
        return np.array(list((self._first | changed).values()))
