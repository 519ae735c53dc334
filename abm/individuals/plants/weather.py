"""The climate of each step, as its shares of wet, normal and dry."""

import calendar
from dataclasses import dataclass

import numpy as np

from abm.errors import InputError
from abm.individuals.plants.model import CLIMATES, LifeCycle
from abm.streams import branch

WET, DRY = 210.0, 100.0  # A month is wet with at least the first, in mm, and dry with less than the second.


@dataclass(frozen=True, eq=False)
class Weather:
    """`shares` is by step, by season within it, and by climate. It repeats. Where `drawn`, the shares are chances."""

    shares: np.ndarray
    drawn: np.ndarray

    def history(self, seed: np.random.SeedSequence, steps: int) -> np.ndarray:
        """The shares of each step, in the replicate with this seed."""
        order = np.arange(steps) % len(self.shares)
        shares, drawn = self.shares[order], self.drawn[order]
        shares[drawn] = branch(seed, "weather").multinomial(1, shares[drawn])
        return shares.mean(axis=1)


def declared(model: LifeCycle) -> Weather:
    p = model.values
    chances = np.array(p["climate_chances"])
    if not chances.any():
        raise InputError("climate_chances are all 0. Give wet, normal or dry a chance.")
    table = dict(zip(CLIMATES, np.eye(len(CLIMATES)), strict=True)) | {"random": chances / chances.sum()}
    shape = (-1, 1) if p["calendar"] == "steps" else (1, -1)
    drawn = np.reshape([climate == "random" for climate in p["climate"]], shape)
    return Weather(np.reshape([table[climate] for climate in p["climate"]], (*drawn.shape, -1)), drawn)


def from_rainfall(totals: np.ndarray, first_month: int, step_months: int) -> Weather:
    """A missing month (NaN) takes the shares of its calendar month in the rest of the record."""
    if len(totals) < step_months:
        raise InputError(f"the record has {len(totals)} months, but a step takes {step_months}. Lower step_months.")
    months = np.column_stack([totals >= WET, (totals >= DRY) & (totals < WET), totals < DRY]).astype(float)
    kept = len(totals) - len(totals) % step_months
    for index in np.flatnonzero(np.isnan(totals[:kept])).tolist():
        same = slice(index % 12, None, 12)
        if not (known := np.isfinite(totals[same])).any():
            name = calendar.month_name[(first_month - 1 + index) % 12 + 1]
            raise InputError(f"no {name} in the record is complete, so nothing can stand in for a missing one.")
        months[index] = months[same][known].mean(axis=0)
    shares = months[:kept].reshape(-1, step_months, len(CLIMATES))
    return Weather(shares, np.zeros(shares.shape[:2], bool))
