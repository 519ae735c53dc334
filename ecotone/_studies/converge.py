"""How the gap to the mean field closes as a range, a size, a capacity or stirring grows."""

import math
from collections.abc import Callable, Collection
from itertools import pairwise
from typing import Any, NamedTuple, Unpack

import numpy as np
import xarray as xr

from abm.errors import InputError, blame, listing, quote
from abm.parameters import MAIN, elements
from abm.statistics import error_across
from ecotone._kinds.registry import set_up
from ecotone._output import studies, targets
from ecotone._result.layout import provenance
from ecotone._result.variables import packed_inputs, variable
from ecotone._result.verdict import AGREES, DIFFERS, Verdict
from ecotone._scenario import events, inputs, vary
from ecotone._scenario.commands import ConvergeOptions
from ecotone._scenario.request import Request, Target, read
from ecotone._scenario.scenario import seed_of
from ecotone._studies.outcome import Outcome, Progress, prepare
from ecotone._studies.saved import Saved
from ecotone._studies.verdict.evidence import gather

_DEFAULTS = {"plots": "10:10000", "capacity": "3:3000", "range": [1, 2, 3, 4, 6, 8, 12, 16]}
_VALUES, _REFINEMENTS, _FITTED, _REPLICATES = 7, 4, 5, 4
_CLOSE = 1.1  # Two values with less than this ratio get none between them.


class _Point(NamedTuple):
    """Gaps are in cover, or a share of the density."""

    verdict: Verdict
    mean_field: np.ndarray
    replicates: int
    neighborhoods: str
    gap: float
    widest: str  # The state that has that gap.
    error: float
    distance: float


def converge(target: Target, *, progress: Progress = None, **options: Unpack[ConvergeOptions]) -> xr.Dataset:
    """Compare a model with its mean field as `range`, `stirring`, `size` or a parameter such as `capacity` grows.

    `vary` has that name with its values, or is the name alone if it has default ones. By default, it is the capacity
    or plots for individuals alone, stirring for rates that count their neighbors, and else the range.
    The other options are those of `compare`. The result has the `gap` at each value, the `order` at which it falls,
    and a 95% `interval` for the value from which the mean field is within the tolerance. Its upper end is `smallest`,
    the least value at which that was shown.

        converge("levins", vary={"range": [1, 2, 4, 8]}, seed=1)["interval"].values
    """
    if isinstance(name := options.get("vary"), str):
        options["vary"] = {name: ""}
    return complete(read("converge", target, options), progress).found


def complete(request: Request, progress: Progress) -> Saved[xr.Dataset]:
    outs = targets.chosen(request, targets.OF_STUDIES, owns=False)
    request = request.opened().changed(seed=seed_of(request.options), frames=0, approximation="mean-field")
    result = _Study(request, progress).complete()
    return Saved(result, targets.saved(outs, lambda path: studies.save(result, path)))


