"""What a result holds of plants, and what is printed of them, besides what all individuals have."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from abm import statistics
from abm.individuals.plants import flows
from abm.individuals.plants.course import Course
from abm.individuals.plants.heights import CLASS_STARTS, CLASSES
from abm.individuals.plants.model import CLIMATES, MOTH_STAGES, STATES
from abm.individuals.plants.stand import Stand
from ecotone._result.variables import Variables, coordinate, variable


def variables(stand: Stand, records: list[dict[str, np.ndarray]], frame_times: np.ndarray) -> Variables:
    def stacked(name: str) -> np.ndarray:
        return np.array([each[name] for each in records])

    oldest = max(len(each["ages"]) for each in records)
    ages = np.array([np.pad(each["ages"], (0, oldest - len(each["ages"]))) for each in records])
    climate = np.pad(stacked("climate"), ((0, 0), (1, 0), (0, 0)), constant_values=np.nan)
    accounts, meaning = np.array([flows.completed(each["flows"]) for each in records]), "in the step that ends then"
    plants, moths = (accounts[..., [flows.COLUMN[name] for name in each]] for each in (flows.OF_PLANTS, flows.OF_MOTHS))
    found = {
        **coordinate("step", np.arange(stand.steps + 1)),
        **coordinate("flow", flows.OF_PLANTS),
        **coordinate("moth_flow", flows.OF_MOTHS),
        **coordinate("height_class", CLASSES),
        **coordinate("weather", CLIMATES),
        **coordinate("age", np.arange(oldest)),
        "flows": variable("replicate step flow", plants, f"individuals, {meaning}"),
        "moth_flows": variable("replicate step moth_flow", moths, f"moths, {meaning}"),
        "climate": variable("replicate step weather", climate, "share of the step that ends then"),
        "age_structure": variable("replicate age", ages, "living plants at the end"),
        "height_structure": variable("replicate height_class", _by_height(stand, records), "the same, by cm"),
    }
    if stand.outbreak:
        found |= {
            "outbreak_arrival": variable("replicate y x", stacked("reached"), "when the cell first had a larva"),
            "outbreak_area": variable("replicate step", stacked("outbreak_area"), "hectares reached so far"),
            "front_speed": variable("replicate", stacked("front_speed"), "meters a step"),
        }
    if len(frame_times):
        found |= _plants(stand, records[0]) | _moths(stand, records[0]) | _shelters(stand, records[0], frame_times)
    return found


def outbreak(records: list[dict[str, np.ndarray]]) -> tuple[dict[str, Any], str]:
    """Its area and the speed of its front, in numbers and in words."""
    areas = np.array([each["outbreak_area"][-1] for each in records])
    speeds = np.array([each["front_speed"] for each in records])
    numbers = _mean("area", areas) | _mean("front_speed", speeds[np.isfinite(speeds)])
    front = "It had no front for long enough to time."
    if numbers["front_speed"] is not None:
        front = f"Its front moved {_with_error(numbers, 'front_speed')} m a step."
    return numbers, f"The outbreak reached {_with_error(numbers, 'area')} ha. {front}"


def heights(stand: Stand, records: list[dict[str, np.ndarray]]) -> tuple[dict[str, float], list[str]]:
    """The density of each height class at the end, in numbers, and in words if there are any plants."""
    densities = _by_height(stand, records).mean(axis=0) / (stand.capacity * stand.space.area)
    numbers = dict(zip(CLASSES, densities.tolist(), strict=True))
    listed = ", ".join(f"{name} cm {density:.3g}" for name, density in numbers.items() if density)
    return numbers, [f"Plants in a plot at the end, by height: {listed}."] if listed else []


def _by_height(stand: Stand, records: list[dict[str, np.ndarray]]) -> np.ndarray:
    classes = stand.growth.height_class(np.arange(max(len(each["ages"]) for each in records)))
    counts = [np.bincount(classes[: len(each["ages"])], each["ages"], len(CLASS_STARTS)) for each in records]
    return np.array(counts, np.int64)


def _plants(stand: Stand, record: dict[str, np.ndarray]) -> Variables:
    rows, columns = np.divmod(record["cell"], np.uint32(stand.space.shape[1]))
    ages = np.arange(1 + int(record["age"].max(initial=0)))
    heights, classes = stand.growth.height(ages).astype(np.float32), stand.growth.height_class(ages).astype(np.uint8)
    return {
        "plant_row": variable("plant", rows, "of each living plant of the first replicate, at the end"),
        "plant_column": variable("plant", columns, "its column"),
        "plant_stage": variable("plant", record["stage"], "its stage", **_flags(STATES[1:4])),
        "plant_age": variable("plant", record["age"], "its age in steps"),
        "plant_height": variable("plant", heights[record["age"]], "its height in cm"),
        "plant_class": variable("plant", classes[record["age"]], "its height class", **_flags(CLASSES)),
    }


def _moths(stand: Stand, record: dict[str, np.ndarray]) -> Variables:
    if "moth_cell" not in record:  # Release 0.1.0 finished that replicate.
        return {}
    rows, columns = np.divmod(record["moth_cell"], np.uint32(stand.space.shape[1]))
    ages = record["moth_host_age"]
    heights = np.where(ages < 0, np.nan, stand.growth.height(ages)).astype(np.float32)
    return {
        "moth_row": variable("moth", rows, "of each moth of the first replicate, at the end"),
        "moth_column": variable("moth", columns, "its column"),
        "moth_stage": variable("moth", record["moth_stage"], "its stage", **_flags(MOTH_STAGES)),
        "moth_age": variable("moth", record["moth_age"], "steps since it was laid"),
        "moth_host": variable("moth", record["moth_host"], "its host's number among the living plants, or -1"),
        "moth_host_height": variable("moth", heights, "its host's height in cm, alive or dead; NaN if it has none"),
    }


def _flags(names: Sequence[str]) -> dict[str, Any]:
    return {"flag_values": np.arange(len(names), dtype=np.uint8), "flag_meanings": " ".join(names)}


def _shelters(stand: Stand, record: dict[str, np.ndarray], frame_times: np.ndarray) -> Variables:
    if not stand.shelters:
        return {}
    if (standing := record.get("sheltered")) is None:  # Release 0.1.0 finished that replicate.
        course = Course(stand, np.random.SeedSequence(0))
        course.pass_over(stand.steps)
        standing = course.sheltered
    masks = standing[np.minimum(frame_times, stand.steps - 1).astype(int)] @ [each.cells for each in stand.shelters]
    meaning = "by an event's refuge, in the first replicate"
    return {"sheltered": variable("frame y x", masks.reshape(-1, *stand.space.shape), meaning)}


def _mean(name: str, values: np.ndarray) -> dict[str, float | None]:
    error = float(statistics.error_across(values)) if len(values) > 1 else None
    return {name: float(values.mean()) if len(values) else None, f"{name}_stderr": error}


def _with_error(numbers: dict[str, Any], name: str) -> str:
    error = numbers[f"{name}_stderr"]
    return f"{numbers[name]:.4g}" + ("" if error is None else f" ± {error:.2g}")
