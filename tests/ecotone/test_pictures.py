import html
import re
import shlex
from dataclasses import replace
from pathlib import Path

import imageio_ffmpeg
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

import ecotone
from ecotone._cli.main import app
from ecotone._output.figures import painting
from tests.building import FOREST_GAP, command, declare, starting_from

pytestmark = pytest.mark.usefixtures("folder")

GREEN, SAND = (0x11, 0x77, 0x33), (0xE8, 0xDF, 0xC5)
ODD = ["<b>x</b>", "=1+1", "$x_$"]


def frames(*results, **options):
    scene = ecotone.animate(*results, width=600, **options)._scene
    left, bottom, right, top = scene._stages[0]._view.artists[0].axes.bbox.extents.round().astype(int)
    return [
        each[len(each) - top + 3 : len(each) - bottom - 3, left + 3 : right - 3, :3].copy() for each in scene.frames()
    ]


def test_the_command_writes_every_frame_with_the_states_own_colors():
    ecotone.compare("levins", size=32, time=5, frames=9, seed=1, out="a.nc")
    assert command("animate a.nc --out a.gif --out a.mp4 --width 601").returncode == 0
    assert imageio_ffmpeg.count_frames_and_secs("a.mp4")[0] == 9
    with Image.open("a.gif") as gif:
        assert (gif.n_frames, gif.width) == (9, 600)
        gif.seek(8)
        commonest = sorted(gif.convert("RGB").getcolors(), reverse=True)[:3]
    assert {color for _, color in commonest} == {(255, 255, 255), GREEN, SAND}


def test_north_is_up_and_no_data_is_blank():
    picture = frames(ecotone.run(declare("a>b: 1e-9"), frames=2, time=1, **starting_from([[1, 0], [0, 255]])))[0]
    assert [tuple(picture[at]) for at in ((0, 0), (0, -1), (-1, 0), (-1, -1))] == [GREEN, SAND, SAND, (255, 255, 255)]


def test_a_large_map_shows_only_the_colors_of_its_states():
    picture = frames(ecotone.run("levins", size=1500, time=0.01, frames=2, seed=1))[-1]
    assert {tuple(each) for each in np.unique(picture.reshape(-1, 3), axis=0)} == {GREEN, SAND}


def test_a_scar_fades_and_a_refuge_is_outlined():
    fire = {"fire.regime": "periodic", "fire.interval": 5, "fire.survival": 1}
    refuge = np.pad(np.ones((4, 4)), 6)
    shown = frames(ecotone.run(declare("a>b: 1e-9"), parameters=fire, layers={"refuge": refuge}, time=9, frames=10))
    corner = [int(each[0, 0, 0]) for each in shown]
    assert corner[5] < corner[6] < corner[8] < corner[9] == corner[4] == SAND[0]
    middle = shown[5][len(shown[5]) // 2].astype(int)
    assert tuple(middle[len(middle) // 2]) == SAND
    assert (abs(middle - painting.rgba(painting.OUTLINE)[:3]).max(axis=1) < 90).any()


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("levins", {"dimensions": 1}),
        ("levins", {"neighborhood": "hex", "size": 10}),
        (
            "levins",
            {"network": nx.relabel_nodes(nx.path_graph(9), dict(enumerate(ODD))), "parameters": {"colonization": 9}},
        ),
        ("frailejon", {"size": 8, "events": ["refuge:radius=2"]}),
        ("competition", {"size": 4}),
        ("refuge", {"dimensions": 1}),
    ],
)
def test_every_kind_of_ground_moves_and_plays_beside_another(model, options):
    result = ecotone.compare(model, time=3, frames=4, seed=1, **options)
    first, *_, last = frames(result, ecotone.run("hierarchy", size=8, time=2, frames=3), labels=ODD[1:])
    assert not np.array_equal(first, last)


def test_plots_go_on_the_axes_that_they_are_given():
    result, (left, right) = ecotone.compare("competition", size=4, time=1), plt.subplots(1, 2)[1]
    assert ecotone.plot_map(result, left, frame=0, state="species_2") is left
    assert ecotone.plot_series(result, ax=right) is right
    assert tuple(
        left.images[0].get_array()[np.unravel_index(result["counts"][0, 0, 1].values.argmax(), (4, 4))][:3]
    ) == (230, 159, 0)
    assert np.array_equal(right.lines[0].get_ydata(), result["cover"][0, :, 0])
    with pytest.raises(ecotone.InputError, match="Choose from: species_1"):
        ecotone.plot_map(result)
    with pytest.raises(ecotone.InputError, match="two frames"):
        ecotone.animate(result.isel(frame=0))


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        "hierarchy --preset three-species --size 12x10 --time 9 --set fire.regime=periodic"
        " --set fire.interval=4 --set fire.survival=0.5",
        "gap.toml --size 8 --time 5 --set windthrow=0.1 --layer mortality=random"
        " --layer mortality.high=0.1 --tolerance 0.2",
        "frailejon --size 4 --time 3 --set climate=wet --set fecundity=2000 --event burn:time=2,radius=10m",
        "refuge --preset pulse --dimensions 1 --time 2",
    ],
)
def test_a_report_is_whole_in_itself_and_its_command_repeats_it(line):
    Path("gap.toml").write_text(FOREST_GAP)
    assert CliRunner().invoke(app, f"compare {line} --frames 3 --out first.html").exit_code == 0
    page = Path("first.html").read_text("utf-8")
    assert [link[:15] for link in re.findall(r'(?:src|href)="([^"]*)"', page)] == [
        "data:image/png;",
        "data:image/gif;",
        "data:text/plain",
    ]
    assert re.search(r"<h3>(The mean field|Undecided)", page)
    repeating = shlex.split(html.unescape(re.search(r"<pre>ecotone (.*?)</pre>", page)[1]))
    assert CliRunner().invoke(app, repeating).exit_code == 0
    assert Path("report.html").read_text("utf-8") == page


def test_a_report_gives_the_rates_that_the_climate_sets():
    ecotone.run("frailejon", size=4, time=2, parameters={"germination": 0.25}, seed=1, out="plants.html")
    page = Path("plants.html").read_text("utf-8")
    assert "<td>fecundity</td><td>f</td><td>wet 803, normal 2000, dry 3270</td>" in page
    assert "<td>germination</td><td>γ</td><td>0.25</td>" in page


@pytest.mark.parametrize("name", ODD)
def test_an_odd_name_is_refused_for_a_state_and_stays_text_for_a_model_or_a_patch(name):
    with pytest.raises(ecotone.InputError, match="is not allowed"):
        declare(states=["a", name])
    model = replace(ecotone.models("levins"), name=name, description=name)
    ecotone.compare(model, network=nx.Graph([(name, "b")]), time=1, frames=2, out="a.html")
    page = Path("a.html").read_text("utf-8")
    assert f"<h1>{html.escape(name)}</h1>" in page
    assert "<b>" not in page
    Path("patches.csv").write_text(f"id,x,y\n{name},0,0\nb,1,1\n")
    assert name in CliRunner().invoke(app, "analyze levins --network patches.csv --out a.csv --out a.svg").stdout
    assert Path("a.csv").read_text().splitlines()[1].startswith("'" * (name[0] == "=") + name)
