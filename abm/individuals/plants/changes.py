"""Numbers that change from step to step, because a driver stands for them or an event sets them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from abm.errors import InputError, blame
from abm.events import Event, Set
from abm.forcing.drivers import Driver, Noise, driven_names
from abm.forcing.signals import Signals
from abm.parameters import Parameter, assign, elements
from abm.rates.tree import Signal

_MOST_CUT_OFF = 0.25  # Of the values of noise.
_REACH = 8  # Standard deviations, which noise passes once in 10^15 values.


class Changes:
    """Those of some `parameters`, under the names of their items. Noise is cut off at a parameter's limits."""

    def __init__(self, parameters: Sequence[Parameter], drivers: Mapping[str, Driver], events: Sequence[Event]) -> None:
        self._parameters = parameters
        self._limits = {item: each.limits for each in parameters for item in elements(each)}
        self._items = {each.name: list(elements(each)) for each in parameters} | {item: [item] for item in self._limits}
        self._drivers = {name: each for name, each in drivers.items() if name in self._items}
        self.driven = driven_names(self._drivers, parameters, ())  # For each item, the name of its driver.
        for name, driver in self._drivers.items():
            with blame(f"driver {name}"):
                _check(driver, *self._limits[self._items[name][0]])
        self._set = []
        for event in events:
            if isinstance(event.action, Set):
                with blame(event.label):
                    self._set.append(self.settled({event.action.parameter: event.action.value}))

    def settled(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """The items that these settings give a value. Those of other parameters are passed over."""
        if not (own := {name: value for name, value in settings.items() if name in self._items}):
            return {}
        values = {item: value for each in assign(self._parameters, own) for item, value in elements(each).items()}
        return {item: values[item] for name in own for item in self._items[name]}

    def at(self, signals: Signals, time: float) -> dict[str, float]:
        """The items that drivers stand for."""
        now = signals.at(time) if self.driven else {}
        return {item: float(now[Signal(name)].clip(*self._limits[item])) for item, name in self.driven.items()}

    def highest(self, item: str, otherwise: float) -> float:
        """The most that it comes to, if that is `otherwise` while nothing changes it."""
        if item not in self.driven:
            return max([otherwise, *(each[item] for each in self._set if item in each)])
        if isinstance(driver := self._drivers[self.driven[item]], Noise):
            return min(driver.mean + _REACH * driver.sd, self._limits[item][1])
        return float(driver.values.max())

    def cut_off(self) -> dict[str, float]:
        """For each driver that is noise, the share of its values that lie beyond the limits."""
        noises = {name: each for name, each in self._drivers.items() if isinstance(each, Noise)}
        return {name: _beyond(each, *self._limits[self._items[name][0]]) for name, each in noises.items()}


def _check(driver: Driver, low: float, high: float) -> None:
    allowed = f"the parameter must stay from {low:g} to {high:g}"
    if isinstance(driver, Noise):
        if (share := _beyond(driver, low, high)) > _MOST_CUT_OFF:
            raise InputError(
                f"{allowed}, but noise with a mean of {driver.mean:g} and an sd of {driver.sd:g} is outside that "
                f"{share:.0%} of the time. Set its mean and sd."
            )
    elif not low <= driver.values.min() <= driver.values.max() <= high:
        raise InputError(
            f"it ranges from {driver.values.min():g} to {driver.values.max():g}, but {allowed}. "
            "Set its scale and shift."
        )


def _beyond(noise: Noise, low: float, high: float) -> float:
    if not noise.sd:
        return float(not low <= noise.mean <= high)
    return sum(math.erfc(gap / (noise.sd * math.sqrt(2))) / 2 for gap in (noise.mean - low, high - noise.mean))
