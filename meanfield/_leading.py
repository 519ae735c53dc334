"""Arithmetic on leading terms, for derivatives at points where the equations are not smooth.

A complex step has a finite size h. At x = 0 it gives x ** 1.001 the slope h ** 0.001, which is far from 0, and sqrt(x)
a slope that is huge but finite. A leading term carries the power of h itself, so the limit is exact.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

_SAME_ORDER = 1e-12  # Powers such as 0.3 and 0.7 add up to 1 only to rounding.
_COMPARISONS = (np.greater, np.greater_equal, np.less, np.less_equal, np.equal, np.not_equal)


@dataclass(eq=False)
class Leading(NDArrayOperatorsMixin):
    """`value + coefficient * h ** order`, as h falls to 0 from above. What does not depend on h has the order inf.

    A coefficient of NaN means that only the order's lower bound is known.
    """

    value: Any
    coefficient: Any
    order: Any

    def __post_init__(self) -> None:
        self.order = np.where(self.coefficient == 0, np.inf, self.order)
        self.coefficient = np.where(np.isinf(self.order), 0, self.coefficient)

    @property
    def slope(self) -> np.ndarray:
        """The one-sided derivative by h: 0 above the first order, and infinite below it."""
        lean = np.real(self.coefficient)
        steep = np.where(lean > 0, np.inf, np.where(lean < 0, -np.inf, np.nan))
        finite = np.where(self.order > 1 + _SAME_ORDER, 0, self.coefficient)
        return np.where(self.order < 1 - _SAME_ORDER, steep, finite)

    @property
    def positive(self) -> np.ndarray:
        return np.real(np.where(self.value == 0, self.coefficient, self.value)) > 0

    def __array_ufunc__(self, function: Any, method: str, *inputs: Any, **_: Any) -> Any:
        terms = [lifted(each) for each in inputs]
        if function in _COMPARISONS:
            gap = terms[0] - terms[1]
            return function(np.real(np.where(gap.value == 0, gap.coefficient, gap.value)), 0)
        if function in _RULES:
            return _RULES[function](*terms)
        return _smooth(function, terms[0]) if len(terms) == 1 else NotImplemented

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function is not np.select:  # Which is how SymPy writes a Piecewise.
            return NotImplemented
        chosen = options["default"]
        for condition, choice in reversed(list(zip(*arguments, strict=True))):
            chosen = where(condition, choice, chosen)
        return chosen


def lifted(term: Any) -> Leading:
    return term if isinstance(term, Leading) else Leading(np.asarray(term) + 0.0, 0.0, np.inf)


def where(condition: Any, first: Any, second: Any) -> Leading:
    one, other = lifted(first), lifted(second)
    return Leading(
        value=np.where(condition, one.value, other.value),
        coefficient=np.where(condition, one.coefficient, other.coefficient),
        order=np.where(condition, one.order, other.order),
    )


def _add(one: Leading, other: Leading) -> Leading:
    order = np.minimum(one.order, other.order)
    total = sum(np.where(each.order <= order + _SAME_ORDER, each.coefficient, 0) for each in (one, other))
    # If terms below the first order cancel, the slope is in terms that were not kept.
    return Leading(one.value + other.value, np.where((total == 0) & (order < 1 - _SAME_ORDER), np.nan, total), order)


def _scale(term: Leading, factor: Any) -> Leading:
    """The part of a term that depends on h, times a factor."""
    return Leading(0.0, np.where(factor == 0, 0, factor * term.coefficient), term.order)


def _multiply(one: Leading, other: Leading) -> Leading:
    both = Leading(one.value * other.value, one.coefficient * other.coefficient, one.order + other.order)
    return _add(_add(_scale(one, other.value), _scale(other, one.value)), both)


def _divide(part: Leading, whole: Leading) -> Leading:
    regular = _multiply(part, Leading(1 / whole.value, -whole.coefficient / whole.value**2, whole.order))
    # Where both vanish, their leading terms decide.
    ratio, order = part.coefficient / whole.coefficient, part.order - whole.order
    limit = np.where(order > _SAME_ORDER, 0, np.where(order < -_SAME_ORDER, np.inf, ratio))
    vanishing = Leading(limit, np.where(order > _SAME_ORDER, ratio, 0), order)
    return where((part.value == 0) & (whole.value == 0), where(np.isinf(part.order), 0, vanishing), regular)


def _power(base: Leading, exponent: Leading) -> Leading:
    power = exponent.value
    value = base.value**power
    by_base = Leading(value, power * base.value ** (power - 1) * base.coefficient, base.order)
    regular = _add(by_base, _scale(exponent, value * np.log(base.value)))
    vanishing = Leading(value, base.coefficient**power, np.where(np.real(power) > 0, base.order * power, np.inf))
    return where(base.value == 0, vanishing, regular)


def _smooth(function: Callable[[Any], Any], term: Leading) -> Leading:
    derivative = function(np.real(term.value) + 1e-80j).imag / 1e-80
    return Leading(function(term.value), derivative * term.coefficient, term.order)


def _negative(term: Leading) -> Leading:
    return Leading(-term.value, -term.coefficient, term.order)


_RULES: dict[Any, Callable[..., Leading]] = {
    np.add: _add,
    np.subtract: lambda one, other: _add(one, _negative(other)),
    np.negative: _negative,
    np.multiply: _multiply,
    np.true_divide: _divide,
    np.power: _power,
    np.sqrt: lambda base: _power(base, lifted(0.5)),
}
