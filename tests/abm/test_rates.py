import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ecotone
from abm.rates.arithmetic import evaluate, simplify
from abm.rates.bounds import Domain, Range, Simplex, bounds
from abm.rates.intervals import enclose
from abm.rates.parse import parse
from abm.rates.tree import Name, Near, degree
from ecotone import InputError, Model, Transition
from tests.building import declare

X, Y = Name("x"), Name("y")


def rate(text):
    return simplify(parse(text), lambda variable: variable)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * 3 - 4 / 8", 6.5),
        ("-x ** 2 + 2 ** -1 + +1", 1.25),
        ("1e-3 * 2.E+1 + .5", 0.52),
        ("min(3, x, 2) + max(x, 1, 0)", 1.5),
        ("exp(log(4)) * sqrt(x / 2)", 2),
        ("ramp(x, 0.25, 1) + 10 * ramp(x, 0, 0.1) + 100 * ramp(x, 0.6, 0.1)", 10.25),
        ("sigmoid(x, 0.5, 0.1) + sigmoid(x, 0.4, 0.1) + sigmoid(0, 1, 1e-9)", 0.5 + 1 / (1 + math.exp(-1))),
        ("  x\n * 4", 2),
    ],
)
def test_formulas_have_their_usual_meaning(text, value):
    assert evaluate(rate(text), {X: 0.5}) == pytest.approx(value)


def test_names_may_be_accented_or_reserved_by_python():
    model = declare("in>páramo: lambda * near(páramo) + β", states=("in", "páramo"), **{"lambda": 2, "β": 1})
    assert ecotone.run(model, size=4, time=50, seed=1)["cover"].sel(state="páramo")[0, -1] == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os')", "not allowed"),
        ("__import__(os)", 'unknown function "__import__"'),
        ("k.real", "not a formula"),
        ("k if k else k", "not a complete formula"),
        ("[1][0]", "not allowed"),
        ("k // 2", "not a formula"),
        ("9**9**9", "must be finite"),
        ("9" * 400, "must be finite"),
        ("1 / (k - 1)", "must be finite"),
        ("1e40", "limit of 1e+30"),
        ("(" * 500 + "1" + ")" * 500, "formula"),
        ("-" * 3000 + "1", "nested more than"),
        ("min(" + "k," * 1500 + "1)", "nested more than"),
        ("1+" * 3000 + "1", "limit is 4,000"),
        ("k ^ 2", "with **"),
        ("2k", "Put * between"),
        ("0,5 * k", "decimals with a point"),
        ("", "not a complete formula"),
        ("naer(a)", 'Did you mean "near"?'),
        ("near(a + b)", "write near as"),
        ("ramp(k, 1)", "ramp(x, start, width)"),
        ("ramp(near(a), 0.5, 0)", "width of a ramp"),
        ("near(c)", 'unknown state "c"'),
        ("near(a, wide)", 'unknown neighborhood "wide"'),
        ("K", 'Did you mean "k"?'),
        ("k * b", "Write near(b) or cover(b)"),
        ("-k", "with k = 1: it comes to -1"),
        ("0.9 - near(b)", "where near(b) = 1"),
        ("(near(b) - 0.4) * (near(b) - 0.6)", "cannot be negative"),
        ("1 / near(b)", "where near(b) = 0"),
        ("log(cover(b))", "must be finite"),
        ("sqrt(0.5 - cover(b))", "must be finite"),
    ],
    ids=lambda value: value[:24],
)
def test_a_bad_rate_is_refused_with_its_cause(text, message):
    with pytest.raises(InputError, match=re.escape(message)) as refusal:
        ecotone.run(declare(f"a>b:{text}", k=1), size=8)
    assert "of a -> b" in str(refusal.value)


