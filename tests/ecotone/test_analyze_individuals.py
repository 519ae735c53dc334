"""Individuals on a raster: the equations that `analyze` derives, against those that `compare` follows cell by cell."""

import json
from pathlib import Path

import numpy as np
import pytest

import ecotone
from ecotone._kinds.registry import set_up
from ecotone._scenario.request import read
from tests.building import command, write_tiff

COVER = np.uint8([[1, 1, 2, 1], [1, 2, 1, 1]])  # Three quarters are habitat.
PLACE = {"landscape": COVER, "habitat": 1}
WEST = np.array([[1, 1, 0, 0], [1, 0, 0, 0]])
NO_MOTH = {"juvenile_attack": 0, "adult_attack": 0}
AGES = {"juvenile_years": 2, "juvenile_survival_by_age": (1, 0.9), "fecundity_by_age": (0.5, 1), "age_class_years": 2}
pytestmark = pytest.mark.usefixtures("folder")


def end_of(analysis):
    assert analysis.attractor.kind == "equilibrium"
    return list(analysis._subject.named(analysis.attractor.mean).values())


@pytest.mark.parametrize("name", ["competition", "refuge", "frailejon"])
def test_a_raster_that_is_all_habitat_changes_nothing(name):
    plain, mapped = ecotone.analyze(name), ecotone.analyze(name, landscape=COVER)
    assert [each.state for each in mapped.equilibria] == [each.state for each in plain.equilibria]
    assert mapped.quantities == plain.quantities


def test_competitors_lose_the_hops_that_end_outside_the_habitat():
    """A quarter of 10 hops is lost, so the growth rates are 57.5 and 39.5."""
    write_tiff("cover.tif", COVER)
    facts = json.loads(command("analyze competition --landscape cover.tif --habitat 1 --json --out a.png").stdout)
    (stable,) = [each for each in facts["equilibria"] if each["stable"]]
    assert list(stable["state"].values()) == pytest.approx(0.75 * np.linalg.solve([[3, 4], [2, 3]], [57.5, 39.5]))
    assert len(facts["equilibria"]) == 4
    assert "25% are lost outside the habitat" in facts["caveats"][0]


def test_the_plant_loses_the_seeds_that_fall_outside_the_habitat():
    found = ecotone.analyze("frailejon", vary={"establishment": (0.0005, 0.003)}, parameters=NO_MOTH, **PLACE)
    assert found.quantities["R_D"] == pytest.approx(0.75 * 147)
    assert found.diagram.bifurcations[0].value == pytest.approx(0.175 / found.quantities["R_0"], rel=1e-6)
    assert found.quantities["R_0"] == pytest.approx(0.75 * 158.608, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "time", "options"),
    [
        ("competition", 40, {"layers": {"growth_2": {"source": WEST, "low": 38, "high": 48}}}),
        ("competition", 40, {"layers": {"movement": {"source": WEST, "low": 1, "high": 9}}}),
        ("refuge", 400, {"layers": {"refuge": WEST}}),
        ("refuge", 400, {"parameters": {"refuge": 0.5}, "dimensions": 1, "landscape": COVER[:1]}),
        ("frailejon", 1500, {"layers": {"refuge": WEST}}),
        ("frailejon", 1500, {"layers": {"adult_survival": {"source": WEST, "low": 0.5, "high": 0.9}}}),
        ("frailejon", 1500, {"parameters": AGES | NO_MOTH, "layers": {"fecundity": {"source": WEST, "high": 500}}}),
        ("frailejon", 1500, {"preset": "seasons"}),
        ("frailejon", 1500, {"preset": "yearly-seasons", "parameters": NO_MOTH}),
    ],
)
def test_the_start_leads_to_where_the_mean_field_of_compare_ends_with_global_kernels(name, time, options):
    followed = set_up(read("compare", name, PLACE | options | {"neighborhood": "global", "time": time})).mean_field()
    found = ecotone.analyze(name, **PLACE | options)
    assert end_of(found) == pytest.approx(followed.series[-1], rel=1e-4, abs=1e-7)
    assert any(
        each.stable and np.allclose(list(each.state.values()), found.attractor.points[0]) for each in found.equilibria
    )
    assert end_of(found) != pytest.approx(end_of(ecotone.analyze(name)), rel=1e-2)


def test_a_smooth_layer_is_sorted_into_strata_and_that_is_said():
    layers = {"growth_2": {"source": np.linspace(0, 1, 400).reshape(20, 20), "low": 40, "high": 44}}
    found = ecotone.analyze("competition", layers=layers)
    assert "sorted into 8 strata" in found.caveats[1]
    assert [sum(density > 0 for density in found._subject.named(each.state).values()) for each in found.equilibria] == [
        0,
        1,
        1,
        2,
    ]


def test_what_never_rests_is_refused_from_a_caller_and_passed_over_with_a_word_in_a_file():
    with (
        pytest.warns(UserWarning, match="analyze takes no events"),
        pytest.raises(ecotone.InputError, match="Use compare"),
    ):
        ecotone.analyze("frailejon", events="burn")
    Path("a.toml").write_text('model = "frailejon"\nevents = ["burn:layer=plot"]\n[layers]\nplot = "random:0.5"')
    assert ecotone.analyze("a.toml").caveats == [
        "The scenario's events are left out. `compare` and `sweep` follow them."
    ]


@pytest.mark.long
def test_the_diagram_of_a_plant_with_ages_shows_the_states_that_it_visits():
    found = ecotone.analyze("frailejon", parameters={"juvenile_years": 2}, vary={"establishment": (0.1, 0.2)})
    visited = ecotone.plot(found).axes[4].lines[0].get_ydata()
    assert visited.min() < found.attractor.mean["larvae"] < visited.max()
