"""The cells of each state, by when they entered it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.linalg import expm

from abm.errors import Unsupported
from abm.rates.intervals import Interval, enclose
from abm.rates.tree import AGE, TIME, Call, Name, Rate, Signal, Variable, variables
from ecotone._bridge.sites import Sites
from ecotone._bridge.timed.history import Joinable
from ecotone._bridge.timed.script import Script

MOST_WORK = 10**9  # Cohorts times sites, summed over the states and the steps of one history.
_WORK_OF_A_STEP = 4000  # For each state, however few cohorts it has.
_NEGLIGIBLE = 1e-10  # Of the cells in a state.
_AGES_TRIED = 4096


class Cohorts:
    """Of one state. Cohort k entered it between `edges` k and k + 1, and has a row of `shares` by site.

    Past the age `settled`, no rate tells ages apart.
    """

    def __init__(self, shares: np.ndarray, settled: float) -> None:
        self.edges, self.shares, self.settled = np.zeros(2), np.array([shares], float), settled

    def add(self, until: float, shares: np.ndarray) -> None:
        self.edges, self.shares = np.append(self.edges, until), np.concatenate([self.shares, shares[None]])

    def pool(self, time: float) -> None:
        """Join the oldest cohorts, as far as they are settled or next to empty."""
        running = self.shares.sum(axis=1).cumsum()
        empty = running.searchsorted(_NEGLIGIBLE * running[-1], "right")
        settled = self.edges.searchsorted(time - self.settled, "right") - 2 if self.settled else len(running)
        if (first := min(max(empty, settled), len(running) - 1)) > 0:
            self.shares[first] += self.shares[:first].sum(axis=0)
            self.edges, self.shares = self.edges[first:], self.shares[first:]

    def split(self, birth: float, margin: float) -> None:
        """Cut a cohort in two at a time, unless that is within a margin of an edge."""
        after = int(self.edges.searchsorted(birth))
        if 0 < after < len(self.edges) and self.edges[after - 1] + margin < birth < self.edges[after] - margin:
            older = (birth - self.edges[after - 1]) / (self.edges[after] - self.edges[after - 1])
            parts = np.outer([older, 1 - older], self.shares[after - 1])
            self.shares = np.concatenate([self.shares[: after - 1], parts, self.shares[after:]])
            self.edges = np.concatenate([self.edges[:after], [birth], self.edges[after:]])


class Aged(Joinable):
    """Equations by age. The state of the walk is only a summary of the `cohorts`. `work` is what they have cost."""

    def __init__(self, script: Script, sites: Sites, end: float) -> None:
        self.sites, self.layers, self.work = sites, sites.layers, 0
        self.cohorts = [Cohorts(*each) for each in zip(sites.start, _settled_ages(script, sites, end), strict=True)]
        self._is_network = bool(script.bound.space.network)
        self._mixing: tuple[float, Any] = (0.0, None)

    @property
    def shares(self) -> np.ndarray:
        return np.array([each.shares.sum(axis=0) for each in self.cohorts])

    def turn(self, chances: np.ndarray, where: np.ndarray | bool) -> None:
        """A cell that stays in its state keeps its age."""
        staying = np.diag(chances)
        arriving = (chances - np.diag(staying)) @ self.shares * where
        for cohorts, kept, new in zip(self.cohorts, staying, arriving, strict=True):
            cohorts.shares = cohorts.shares * np.where(where, kept, 1)
            if new.any():
                cohorts.add(self.walk.time, new)
        self.walk.state = self.shares

    def write(self, layer: str, values: np.ndarray) -> None:
        self.layers = self.sites.layers = {**self.layers, layer: values}

    def last_maps(self) -> np.ndarray | None:
        return self.shares[:, None] if self._is_network else None

    def mix(self, length: float) -> None:
        """Moving layers pass over the cells for so long. These keep their ages."""
        if self.sites.exchange is not None:
            if self._mixing[0] != length:
                rates = self.sites.exchange - np.diag(self.sites.exchange.sum(axis=0))
                self._mixing = length, expm(length * rates).T.clip(0)
            for each in self.cohorts:
                each.shares = each.shares @ self._mixing[1]

    def count_a_step(self) -> None:
        self.work += sum(each.shares.size + _WORK_OF_A_STEP for each in self.cohorts)
        if self.work > MOST_WORK:
            sites = "patches" if self._is_network else "strata"
            raise Unsupported(
                f"the mean field by age would take more than {MOST_WORK:.0e} updates of a cohort: it had come to time "
                f"{self.walk.time:.4g}. Shorten the run, slow the fastest rates down, or use fewer {sites}."
            )


def _settled_ages(script: Script, sites: Sites, end: float) -> list[float]:
    """For each state, an age past which none of its rates changes with age, whatever else happens."""
    rules, ages = script.widest, np.linspace(0, end, _AGES_TRIED + 1)
    boxes: dict[Variable, Interval] = {
        each: (-np.inf, np.inf) if isinstance(each, Signal) else (0.0, 1.0) for each in rules.variables
    }
    boxes |= {Name(name): (min(each.min(), 0.0), max(each.max(), 1.0)) for name, each in sites.layers.items()}
    boxes |= {Name(name): each for name, each in script.ranges.items()} | {TIME: (0.0, end), AGE: (ages, end)}
    boxes = {variable: (np.asarray(low, float), np.asarray(high, float)) for variable, (low, high) in boxes.items()}
    found = [0.0] * len(rules.states)
    for rule in rules.rules:
        is_flat = np.broadcast_to(_is_flat(rule.rate, boxes), ages.shape)
        found[rule.source] = max(found[rule.source], ages[is_flat.argmax()] if is_flat.any() else np.inf)
    return found


def _is_flat(rate: Rate, boxes: Mapping[Variable, Interval]) -> Any:
    if AGE not in variables(rate):
        return True
    if not isinstance(rate, Call):
        return False
    low, high = enclose(rate, boxes)
    with np.errstate(invalid="ignore"):
        is_narrow = np.isfinite(high - low) & (high - low <= 1e-8 * abs(high))
    return is_narrow | np.all(np.broadcast_arrays(*(_is_flat(each, boxes) for each in rate.arguments)), axis=0)