@pytest.mark.parametrize(
    "text", ["sqrt(1 - near(a) - near(b))", "near(b) / (near(b) + near(c) + 1e-9)", "1 - cover(b) - cover(c)"]
)
def test_a_rate_that_only_touches_zero_or_has_a_guarded_divisor_runs(text):
    model = declare(f"a>b: {text}", states="abc")
    result = ecotone.run(model, size=32, neighborhood="gaussian:1", initial={"b": 0.2, "c": 0.2}, time=1, seed=1)
    assert 0.25 < result["cover"][0, -1, 1] < 0.8


def test_a_rate_that_is_zero_but_for_rounding_is_accepted():
    assert ecotone.run(declare("a>b: 2 * (1 - near(a) - near(b))"), size=8)["end_reason"].item() == "absorbed"


def test_a_rate_that_is_negative_where_no_search_looks_stops_the_run():
    model = declare("a>b: 1 - 2 * exp(-1e30 * (quality - 0.3141) ** 2) + 0 * near(a)", layers=["quality"])
    with pytest.raises(InputError, match="negative"):
        ecotone.run(model, layers={"quality": [[0, 0.3141, 1]]}, time=100, replicates=5, seed=1)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x", 0),
        ("x * (1 - near(a)) / 2 + near(b)", 1),
        ("near(a) * near(b)", 2),
        ("x / near(a)", 2),
        ("exp(near(a))", 2),
    ],
)
def test_linear_rates_are_told_from_others(text, expected):
    assert degree(parse(text), lambda variable: isinstance(variable, Near)) == expected


formulas = st.recursive(
    st.sampled_from(["x", "y", "0.5", "2", "3", "(-1)"]),
    lambda part: (
        st.builds("({} {} {})".format, part, st.sampled_from(["+", "-", "*", "/", "**"]), part)
        | st.builds("{}({})".format, st.sampled_from(["exp", "log", "sqrt"]), part)
        | st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), part, part)
    ),
    max_leaves=8,
)
triples = st.lists(st.integers(-20, 20).map(lambda tenths: tenths / 10), min_size=3, max_size=3).map(sorted)


@given(formulas, triples, triples)
def test_an_enclosure_holds_every_value_in_its_box(text, xs, ys):
    tree = parse(text)
    value = evaluate(tree, {X: xs[1], Y: ys[1]})
    low, high = enclose(tree, {X: tuple(map(np.float64, xs[::2])), Y: tuple(map(np.float64, ys[::2]))})
    assert not math.isfinite(value) or low - 1e-9 * abs(value) <= value <= high + 1e-9 * abs(value)


@pytest.mark.parametrize(
    ("text", "most"), [("x * y", 0.25), ("x / (x + y + 1e-9)", 1), ("x ** 2 / (x ** 2 + 1e-4)", 0.9999), ("x + y", 1)]
)
def test_bounds_are_safe_and_close(text, most):
    domain = Domain(((X, Range(0, 1, 1e-3)), (Y, Range(0, 1, 1e-3))), (Simplex((X, Y), complete=False),))
    assert most - 1e-8 <= bounds(rate(text), domain)[1] <= 1.15 * most


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"states": ("a",)}, "from 2 to 250 states"),
        ({"states": "ab"}, "must be a list"),
        ({"states": ("a", "b", "a")}, "declared twice"),
        ({"states": ("a", "b", "unsuitable")}, "reserved"),
        ({"states": ("a", "b", "=1+1")}, '"=1+1" is not allowed'),
        ({"states": ("a", "b", "<b>x</b>")}, "is not allowed"),
        ({"excluded": {"c": "1"}}, 'excluded: unknown state "c"'),
        ({"transitions": [Transition("a", "a", 1)]}, "to itself"),
        ({"transitions": [Transition("a", "B", 1)]}, 'Did you mean "b"?'),
        ({"initial": {"a": 0.3}}, "leave out a to take the rest"),
        ({"destroyed": "lost"}, 'destroyed: unknown parameter or layer "lost"'),
    ],
)
def test_a_bad_declaration_is_refused(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Model(**{"states": ("a", "b"), "transitions": [Transition("a", "b", 1)]} | changes)
