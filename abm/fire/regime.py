"""The `fire.*` settings."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from abm import values
from abm.errors import InputError, blame, listing, unknown

PREFIX = "fire."
MAX_STATES = 125  # A burning cell is marked by the top bit of its code.
BARRIERS = ("refuge", "firebreak")  # Layers: where one is above 1/2, nothing burns.
LAYERS = (*BARRIERS, "elevation", "ignition")
_EFFECTS = ("survival", "becomes", "recovery")
_SPREAD = ("flammability", "scorch", "neighborhood", "wind", "wind_from", "slope", "cell_size")
_KEYS = {
    "periodic": ("interval", *_EFFECTS),
    "poisson": ("interval", *_EFFECTS),
    "fuel": ("flammability", *_EFFECTS),
    "spread": ("interval", "lightning", *_EFFECTS, *_SPREAD),
}
SETTINGS = tuple(PREFIX + key for key in ("regime", *_KEYS["spread"]))
FIXED = ("fire.regime", "fire.neighborhood", "fire.cell_size")  # No event can set these.
_BY_STATE = {"survival": 1.0, "flammability": 0.0, "scorch": 0.0, "becomes": None}
_LIMITS = {
    "interval": (1e-12, 1e100),
    "lightning": (0, 1e12),
    "recovery": (0, 1e100),
    "wind": (0, 20),
    "wind_from": (-360, 360),
    "slope": (-20, 20),
    "cell_size": (1e-12, 1e12),
}


@dataclass(frozen=True)
class Regime:
    """Tuples have a value for each of the model's states."""

    regime: str
    states: tuple[str, ...]
    survival: tuple[float, ...]
    flammability: tuple[float, ...]
    scorch: tuple[float, ...]
    becomes: tuple[str, ...]
    interval: float | None = None
    lightning: float | None = None
    recovery: float = 1.0
    neighborhood: str | None = None
    wind: float = 0.0
    wind_from: float = 270.0
    slope: float = 3.5
    cell_size: float | None = None

    @property
    def spreads(self) -> bool:
        return self.regime == "spread"

    def strike_rate(self, area: int) -> float:
        """Of fires or of lightning on so many cells, unless fuel decides it."""
        return 1 / self.interval if self.interval else (self.lightning or 0) * area

    @property
    def is_harmless(self) -> bool:
        """Whether no fire can change a cell's state, by burning or by scorching it. A rate may still read `burned`."""
        can_start = self.regime in ("periodic", "poisson") or any(self.flammability)
        for index, state in enumerate(self.states):
            burns = not self.spreads or self.flammability[index] > 0
            dies = (burns and self.survival[index] < 1) or self.scorch[index] > 0
            if can_start and dies and self.becomes[index] != state:
                return False
        return True

    @property
    def layers(self) -> tuple[str, ...]:
        """The layers that it reads, if they are there."""
        return LAYERS if self.spreads else BARRIERS

    def settings(self) -> dict[str, Any]:
        named = {PREFIX + key: getattr(self, key) for key in ("regime", *_KEYS[self.regime])}
        return {name: value for name, value in named.items() if value is not None}


def split(settings: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The model's own settings, and the fire's."""
    fire = {name: value for name, value in settings.items() if name.startswith(PREFIX)}
    return {name: value for name, value in settings.items() if name not in fire}, fire


def name_of(settings: Mapping[str, Any]) -> str:
    return str(settings.get("fire.regime", "")).strip().lower()


def parse(states: Sequence[str], settings: Mapping[str, Any], defaults: Mapping[str, Any]) -> Regime | None:
    """A default that the regime has no use for is passed over. A setting that it has no use for is refused."""
    regime = name_of({**defaults, **settings})
    with blame("fire.regime"):
        if regime == "none" or not (regime or settings):
            return None
        if not regime:
            raise InputError(f"it is needed with the other fire settings. Set it to one of: {listing(_KEYS)}.")
        if regime not in _KEYS:
            raise unknown("regime", regime, [*_KEYS, "none"])
    if len(states) > MAX_STATES:
        raise InputError(f"fire takes a model of at most {MAX_STATES} states, but this one has {len(states)}.")
    found: dict[str, Any] = {
        key: [states[0] if value is None else value] * len(states) for key, value in _BY_STATE.items()
    }
    given = set()
    for source in (defaults, settings):
        for name, value in source.items():
            key, item = re.fullmatch(r"(.*?)(?:_(?=\d+$)|\.|$)(.*)", name.removeprefix(PREFIX), re.DOTALL).groups()  # type: ignore[union-attr]
            if PREFIX + key not in SETTINGS or (item and key not in _BY_STATE):
                raise unknown("setting", name, SETTINGS)
            if key in _KEYS[regime]:
                with blame(name):
                    _set(found, key, item, value, states, regime)
                given.add(key)
            elif key != "regime" and source is settings:
                raise InputError(f"{name} has no effect on a {regime} fire. Leave it out.")
    timing = {"fuel": ("flammability",), "spread": ("lightning", "interval")}.get(regime, ("interval",))
    for needed in (timing, ("flammability" if regime == "spread" else "survival",)):
        if given.isdisjoint(needed):
            raise InputError(f"a {regime} fire needs {' or '.join(PREFIX + key for key in needed)}. Set it.")
    found |= {key: tuple(found[key]) for key in _BY_STATE}
    return Regime(regime, tuple(states), **found)


def _set(found: dict[str, Any], key: str, item: str, value: Any, states: Sequence[str], regime: str) -> None:
    if key == "neighborhood":
        found[key] = values.form(str(value), dict.fromkeys(("von-neumann", "moore", "hex"), ""), "neighborhood")[0]
    elif key in _LIMITS:
        found[key] = values.number(value, *_LIMITS[key])
        found.pop({"interval": "lightning", "lightning": "interval"}.get(key, ""), None)  # The later one holds.
    else:
        given = values.items(value)
        for index, each in zip(
            targets := _targets(found, item, len(given), states), given * len(targets), strict=False
        ):
            if key != "becomes":
                found[key][index] = values.number(each, 0, math.inf if (key, regime) == ("flammability", "fuel") else 1)
            elif each in states:
                found[key][index] = each
            else:
                raise unknown("state", each, states)


def _targets(found: dict[str, Any], item: str, count: int, states: Sequence[str]) -> Sequence[int]:
    """The states that `count` values are for. The first is left out, as bare ground, unless it can burn."""
    if item:
        if item not in states and not (item.isdigit() and 0 < int(item) < len(states)):
            raise unknown("state", item, states)
        if count != 1:
            raise InputError(f"expected one value, but got {count}. Write decimals with a point.")
        return [states.index(item) if item in states else int(item)]
    if count not in (1, len(states) - 1, len(states)):
        raise InputError(f"expected one value, or one for each of {listing(states[1:])}, but got {count}.")
    return range(0 if count == len(states) or (count == 1 and found["flammability"][0]) else 1, len(states))
