import math
import time
import tomllib
from pathlib import Path

import numpy as np
import pytest
from bokeh.document import Document

import ecotone
from ecotone._kinds import library
from ecotone._scenario.request import read
from ecotone._viewer.page import Page
from tests import browsing
from tests.browsing import opened, press
from tests.building import FOREST_GAP

needs_browser = pytest.mark.skipif(not browsing.CHROMIUM, reason="there is no Chromium to drive the viewer in")
pytestmark = pytest.mark.usefixtures("folder")

SPREAD = {"fire.regime": "spread", "fire.lightning": 0, "fire.flammability": 1, "fire.survival": 0.5}


def text(page, name):
    return page.locator(f".{name} .bk-clearfix").inner_text()


def clock(page):
    return float(text(page, "clock").split()[1].replace(",", ""))


def last(page, column):
    return page.evaluate(f"Array.from(Bokeh.documents[0].get_model_by_name('series').data['{column}']).at(-1)")


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.slow
@needs_browser
def test_a_user_plays_changes_burns_and_downloads():
    with browsing.viewer("levins", "--size", "64", "--seed", "1") as address, browsing.browser() as context:
        asked = []
        context.on("request", lambda request: asked.append(request.url))
        other, page = opened(context, address), opened(context, address)
        press(page, "Play")
        until(lambda: clock(page) > 8)
        press(page, "Pause")
        assert 0.25 < last(page, "lattice 1") < 0.45
        assert last(page, "mean field 1") == pytest.approx(0.5)
        assert clock(other) == 0

        page.locator(".map").click()
        until(lambda: "The fire burned" in text(page, "message"))
        paused = clock(page)

        box = page.locator(".control-mortality-text input")
        box.fill("-1")
        box.press("Enter")
        until(lambda: "mortality" in text(page, "message"))
        until(lambda: box.input_value() == "1")

        track = page.locator(".control-colonization").bounding_box()
        handle = page.locator(".control-colonization .noUi-handle").bounding_box()
        page.mouse.move(handle["x"] + 5, handle["y"] + 5)
        page.mouse.down()
        page.mouse.move(track["x"] - 12, handle["y"] + 5, steps=4)
        page.mouse.up()
        until(lambda: page.locator(".control-colonization-text input").input_value() == "0")
        press(page, "Play")
        until(lambda: last(page, "lattice 1") == 0 and last(page, "mean field 1") < 0.01)
        press(page, "Pause")

        with page.expect_download() as download:
            press(page, "Download scenario")
        download.value.save_as("saved.toml")
        saved = tomllib.loads(Path("saved.toml").read_text("utf-8"))
        assert [each["kind"] for each in saved["events"]] == ["burn", "set"]
        result = ecotone.run("saved.toml")
        assert result["cover"].sel(time=5)[0, 1] > 0.25
        assert result["fire_time"].values == pytest.approx([paused], abs=0.01)
        assert result["cover"][0, -1, 1] == 0
        press(other, "Step")
        until(lambda: clock(other) > 0)
        assert last(other, "lattice 1") > 0.4
        assert all(url.startswith((address, "data:", "blob:")) for url in asked)


@pytest.mark.slow
@needs_browser
def test_a_name_with_markup_shows_as_plain_text():
    Path("odd.toml").write_text(FOREST_GAP.replace("forest-gap", "<b>x</b> $$x_$$"))
    with browsing.viewer("odd.toml", "--size", "16") as address, browsing.browser() as context:
        page = opened(context, address)
        assert text(page, "title") == "<b>x</b> $$x_$$"
        assert page.locator(".control-windthrow").count() == 1
        page.locator(".model select").select_option("frailejon")
        page.get_by_role("button", name="release moths").wait_for()
        page.locator(".model select").select_option("paramo")
        until(lambda: page.locator(".map").count() == 2)
        page.get_by_role("button", name="paint species_1").wait_for()


@pytest.mark.parametrize("name", library.simulated())
def test_every_model_takes_every_tool_and_a_wider_range(name):
    page = Page(Document(), read("view", name, {"size": 24, "seed": 1}))
    for tool in range(len(page._run.tools)):
        page._tool.active = tool
        page._click(12, 12)
        page._step()
    before = page._run.time
    page._change({"range": 3})
    page._step()
    assert page._run.time > before > 0
    assert all(np.isfinite(chart.source.data["mean field 1"][-1]) for chart in page._charts)
    Path("saved.toml").write_text(page._download.tags[0])
    assert "radius:3" in ecotone.run("saved.toml", time=math.ceil(before), burn_in=0).attrs["scenario"]
    assert "range as it is now from the start" in page._omissions.text


def test_a_refuge_that_is_painted_does_not_burn_and_a_new_number_of_species_starts_anew():
    page = Page(Document(), read("view", "hierarchy", {"size": 48, "initial": {"species_1": 1}}))
    page._tool.active = 1
    page._click(10, 40)
    page._tool.active = 0
    page._click(30, 10)
    assert np.array_equal(page._run.maps == 1, page._run.cells(page._maps[0].under(10, 40)))
    assert page._run.maps[8, 10] == 1
    page._change({"colonization": "0.2,0.6,1", "dispersal": "main"})
    assert (len(page._run.states), page._run.time) == (4, 0)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("paramo", {"parameters": {"fire.flammability": 1, "fire.lightning": 0, "refuge_share": 0}}),
        ("paramo", {"preset": "plain"}),
        ("frailejon", {"parameters": SPREAD}),
        ("competition", {"parameters": SPREAD}),
    ],
)
def test_a_fire_lit_by_hand_spreads_kills_and_leaves_a_scar_but_not_in_a_painted_refuge(name, options):
    page = Page(Document(), read("view", name, {"size": 12, "seed": 1, **options}))
    run, refuge = page._run, np.zeros((12, 12), bool)
    refuge[:4] = True
    run.paint("refuge", refuge)
    before, pictures = run.maps[-4:], [each._painted(1) for each in page._maps]
    lit = np.roll(refuge, 2, axis=0)
    run.burn(lit)
    burned = run.replicate.time_since_fire(run.time) == 0
    assert burned[~lit].any()
    assert not burned[refuge].any()
    lost = (run.maps[-4:] < before).any(axis=0)
    assert lost.any()
    assert not lost[~burned].any()
    for each, picture in zip(page._maps, pictures, strict=True):
        assert each._painted(1)[..., :3].mean() < 0.9 * picture[..., :3].mean()


@pytest.mark.long
def test_the_live_mean_field_of_a_paramo_is_that_of_compare_and_follows_a_slider():
    options = {"size": 64, "seed": 1, "preset": "plain", "parameters": {"step_months": 3}}
    page = Page(Document(), read("view", "paramo", {"time": 1.5, **options}))
    expected = ecotone.compare("paramo", time=4, samples=17, **options)["mean_field"]
    for moment in (0.25, 1.5, 3.75):
        assert page._mean_field.at(moment) == pytest.approx(expected.sel(time=moment).values, rel=1e-3)
    page._reset()
    page._step()
    page._change({"mortality_1": 50, "adult_attack": 0, "juvenile_attack": 0})
    assert page._mean_field.at(1) == pytest.approx(expected.sel(time=1).values, rel=1e-3)
    page._step()
    for amounts in (page._run.cover, page._mean_field.at(2)):
        assert amounts[[1, -1]] == pytest.approx(0, abs=1e-6)
