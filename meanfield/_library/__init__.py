"""The published models, written by hand from their papers."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from meanfield._fire import by_state
from meanfield._impulses import Fire
from meanfield._library import classic_maps, colonization, competition, frailejon, refuge, savanna
from meanfield._library.entry import Entry, Preset, Setting, fill
from meanfield._systems import Flow, System

LIBRARY: dict[str, Entry] = {
    name: entry
    for module in (colonization, savanna, competition, frailejon, refuge, classic_maps)
    for name, entry in module.ENTRIES.items()
}


def models() -> dict[str, tuple[str, ...]]:
    """The name of each published model, with those of its presets."""
    return {name: tuple(entry.presets) for name, entry in LIBRARY.items()}


class Description(NamedTuple):
    """Each of the `settings` has a `name`, `default`, `symbol`, `meaning`, `limits` and `choices`.

    Each of the `presets` has a `description`, and its `settings`, `start` and `fire`.
    """

    description: str
    settings: tuple[Setting, ...]
    presets: Mapping[str, Preset]


def describe(name: str) -> Description:
    """What a published model is, and what `model` takes for it."""
    entry = _choose("model", name, LIBRARY)
    return Description(entry.description, entry.settings({}), entry.presets)


def model(name: str, preset: str | None = None, *, fire: Fire | None = None, **settings: Any) -> System:
    """A published model, with its defaults changed by a preset and then by the settings.

    A list takes a sequence, or one value for all its items; `mortality_2` sets one item.
    """
    entry = _choose("model", name, LIBRARY)
    chosen = Preset("") if preset is None else _choose("preset", preset, entry.presets)
    given = {**chosen.settings, **settings}
    system = entry.build(fill(entry.settings(given), given))
    if chosen.start:
        system = replace(system, start=chosen.start)
    if (fire := fire or chosen.fire) is None:
        return system
    if not isinstance(system, Flow):
        raise ValueError(f"fire interrupts a flow, but {name} is a map.")
    by_state(system, fire.survival)
    return replace(system, fire=fire)


def _choose(kind: str, name: str, choices: Mapping[str, Any]) -> Any:
    if name not in choices:
        raise ValueError(f'unknown {kind} "{name}". Choose from: {", ".join(choices) or "none"}.')
    return choices[name]
