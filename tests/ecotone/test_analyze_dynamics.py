"""What `analyze` says of heteroclinic cycles, of rates that are not smooth, and of cycles."""

import json
from pathlib import Path

import pytest

import ecotone
from ecotone._cli import findings
from tests.building import command, declare
from tests.ecotone.test_analyze import legend

MAY_LEONARD = Path(__file__).parents[1] / "fixtures" / "models" / "may-leonard.toml"
ROCK_PAPER_SCISSORS = declare("a>b: near(b)", "b>c: near(c)", "c>a: near(a)", states="abc")


@pytest.fixture
def said(capsys):
    """An analysis as its JSON and as its text."""

    def both(analysis):
        findings.show(analysis, [], as_json=True)
        facts = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
        findings.show(analysis, [], as_json=False)
        return facts, " ".join(capsys.readouterr().out.split())

    return both


def visited(facts):
    return ["".join(state for state, cover in each.items() if cover > 1e-9) for each in facts["attractor"]["saddles"]]


def test_may_and_leonards_competitors_never_settle_and_each_corner_can_be_invaded(said):
    facts, text = said(ecotone.analyze(MAY_LEONARD))
    assert (facts["attractor"]["kind"], visited(facts)) == ("heteroclinic cycle", ["A", "C", "B"])
    assert [each["invaded_by"] for each in facts["equilibria"][:3]] == [["B"], ["A"], ["C"]]
    assert "approaches a heteroclinic cycle" in text
    assert "settle" not in text


@pytest.mark.long
def test_a_corner_that_can_be_invaded_is_not_drawn_as_stable():
    diagram = ecotone.analyze(MAY_LEONARD, vary={"s": (0.5, 2)}).diagram
    assert not any(each.stable.any() for each in diagram.branches)
    assert [each.kind for each in diagram.orbits] == ["heteroclinic cycle"]


def test_a_start_without_the_invader_rests_and_is_said_to_lack_it():
    text = command(["analyze", str(MAY_LEONARD), "--initial", "A=0.3,B=0.2,C=0"]).stdout
    assert "rests at an equilibrium only because the start lacks C. It can be invaded by C" in text
    assert "settle" not in text


@pytest.mark.parametrize(
    "options", [pytest.param({"approximation": "pair"}, marks=pytest.mark.long), {"engine": "synchronous", "dt": 0.5}]
)
def test_rock_paper_and_scissors_spiral_out_in_pairs_and_in_steps(options, said):
    facts, _ = said(ecotone.analyze(ROCK_PAPER_SCISSORS, initial={"b": 0.3, "c": 0.2}, **options))
    assert (facts["attractor"]["kind"], visited(facts)) == ("heteroclinic cycle", ["a", "b", "c"])


@pytest.mark.long
def test_five_cyclic_competitors_pass_from_one_neutral_pair_to_the_next(said):
    births = [f"e>{each}: near({each})" for each in "ABCDF"]
    deaths = [f"{prey}>e: near({each})" for each, prey in zip("ABCDF", "BCDFA", strict=True)]
    initial = {each: 0.1 + 0.03 * index for index, each in enumerate("ABCDF")}
    facts, _ = said(ecotone.analyze(declare(*births, *deaths, states="eABCDF"), initial=initial))
    first = visited(facts).index("AC")
    assert visited(facts)[first:] + visited(facts)[:first] == ["AC", "CF", "BF", "BD", "AD"]


def test_a_power_just_above_one_leaves_the_empty_state_stable_for_every_birth_rate(said):
    facts, text = said(ecotone.analyze(declare("a>b: c * near(b) ** 1.001", "b>a: 1", c=2), vary={"c": (0.5, 3)}))
    empty = facts["equilibria"][0]
    assert (empty["stable"], empty["eigenvalues"], empty["invasion"]) == (True, [[-1, 0]], {"b": -1})
    assert [(each["kind"], each["value"]) for each in facts["bifurcations"]] == [
        ("fold", pytest.approx(1.001 * 1001**0.001))
    ]
    assert "stable, but only just" in text


@pytest.mark.parametrize(
    ("rules", "options", "state"),
    [
        (["a>b: 2 * sqrt(near(b))", "b>a: 1"], {}, "b"),
        (["b>a: 2 * sqrt(near(a))", "a>b: 1"], {}, "a"),
        (["a>b: sqrt(near(b)) / 2", "b>a: 0.5"], {"engine": "synchronous", "dt": 1}, "b"),
        (["a>b: near(b) + sqrt(cover(b))", "b>a: 1"], {"approximation": "pair"}, "b"),
    ],
)
def test_a_square_root_has_no_eigenvalue_and_no_invasion_rate(rules, options, state, said):
    facts, text = said(ecotone.analyze(declare(*rules), **options))
    empty = facts["equilibria"][0]
    assert (empty["kind"], empty["stable"], empty["eigenvalues"]) == ("unstable non-smooth", False, [])
    assert (empty["invasion"], empty["invaded_by"]) == ({state: None}, [state])
    assert "no Jacobian" in text


def test_a_power_of_the_cover_has_its_limit_in_pairs_too():
    rates = [
        ecotone.analyze(declare(f"a>b: 2 * near(b){more}", "b>a: 1"), approximation="pair").equilibria[0].invasion["b"]
        for more in ("", " + 5 * cover(b) ** 1.001")
    ]
    assert rates == pytest.approx([2**0.5 - 1] * 2)


@pytest.mark.long
def test_the_savannas_cycles_are_in_the_json_the_text_and_the_diagram(said):
    analysis = ecotone.analyze("savanna-forest", preset="cycle", vary={"forest_birth": (0.15, 0.3)})
    facts, text = said(analysis)
    (branch,) = facts["cycles"]
    last = branch["points"][-1]
    assert (branch["ends"], last["value"], last["stable"]) == (["hopf", "range"], 0.3, True)
    assert [last["low"]["grass"], last["high"]["grass"]] == pytest.approx([0.1432, 0.6543], abs=1e-4)
    assert [facts["attractor"]["period"], last["period"]] == pytest.approx([42.76, 57.16], abs=0.01)
    assert "Hopf point" in text
    assert "stable cycle" in legend(ecotone.plot(analysis))


@pytest.mark.long
def test_an_orbit_diagram_has_its_periods_and_exponents(said):
    analysis = ecotone.analyze("ricker", vary={"growth": (1.9, 2.4)})
    facts, text = said(analysis)
    assert [(each["kind"], each["period"]) for each in facts["orbits"][::599]] == [("equilibrium", 1), ("cycle", 2)]
    assert "stable 2 to 2.4 period doubling end of the range 2" in text
    assert ecotone.plot(analysis).axes[-1].get_ylabel() == "Lyapunov exponent"
