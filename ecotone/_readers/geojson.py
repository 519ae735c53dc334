"""GeoJSON. It is kept from GDAL, which fetches the address that a `crs` member of any object gives."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from abm.errors import InputError
from ecotone._machine import free_memory
from ecotone._readers.features import Records
from ecotone._readers.ground import DEGREES
from ecotone._readers.text import read_text

_MOST_VALUES = 10**8  # Features times attributes.


def read(path: Path) -> Records:
    document = _parsed(read_text(path, free_memory() // 20))
    features = _features(document)
    shapes = np.empty(len(features), object)
    shapes[:] = [_shape(feature.get("geometry"), number) for number, feature in enumerate(features, 1)]
    rows = [_attributes(feature) for feature in features]
    names = dict.fromkeys(name for row in rows for name in row)
    if len(names) * len(rows) > _MOST_VALUES:
        raise InputError(f"its {len(rows):,} features have {len(names):,} attributes. Export those that are needed.")
    columns = {name: [row.get(name) for row in rows] for name in names}
    return Records(shapes, columns, _crs(document.get("crs")), implies_degrees=True)


def _parsed(text: str) -> Any:
    if not text.strip():
        raise InputError("it is empty.")
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        cause = f"line {error.lineno} is not valid JSON ({error.msg})"
    except (RecursionError, ValueError):
        cause = "it is not valid JSON"
    raise InputError(f"{cause}. Export it again as GeoJSON.")


def _features(document: Any) -> list[dict[str, Any]]:
    match document:
        case {"type": "FeatureCollection", "features": [*features]} if all(isinstance(f, dict) for f in features):
            return features
        case {"type": "Feature"}:
            return [document]
        case {"type": str(), "coordinates": list()} | {"type": "GeometryCollection"}:
            return [{"geometry": document}]
    raise InputError("it is JSON, but holds no GeoJSON features. Export it as GeoJSON.")


def _shape(geometry: Any, number: int) -> Any:
    from shapely.errors import ShapelyError
    from shapely.geometry import shape

    try:
        with np.errstate(invalid="ignore"):
            return shape(_flat(geometry)) if geometry else None
    except (ShapelyError, ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError):
        raise InputError(f"the geometry of feature {number} is damaged. Mend or remove it.") from None


def _flat(geometry: dict[str, Any]) -> dict[str, Any]:
    """Without heights and measures, which some of its positions may have and others lack."""

    def flat(nested: list[Any]) -> list[Any]:
        return [flat(each) for each in nested] if nested and isinstance(nested[0], list) else nested[:2]

    if "geometries" in geometry:
        return geometry | {"geometries": [_flat(each) for each in geometry["geometries"]]}
    return geometry | {"coordinates": flat(geometry["coordinates"])}


def _attributes(feature: dict[str, Any]) -> dict[str, Any]:
    """A feature's own id counts as one, unless an attribute has that name."""
    found = properties if isinstance(properties := feature.get("properties"), dict) else {}
    has_id = any(name.lower() == "id" for name in found)
    return found if has_id or "id" not in feature else found | {"id": feature["id"]}


def _crs(member: Any) -> str:
    """As `ground.system` takes it. A link stays a text that names no system."""
    match member:
        case None:
            return ""
        case {"properties": {"code": code}}:
            return f"EPSG:{code}"
        case {"properties": {"name": str(name)}} | str(name):
            code = re.fullmatch(r"(?i)(?:.*[:/])?(EPSG|ESRI)[:/](?:[\d.]*[:/])?(\d+)", name[:200])
            return DEGREES if name.upper().endswith("CRS84") else f"{code[1]}:{code[2]}" if code else name
    return "a link"