class _Study:
    def __init__(self, request: Request, progress: Progress) -> None:
        self._progress, self._points = progress, dict[float, _Point]()
        self._fixed_replicates = "replicates" in request.options.model_fields_set
        self._request = request if self._fixed_replicates else request.changed(replicates=_REPLICATES)
        self._base = set_up(self._request)
        known = {name: value for each in self._base.scenario.model.parameters for name, value in elements(each).items()}
        self._name, given = self._varied(known.keys())
        kernel = known.get(self._name, known.get(f"{self._name}_1"))
        self._kernel = request.options.neighborhood if kernel == MAIN else kernel if isinstance(kernel, str) else None
        with blame(f"vary {self._name}"):
            self._values = self._chosen(given)
            ends = [
                prepare(set_up(self._at(each)), compared=False).setup for each in (self._values[0], self._values[-1])
            ]
            if self._name == "range" and ends[0].neighborhoods == ends[1].neighborhoods:
                raise InputError("no rate uses the main neighborhood. Vary a named one, such as dispersal.")
        self._first = ends[0]

    def _varied(self, parameters: Collection[str]) -> tuple[str, Any]:
        """The name, and its values as they are given."""
        defaults: dict[str, Any] = {name: _DEFAULTS[name] for name in _DEFAULTS if name in (*parameters, "range")}
        default = next(iter(defaults))
        if len(set(self._base.is_share)) > 1:  # Numbers do not mix the cells, but the range mixes both halves.
            default = "range"
        if mixing := self._base.mixing():
            defaults[mixing.name] = mixing.span
            default = mixing.name if mixing.is_default else default
        if len(varied := self._request.given.vary or self._request.options.vary or {default: None}) > 1:
            raise InputError(f"vary: converge takes one name, but got {len(varied)}.")
        ((name, given),) = varied.items()
        if given is not None and not (isinstance(given, str) and not given):
            return name, given
        if name not in defaults:
            raise InputError(
                f"vary: {quote(name)} needs values, as in 1:16 or 1,2,4. Here, {listing(defaults)} can do without."
            )
        return name, defaults[name]

    def complete(self) -> xr.Dataset:
        for value in self._values:
            self._measure(value)
        for _ in range(_REFINEMENTS):
            if middle := self._narrowing():
                self._measure(middle)
        while self._splits() and not self._fixed_replicates and (high := self._interval()[1]) in self._points:
            if self._points[high].replicates > _REPLICATES:
                break
            self._measure(high, thorough=True)  # Four replicates could all miss the other outcome.
        return self._dataset()

    def _splits(self) -> list[float]:
        """The values at which the replicates have several outcomes."""
        return [value for value in sorted(self._points) if len(self._points[value].verdict.groups) > 1]

    def _caveat(self) -> str:
        found = [*self._first.mixing_caveats(self._name), self._of_splits()]
        if self._name == "size" and self._events_at(self._values[0]) != self._events_at(self._values[-1]):
            found.append(f"The places of events are those on {self._base.extent}, and grow with the size.")
        if self._name in events.settings_of(self._request.options):
            found.append(f"An event sets {self._name}, so the values hold only until it happens.")
        return " ".join(filter(None, found))

    def _of_splits(self) -> str:
        if not (splits := self._splits()) or (high := self._interval()[1]) not in self._points:
            return ""
        count = self._points[high].replicates
        return (
            f"The replicates split at {self._name} = {splits[-1]:g}, so the upper end is for the usual outcome: the "
            f"{count} at {high:g} could have missed one that comes in up to {1 - 0.05 ** (1 / count):.0%} of runs."
        )

    def _narrowing(self) -> float | None:
        """A value that halves the wider of the two steps just inside the interval's ends."""
        low, high = self._interval()
        steps = [(one, other) for one, other in pairwise(sorted(self._points)) if one == low or other == high]
        for one, other in sorted(steps, key=lambda step: step[0] / step[1]) if math.isfinite(high) else ():
            if other > _CLOSE * one and one < (middle := self._rounded(math.sqrt(one * other))) < other:
                return middle
        return None

    def _chosen(self, given: Any) -> list[float]:
        if isinstance(found := vary.choices(given), vary.Span) and found.low > 0:
            found = [self._rounded(each) for each in found._replace(logarithmic=True).grid(_VALUES)]
        if isinstance(found, vary.Span) or not all(isinstance(each, float) and each > 0 for each in found):
            raise InputError("expected numbers above 0.")
        if not 2 <= len(chosen := sorted(set(found))) <= 100:
            raise InputError(f"expected from 2 to 100 values, but got {len(chosen)}.")
        return chosen

    def _rounded(self, value: float) -> float:
        return float(2 * max(1, round(value / 2)) if self._name == "size" else f"{value:.2g}")

    def _at(self, value: float) -> Request:
        request = self._request.changed(events=self._events_at(value)) if self._name == "size" else self._request
        return vary.setting(request, {self._name: vary.with_range(self._kernel, value) if self._kernel else value})

    def _events_at(self, side: float) -> list[dict[str, Any]]:
        """Each takes the same part of the landscape at every size."""
        space, where = self._base.space, self._base.georeference
        height, width = space.shape
        west, east, south, north = where.extent(space.shape) if where else (0, width, 0, height)
        growth = side / (width if space.ring else math.sqrt(height * width))
        moved = [dict(each) for each in self._request.options.events]
        for event in moved:
            if event.get("x") is not None:
                event["x"] = (event["x"] - west) / (east - west) * side
            if event.get("y") is not None and not space.ring:
                event["y"] = (event["y"] - south) / (north - south) * side
            if isinstance(radius := event.get("radius"), str):
                event["radius"] = f"{float(radius.removesuffix('m')) * growth!r}m"
            elif radius:
                event["radius"] = radius * growth
        return moved

    def _measure(self, value: float, *, thorough: bool = False) -> None:
        """If it is to be `thorough`, or more replicates could settle the verdict, it gets four times as many."""
        request = self._at(value)
        outcome = self._compare(request.changed(replicates=4 * _REPLICATES) if thorough else request, value)
        remedy = outcome.verdict and outcome.verdict.remedy
        if not (thorough or self._fixed_replicates) and remedy and remedy.replicates > 1:
            self._measure(value, thorough=True)
            return
        setup, verdict, replicates = outcome.setup, outcome.verdict, len(outcome.ensemble.means)
        assert verdict and outcome.predictions
        evidence, group = gather(setup, outcome.ensemble, outcome.predictions.mean_field), verdict.groups[0]
        scale = np.maximum(evidence.allowed, 1e-300) / request.options.tolerance
        means, errors = group.mean, group.error
        if setup.forcing.is_random and len(group.members) > 1:  # The equations met each replicate's own noise.
            evened = evidence.evened[group.members]
            means, errors = evened.mean(axis=0), error_across(evened)
        gaps = abs(means - evidence.predicted_mean) / scale
        distances = np.sqrt((evidence.departures**2).mean(axis=(0, 1))) / scale
        self._points[value] = _Point(
            verdict,
            evidence.predicted_mean,
            replicates,
            setup.neighborhoods,
            gap=gaps.max(),
            widest=evidence.states[gaps.argmax()],
            error=(errors / scale)[gaps.argmax()],
            distance=distances.max(),
        )

    def _compare(self, request: Request, value: float) -> Outcome:
        outcome = prepare(set_up(request), compared=True)
        with blame(f"{self._name} = {value:g}"):
            return outcome.run(outcome.setup.scenario.threads, self._reporter())

    def _reporter(self) -> Callable[[float], None] | None:
        progress, done, total = self._progress, len(self._points), len(self._values) + _REFINEMENTS
        return (lambda share: progress(min((done + share) / total, 1))) if progress else None

    def _words(self) -> dict[float, str]:
        return {value: self._points[value].verdict.word for value in sorted(self._points)}

    def _interval(self) -> tuple[float, float]:
        """The greatest value at which the mean field differs, and the least above it that agrees. NaN for none."""
        words = self._words()
        floor = max((value for value, word in words.items() if word == DIFFERS), default=0)
        agreeing = [value for value, word in words.items() if word == AGREES and value > floor]
        return floor or math.nan, min(agreeing, default=math.nan)

    def _dataset(self) -> xr.Dataset:
        name, words, scenario = self._name, self._words(), self._base.scenario
        values, points = np.array(list(words)), [self._points[value] for value in words]
        verdicts = [each.verdict for each in points]
        gaps, errors, distances = np.array([(each.gap, each.error, each.distance) for each in points]).T
        states, is_share = list(self._first.scenario.model.states), self._first.is_share
        covers = [state for state, share in zip(states, is_share, strict=False) if share and not is_share.all()]
        predicted = [each.mean_field for each in points]
        planned = np.isin(values, self._values)  # Refinements crowd together, and would outweigh the others.
        fitted, order, order_error = _fit(values, gaps, errors, planned)
        distance_order = _fit(values, distances, 0 * errors, planned)[1]
        found = {
            "lattice": (f"{name} state", [each.groups[0].mean for each in verdicts], "time average after burn-in"),
            "stderr": (f"{name} state", [each.groups[0].error for each in verdicts], "its standard error"),
            "mean_field": (f"{name} state", predicted, "the mean field's"),
            "gap": (name, gaps, "the largest over the states; for a density, as a share of it"),
            "gap_state": (name, np.array([each.widest for each in points], object), "the state that has it"),
            "gap_stderr": (name, errors, "its standard error"),
            "distance": (name, distances, "the same for the root mean square distance between the series"),
            "verdict": (name, np.array(list(words.values()), object), "on the mean field"),
            "findings": (name, np.array([" ".join(each.sentences) for each in verdicts], object), "the reasons"),
            "replicates": (name, [each.replicates for each in points], "runs"),
            "fitted": (name, fitted, "whether the order was fitted to it"),
            "order": ("", order, "the gap falls as the value to minus this power"),
            "order_stderr": ("", order_error, "its standard error"),
            "distance_order": ("", distance_order, "the same for the distance"),
            "interval": ("bound", self._interval(), "95% interval of the value from which the mean field holds"),
            "smallest": ("", self._interval()[1], "least value from which the mean field was shown to agree"),
        }
        return xr.Dataset(
            {key: variable(dims, np.asarray(data), meaning) for key, (dims, data, meaning) in found.items()}
            | packed_inputs(inputs.pack(scenario.options.given())),
            {name: values, "state": np.array(states, object), "bound": np.array(["low", "high"], object)},
            provenance(scenario.model.name, self._base.text(scenario.options.dt), scenario.seed, self._base.notes)
            | {"study": "convergence"}
            | {"varied": name, "tolerance": scenario.options.tolerance, "relative": int(not self._base.is_share.all())}
            | {"neighborhoods": points[-1].neighborhoods, "caveat": self._caveat()}
            | ({"cover_states": " ".join(covers)} if covers else {}),
        )


def _fit(
    values: np.ndarray, gaps: np.ndarray, errors: np.ndarray, usable: np.ndarray
) -> tuple[np.ndarray, float, float]:
    """The points that are fitted, the order, and its error, in which scatter about the line counts too."""
    fitted = usable & np.logical_and.accumulate(~usable | (gaps > 3 * errors))
    fitted &= fitted[::-1].cumsum()[::-1] <= _FITTED
    if (count := np.count_nonzero(fitted)) < 3:
        return fitted, math.nan, math.nan
    x, y, weights = np.log(values[fitted]), np.log(gaps[fitted]), 1 / np.hypot(errors[fitted] / gaps[fitted], 0.02)
    line, covariance = np.polyfit(x, y, 1, w=weights, cov="unscaled")
    beyond = values > values[fitted][-1]
    if (np.exp(np.polyval(line, np.log(values[beyond]))) > 10 * (gaps + 3 * errors)[beyond]).any():
        return fitted, math.nan, math.nan  # It ends in a jump.
    misfit = (((y - np.polyval(line, x)) * weights) ** 2).sum() / (count - 2)
    return fitted, float(-line[0]), math.sqrt(covariance[0, 0] * max(misfit, 1))
