"""Short ways to build what tests run."""

import io
import subprocess
import sys
import warnings
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np
import pytest
import rasterio

from ecotone import Model, Parameter, Transition
from ecotone._cli.main import app
from ecotone._cli.process import status_of

FILES = Path(__file__).parent / "fixtures" / "files"  # Made-up inputs, as programs and people save them.
COMMAND = [sys.executable, "-m", "ecotone"]
FOREST_GAP = """\
[model]
name = "forest-gap"
states = ["gap", "forest"]

[[model.transitions]]
from = "gap"
to = "forest"
rate = "recruitment * cover(forest)"

[[model.transitions]]
from = "forest"
to = "gap"
rate = "mortality + windthrow * near(gap)"

[parameters]
recruitment = 0.2
mortality = 0.01
windthrow = 0.17

[initial]
forest = 0.9
"""


def command(line):
    """What the command line does, but in this process, which has its libraries and kernels loaded."""
    words = line.split() if isinstance(line, str) else line
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    with redirect_stdout(out), redirect_stderr(err), warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = lambda message, category, *_: category is UserWarning and print(message, file=err)
        status = status_of(lambda: app(words, prog_name="ecotone"))
    return subprocess.CompletedProcess(words, status, *(each.buffer.getvalue().decode() for each in (out, err)))


def process(line):
    """The command line as a process of its own."""
    return subprocess.run([*COMMAND, *line.split()], capture_output=True, text=True, timeout=200)


def declare(*rules, states="ab", layers=(), drivers=(), **parameters):
    """A model from rules such as "a>b: 2 * near(b)", or "b,a>a,b: 3" and "b,a>a,b @ wide: 3" for two cells."""

    def transition(rule):
        ends, rate = rule.split(":", 1)
        ends, _, neighborhood = ends.partition(" @ ")
        sides = [side.split(",") if "," in side else side for side in ends.split(">")]
        return Transition(*sides, rate, neighborhood or None)

    return Model(
        states=tuple(states),
        transitions=[transition(rule) for rule in rules],
        parameters=[Parameter(name, value) for name, value in parameters.items()],
        layers=layers,
        drivers=drivers,
    )


def starting_from(cells, states="ab"):
    """The options that start a run from a map of codes."""
    cells = np.atleast_2d(cells)
    classes = {code: state for code, state in enumerate(states) if (cells == code).any()}
    return {"landscape": np.ma.masked_equal(cells, 255), "classes": classes}


def write_tiff(path, values, transform=(500, 30, 0, 9000, 0, -30), crs="EPSG:32618", **profile):
    bands = np.asarray(values).reshape(-1, *np.shape(values)[-2:])
    shape = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    where = {"transform": rasterio.Affine.from_gdal(*transform), "crs": crs}
    with rasterio.open(path, "w", driver="GTiff", dtype=bands.dtype, **shape, **where, **profile) as target:
        target.write(bands)
    return path


def real_file(name):
    """Published data that is no part of the project. Tests that need it are skipped without it."""
    path = Path(__file__).parents[2] / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"{name} is not here")
    return path
