"""The colors and wording that figures share. Each state has one color in every map and chart."""

import colorsys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import xarray as xr

# From the schemes of Okabe and Ito (2008) and Paul Tol, which readers with any color vision can tell apart.
_GREEN, _ORANGE, _SAND = "#117733", "#e69f00", "#e8dfc5"
_SERIES = (_GREEN, _ORANGE, "#0072b2", "#cc79a7", "#56b4e9", "#d55e00", "#332288", "#999933", "#882255", "#44aa99")
BARE = ("empty", "gap", "grass", "degraded")
_BY_NAME = {"unsuitable": "#9a9a9a", "empty": _SAND, "gap": _SAND, "degraded": "#a6611a"}
_BY_NAME |= {"grass": _SAND, "sapling": "#56b4e9", "tree": "#d55e00", "burning": "#d55e00", "ash": "#3b3b3b"}
_BY_NAME |= dict.fromkeys(("occupied", "forest", "plant", "adults", "food"), _GREEN)
_BY_NAME |= {"seeds": "#999933", "seedlings": "#56b4e9", "juveniles": "#0072b2", "larvae": "#d55e00"}
_BY_NAME |= {"pupae": "#882255"}
_STAND_INS = ("#44aa99", "#aa4499", "#6699cc", "#ddcc77", "#661100", "#004949")  # For cells, beside individuals.


def colors(states: Iterable[str], bare: bool = True) -> dict[str, str]:
    """A state without a natural color takes the next free one. With `bare`, the first is pale, like bare ground."""
    names = list(states)
    taken = {_BY_NAME.get(name) for name in names}
    spare = [color for color in (*([_SAND] if bare else []), *_SERIES) if color not in taken]
    spare += [_hue(index) for index in range(len(names))]
    return {name: _BY_NAME.get(name) or spare.pop(0) for name in names}


def joined(covers: Iterable[str], individuals: Iterable[str]) -> dict[str, str]:
    """Each half has the colors that it has alone, except that the cells give way where both have the same."""
    cells, own = colors(covers), colors(individuals, bare=False)
    clashing = [color for color in dict.fromkeys(cells.values()) if color in own.values()]
    instead = dict(zip(clashing, _STAND_INS, strict=False))
    return {state: instead.get(color, color) for state, color in cells.items()} | own


def of_results(results: Sequence["xr.Dataset"]) -> dict[str, str]:
    """For all the states that they declare, so that a selection of states keeps their colors."""
    from ecotone._result import reading

    states = dict.fromkeys(state for each in results for state in reading.declared_states(each))
    of_cells = [each for each in results if reading.quantity(each).is_share]
    if not (covers := [state for each in results for state in reading.cover_states(each)]):
        return colors(states, bare=bool(of_cells))
    covers += [state for each in of_cells for state in reading.declared_states(each)]
    return joined(dict.fromkeys(covers), [state for state in states if state not in covers])


def series(count: int) -> list[str]:
    """Colors for things that are not states."""
    return [*_SERIES, *map(_hue, range(count))][:count]


def title(model: str, detail: str) -> str:
    return f"{textwrap.fill(model[:150], 60)}, {detail}"


def plain(text: str) -> str:
    """So that Matplotlib does not read it as mathematics."""
    return str(text).replace("$", r"\$")


def regime_name(regime: Iterable[Iterable[str]]) -> str:
    """In words, with a state's strata counted as one."""
    present = (dict.fromkeys(state.partition("[")[0] for state in each) for each in regime)
    return "  or  ".join(" + ".join(states) or "nothing" for states in present) or "none is stable"


def line_color(color: str) -> str:
    """Sand is too pale for a line on white."""
    return "#b5a572" if color == _SAND else color


def colors_by_code(codes: Mapping[str, int]) -> dict[int, str]:
    return {codes[state]: color for state, color in colors(codes).items()}


def _hue(index: int) -> str:
    channels = colorsys.hls_to_rgb(index * 0.618034 % 1, 0.35 + 0.15 * (index % 3), 0.6)
    return "#" + bytes(round(255 * channel) for channel in channels).hex()
