"""A scenario: the model and every option, with the defaults, a preset, a file and the caller's word merged."""

import math
import secrets
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from abm.errors import InputError, Unsupported
from abm.fire import regime
from abm.parameters import Parameter
from abm.schedule import Schedule
from ecotone import _machine
from ecotone._scenario import toml
from ecotone._scenario.commands import COMMANDS
from ecotone._scenario.options import Options

# The options that decide a run's result.
_STORED = set(COMMANDS["run"].takes) - {"preset", "threads", "out", "map", "checkpoint"}


class Declaration(Protocol):
    """What a model of any kind has."""

    @property
    def name(self) -> str: ...

    @property
    def description(self) -> str: ...

    @property
    def states(self) -> Sequence[str]: ...

    @property
    def parameters(self) -> Sequence[Parameter]: ...

    @property
    def time(self) -> float: ...


@dataclass(frozen=True)
class Scenario:
    model: Declaration  # With this run's parameters, start and time.
    options: Options
    file: Path | None
    seed: int
    fire: regime.Regime | None

    @property
    def schedule(self) -> Schedule:
        burn_in = self.model.time / 2 if self.options.burn_in is None else self.options.burn_in
        if burn_in >= self.model.time:
            raise InputError(f"burn-in: {burn_in:g} leaves nothing of the time {self.model.time:g}. Shorten it.")
        return Schedule(self.model.time, burn_in, self.options.samples, self.options.frames)

    @property
    def threads(self) -> int:
        return self.options.threads or _machine.cores()

    def stored(self, model: str | Mapping[str, Any], settled: Mapping[str, Any]) -> str:
        """A scenario file that repeats the run. It relies on no default."""
        entries = {name: getattr(self.options, name) for name in Options.model_fields if name in _STORED}
        entries |= {"time": self.schedule.time, "burn_in": self.schedule.burn_in, "seed": self.seed, **settled}
        kept = {
            name: value
            for name, value in entries.items()
            if value is not None and (not isinstance(value, list | dict) or value)
        }
        return toml.text(model, kept)


def seed_of(options: Options) -> int:
    return secrets.randbits(32) if options.seed is None else options.seed


def sampled_between_fires(options: Options, fire: regime.Regime | None, time: float) -> Options:
    """Too few samples could all fall just after a fire. The cap is a prime number of intervals."""
    if not (fire and fire.regime == "periodic" and fire.interval) or "samples" in options.model_fields_set:
        return options
    samples = 1 + min(20 * math.ceil(min(time / fire.interval, 1e6)), 5003)
    return options.model_copy(update={"samples": max(samples, options.samples)})


def refuse_options(options: Options, names: Iterable[str], model: str) -> None:
    if given := [name for name in names if isinstance(value := options.given().get(name), np.ndarray) or value]:
        raise Unsupported(f"{given[0].replace('_', '-')} has no meaning for {model}. Leave it out.")
