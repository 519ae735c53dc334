"""The manual's examples run."""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ecotone
from tests.building import command, write_tiff

ROOT = Path(__file__).parents[1]
TEXT = "\n".join(page.read_text("utf-8") for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))])
pytestmark = pytest.mark.usefixtures("folder")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", TEXT, re.DOTALL)


@pytest.fixture(autouse=True)
def _files_of_the_manual(folder):
    (folder / "rain.csv").write_text(next(each for each in blocks("csv") if "rain" in each), "utf-8")
    (folder / "predation.toml").write_text(next(each for each in blocks("toml") if "model.equations" in each), "utf-8")


@pytest.mark.long
def test_the_experiments_run_in_their_quick_mode(folder):
    ended = subprocess.run(
        [sys.executable, "-m", "experiments", "--quick", "--out", folder], cwd=ROOT, capture_output=True, text=True
    )
    assert (ended.returncode, ended.stderr) == (0, "")
    assert (len(list(folder.glob("*-space.png"))), len(list(folder.glob("*-paper.png")))) == (6, 5)


@pytest.mark.parametrize("line", re.findall(r"(?:^|&& )(ecotone .*)", "".join(blocks("sh")), re.MULTILINE))
def test_a_command_succeeds(line):
    for name in ("cover.tif", "mine.tif"):
        write_tiff(name, np.tile(np.uint8([1, 2, 2, 2]), (20, 5)))
    Path("meadow.toml").write_text(next(each for each in blocks("toml") if "meadow" in each), "utf-8")
    for each in line.split(" && "):
        ended = command(shlex.split(each, comments=True)[1:])
        assert (ended.returncode, ended.stderr) == (0, "")


@pytest.mark.slow
@pytest.mark.parametrize("line", re.findall(r"^\$ (ecotone .*)", "".join(blocks("console")), re.MULTILINE))
def test_a_slow_command_succeeds_when_cut_short(line):
    short = "--effort 0.02" if "threshold" in line else "--time 2 --burn-in 1 --replicates 1"
    test_a_command_succeeds(f"{line.partition('#')[0]} {short}")


@pytest.mark.parametrize("text", blocks("toml"), ids=lambda text: text[:20])
def test_a_scenario_runs(text):
    Path("example.toml").write_text(text, "utf-8")
    if "[model.equations]" in text:
        assert ecotone.analyze("example.toml").equilibria
        return
    result = ecotone.run("example.toml", size=32)
    assert result["counts"].any() if "counts" in result else np.allclose(result["cover"].sum("state"), 1)


@pytest.mark.parametrize("code", blocks("python"), ids=lambda code: code[-20:])
@pytest.mark.filterwarnings("error::UserWarning")
def test_a_program_succeeds(code, capsys):
    Path("example.py").write_text(code, "utf-8")
    runpy.run_path("example.py", run_name="__main__")
    assert capsys.readouterr().err == ""
