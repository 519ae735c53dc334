"""A scenario's landscape and layers, read or generated."""

import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from abm import patterns, values
from abm.errors import InputError, blame, listing, unknown
from abm.model import UNSUITABLE, initial_shares
from abm.space import NO_DATA, OPEN, UNSUITABLE_CODE, Layer, Space, apportion
from ecotone._readers.raster import Georeference, Raster
from ecotone._scenario import maps
from ecotone._scenario.options import NODE, STARTS, LayerOptions, Options

DEFAULT_SIDE = 256
LAYER_BYTES = 56  # For each cell, at the peak of generating a layer.


@dataclass(frozen=True)
class Site:
    """The grid of a run, and the rasters on it. It is known before anything large is generated."""

    shape: tuple[int, int]
    georeference: Georeference | None
    is_raster: bool
    landscape: Raster | None
    layers: dict[str, Raster]


def survey(options: Options) -> Site:
    if options.landscape is None and (options.habitat or options.classes):
        raise InputError("habitat and classes pick from a raster's classes. Give the raster as the landscape.")
    if options.landscape is not None and options.size:
        raise InputError("a landscape has its own size. Leave out size.")
    for name, keys in options.layers.items():
        with blame(f"layer {name}"):
            if "source" not in keys:
                raise InputError("it has no source. Give it a raster, shapes or a pattern.")
            if str(keys["source"]).startswith(NODE):
                raise InputError(f"{keys['source']} needs a network. Give one.")
    landscape = None if options.landscape is None else maps.landscape(options.landscape, options).content
    grid, read = maps.grid_of(landscape, options)
    sources = maps.sources_of(options) | read
    layers = {name: maps.layer(name, source, options, grid).content for name, source in sources.items()}
    shape = _shape(options) if options.size or not grid else grid.shape
    if grid and shape != grid.shape:
        raise InputError(f"{grid.name} is {_sides(grid.shape)} cells but size is {_sides(shape)}.")
    if options.dimensions == 1 and shape[0] > 1:
        raise InputError(f"a ring is one row of cells, not {_sides(shape)}. Leave out dimensions, or give one size.")
    return Site(shape, grid.where if grid else None, bool(grid) and not options.size, landscape, layers)


def bare_space(options: Options, site: Site, neighborhoods: Iterable[str | None]) -> Space:
    """Without its ground and layers, which take memory."""
    return Space(
        site.shape,
        options.boundary or ("absorbing" if site.is_raster else "periodic"),
        ring=options.dimensions == 1,
        hexagonal="hex" in (options.neighborhood, *neighborhoods),
    )


def ground(landscape: Raster, options: Options, states: Sequence[str]) -> np.ndarray:
    """Habitat classes start at random, mapped classes in their state, and all other classes are unsuitable."""
    codes = {state: code for code, state in enumerate(states)} | {UNSUITABLE: UNSUITABLE_CODE}
    with blame("classes"):
        if wrong := [state for state in options.classes.values() if state not in codes]:
            raise unknown("state", wrong[0], codes)
    assigned = dict.fromkeys(options.habitat, OPEN) | {each: codes[state] for each, state in options.classes.items()}
    only_exclusions = set(assigned.values()) <= {UNSUITABLE_CODE}
    result = np.full(landscape.shape, OPEN if only_exclusions else UNSUITABLE_CODE, np.uint8)
    for value, code in assigned.items():
        with np.errstate(over="ignore"):
            cells = (landscape.values == value) & landscape.valid
        if not cells.any():
            present = listing(f"{each:.10g}" for each in np.unique(landscape.values[landscape.valid]))
            raise InputError(f"{landscape.name} has no class {value:.10g}. Its classes are: {present or 'none'}.")
        result[cells] = code
    result[~landscape.valid] = NO_DATA
    if result.min() >= UNSUITABLE_CODE:
        raise InputError(f"{landscape.name} has no habitat: every cell is no-data or unsuitable.")
    return result


