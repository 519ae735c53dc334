"""How far and how fast an outbreak spreads."""

import numpy as np

from abm.individuals.plants.stand import Stand


def measure(stand: Stand, reached: np.ndarray) -> dict[str, np.ndarray]:
    """From the flat map of when each cell first had a larva: hectares reached by each step, and meters a step.

    The speed is the slope of the distance to the farthest cell reached. It is fitted from the release for as long as
    that distance grows and is short of nine tenths of the farthest habitat or, on a torus, of half its shorter side.
    It is NaN if that leaves fewer than three steps.
    """
    assert stand.outbreak
    space, cells = stand.space, np.flatnonzero(np.isfinite(reached))
    steps, origin = reached[cells].astype(int), np.flatnonzero(stand.outbreak.cells)
    rows, columns = np.divmod(origin, space.shape[1])
    middle = np.argmin(np.hypot(rows - rows.mean(), columns - columns.mean()))
    distances = space.distances(int(rows[middle]), int(columns[middle])).ravel()
    room = distances[space.habitable].max()
    if space.boundary == "periodic" and not space.ring:
        room = min(room, min(space.shape) / 2)
    farthest = np.zeros(stand.steps + 1)
    np.maximum.at(farthest, steps, distances[cells])
    begun = steps.min(initial=stand.steps) if stand.outbreak.when else round(stand.outbreak.times.first * stand.pace)
    farthest = np.maximum.accumulate(farthest)[begun:]
    farthest = farthest[: farthest.argmax() + 1]
    farthest = farthest[farthest < 0.9 * room]
    speed = np.polyfit(np.arange(len(farthest)), farthest, 1)[0] if len(farthest) > 2 else np.nan
    hectares = space.hectares_in_a_cell(stand.cell_size)
    return {
        "reached": reached.reshape(space.shape),
        "outbreak_area": np.bincount(steps, minlength=stand.steps + 1).cumsum() * hectares,
        "front_speed": np.array(speed * stand.cell_size),
    }
