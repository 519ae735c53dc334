"""What a worker does. All that it needs comes with the job, so it reads no file."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from abm.errors import InputError
from abm.store import Snapshot
from ecotone._kinds.registry import kind_of, set_up
from ecotone._scenario import vary
from ecotone._scenario.options import Options
from ecotone._scenario.request import Request, stored
from ecotone._studies.outcome import Outcome, prepare
from ecotone._studies.sweep.design import EQUATIONS, Design, design
from ecotone._version import __version__


class Unfit(RuntimeError):
    """A worker cannot give the same numbers as the others."""


@dataclass(frozen=True)
class Job:
    scenario: str
    inputs: bytes
    version: str = __version__

    @cached_property
    def request(self) -> Request:
        return stored(self.scenario, self.inputs, Options(), None)

    @cached_property
    def design(self) -> Design:
        options = self.request.options
        return design(options, options.seed or 0, options.solve)

    def at(self, point: int) -> Request:
        chosen = vary.setting(self.request, self.design.point(point))
        # Patterns are the same at every point.
        layers = {name: {"seed": self.design.seed} | each for name, each in chosen.options.layers.items()}
        return chosen.changed(seed=self.design.seed_of(point), layers=layers, frames=0, threads=1)


def carry_out(job: Job, runs: Sequence[tuple[int, int]]) -> tuple[list[Snapshot], float]:
    """A record for each run, and the seconds that they took. A run that fails has its `failure`."""
    if job.version != __version__:
        raise Unfit(f"a worker has Ecotone {__version__}, and the sweep is of {job.version}. Install the same.")
    records, start = [], time.perf_counter()
    for point, replicate in runs:
        try:
            record = _solve(job, point) if replicate == EQUATIONS else _simulate(job, point, replicate)
        except InputError as error:
            record = {"failure": str(error)}
        except Exception as error:
            record = {"failure": f"{type(error).__name__}: {error}"}
        records.append(record | {"point": point, "replicate": replicate})
    return records, time.perf_counter() - start


@lru_cache(1)
def _prepared(job: Job, point: int) -> Outcome:
    return prepare(set_up(job.at(point)), compared=False)


def _solve(job: Job, point: int) -> Snapshot:
    solvers = job.design.solvers
    states, predictions = kind_of(job.at(point)).solve(pair="pair" in solvers)
    found = {"mean_field": predictions.mean_field, "pair": predictions.pair}
    record: Snapshot = {"states": list(states), "omits": predictions.mean_field.omits}
    if predictions.no_pair:
        record["failure"] = predictions.no_pair
    for name, each in found.items():
        if each and name.replace("_", "-") in solvers:
            record[name] = {"mean": each.mean[: len(states)], "cover": each.series[:, : len(states)]}
    return record


def _simulate(job: Job, point: int, replicate: int) -> Snapshot:
    outcome = _prepared(job, point)
    record, model = outcome.ensemble.record(replicate), outcome.setup.scenario.model
    own = slice(len(model.states))
    return {
        "states": list(model.states),
        "lattice": {"mean": record["mean"][own], "cover": record["cover"][:, own]},
        "errors": None if record["errors"] is None else record["errors"][own],
        "happened": record["happened"],
        "end": model.time if record["frozen_since"] is None else float(np.fmin(record["frozen_since"], model.time)),
    }
