"""What the exports of weather services leave unsaid, since their manuals say it."""

import re
from dataclasses import dataclass, replace

from ecotone._readers.table import Table, key

GHCN_STATION = re.compile(r"GHCND:\w+|[A-Z]{2}[A-Z0-9]{9}")
_GHCN_HEADER = ("ID", "DATE", "ELEMENT", "DATA_VALUE", "M_FLAG", "Q_FLAG", "S_FLAG", "OBS_TIME")


@dataclass(frozen=True)
class Agency:
    name: str
    signs: tuple[str, ...]  # The keys of the columns by which its header is known.
    unit: str
    rain: str = ""  # A pattern for the key of its column of rain, where the unit holds for no other.
    trace: float | None = None


_AGENCIES = (
    Agency("GHCN-Daily", ("element", "datavalue"), "tenths", "datavalue"),
    Agency("GSOD", ("wdsp", "dewp"), "inches", "prcp"),
    Agency("GSOD", ("frshtt",), "inches", "prcp"),
    Agency("ECA&D", ("qrr",), "tenths", "rr"),
    Agency("KNMI", ("stn", "yyyymmdd"), "tenths", "rh|rd", trace=-1),
    Agency("Meteostat", ("wspd", "tsun"), "mm", "prcp"),
    Agency("IDEAM", ("codigoestacion",), "mm"),
    Agency("ANA", ("estacaocodigo",), "mm"),
)
_UNKNOWN = Agency("", (), "")


def of(table: Table, rain: int | None = None) -> Agency:
    """That of the table, or of its column of rain."""
    keys = [key(name) for name in table.names]
    for agency in _AGENCIES:
        if set(agency.signs) <= set(keys) and (rain is None or re.fullmatch(agency.rain or ".*", keys[rain])):
            return agency
    return _UNKNOWN


def with_plain_index(table: Table) -> Table:
    """Earth Engine's index is an image's date, and then the number of a feature."""
    if (column := table.find("systemindex")) is None:
        return table
    return table.rewritten(column, lambda cell: re.sub(r"^(\d{6}|\d{8})_\w+$", r"\1", cell))


def under_its_header(table: Table) -> Table | None:
    """GHCN-Daily's files by station have none."""
    first = table.rows[0]
    if GHCN_STATION.fullmatch(first[0]) and re.fullmatch(r"\d{8} [A-Z0-9]{4}", f"{first[1]} {first[2]}"):
        return replace(table, names=_GHCN_HEADER, notes=(*table.notes, "It has no header, and GHCN-Daily's columns."))
    return None
