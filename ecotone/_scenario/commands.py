"""Which options each command takes. The command line, Python, scenario files and Mesa all follow this table.

Its rows are also the types of the public functions' options, so that an editor completes them. It imports no heavy
library, since `ecotone --help` reads it.
"""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Literal, NamedTuple, Protocol, TypedDict


class Array(Protocol):
    def __array__(self) -> Any: ...


class Graph(Protocol):
    """One of NetworkX."""

    def is_multigraph(self) -> bool: ...


File = str | PathLike[str]
Files = File | Sequence[File]
Raster = File | Array | Sequence[Sequence[float]]
Approximation = Literal["mean-field", "pair"]
Boundary = Literal["periodic", "absorbing", "reflecting"]
Solver = Literal["lattice", "mean-field", "pair"]
Vary = Mapping[str, str | Sequence[Any] | Array]


class ModelOptions(TypedDict, total=False):
    preset: str | None
    vegetation: Any  # For paramo: a cell model's name, a scenario file or a Model.
    parameters: Mapping[str, Any]
    initial: Mapping[str, float]


class StartOptions(TypedDict, total=False):
    start: str
    outside: Mapping[str, float]


class NetworkOptions(TypedDict, total=False):
    coupling: Literal["share", "sum"]
    direction: Literal["one-way", "both"]
    area_powers: Sequence[float]
    nodes: File | None
    area_unit: Literal["ha", "m2", "km2", "acres"]
    skip_incomplete: bool


class RasterOptions(TypedDict, total=False):
    band: int | str | None
    nodata: float | Literal["none"] | None
    crs: Any  # A code such as EPSG:32618, WKT, a unit, or a CRS of rasterio or pyproj.


class TableOptions(TypedDict, total=False):
    sheet: str | Sequence[str] | None
    columns: Mapping[str, str | int]


class SpaceOptions(NetworkOptions, RasterOptions, TableOptions, total=False):
    size: int | str | Sequence[int] | None
    dimensions: Literal[1, 2]
    landscape: Raster | None
    network: File | Graph | None
    habitat: float | str | Sequence[float]
    classes: Mapping[Any, str]
    layers: Mapping[str, Raster | Sequence[float] | Mapping[str, Any]]
    neighborhood: str
    boundary: Boundary | None


class RainOptions(TypedDict, total=False):
    station: str | int
    rain_column: str
    rain_unit: Literal["mm", "mm/day", "tenths", "cm", "inches", "m", "m/day", "mm/hour", "mm/s"]
    date_order: Literal["dmy", "mdy"]


class CourseOptions(TypedDict, total=False):
    drivers: Mapping[str, Any]  # A file, noise:TAU, or a table of keys.
    events: str | Mapping[str, Any] | Sequence[str | Mapping[str, Any]]


class PlantOptions(RainOptions, total=False):
    rainfall: File | None


class _Clock(TypedDict, total=False):
    time: float | None
    seed: int | None


class _Engine(TypedDict, total=False):
    engine: Literal["exact", "synchronous"] | None
    dt: float | None
    automaton: bool | None


class _Simulated(ModelOptions, SpaceOptions, CourseOptions, PlantOptions, _Clock, _Engine, total=False):
    pass


class LandscapeOptions(_Simulated, StartOptions, total=False):
    pass


class ViewOptions(LandscapeOptions, total=False):
    """The last two go into the scenario that is downloaded."""

    burn_in: float | None
    samples: int


class _Replicated(ViewOptions, total=False):
    replicates: int
    out: Files | None


class RunOptions(_Replicated, total=False):
    frames: int
    map: Literal["cells", "burn_probability", "burn_count", "time_since_fire"]
    threads: int | None
    checkpoint: float


class CompareOptions(RunOptions, total=False):
    tolerance: float
    approximation: Approximation | None
    until_decided: bool
    effort: float


