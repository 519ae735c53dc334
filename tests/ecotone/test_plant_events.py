"""The frailejón under drivers, and under the events that every kind of model has."""

import numpy as np
import pytest
from scipy import stats

import ecotone
import meanfield
from ecotone import InputError
from ecotone._scenario.request import read
from ecotone._studies.live.run import LiveRun
from tests.checks import assert_mean
from tests.ecotone.test_frailejon import FROZEN, NO_MOTH, UNCROWDED, run
from tests.ecotone.test_moths import STAGED, START, STATES, assert_accounted_for

BARREN = UNCROWDED | NO_MOTH | {"fecundity": 0}
SEASONS = {"time": [0, 1, 2], "values": [0.3, 0.1, 0.2], "repeat": True}
NOISE = {"source": "noise:3", "mean": 0.8, "sd": 0.05}


def by_hand(steps, change):
    """The hand-written map from `START`. Before each step, `change` may alter the densities, and gives settings."""
    rows, state = [], np.array(list(START.values()), float)
    for step in range(steps + 1):
        settings = change(step, state)
        rows.append(state)
        state = meanfield.model("frailejon", **STAGED | settings)(state)
    return np.array(rows)


def assert_follows(course, wrong, state, **options):
    """The mean field is that course, and so is the mean of the replicates."""
    result = run(300, STAGED, ecotone.compare, initial=START, time=len(course) - 1, replicates=12, frames=0, **options)
    assert np.allclose(result["mean_field"], course, rtol=1e-9)
    column = STATES.index(state)
    assert_mean(result["cover"][:, :, column].sum("time"), course[:, column].sum(), wrong[:, column].sum())
    return result


def test_harvest_planting_and_conversion_follow_the_map():
    def course(share):
        def change(step, state):
            if step == 1:
                state[1] += 9000 / 300
                state[5] += 600 / 300
            if step in (2, 4):
                state[2:4] *= 1 - share
            if step == 3:
                raised = state[:2] * 0.001
                state[:2] -= raised
                state[3] += raised.sum()
            return {}

        return by_hand(5, change)

    events = [
        "add:time=1,to=seedlings,count=9000",
        "add:time=1,to=pupae,count=600",
        {"kind": "convert", "time": 2, "every": 2, "from": ["juveniles", "adults"], "share": 0.4},
        {"kind": "convert", "time": 3, "from": ["seeds", "seedlings"], "to": "adults", "share": 0.001},
    ]
    assert_follows(course(0.4), course(0.44), "adults", events=events)


def test_a_converted_plant_has_the_first_age_of_its_stage_and_only_within_the_place():
    events = "convert:time=3,from=adults,to=seedlings,share=0.3,layer=west"
    west = np.arange(16).reshape(4, 4) % 4 < 2
    result = run(1, FROZEN, initial={"adults": 8000}, events=events, layers={"west": west}, time=3)
    cut, inside = result["plant_stage"].values == 0, result["plant_column"].values < 2
    assert set(result["plant_age"].values[cut]) == {0}
    assert set(result["plant_age"].values[~cut]) == {5}
    assert not cut[~inside].any()
    assert_mean(cut[inside], 0.3, 0.35)


def test_a_driver_and_a_setting_hold_for_the_step_that_begins_then():
    def course(lag):
        def change(step, _):
            settings = {"establishment": SEASONS["values"][(step + lag) % 3]}
            return settings | ({"adult_survival": 0.6} if step >= 2 else {}) | ({"climate": "wet"} if step >= 4 else {})

        return by_hand(5, change)

    events = ["set:time=2,parameter=adult_survival,value=0.6", "set:time=4,parameter=climate,value=wet"]
    result = assert_follows(course(0), course(1), "seedlings", drivers={"establishment": SEASONS}, events=events)
    assert result["climate"].sel(weather="wet")[0, 1:].values.tolist() == [0, 0, 0, 0, 1]


def test_an_event_can_begin_a_diapause():
    result = run(10, events="set:time=2,parameter=diapause,value=0.3", initial={"adults": 40, "larvae": 12}, time=3)
    assert (result["cover"][0].sel(state="pupae") > 0).values.tolist() == [False, False, False, True]


def test_the_moth_is_controlled_above_a_density():
    def course(limit):
        def change(_, state):
            state[4] *= 0.2 if state[4] > limit else 1
            return {}

        return by_hand(7, change)

    result = assert_follows(course(16), course(25), "larvae", events="control:every=1,mortality=0.8,when=larvae > 16")
    assert 0 < result["event_count"].min() == result["event_count"].max() < 7


def test_a_refuge_stands_in_the_steps_in_which_its_condition_holds():
    events = ["outbreak:every=1,count=300", "refuge:when=time % 3 == 1"]
    result = run(10, initial={"adults": 100}, events=events, time=6, frames=7)
    assert (result["moth_flows"].sel(moth_flow="eggs_laid")[0, 1:] == 0).values.tolist() == [False, True, False] * 2
    assert result["sheltered"].all(["y", "x"]).values.tolist()[:6] == [False, True, False] * 2


def test_each_replicate_has_its_own_noise_and_the_mean_field_meets_it():
    options = {"initial": {"adults": 1000}, "drivers": {"adult_survival": NOISE}, "time": 4, "replicates": 12}
    result = run(20, BARREN, ecotone.compare, **options)
    left = result["driver_adult_survival"].values[:, :-1].prod(axis=1)
    assert result["mean_field"][-1].sel(state="adults") == pytest.approx(1000 * left.mean())
    assert left.std() > 0.03
    assert_mean(result["cover"][:, -1].sel(state="adults") / left, 1000, 1020)


