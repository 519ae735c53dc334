"""Systems of equations: flows in continuous time, and maps in steps."""

import copy
import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import sympy

from meanfield._compile import Compiled, Ratio, differentiate
from meanfield._impulses import Fire
from meanfield._leading import Leading

State = Mapping[str, float] | Sequence[float] | np.ndarray


class StandIn(NamedTuple):
    """A system whose equilibria are cheaper to find than another's. They are the same if `exact`, and else close."""

    system: "System"
    exact: bool


@dataclass(frozen=True, eq=False)
class System:
    """What flows and maps share. States are amounts, and so never negative.

    `equations` maps each state's name to a SymPy expression, whose symbols are named for states and
    `parameters`. `shares` maps each group of states whose sum never changes to that sum. `start` is the
    default starting state, and `quantities` holds named expressions of the parameters.
    """

    equations: Mapping[str, Any]
    parameters: Mapping[str, Any] = field(default_factory=dict)
    _: KW_ONLY
    shares: Mapping[tuple[str, ...], Any] = field(default_factory=dict)
    start: Mapping[str, float] = field(default_factory=dict)
    quantities: Mapping[str, Any] = field(default_factory=dict)
    discrete: ClassVar[bool]
    _compiled: Compiled = field(init=False, repr=False)
    _totals: Compiled = field(init=False, repr=False)
    _values: tuple[Any, ...] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        if both := self.equations.keys() & self.parameters.keys():
            raise ValueError(f"{both.pop()} is both a state and a parameter.")
        names = list(self.parameters)
        flowing = [] if self.discrete else [state for state, change in self.equations.items() if change != 0]
        object.__setattr__(self, "_compiled", Compiled(list(self.equations.values()), self.states, names, flowing))
        object.__setattr__(self, "_totals", Compiled(list(self.shares.values()), (), names))
        object.__setattr__(self, "_values", tuple(map(_number, self.parameters.values())))

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(self.equations)

    def __call__(self, state: State) -> np.ndarray:
        """A flow's rates of change, or a map's next state. An array may hold one state in each column."""
        with np.errstate(all="ignore"):
            return self._evaluate(self._vector(state))

    def jacobian(self, state: State) -> np.ndarray:
        """The derivatives of all the equations by all the states, exact to rounding.

        Where a state is 0, they are those from above. One that is infinite there, as that of `sqrt`, is ±inf.
        """
        vector = self._vector(state)
        found = differentiate(self._evaluate, vector)
        if (kinked := self._kinked(vector)).any():
            directions = np.eye(len(vector)).reshape(len(vector), len(vector), *[1] * (vector.ndim - 1))
            slopes = np.moveaxis(self._leading(vector[:, None], directions).slope, (0, 1), (-2, -1))
            found = np.where(kinked[..., None, None], slopes, found)
        return found

    def with_parameters(self, changes: Mapping[str, Any] | None = None, /, **more: Any) -> Self:
        """A copy with other values. A list's name, such as `mortality`, sets all of `mortality_1`, `mortality_2`..."""
        parameters = dict(self.parameters)
        for name, value in {**(changes or {}), **more}.items():
            items = self._items(name)
            several = isinstance(value, list | tuple)
            parameters.update(zip(items, np.ravel(value).tolist() if several else [value] * len(items), strict=True))
        changed = copy.copy(self)
        object.__setattr__(changed, "parameters", parameters)
        object.__setattr__(changed, "_values", tuple(map(_number, parameters.values())))
        return changed

    def quantity(self, name: str) -> float:
        """The value of one of the `quantities`; NaN where it has none."""
        with np.errstate(all="ignore"):
            return float(
                Compiled([self.quantities[name]], (), list(self.parameters)).values(np.empty(0), self._values)[0]
            )

    def _items(self, name: str) -> list[str]:
        if name in self.parameters:
            return [name]
        if items := [item for item in self.parameters if re.fullmatch(re.escape(name) + r"(_\d+)+", item)]:
            return items
        raise ValueError(f'unknown parameter "{name}". Choose from: {", ".join(self.parameters)}.')

    def _evaluate(self, state: np.ndarray, pieces: Any = None) -> np.ndarray:
        return self._compiled.values(state, self._values, pieces)

    def _rounds(self) -> list[tuple[Any, ...]]:
        """The parameters' values for each time that one evaluation applies the equations."""
        return [self._values]

    @property
    def _composite(self) -> bool:
        """Whether one evaluation is more than one use of the equations, so that their corners cannot be held."""
        return False

    def _before_equations(self, state: np.ndarray, values: tuple[Any, ...]) -> np.ndarray:
        """The state to which the equations are applied, in a round with these values of the parameters."""
        return state

    def _leading_before_equations(self, terms: Leading, values: tuple[Any, ...]) -> Leading:
        return terms

    def _stand_in(self) -> StandIn:
        return StandIn(self, exact=True)

    def _leading(self, state: np.ndarray, direction: np.ndarray, pieces: Any = None) -> Leading:
        """The equations at `state + h * direction`, as h falls to 0."""
        with np.errstate(all="ignore"):
            state, direction = np.broadcast_arrays(state, direction)
            if pieces is not None:  # On a corner itself, the direction chooses the piece.
                gaps = self._compiled.switches(state, self._values)[: len(pieces)]
                pieces = [np.where(gap == 0, 0, piece) for gap, piece in zip(gaps, pieces, strict=True)]
            terms = Leading(state, direction, 1.0)
            for values in self._rounds():
                terms = self._compiled.leading(self._leading_before_equations(terms, values), values, pieces)
        return terms

    def _kinked(self, state: np.ndarray) -> np.ndarray:
        """For each column, whether it lacks a state, and a power, a ratio or a corner may not be smooth there."""
        lacking = (state == 0).any(axis=0)
        kinked = np.zeros_like(lacking)
        count = self._compiled.base_count if getattr(self, "pairs", None) else self._compiled.kink_count
        if count and lacking.any():
            with np.errstate(all="ignore"):
                for values in self._rounds():
                    state = self._before_equations(state, values)
                    kinked = kinked | (self._compiled.kinks(state, values)[:count] == 0).any(axis=0)
                    state = self._compiled.values(state, values) if self.discrete else state
        return lacking & kinked

    def _sizes(self, state: np.ndarray) -> np.ndarray:
        return self._compiled.sizes(state, self._values)

    def _vector(self, state: State | None) -> np.ndarray:
        """States that a mapping leaves out are 0, except that the first of a group of shares takes the rest."""
        if state is None and not self.start:
            raise ValueError("the system has no default start. Give one.")
        state = self.start if state is None else state
        if not isinstance(state, Mapping):
            vector = np.asarray(state, float)
            if vector.shape[:1] != (len(self.equations),):
                raise ValueError(f"expected a value for each of {', '.join(self.states)}.")
            return vector
        if strangers := state.keys() - self.equations.keys():
            raise ValueError(f'unknown state "{strangers.pop()}". Choose from: {", ".join(self.states)}.')
        values = dict.fromkeys(self.states, 0.0) | dict(state)
        for (first, *others), total in zip(self.shares, self._totals.values(np.empty(0), self._values), strict=True):
            if first not in state:
                values[first] = total - sum(values[other] for other in others)
        return np.array(list(values.values()), float)

    def _start(self, state: State | None) -> np.ndarray:
        """A checked starting state. The default one is scaled to the totals, which parameters may have moved."""
        vector = self._vector(state).copy()
        for group, total in zip(self.shares, self._totals.values(np.empty(0), self._values), strict=True):
            members = [self.states.index(name) for name in group]
            found = vector[members].sum(axis=0)
            if state is None:
                vector[members] *= total / (found or 1)
            elif not np.allclose(found, total, rtol=0, atol=1e-6):
                raise ValueError(f"the shares {', '.join(group)} must add up to {total:g}.")
        if not np.isfinite(vector).all() or vector.min() < -1e-9:
            raise ValueError("a starting state must be finite and not negative.")
        return np.maximum(vector, 0)

    def _rescaled(self, state: np.ndarray) -> np.ndarray:
        """With each group of shares brought back to its sum. A map may magnify the rounding of that sum."""
        if not self.shares:
            return state
        state = state.copy()
        for group, total in zip(self.shares, self._totals.values(state[:0], self._values), strict=True):
            members = [self.states.index(name) for name in group]
            state[members] *= total / (state[members].sum(axis=0) + 1e-300)
        return state

    def _named(self, vector: np.ndarray) -> dict[str, float]:
        return dict(zip(self.states, vector.tolist(), strict=True))