class ConvergeOptions(_Replicated, total=False):
    vary: Vary | str  # A name alone takes its default values.
    tolerance: float
    threads: int | None


class ThresholdOptions(_Simulated, total=False):
    vary: Vary
    state: str | None
    invasion: bool
    effort: float
    threads: int | None
    out: Files | None


class AnalyzeOptions(ModelOptions, SpaceOptions, StartOptions, _Clock, _Engine, total=False):
    drivers: Mapping[str, Any]
    approximation: Approximation | None
    vary: Vary
    out: Files | None


class ClusterOptions(TypedDict, total=False):
    workers: int | None
    scheduler: Any  # An address, or a Dask cluster.


class SweepOptions(_Replicated, ClusterOptions, total=False):
    vary: Vary
    sobol: int | None
    solve: Solver | Sequence[Solver]


class ResumeOptions(ClusterOptions, total=False):
    threads: int | None
    checkpoint: float


class MeasureOptions(TypedDict, total=False):
    state: str | int | Sequence[str | int] | None
    around: str | int | None
    above: float | None
    neighborhood: Literal["moore", "von-neumann", "hex"] | None
    boundary: Boundary | None
    cell_size: float | str | Sequence[float] | None
    distance: float | None
    burn_in: float | None
    times: str | Sequence[float] | None
    front: str | int | None
    band: int | str | None
    nodata: float | Literal["none"] | None
    crs: Any
    sheet: str | None
    out: Files | None


def names_of(options: type) -> tuple[str, ...]:
    return tuple(options.__annotations__)


OF_NETWORKS, OF_RAIN = names_of(NetworkOptions), names_of(RainOptions)
OF_PLANTS, OF_ENGINES = names_of(PlantOptions), names_of(_Engine)
OF_RASTERS, OF_TABLES = names_of(RasterOptions), names_of(TableOptions)
OF_THE_COURSE = names_of(CourseOptions)


class Command(NamedTuple):
    """It `takes` some options and refuses the others, but for those that a release let pass: these get a warning."""

    takes: tuple[str, ...]
    tolerates: frozenset[str] = frozenset()


# All the options of 0.1.0. No later one belongs here.
RELEASED = frozenset(
    [
        "approximation",
        "area_powers",
        "boundary",
        "burn_in",
        "checkpoint",
        "classes",
        "coupling",
        "date_order",
        "dimensions",
        "direction",
        "dt",
        "effort",
        "engine",
        "events",
        "frames",
        "habitat",
        "initial",
        "json",
        "landscape",
        "layers",
        "map",
        "neighborhood",
        "network",
        "out",
        "outside",
        "parameters",
        "preset",
        "rain_column",
        "rainfall",
        "replicates",
        "samples",
        "scheduler",
        "seed",
        "size",
        "sobol",
        "solve",
        "start",
        "state",
        "station",
        "threads",
        "time",
        "tolerance",
        "vary",
        "workers",
    ]
)
_REFUSED_BY_RUN = {"vary", "sobol", "solve", "workers", "scheduler"}
_REFUSED_BY_THRESHOLD = {"start", "outside", "burn_in", "replicates", "samples", "frames", "map", "approximation"}

COMMANDS = {
    "run": Command(names_of(RunOptions), RELEASED - _REFUSED_BY_RUN),
    "compare": Command(names_of(CompareOptions), RELEASED - _REFUSED_BY_RUN),
    "converge": Command(names_of(ConvergeOptions), RELEASED),
    "threshold": Command(names_of(ThresholdOptions), RELEASED - _REFUSED_BY_THRESHOLD),
    "analyze": Command(names_of(AnalyzeOptions), RELEASED),
    "sweep": Command(names_of(SweepOptions), RELEASED),
    "resume": Command(names_of(ResumeOptions), frozenset({"json"})),
    "view": Command(names_of(ViewOptions), RELEASED),
    "Landscape": Command(names_of(LandscapeOptions), RELEASED),
}
