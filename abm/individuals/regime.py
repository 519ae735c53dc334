"""The `fire.*` settings of a model of individuals."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from abm import values
from abm.errors import InputError, blame, listing, unknown
from abm.fire import regime
from abm.fire.regime import Regime
from abm.individuals.model import Individuals

SHARED = "shared"  # The regime of individuals that suffer the fires of another model on their lattice.
STAND = "fire.stand_flammability"
OF_PLANTS = ("fire.flame_height", "fire.plant_mortality", "fire.seed_mortality")
_OF_CELLS = ("fire.becomes", "fire.recovery", "fire.scorch")
_FLAMMABILITY, _GROUND = "fire.flammability", "ground"


@dataclass(frozen=True)
class StandRegime(Regime):
    """`flammability` has one value, that of the ground. A unit of each state's density adds its `stand_flammability`.

    Plants that are taller than `flame_height` survive. `harm` has the settings that all these came from.
    """

    stand_flammability: tuple[float, ...] = ()
    flame_height: float = math.inf
    harm: Mapping[str, Any] = field(default_factory=dict, compare=False)

    @property
    def of_ground(self) -> Regime:
        """The same fires on cells of one state, which they do not change."""
        common = {name: getattr(self, name) for name in Regime.__dataclass_fields__}
        return replace(Regime(**common), states=(_GROUND,), survival=(1.0,), scorch=(0.0,), becomes=(_GROUND,))

    def settings(self) -> dict[str, Any]:
        named = {} if self.regime == SHARED else super().settings()
        named = {name: value for name, value in named.items() if name not in (*_OF_CELLS, "fire.survival")}
        return named | dict(self.harm)


def parse(model: Individuals, settings: Mapping[str, Any]) -> StandRegime | None:
    check_spelling(settings)
    if regime.name_of(settings) == "fuel":
        raise InputError(f"fire.regime: {model.name} has no cover to burn as fuel. Choose periodic, poisson or spread.")
    if idle := [name for name in settings if name.startswith(_OF_CELLS)]:
        raise InputError(f"{idle[0]} has no meaning for individuals, which survive a fire or die. Leave it out.")
    own = {name: value for name, value in settings.items() if is_own(name)}
    common = {name: value for name, value in settings.items() if name not in own}
    states = ("", *model.states)  # The settings take a first state for bare ground, and leave it out of lists.
    for name in [name for name in common if name.startswith(_FLAMMABILITY)]:
        if name != _FLAMMABILITY or len(given := values.items(common[name])) > 1:
            raise InputError(
                f"{name}: for individuals, it is one number, that of the ground. Set {STAND} for what each state adds."
            )
        common[name] = given * len(states)
    defaults: dict[str, Any] = {"fire.survival": 1}
    if any(name.startswith(STAND) for name in own):
        defaults[_FLAMMABILITY] = 0
    if (found := regime.parse(states, common or own, defaults)) is None:
        return None
    stated = any(name.startswith("fire.survival") for name in common)
    if not stated and own.keys().isdisjoint(OF_PLANTS):
        ways = "fire.survival or fire.plant_mortality" if model.has_plants else "fire.survival"
        raise InputError(f"a {found.regime} fire needs {ways}. Set it.")
    timing = replace(found, states=model.states, flammability=found.flammability[:1])
    return _with_effects(model, timing, own, found.survival[1:] if stated else None, has_fuel=found.spreads)


def shared(model: Individuals, fire: Regime, settings: Mapping[str, Any]) -> StandRegime:
    """Under the `fire` of another model. `settings` are those for which `is_own` holds."""
    timeless = Regime(SHARED, model.states, (), (), (), ())
    return _with_effects(model, timeless, settings, None, has_fuel=fire.regime in ("fuel", "spread"))


def under(model: Individuals, fire: StandRegime, made: Mapping[str, Any]) -> StandRegime:
    """Once events have made these settings. Those that are not the fire's, or another model's, are passed over."""
    settings = {name: each for name, each in regime.split(made)[1].items() if fire.regime != SHARED or is_own(name)}
    if not settings:
        return fire
    kept = {name: value for name, value in fire.settings().items() if name not in settings}
    if fire.regime == SHARED:
        timeless = Regime(SHARED, model.states, (), (), (), ())
        return _with_effects(model, timeless, kept | settings, None, has_fuel=True)
    changed = parse(model, kept | settings)
    assert changed
    return changed


def check_spelling(settings: Mapping[str, Any]) -> None:
    for name in settings:
        if not is_own(name) and not name.startswith(regime.SETTINGS):
            raise unknown("setting", name, (*regime.SETTINGS, STAND, *OF_PLANTS))


def is_own(name: str) -> bool:
    """Whether it is a setting that only individuals have."""
    return name in (*OF_PLANTS, STAND) or name.startswith(f"{STAND}.")


def _with_effects(
    model: Individuals, timing: Regime, own: Mapping[str, Any], survival: tuple[float, ...] | None, *, has_fuel: bool
) -> StandRegime:
    """Without a `survival` by state, the mortalities of plants and seeds give it. Then no moth survives."""
    numbers = {}
    for name in (name for name in OF_PLANTS if name in own):
        if not model.has_plants:
            raise InputError(f"{name} has no meaning for {model.name}, which has no plants. Set fire.survival.")
        if survival is not None and name != "fire.flame_height":
            raise InputError(f"fire.survival and {name} both say what a fire kills. Leave one out.")
        with blame(name):
            numbers[name] = values.number(own[name], 0, 1e6 if name == "fire.flame_height" else 1)
    if survival is None:
        harm: dict[str, Any] = {"fire.plant_mortality": 1.0, "fire.seed_mortality": 0.0} | numbers
        seeds, plants = 1 - harm["fire.seed_mortality"], 1 - harm["fire.plant_mortality"]
        survival = (seeds, plants, plants, plants, 0.0, 0.0)[: len(model.states)]
    else:
        harm = {"fire.survival": survival, **numbers}
    fuel = {name: value for name, value in own.items() if name.startswith(STAND)}
    if fuel and not has_fuel:
        raise InputError(f"{STAND} has no effect on a fire that comes at set or random times. Leave it out.")
    by_state = _stand_flammability(model, fuel)
    if fuel:  # One number for the adults still holds if another diapause changes the states.
        alone = model.has_plants and sum(by_state) == by_state[model.states.index("adults")]
        harm[STAND] = sum(by_state) if alone else by_state
    return StandRegime(
        **asdict(replace(timing, survival=survival)),
        stand_flammability=by_state,
        flame_height=numbers.get("fire.flame_height", math.inf),
        harm=harm,
    )


def _stand_flammability(model: Individuals, settings: Mapping[str, Any]) -> tuple[float, ...]:
    """One value is for the adults of a plant, and for every state of another model."""
    found = dict.fromkeys(model.states, 0.0)
    for name, value in settings.items():
        with blame(name):
            state, given = name.removeprefix(STAND).removeprefix("."), values.items(value)
            if state and state not in found:
                raise unknown("state", state, model.states)
            alone = ("adults",) if model.has_plants else model.states
            states = (state,) if state else alone if len(given) == 1 else model.states
            if len(given) not in (1, len(states)):
                raise InputError(f"expected one value, or one for each of {listing(states)}, but got {len(given)}.")
            found.update(zip(states, (values.number(each, 0, 1e12) for each in given * len(states)), strict=False))
    return tuple(found.values())