def beyond_start(start: str, shape: tuple[int, ...]) -> np.ndarray:
    """The cells ahead of a starting front, or outside a starting patch."""
    kind, numbers = values.form(start, STARTS, "start")
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    with blame("start"):
        if kind == "front":
            share = values.number(numbers[0] if numbers else 0.5, 0, 1)
            return np.broadcast_to(columns + 0.5 > shape[1] * share, shape)
        return np.hypot(rows - shape[0] // 2, columns - shape[1] // 2) > values.number(numbers[0], 0)


def starts_everywhere(options: Options) -> bool:
    everywhere = values.form(options.start, STARTS, "start")[0] == "random"
    if everywhere and options.outside:
        raise InputError("outside needs a start that has one. Choose start = front or patch:RADIUS.")
    return everywhere


def arranged(
    ground: np.ndarray | None, shape: tuple[int, int], options: Options, states: Sequence[str], seed: int
) -> np.ndarray | None:
    """Leave open only the habitat behind a front or within a patch, and fill the rest with the `outside` shares."""
    if starts_everywhere(options):
        return ground
    result = np.full(shape, OPEN, np.uint8) if ground is None else ground
    beyond = beyond_start(options.start, shape) & (result == OPEN)
    with blame("outside"):
        quotas = apportion(initial_shares(states, options.outside), int(beyond.sum()))
    generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(2,)))
    result[beyond] = generator.permutation(np.repeat(np.arange(len(states), dtype=np.uint8), quotas))
    if not (result == OPEN).any():
        raise empty_start(options)
    return result


def empty_start(options: Options) -> InputError:
    kind = options.start.partition(":")[0].strip()
    return InputError(f"start: the {kind} holds no habitat that is to start at random. Make it larger.")


def layers(options: Options, site: Site, habitat: np.ndarray | None, seed: int) -> dict[str, Layer]:
    return {name: layer(name, entries, site, habitat, seed) for name, entries in options.layers.items()}


def layer(name: str, entries: dict[str, Any], site: Site, habitat: np.ndarray | None, seed: int) -> Layer:
    """A generated layer is the same in every replicate."""
    options = LayerOptions.model_construct(**entries)
    with blame(f"layer {name}"):
        if isinstance(options.source, str):
            maps.check_keys(entries, "a number of the nodes" if name in site.layers else "a pattern")
        if name in site.layers:
            numbers = _filled(name, site.layers[name], options, habitat)
        else:
            key = (1, zlib.crc32(name.encode()))
            stream = np.random.SeedSequence(seed if options.seed is None else options.seed, spawn_key=key)
            numbers = patterns.generate(options.source, site.shape, np.random.default_rng(stream))
    numbers = options.low + (options.high - options.low) * numbers
    if name in site.layers and options.missing is not None:
        numbers[~site.layers[name].valid] = options.missing
    return Layer(numbers, options.speed, options.direction)


def _filled(name: str, raster: Raster, options: LayerOptions, habitat: np.ndarray | None) -> np.ndarray:
    gaps = ~raster.valid if habitat is None or options.speed else ~raster.valid & (habitat < UNSUITABLE_CODE)
    if options.missing is None and gaps.any():
        places = "cells" if raster.georeference or not raster.fitted_to else "nodes"
        needed = "the map, all of which a moving layer needs" if options.speed else "the habitat"
        raise InputError(
            f"{raster.name} does not cover {needed}: it has no data in {np.count_nonzero(gaps):,} of the {places}. "
            f'Give a file that does, or a value for them under "missing", as in --layer {name}.missing=0.'
        )
    return np.where(raster.valid, raster.values.astype(float), np.nan)


def _shape(options: Options) -> tuple[int, int]:
    width, *height = options.size or (DEFAULT_SIDE,)
    return height[0] if height else (1 if options.dimensions == 1 else width), width


def _sides(shape: tuple[int, int]) -> str:
    return f"{shape[1]} x {shape[0]}"
