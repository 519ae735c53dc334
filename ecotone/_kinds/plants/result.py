"""What a result holds of plants, and what is printed of them, besides what all individuals have."""

from typing import Any

import numpy as np

from abm import statistics
from abm.individuals.plants.events import Shelter
from abm.individuals.plants.model import CLIMATES, STATES
from abm.individuals.plants.population import FLOWS
from abm.individuals.plants.stand import Stand
from ecotone._result.variables import Variables, coordinate, variable


def variables(stand: Stand, records: list[dict[str, np.ndarray]], frame_times: np.ndarray) -> Variables:
    def stacked(name: str) -> np.ndarray:
        return np.array([each[name] for each in records])

    oldest = max(len(each["ages"]) for each in records)
    ages = np.array([np.pad(each["ages"], (0, oldest - len(each["ages"]))) for each in records])
    climate = np.pad(stacked("climate"), ((0, 0), (1, 0), (0, 0)), constant_values=np.nan)
    found = {
        **coordinate("step", np.arange(stand.steps + 1)),
        **coordinate("flow", FLOWS),
        **coordinate("weather", CLIMATES),
        **coordinate("age", np.arange(oldest)),
        "flows": variable("replicate step flow", stacked("flows"), "individuals, in the step that ends then"),
        "climate": variable("replicate step weather", climate, "share of the step that ends then"),
        "age_structure": variable("replicate age", ages, "living plants at the end"),
    }
    if stand.outbreak:
        found |= {
            "outbreak_arrival": variable("replicate y x", stacked("reached"), "when the cell first had a larva"),
            "outbreak_area": variable("replicate step", stacked("outbreak_area"), "hectares reached so far"),
            "front_speed": variable("replicate", stacked("front_speed"), "meters a step"),
        }
    if len(frame_times):
        found |= _table(records[0], stand.space.shape[1]) | _shelters(stand, frame_times)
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


def _table(record: dict[str, np.ndarray], width: int) -> Variables:
    rows, columns = np.divmod(record["cell"], np.uint32(width))
    stages = {"flag_values": np.arange(3, dtype=np.uint8), "flag_meanings": " ".join(STATES[1:4])}
    return {
        "plant_row": variable("plant", rows, "of each living plant of the first replicate, at the end"),
        "plant_column": variable("plant", columns, "its column"),
        "plant_stage": variable("plant", record["stage"], "its stage", **stages),
        "plant_age": variable("plant", record["age"], "its age in steps"),
        "plant_height": variable("plant", record["height"], "its height in cm"),
    }


def _shelters(stand: Stand, frame_times: np.ndarray) -> Variables:
    if not (shelters := [each for each in stand.events if isinstance(each, Shelter)]):
        return {}
    steps = np.minimum(frame_times, stand.steps - 1).astype(int).tolist()
    masks = np.any([[each.cells & (step in each.times) for each in shelters] for step in steps], axis=1)
    return {"sheltered": variable("frame y x", masks.reshape(-1, *stand.space.shape), "by an event's refuge")}


def _mean(name: str, values: np.ndarray) -> dict[str, float | None]:
    error = float(statistics.error_across(values)) if len(values) > 1 else None
    return {name: float(values.mean()) if len(values) else None, f"{name}_stderr": error}


def _with_error(numbers: dict[str, Any], name: str) -> str:
    error = numbers[f"{name}_stderr"]
    return f"{numbers[name]:.4g}" + ("" if error is None else f" ± {error:.2g}")
