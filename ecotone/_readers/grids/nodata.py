"""Which cells have no data: by the file's own value, by the user's, or by a customary one that nobody declared."""

from collections.abc import Collection, Sequence

import numpy as np

from ecotone._readers.hints import NONE, Hints
from ecotone._readers.phrases import counted

_HUGE = 9.9e19  # NetCDF's 1e20 and 9.97e36, and the limits of floating point.
_PLAIN: tuple[float, ...] = (-999, -999.9, -9999, -9999.9, -32767, -32768, -99999, -999999, -9999999, 32767, 65535)
_PLAIN += (-(2**31), 1 - 2**31, 2**31 - 1, 2**32 - 1, -(2**63))
_DOUBTFUL = (-99, -99.9, -128, -3000, -8888, -9998, 255, 999, 9999, 99999)
_MOST_CLASS = 100  # Above this, a value beside 255 suggests shades or a quantity.


def find(
    cells: np.ndarray, declared: Sequence[float], hints: Hints, *, has_white: bool
) -> tuple[np.ndarray, str, list[str]]:
    """The cells that have data, a phrase on the others, and notes on what was a guess. `cells` may be masked."""
    values, mask = np.ma.getdata(cells), np.ma.getmask(cells)
    valid = np.isfinite(values) & ~mask
    declared = [each for each in dict.fromkeys(declared) if np.isfinite(each)]
    marks = declared if hints.nodata is None else [] if hints.nodata == NONE else [float(hints.nodata)]
    found = [] if valid.all() else ["masked" if mask.any() else "blank or NaN"]
    for mark in marks:
        marked = _equal(values, mark)
        found += [_shown(mark)] if marked.any() or hints.nodata is not None else []
        valid &= ~marked
    missing = valid.size - np.count_nonzero(valid)
    phrase = f"no data in {counted(missing, 'cell')} ({', '.join(found)})" if found else ""
    notes = []
    if set(declared) - set(marks):
        notes.append(f"Its own no-data value, {_shown(declared[0])}, was set aside.")
    if hints.nodata != NONE:
        may_be_255 = values.dtype == np.uint8 and not has_white and not marks
        notes += _take_undeclared(values, valid, hints, may_be_255=may_be_255)
    return valid, phrase, notes


def _take_undeclared(values: np.ndarray, valid: np.ndarray, hints: Hints, *, may_be_255: bool) -> list[str]:
    """Such a value is the least or the greatest, and lies far from all others. Its cells are struck from `valid`."""
    notes: list[str] = []
    for is_least in (True, False):
        while valid.any() and len(notes) < 5:
            extreme = _extreme(values, valid, is_least=is_least)
            is_plain = abs(extreme) >= _HUGE or _is_among(extreme, _PLAIN)
            if not (is_plain or _is_among(extreme, _DOUBTFUL)) or _is_among(extreme, hints.classes):
                break
            others = valid & (abs(values) < _HUGE if abs(extreme) >= _HUGE else values != extreme)
            if others.any():
                low, high = (_extreme(values, others, is_least=each) for each in (True, False))
                nearest = low if is_least else high
                if extreme > 0 and (is_least or (low == high == 0 and extreme in (255, 65535))):
                    break  # It is the white of a mask, or the least of many large values.
                if extreme < 0 and not is_least:
                    break
                is_apart = nearest / extreme < 0.5 or _is_among(nearest, _PLAIN)
                if not is_apart and (not is_plain or abs(nearest - extreme) < 0.1 * abs(extreme)):
                    break
                is_plain |= extreme == 255 and may_be_255 and low < high <= _MOST_CLASS
                is_plain = (is_plain and is_apart) or (extreme == -128 and values.dtype == np.int8)
            elif extreme in (255, 65535):
                break
            held = f"{_shown(extreme)}, in {counted(np.count_nonzero(valid) - np.count_nonzero(others), 'cell')},"
            if not is_plain:
                notes.append(
                    f"{held} was taken for data. If it is not, give {hints.option('nodata', _shown(extreme))}."
                )
                break
            notes.append(f"{held} was taken for no-data. If it is data, give {hints.option('nodata', NONE)}.")
            valid &= others
    return [f"The value {note}" for note in notes]


def _extreme(values: np.ndarray, among: np.ndarray, *, is_least: bool) -> float:
    some = values.flat[among.argmax()]
    return float((np.min if is_least else np.max)(values, where=among, initial=some))


def _is_among(value: float, marks: Collection[float]) -> bool:
    return any(value in (mark, float(np.float32(mark))) for mark in marks)


def _equal(values: np.ndarray, mark: float) -> np.ndarray:
    """A header often spells a float32 with other digits than the cells have, and its limit as just -3.4e38."""
    if values.dtype.kind != "f":
        return np.asarray(values == int(mark)) if mark % 1 == 0 else np.zeros(values.shape, bool)
    slack = abs(mark) * (1e-2 if abs(mark) >= _HUGE else 2.4e-7)
    return np.asarray((values >= np.float64(mark - slack)) & (values <= np.float64(mark + slack)))


def _shown(value: float) -> str:
    return f"{value:.0f}" if value % 1 == 0 and abs(value) < _HUGE else f"{value:.7g}"
