"""A coordinate system in the words of the CF conventions, whose appendix F lists the projections that they know."""

import math
from typing import Any

from ecotone._readers import ground

_ORIGIN = {8801: "latitude_of_projection_origin", 8802: "longitude_of_projection_origin"}
_MERIDIAN = {8801: "latitude_of_projection_origin", 8802: "longitude_of_central_meridian"}
_SCALE = {8805: "scale_factor_at_projection_origin"}
_OFFSETS = {8806: "false_easting", 8807: "false_northing"}
_CONIC = {
    8821: "latitude_of_projection_origin",
    8822: "longitude_of_central_meridian",
    8823: "standard_parallel",
    8824: "standard_parallel",
    8826: "false_easting",
    8827: "false_northing",
}
# For each of EPSG's methods: its name in CF, and those of its parameters by their codes in EPSG.
_METHODS = {
    "Transverse Mercator": ("transverse_mercator", _MERIDIAN | {8805: "scale_factor_at_central_meridian"}),
    "Lambert Conic Conformal (2SP)": ("lambert_conformal_conic", _CONIC),
    "Albers Equal Area": ("albers_conical_equal_area", _CONIC),
    "Lambert Azimuthal Equal Area": ("lambert_azimuthal_equal_area", _ORIGIN),
    "Azimuthal Equidistant": ("azimuthal_equidistant", _ORIGIN),
    "Lambert Cylindrical Equal Area": (
        "lambert_cylindrical_equal_area",
        {8823: "standard_parallel", 8802: "longitude_of_central_meridian"},
    ),
    "Mercator (variant A)": ("mercator", {8802: "longitude_of_projection_origin"} | _SCALE),
    "Mercator (variant B)": ("mercator", {8802: "longitude_of_projection_origin", 8823: "standard_parallel"}),
    "Sinusoidal": ("sinusoidal", {8802: "longitude_of_projection_origin"}),
    "Polar Stereographic (variant B)": (
        "polar_stereographic",
        {8832: "standard_parallel", 8833: "straight_vertical_longitude_from_pole"},
    ),
}
_LENGTHS = {1.0: "m", 1000.0: "km", 0.3048: "ft", 1200 / 3937: "US_survey_foot"}
_IN_DEGREES = {
    "x": {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"},
    "y": {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"},
}


def of_axis(name: str, crs: str) -> dict[str, str]:
    """The attributes of the coordinate `x` or `y`. Without a system, its unit is not known."""
    found = {
        "axis": name.upper(),
        "standard_name": f"projection_{name}_coordinate",
        "long_name": f"cell center's {name}",
    }
    if not crs:
        return found
    if ground.is_geographic(crs):
        unit = ground.definition(crs)["coordinate_system"]["axis"][0]["unit"]
        is_in_degrees = math.isclose(_number({"value": 1, "unit": unit}), 1)
        return found | _IN_DEGREES[name] if is_in_degrees else found
    size = ground.meters_of_a_unit(crs)
    named = (unit for meters, unit in _LENGTHS.items() if math.isclose(size, meters))
    return found | {"units": next(named, f"{size!r} m")}


def grid_mapping(crs: str) -> dict[str, Any]:
    """Empty if CF has no words for the system, as for Web Mercator. Its WKT then stands alone."""
    if not ground.is_on_earth(crs):
        return {}
    system = ground.definition(crs)
    globe = system.get("base_crs", system)
    if (datum := globe.get("datum") or globe.get("datum_ensemble")) is None:
        return {}
    if "conversion" in system:
        found = _projection(system["conversion"], ground.meters_of_a_unit(crs))
    else:
        found = {"grid_mapping_name": "latitude_longitude"}
    return found | _earth(datum) if found else {}


def _projection(conversion: dict[str, Any], meters: float) -> dict[str, Any]:
    """CF has the false easting and northing in the coordinates' unit, which is so many `meters`."""
    if conversion["method"]["name"] not in _METHODS:
        return {}
    method, names = _METHODS[conversion["method"]["name"]]
    found: dict[str, list[float]] = {}
    for parameter in conversion["parameters"]:
        if name := (names | _OFFSETS).get(parameter.get("id", {}).get("code")):
            found.setdefault(name, []).append(_number(parameter) / (meters if name.startswith("false") else 1))
    if not found.keys() >= {*names.values()}:
        return {}
    if method == "polar_stereographic":
        found["latitude_of_projection_origin"] = [math.copysign(90, found["standard_parallel"][0])]
    return {"grid_mapping_name": method} | {name: each[0] if len(each) == 1 else each for name, each in found.items()}


def _earth(datum: dict[str, Any]) -> dict[str, float]:
    names = {"radius": "earth_radius"} | {
        name: name for name in ("semi_major_axis", "semi_minor_axis", "inverse_flattening")
    }
    shape = {name: _number(datum["ellipsoid"][key]) for key, name in names.items() if key in datum["ellipsoid"]}
    return shape | {"longitude_of_prime_meridian": _number(datum.get("prime_meridian", {}).get("longitude", 0))}


def _number(quantity: Any) -> float:
    """In meters or degrees. PROJJSON gives any other unit with its size in meters or radians."""
    if not isinstance(quantity, dict):
        return float(quantity)
    if isinstance(unit := quantity.get("unit", "unity"), str):
        return float(quantity["value"])
    value = float(quantity["value"] * unit["conversion_factor"])
    return math.degrees(value) if unit["type"] == "AngularUnit" else value
