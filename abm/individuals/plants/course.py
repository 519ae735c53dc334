"""What befalls one replicate of a stand from outside: its weather, its drivers and its events."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from abm.events import Agenda, Event, Set
from abm.individuals import fire
from abm.individuals.plants.events import Cull, Shelter, is_burn
from abm.individuals.plants.stand import Stand
from abm.store import Snapshot


class Course:
    """The equations of a replicate follow one of their own, with the same seed.

    `climate` has the shares of each step, and `sheltered` says by step which of the stand's `shelters` stand in it.
    `regime` is that of the fires, as events have left it.
    """

    def __init__(self, stand: Stand, seed: np.random.SeedSequence) -> None:
        self._stand, self.seed, self.signals = stand, seed, stand.forcing.of(seed)
        self.agenda = Agenda(stand.events, self.signals)
        self.climate = stand.weather.history(seed, stand.steps)
        self.sheltered = np.zeros((stand.steps + 1, len(stand.shelters)), bool)
        self._named_climate = None
        self._follow_settings(0)

    @property
    def next_step(self) -> float:
        """The one at whose end the next event is due. It may be infinite."""
        return float(np.rint(self.agenda.next_time * self._stand.pace))

    @property
    def burning(self) -> Cull:
        """What a fire of the regime does."""
        assert self.regime
        return Cull(self.regime.survival, self._stand.safe_age_under(self.regime.flame_height))

    def rates(self, step: int) -> dict[str, Any]:
        """The parameters of the step that begins after so many."""
        stand = self._stand
        changed = self._rates | stand.changes.at(self.signals, step / stand.pace)
        refuges = [each.cells for each, stands in zip(stand.shelters, self.sheltered[step], strict=True) if stands]
        return stand.rates(self.climate[step], step, changed, refuges)

    def due(self, step: int, amounts: Callable[[], np.ndarray]) -> Iterator[Event]:
        """The events that happen at the end of a step. Each condition sees the `amounts` that those before it left."""
        stand = self._stand
        while self.next_step <= step:
            if not (event := self.agenda.take(amounts())):
                continue
            if isinstance(event.action, Shelter):
                self.sheltered[step] |= [each is event for each in stand.shelters]
            elif isinstance(event.action, Set):
                self._follow_settings(step)
            elif is_burn(event.action):
                event = event._replace(cells=event.cells & fire.exposed(stand.space, step))
            yield event

    def snapshot(self, step: int) -> Snapshot:
        return {
            "agenda": self.agenda.snapshot(),
            "climate": self.climate[:step],
            "sheltered": self.sheltered[: step + 1],
        }

    def restore(self, saved: Snapshot) -> None:
        step = len(saved["climate"])
        self.agenda.restore(saved["agenda"])
        self.climate[:step], self.sheltered[: step + 1] = saved["climate"], saved["sheltered"]
        self._follow_settings(step)

    def pass_over(self, steps: int) -> None:
        """For what release 0.1.0 kept, which tells only the time. No event had a condition then."""
        for step in range(steps + 1):
            list(self.due(step, lambda: np.empty(0)))

    def _follow_settings(self, step: int) -> None:
        stand, settings = self._stand, self.agenda.settings
        if (climate := settings.get("climate")) != self._named_climate:
            self.climate[step:] = stand.weather_under(settings).history(self.seed, stand.steps)[step:]
        self._named_climate, self._rates = climate, stand.changes.settled(settings)
        self.regime = stand.regime_under(settings)
