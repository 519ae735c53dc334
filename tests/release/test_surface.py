"""Programs that were written for a release keep working: its public surface may only grow."""

from pathlib import Path

import pytest

from tests.release import surface

RELEASES = sorted((Path(__file__).parents[1] / "fixtures").glob("release-*"))
pytestmark = pytest.mark.usefixtures("folder")


@pytest.mark.parametrize("part", surface.PARTS)
def test_nothing_that_was_released_is_gone(part):
    released = {line for each in RELEASES for line in (each / f"surface/{part}.txt").read_text("utf-8").splitlines()}
    assert len(released) > 40
    assert sorted(released - set(surface.PARTS[part]())) == []
