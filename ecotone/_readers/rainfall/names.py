"""What tables of rain call their columns, each as a `table.key`."""

import re
from collections.abc import Sequence

from ecotone._readers import dated
from ecotone._readers.table import key, words

DATE = (*dated.DATE, "systemtimestart", "yyyymmdd", "yyyymm", "validtime")
YEAR = (*dated.YEAR, "yyyy")
HOUR = ("hour", "hr", "hh", "hora", "time")
CODE = (
    *("codigoestacion", "estacaocodigo", "stationid", "stationcode", "station", "estacion", "estacao", "codigo"),
    *("stationnumber", "bureauofmeteorologystationnumber", "staid", "stn", "locationid"),
)
NAME = ("nombreestacion", "nomeestacao", "stationname", "name", "nombre", "site", "gauge")
PLACE = ("subdivision", "region", "district", "location", "locality", "place", "city", "country", "municipio")
LATITUDE, LONGITUDE = ("latitude", "lat", "latitud", "y"), ("longitude", "lon", "long", "lng", "longitud", "x")
VARIABLE = ("variable", "idparametro", "element", "parameter", "datatype")
UNIT = ("unit", "units", "unidad", "unidadmedida", "unidade")
LEVEL = "nivelconsistencia"
NOT_RAIN = {
    *(*DATE, *YEAR, *dated.MONTH, *dated.DAY, *dated.DAY_OF_YEAR, *HOUR, *CODE, *NAME, *UNIT),
    *(*LATITUDE[:-1], *LONGITUDE[:-1], "systemindex", "geo"),
}

RAIN = "rain|rainfall|precip|precipitation|precipitacion|precipitacao|prcp|prec|ppt|pr|lluvia|chuva"
POWER_TOTAL, POWER_MEAN = "prectot(corr)?sum", "prectot(corr)?"
_QUALIFIER = "total|sum|monthly|daily|mensual|mensal|diaria|mm|cm|in|inches"
_RARER_QUALIFIER = "amount|depth|rate|tenths|01mm|per|day|month|millimet(er|re)s"
_LIKELIEST_FIRST = (
    f"({_QUALIFIER})*({RAIN})({_QUALIFIER})*",
    "(value|valor|valorobservado|total|datavalue)(mm)?|mm",
    POWER_TOTAL,
    POWER_MEAN,
    f"({_QUALIFIER})*({RAIN}|rr|tp)({_QUALIFIER}|{_RARER_QUALIFIER})*m?",
)


def likeliest(names: Sequence[str], own: str = "") -> list[str]:
    """Those that best name an amount of rain, if any does. An agency may have its `own` pattern for it."""
    patterns = (own, *_LIKELIEST_FIRST) if own else _LIKELIEST_FIRST
    matches = ([name for name in names if re.fullmatch(pattern, key(name))] for pattern in patterns)
    return next(filter(None, matches), [])


def bare(key: str) -> str:
    """The month of `jan_mm` or `precip_jan`."""
    return re.sub(rf"^({RAIN})(?=[a-z]{{3}})|(?<=[a-z]{{3}})(mm|cm|in|inches)$", "", key)


def speaks_of_rain(text: str) -> bool:
    return any(re.fullmatch(f"{RAIN}|{POWER_MEAN}|rr|tp", word) for word in words(text))