@dataclass(frozen=True, eq=False, kw_only=True)
class Flow(System):
    """Ordinary differential equations: each expression is its state's rate of change.

    `fire` interrupts the flow. A unit of each state counts as much fuel as `fuel` says, by default 1.
    `diffusion` holds the coefficients of the states that spread, for `dispersion`. If the states are the
    densities of pairs of cells, `pairs` names the one or two kinds of cell in each that can change. Presence and
    invasion are then those of the kinds.

    A `Heaviside(gap, 0)` of the states rises over a millionth of the gap's terms and 1e-12 more, so the flow can rest
    on its edge.
    """

    fire: Fire | None = None
    fuel: Mapping[str, Any] = field(default_factory=dict)
    diffusion: Mapping[str, Any] = field(default_factory=dict)
    pairs: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    discrete: ClassVar[bool] = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Map(System):
    """Difference equations: each expression is its state's next value.

    With `seasons`, the equations are applied once for each, in turn, with its changes to the parameters.
    `trajectory` then counts single seasons, and everything else takes their whole round as one step.
    """

    seasons: Sequence[Mapping[str, float]] = ()
    discrete: ClassVar[bool] = True

    def with_parameters(self, changes: Mapping[str, Any] | None = None, /, **more: Any) -> Self:
        """As for any system. The new values hold in every season."""
        changed = super().with_parameters(changes, **more)
        names = {item for name in {**(changes or {}), **more} for item in self._items(name)}
        seasons = [{name: value for name, value in each.items() if name not in names} for each in self.seasons]
        object.__setattr__(changed, "seasons", seasons)
        return changed

    def _repeated(self, count: int) -> Self:
        """The map that takes so many steps as one."""
        repeated = copy.copy(self)
        object.__setattr__(repeated, "seasons", list(self.seasons or [{}]) * count)
        return repeated

    def _season(self, index: int) -> tuple[Any, ...]:
        changes = self.seasons[index % len(self.seasons)] if self.seasons else {}
        return tuple(changes.get(name, value) for name, value in zip(self.parameters, self._values, strict=True))

    def _rounds(self) -> list[tuple[Any, ...]]:
        return [self._season(index) for index in range(len(self.seasons) or 1)]

    @property
    def _composite(self) -> bool:
        return bool(self.seasons)

    def _step(self, state: np.ndarray, values: tuple[Any, ...], pieces: Any = None) -> np.ndarray:
        """The state after one of the `_rounds`."""
        return self._compiled.values(self._before_equations(state, values), values, pieces)

    def _evaluate(self, state: np.ndarray, pieces: Any = None) -> np.ndarray:
        if not self.seasons:
            return self._step(state, self._values, pieces)
        for index in range(len(self.seasons)):
            state = self._rescaled(self._step(state, self._season(index)))
        return state

    def _sizes(self, state: np.ndarray) -> np.ndarray:
        return abs(state) + (0 if self.seasons else super()._sizes(state))


def _number(value: Any) -> Any:
    """NumPy's numbers give inf and NaN where Python's would raise."""
    return value if isinstance(value, np.ndarray | np.generic) else np.float64(value)


def ramp(x: Any, start: Any, width: Any) -> Any:
    """An expression that is 0 up to `start`, and rises evenly to 1 at `start + width`."""
    return sympy.Min(1, sympy.Max(0, (x - start) / width, evaluate=False), evaluate=False)


def sigmoid(x: Any, middle: Any, width: Any) -> Any:
    """An expression for 1 / (1 + exp(-(x - middle) / width)) that cannot overflow."""
    return (1 + sympy.tanh((x - middle) / (2 * width), evaluate=False)) / 2


def ratio(part: Any, whole: Any) -> Any:
    """An expression for a part over its whole, which is 0 if there is neither."""
    return Ratio(part, whole)
