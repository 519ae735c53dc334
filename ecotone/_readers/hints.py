"""What the user has said of a file, where the file itself does not tell."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

ROLES = ("x", "y", "area", "id", "weight", "distance", "time", "state", "source", "target")
NONE = "none"  # As the no-data value, or as the column of a role: the file has no such thing.
AREA_UNITS = ("ha", "m2", "km2", "acres")
RAIN_UNITS = ("mm", "mm/day", "tenths", "cm", "inches", "m", "m/day", "mm/hour", "mm/s")


@dataclass(frozen=True)
class Hints:
    """A reader that cannot tell without one of these refuses the file, and names the `option`."""

    band: int | str | None = None  # From 1, or by name.
    nodata: float | str | None = None
    classes: Collection[float] = ()  # Values that the user has named as classes, and so are data.
    crs: str | None = None  # As it was written; see `ground.system`.
    sheets: Sequence[str] = ()  # Of all the scenario's workbooks and GeoPackages. Each file takes one that it has.
    shares_sheets: bool = False  # Whether they may all be other files', and lack in this one.
    columns: Mapping[str, str] = field(default_factory=dict)  # By role.
    shares_time: bool = False  # Whether the column for the role `time` may be another table's, and lack in this one.
    area_unit: str | None = None
    skip_incomplete: bool = False
    prefix: str = ""  # Of a layer's or a driver's keys, as in `--layer refuge.`.

    def option(self, name: str, value: object) -> str:
        """How to give this value for this file: `--band 2`, or `--layer refuge.band=2`."""
        return f"{self.prefix}{name}={value}" if self.prefix else f"--{name} {value}"


NO_HINTS = Hints()
