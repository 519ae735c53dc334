"""The `fire.*` settings."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

import meanfield
from abm.errors import InputError, blame, unknown
from abm.parameters import Parameter, assign
from meanfield._fire import REGIMES, burning

_PREFIX = "fire."


def split(settings: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The model's own settings, and the fire's."""
    fire = {name: value for name, value in settings.items() if name.startswith(_PREFIX)}
    return {name: value for name, value in settings.items() if name not in fire}, fire


def apply(system: meanfield.System, settings: Mapping[str, Any], preset: meanfield.Fire | None) -> meanfield.System:
    if not settings and not preset:
        return system
    if not isinstance(system, meanfield.Flow):
        raise InputError("fire interrupts a model in continuous time, but this one is a map.")
    numbers = {name: value for name, value in settings.items() if name != "fire.regime"}
    regime = str(settings.get("fire.regime", preset.regime if preset else "")).strip().lower()
    with blame("fire.regime"):
        if not regime:
            raise InputError(f"it is needed with the other fire settings. Set it to one of: {', '.join(REGIMES)}.")
        if regime not in REGIMES:
            raise unknown("regime", regime, REGIMES)
    count, base = len(burning(system)), preset or meanfield.Fire(regime, 1)
    timing = "flammability" if regime == "fuel" else "interval"
    parameters = [
        Parameter("fire.survival", np.broadcast_to(base.survival, count).tolist(), limits=(1e-12, 1)),
        Parameter("fire.flammability", np.broadcast_to(base.flammability, count).tolist(), limits=(0, 1e12))
        if regime == "fuel"
        else Parameter("fire.interval", base.interval, limits=(1e-12, 1e12)),
    ]
    survival, pace = (each.value for each in assign(parameters, numbers))
    for needed in ("survival", timing):
        inherited = preset and (needed == "survival" or (preset.regime == "fuel") == (regime == "fuel"))
        if not inherited and not any(name.startswith(_PREFIX + needed) for name in numbers):
            raise InputError(f"a {regime} fire needs fire.{needed}. Set it.")
    return replace(system, fire=meanfield.Fire(regime, survival, **{timing: pace}))
