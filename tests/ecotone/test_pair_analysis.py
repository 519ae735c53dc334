"""`analyze` on the pair approximation, and the equations as they are printed."""

import json
import re

import numpy as np
import pytest
import sympy
from matplotlib.mathtext import MathTextParser
from scipy.stats import binom

import ecotone
from abm.model import parameter_values
from ecotone._bridge.pair import approximation as pair
from ecotone._cli import findings
from ecotone._kinds.registry import kind_of
from ecotone._scenario.request import read
from tests.building import FOREST_GAP, declare
from tests.ecotone.test_pair import setup


def analyze(target, **options):
    return ecotone.analyze(target, approximation="pair", **options)


def test_levins_has_its_threshold_at_four_thirds_and_its_branch_on_the_closed_form():
    found = analyze("levins", vary={"colonization": (0.5, 4)})
    (threshold,) = found.diagram.bifurcations
    assert (threshold.kind, threshold.value) == ("transcritical", pytest.approx(4 / 3, abs=1e-9))
    (branch,) = [each for each in found.diagram.branches if each.stable.all()]
    assert branch.states @ [0, 0.5, 1] == pytest.approx((3 * branch.values - 4) / (3 * branch.values - 1), abs=1e-8)
    assert ecotone.plot(found).get_suptitle() == "levins, pair approximation"


def test_the_findings_give_covers_pairs_and_the_invasion_rate(capsys):
    findings.show(analyze("levins"), [], as_json=True)
    empty, occupied = json.loads(capsys.readouterr().out)["equilibria"]
    assert (empty["stable"], empty["invasion"]) == (False, {"occupied": pytest.approx(2**0.5 - 1)})
    assert (occupied["stable"], occupied["state"]) == (True, pytest.approx({"empty": 0.6, "occupied": 0.4}))
    assert occupied["pairs"] == pytest.approx({"empty-empty": 0.4, "empty-occupied": 0.4, "occupied-occupied": 0.2})


def test_the_portrait_shows_how_clustered_a_rare_invader_is():
    lines = {line.get_label(): line.get_xydata() for line in ecotone.plot(analyze("levins")).axes[0].lines}
    assert lines["stable"][0] == pytest.approx([0.4, 0.5])
    assert lines["unstable"][0] == pytest.approx([0, 1 - 0.5**0.5])


def test_scattered_habitat_loss_ends_a_species_sooner_than_in_the_mean_field():
    found = analyze("hierarchy", parameters={"colonization": [0.4]}, vary={"destroyed": (0, 1)})
    assert [each.value for each in found.diagram.bifurcations] == pytest.approx([1 - 4 / 3 * 0.1 / 0.4])


def test_a_regime_map_has_the_threshold_as_its_border():
    found = analyze("levins", vary={"colonization": (0, 4, 9), "mortality": (0, 2, 8)}).regimes
    persists = np.greater.outer(3 * found.axes["colonization"], 4 * found.axes["mortality"])
    assert found.regimes == [(("empty",),), (("empty", "occupied"),)]
    assert (found.labels == persists).all()


def test_the_equilibria_of_a_bistable_model_are_the_roots_of_its_balance():
    found = analyze("grass-forest", neighborhood="radius:5", parameters={"forest_birth": 0.75})
    assert sorted(each.kind for each in found.equilibria) == ["saddle", "stable node", "stable node", "unstable node"]
    for each in found.equilibria[1:]:
        _, between, forests = each.state.values()
        grass = between / (between + 2 * forests)
        assert 0.75 * grass == pytest.approx(0.28 + 0.24 * binom.sf(41, 80, grass))


@pytest.mark.parametrize(
    ("target", "options", "reason"),
    [
        ("ricker", {}, "no lattice"),
        ("levins", {"parameters": {"fire.regime": "poisson", "fire.interval": 5, "fire.survival": 0.5}}, "never rests"),
        ("hierarchy", {"parameters": {"colonization": list(range(1, 10))}}, "at most 40 pair equations"),
        (declare("a>b: near(b) - cover(b) / 2"), {}, "negative"),
    ],
)
def test_analyze_refuses_what_it_cannot_do(target, options, reason):
    with pytest.raises(ecotone.InputError, match=reason):
        analyze(target, **options)


def written_out(term, *limits):
    if not limits:
        return term
    *inner, (count, low, high) = limits
    return sum(
        written_out(term.subs(count, each), *(sympy.Tuple(*limit).subs(count, each) for limit in inner))
        for each in range(low, high + 1)
    )


SHRUBS = FOREST_GAP.replace("near(gap)", "near(gap) * sqrt(near(forest))")
HUNT = """\
[model]
states = ["empty", "hare", "fox"]
transitions = [
    { from = ["fox", "hare"], to = ["empty", "fox"], rate = "sqrt(count(hare))" },
    { from = ["hare", "empty"], to = ["empty", "hare"], rate = "1 + near(fox)" },
]
"""


@pytest.mark.parametrize("target", ["arid-vegetation", "grass-forest", "shrubs.toml", "hunt.toml"])
def test_the_printed_equations_are_those_that_are_solved(target, folder):
    (folder / "shrubs.toml").write_text(SHRUBS)
    (folder / "hunt.toml").write_text(HUNT)
    derived = pair.derive((made := setup(target)).bound)
    states, count = derived.states, len(derived.states)
    ordered = np.add.outer(*[np.arange(1, count + 1)] * 2) + np.eye(count)
    ordered /= ordered.sum()
    values = {f"[{a}]": ordered[i].sum() for i, a in enumerate(states)}
    for (i, j), density in np.ndenumerate(ordered):
        values |= {f"[{states[i]},{states[j]}]": density, f"[{states[j]}|{states[i]}]": density / ordered[i].sum()}
    names = parameter_values(made.scenario.model) | {"sum": written_out, "min": sympy.Min, "max": sympy.Max}
    text = "\n".join(kind_of(read("run", target, {})).written_equations(latex=False)["pair"]).replace("\n      ", " ")
    printed = dict(re.findall(r"^  (\S+) = (.*)", text, re.MULTILINE))

    def value(formula):
        formula = re.sub(r"F\(\d+\)", lambda mean: f"({printed[mean[0]]})", formula)
        formula = re.sub(r"\[.*?\]", lambda term: f"({values[term[0]]})", re.sub(r"\bn\((\w+)\)", r"n_\1", formula))
        return float(sympy.sympify(formula, names))

    both = (2 - np.eye(count))[upper := np.triu_indices(count)]
    change = derived.flow(both * ordered[upper])
    assert [value(printed[f"d[{states[i]},{states[j]}]/dt"]) for i, j in np.transpose(upper)] == pytest.approx(
        change / both
    )
    assert [value(printed[f"d[{state}]/dt"]) for state in states] == pytest.approx(derived.cover(change[None])[0, :-1])


def test_the_latex_typesets_and_uses_the_papers_letters():
    rows = [
        row
        for each in kind_of(read("run", "grass-forest", {})).written_equations(latex=True).values()
        for row in each
        if "&" in row
    ]
    assert r"\alpha\,{[\text{forest} \mid \text{grass}]}" in "".join(rows)
    for row in rows:
        MathTextParser("path").parse(f"${row.replace('&', '').removesuffix(chr(92) * 2)}$")