def test_noise_is_cut_off_at_the_limits_and_a_note_says_how_often():
    result = run(1, BARREN, initial={"adults": 99}, drivers={"adult_survival": NOISE | {"mean": 0.95}}, time=40)
    assert f"about {100 * stats.norm.sf(1):.2g}% of the steps" in result.attrs["notes"]
    assert result["driver_adult_survival"].max() > 1


@pytest.mark.parametrize("regime", ["periodic", "poisson"])
def test_events_change_how_often_fires_come_and_what_they_kill(regime):
    fire = {"fire.regime": regime, "fire.interval": 2, "fire.plant_mortality": 0.1}
    events = ["set:time=4,parameter=fire.interval,value=0.5", "set:time=6,parameter=fire.plant_mortality,value=0.02"]
    result = run(1, FROZEN | fire, ecotone.compare, initial={"adults": 100_000}, events=events, time=30, frames=0)
    times = result["fire_time"].values.ravel()
    assert 30 < np.count_nonzero(times > 4) < 80
    left = 0.9 ** np.count_nonzero(times <= 6) * 0.98 ** np.count_nonzero(times > 6)
    assert result["mean_field"][-1].sel(state="adults") == pytest.approx(100_000 * left)
    assert_mean(np.arange(100_000) < result["cover"][0, -1].sel(state="adults").item(), left, 1.05 * left)


def test_the_accounts_close_under_the_general_events():
    events = [
        "convert:time=2,every=3,share=0.2,radius=3",
        {"kind": "convert", "time": 2, "every": 2, "from": ["seeds", "adults"], "to": "juveniles", "share": 0.01},
        "add:time=3,to=larvae,count=50",
        "control:every=1,mortality=0.5,when=larvae > 15",
    ]
    assert_accounted_for(run(30, STAGED, size=8, initial=START, events=events, time=8, frames=9, replicates=2))


def test_analyze_takes_a_table_that_repeats_as_seasons():
    found = ecotone.analyze("frailejon", parameters=NO_MOTH, drivers={"establishment": SEASONS})
    adults = max(each.state["adults"] for each in found.equilibria)
    followed = run(1, NO_MOTH, ecotone.compare, drivers={"establishment": SEASONS}, time=450, frames=0)
    assert adults == pytest.approx(followed["mean_field"][-1].sel(state="adults").item(), rel=1e-6)


def test_analyze_holds_noise_at_its_mean_and_says_so():
    held = ecotone.analyze("frailejon", parameters=NO_MOTH, drivers={"adult_survival": NOISE})
    assert held.quantities["R_0"] == pytest.approx(meanfield.model("frailejon", adult_survival=0.8).quantity("R_0"))
    assert "adult_survival = 0.8" in " ".join(held.caveats)


def test_a_live_run_keeps_its_noise_and_its_agenda_through_a_change():
    events = ["set:time=1,parameter=fecundity,value=0", "convert:time=0,every=2,from=adults,share=0.5"]
    options = {"initial": {"adults": 2000}, "drivers": {"adult_survival": NOISE}, "events": events, "time": 5}
    parameters = BARREN | {"fecundity": 1e-9}
    live = LiveRun(read("view", "frailejon", options | {"parameters": parameters, "seed": 1, "size": 4}))
    left = 0.5**3
    for time in range(5):
        left *= live.drivers["adult_survival"]
        live.change({"shading": time})
        live.advance(time + 1)
    assert live.replicate.agenda.happened.tolist() == [1, 3]
    assert_mean(np.arange(200_000) < 100 * live.cover[3], left, 1.1 * left)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"events": "control:time=1.5"}, "time: events come between the plants' steps"),
        ({"events": "control:every=0.001"}, "every: events come between"),
        ({"events": "refuge:every=2"}, "every has no meaning"),
        ({"events": "convert:to=adults"}, "only seeds and plants can be converted"),
        ({"events": "convert:from=adults,to=seeds"}, "only to seedlings"),
        ({"events": "add:to=pupae"}, "unknown state"),
        ({"events": "control:when=fecundity > 3"}, "follows the climate"),
        ({"events": "control:when=shading > 0.5", "layers": {"shading": "random:0.5"}}, "differs from cell to cell"),
        ({"events": "set:parameter=adult_survival,value=2"}, r"event 1 \(set\).*adult_survival"),
        ({"events": "set:parameter=climate,value=hot"}, "unknown choice"),
        ({"events": "set:parameter=plots,value=2"}, "scale of the run"),
        ({"events": "set:parameter=fire.interval,value=2"}, "there is no fire"),
        ({"events": "set:parameter=fecundty,value=2"}, 'mean "fecundity"'),
        ({"drivers": {"rain": "noise:2"}}, "unknown parameter for a driver"),
        ({"drivers": {"max_height": "noise:2"}}, "follow from its age"),
        ({"drivers": {"adult_survival": "noise:2"}}, "Set its mean and sd"),
        ({"drivers": {"germination": SEASONS | {"scale": 4}}}, "ranges from 0.4 to 1.2"),
        ({"drivers": {"germination": SEASONS | {"repeat": False}}}, "ends at time 3"),
        (
            {"drivers": {"adult_survival": NOISE}, "parameters": {"adult_survival_by_age": (1, 1.04)}},
            "a chance is at most 1",
        ),
    ],
)
def test_a_mistake_is_named(options, message):
    with pytest.raises(InputError, match=message):
        ecotone.run("frailejon", **options)
