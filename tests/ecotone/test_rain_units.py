"""The unit of rain, and the exports of weather services."""

import calendar
from pathlib import Path

import numpy as np
import pytest

import ecotone
from abm.errors import InputError
from ecotone._readers import rainfall
from ecotone._readers.hints import RAIN_UNITS
from tests.building import FILES, command

pytestmark = pytest.mark.usefixtures("folder")
DAYS = np.arange("2021", "2022", dtype="datetime64[D]").tolist()
LENGTHS = np.array([calendar.monthrange(2021, month)[1] for month in range(1, 13)])
MONTHS = "JAN,FEB,MAR,APR,MAY,JUN,JUL,AUG,SEP,OCT,NOV,DEC"


def read(text, **options):
    Path("rain.csv").write_text(text, "utf-8")
    return rainfall.read("rain.csv", **options)


def monthly(header, cells="8"):
    return f"{header}\n" + "".join(f"2021-{month:02},{cells}\n" for month in range(1, 13))


def daily(header, row, days=DAYS):
    """`row` is a format of `strftime`."""
    return f"{header}\n" + "".join(f"{day:{row}}\n" for day in days)


@pytest.mark.parametrize(
    ("name", "options", "totals"),
    [
        ("ghcn_tenths.csv", {"unit": "tenths"}, 2.5 * LENGTHS),
        ("power_monthly.csv", {}, 8 * LENGTHS),
        ("power_monthly_two.csv", {}, 8 * LENGTHS),
        ("gee_chirps.csv", {}, 8 * LENGTHS),
        ("daily_one_gap_each_month.csv", {}, 10 * LENGTHS),
        ("regions_by_month.csv", {"station": "North"}, [50] * 12),
        ("regions_by_month.csv", {"station": "South"}, [250] * 12),
    ],
)
def test_a_sample_has_its_right_totals(name, options, totals):
    assert rainfall.read(FILES / name, **options).totals == pytest.approx(totals)


@pytest.mark.parametrize(
    ("name", "question"), [("ghcn_tenths.csv", "--rain-unit tenths"), ("regions_by_month.csv", '"North", "South"')]
)
def test_a_sample_that_can_be_read_in_two_ways_is_asked_about(name, question):
    with pytest.raises(InputError, match=question):
        rainfall.read(FILES / name)


def test_a_workbook_is_read():
    rain = rainfall.read(FILES / "rain.xlsx")
    assert (rain.station, rain.first, rain.totals[:3].tolist()) == ("Laguna Verde", (2020, 1), [84.5, 120.25, 231])
    assert 'The sheet is "Sheet1".' in rain.notes


@pytest.mark.parametrize(
    ("factor", "headers"),
    [
        (25.4, ["date,Rain (in)", "date,rain_in", "date,PrecipitationIn", "date,Precip [inches]", "date,rain (in.)"]),
        (25.4, ["date,rain\nUTC,inches", "date,rain\n,in", "Monthly rainfall in inches, 2021\ndate,rain"]),
        (25.4, ["Units:,in\ndate,rain", "# Rain (in) at 2,600 m\ndate,value", "date,rain\nAll values in inches"]),
        (10, ["date,rain_cm", "Lluvia en centímetros\nfecha,valor", "(cm)\ndate,rain"]),
        (0.1, ["date,PRCP (tenths of mm)", "date,rain_tenths", "date,RR (0.1 mm)", "date,rain\n,0.1 mm"]),
        (0.1, ["date,rain (mm/10)", "date,rain (mm*10)"]),
        (1, ["Snow depth in cm, rain in mm\ndate,rain"]),
        (0.254, ["date,rain (hundredths of an inch)"]),
        (LENGTHS, ["date,pr (mm/day)", "date,rain_mm_per_day", "date,pr [mm d-1]", "Chuva (mm/dia)\ndata,valor"]),
        (1, ["date,rain_in_mm", "date,rain (mm/month)", "date,pr (kg m-2)", "Converted from inches\ndate,rain_mm"]),
        (1, ["Rain in Bogotá (mm)\nElevation (m): 2600\ndate,rain", "Snow (cm)\nRain (mm)\ndate,value"]),
        (1, ["Rain gauge of 8 inches, resolution (0.1 mm)\ndate,rain (mm)", "Rain (mm) and snow (cm)\ndate,rain"]),
    ],
)
def test_a_stated_unit_is_converted(factor, headers):
    for header in headers:
        rain = read(monthly(header))
        assert rain.totals == pytest.approx(8 * factor * np.ones(12)), header
        assert ("converted" in rain.notes[0]) == np.any(factor != 1), header


@pytest.mark.parametrize(
    "title",
    [
        "Rain in Bogotá, at 2600 m",
        "Rain gauge of 8 inches",
        "Rain, by a 0.1 mm bucket",
        "Soil data (cm)",
        "Lluvia, Metro",
    ],
)
def test_a_length_in_a_title_need_not_be_the_unit(title):
    assert read(monthly(f"{title}\ndate,rain", "80")).totals.tolist() == [80] * 12


@pytest.mark.parametrize(
    ("header", "cells", "totals"),
    [
        ("date,value,units", "8,inches", [203.2] * 12),
        ("date,tp (m)", "0.2", [200] * 12),
        ("date,pr (kg m-2 s-1)", "1e-4", 8.64 * LENGTHS),
        ("date,precipitation (mm/hr)", "0.25", 6 * LENGTHS),
    ],
)
def test_the_units_of_models_and_satellites_are_converted(header, cells, totals):
    assert read(monthly(header, cells)).totals == pytest.approx(totals)


def test_a_column_for_each_month_may_carry_the_unit():
    rain = read(f"year,{MONTHS.replace(',', '_in,')}_in\n2021{',5' * 11},M\n")
    np.testing.assert_array_equal(rain.totals, [127] * 11 + [np.nan])


def test_every_unit_of_the_option_works():
    factors = (1, 31, 0.1, 10, 25.4, 1000, 31_000, 24 * 31, 86_400 * 31)
    for unit, factor in zip(RAIN_UNITS, factors, strict=True):
        assert read("date,rain\n2021-01,0.001\n", unit=unit).totals[0] == pytest.approx(factor / 1000)


def test_a_given_unit_wins_with_a_note():
    rain = read(monthly("date,rain_mm"), unit="inches")
    assert rain.totals[0] == 203.2 and "in inches as given (the file has mm)" in rain.notes[0]


@pytest.mark.parametrize(
    ("text", "cause", "unit", "january"),
    [
        (monthly("date,rain"), "no month reaches 30 mm", "mm", 8),
        (monthly("date,PRECTOTCORR"), "no month reaches 30 mm", "mm/day", 248),
        (daily("date,total_precipitation_sum", "%F,0.008"), "no month reaches 30 mm", "m", 248),
        (daily("time,pr", "%F,1e-4"), "no month reaches 30 mm", "mm/s", 267.84),
        (monthly("date,mean daily rain (mm)"), "speaks of days", "mm/day", 248),
        (monthly("Rain (inches), converted to mm\ndate,rain"), "in inches.*or in mm", "mm", 8),
        (monthly("date,rain", "2480"), "more than anywhere", "tenths", 248),
        (monthly("date,rain (mm/day)", "248"), "more than anywhere", "mm", 248),
        (monthly("date,rain_mm\n,inches"), "in mm, as the header says, or in inches", "inches", 203.2),
        (daily("DATE,PRCP", "%F,25.0"), "whole numbers", "tenths", 77.5),
        (daily("DATE,RR", "%Y%m%d,25"), "whole numbers", "mm", 775),
        (daily("STATION,DATE,PRCP", "USW00024233,%F,1.25"), "two decimals", "inches", 984.25),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_a_doubtful_unit_is_asked_for_and_the_answer_settles_it(text, cause, unit, january):
    with pytest.raises(InputError, match=f"{cause}.*--rain-unit"):
        read(text)
    assert read(text, unit=unit).totals[0] == pytest.approx(january)


def test_a_desert_that_states_millimeters_is_read_with_a_note():
    rain = read(monthly("date,rain_mm"))
    assert rain.totals[0] == 8 and "no month reaches 30 mm" in rain.notes[-1]


POWER = (
    "-BEGIN HEADER-\nDates (month/day/year): 01/01/2021 through 12/31/2021\nElevation from MERRA-2: 2600 meters\n"
    "Parameter(s):\nPRECTOTCORR  MERRA-2 Precipitation Corrected (mm/day)\n"
    "PRECTOTCORR_SUM  MERRA-2 Precipitation Corrected Sum (mm/day)\nWS2M  Wind Speed at 2 Meters (m/s)\n-END HEADER-\n"
)
WEEKS = DAYS[:59]
EXPORTS = {
    "power": daily(POWER + "YEAR,MO,DY,WS2M,PRECTOTCORR", "%Y,%m,%d,3,2.54", WEEKS),
    "power-doy": daily(POWER + "YEAR,DOY,WS2M,PRECTOTCORR", "%Y,%j,3,2.54", WEEKS).replace("9,3,2.54", "9,3,-999"),
    "earth-engine-index": daily("system:index,mean,.geo", '%Y%m%d_0,2.54,"{""type"":""Point""}"', WEEKS),
    "earth-engine-epoch": "system:time_start,precipitation\n"
    + "".join(f"{1609459200000 + 86400000 * day:.9E},2.54\n" for day in range(59)),
    "gsod": daily("STATION,DATE,DEWP,WDSP,PRCP", "01003099999,%F,5,9, 0.10", WEEKS).replace(
        "9,5,9, 0.10", "9,5,9,99.99"
    ),
    "eca": daily("24-28 RR : Precipitation amount in 0.1 mm\nSTAID, SOUID, DATE, RR, Q_RR", "1,2,%Y%m%d,25.4,0", WEEKS),
    "knmi": daily("# TG : in 0.1 graden\n# STN,YYYYMMDD,   TG,   RH", "  260,%Y%m%d,   31, 25.4", WEEKS),
    "ghcn": daily("ID,DATE,ELEMENT,DATA_VALUE", "USW00024233,%Y%m%d,PRCP,25.4\nUSW00024233,%Y%m%d,TMAX,9", WEEKS),
    "ghcn-headless": daily("", "USW00024233,%Y%m%d,TMIN,9,,,W,\nUSW00024233,%Y%m%d,PRCP,25.4,,,W,", WEEKS),
    "open-meteo": daily(
        "latitude,longitude,elevation\n4.5,-74,2600\n\ntime,precipitation_sum (inch),precipitation_hours (h)",
        "%F,0.1,3",
        WEEKS,
    ),
    "meteostat": daily("date,tavg,prcp,snow,wspd,tsun", "%F 00:00:00,9,2.54,,4,", WEEKS),
    "ideam": daily(
        "CodigoEstacion,Variable,Parametro,Fecha,Unidad,Valor", "7,PRECIPITACION,Día pluviométrico,%F,mm,2.54", WEEKS
    ),
}


@pytest.mark.parametrize("service", EXPORTS)
def test_a_daily_export_is_read_as_it_is(service):
    assert read(EXPORTS[service]).totals == pytest.approx(2.54 * LENGTHS[:2])


def test_noaas_tenths_of_a_millimeter_after_a_decimal_point_are_millimeters():
    assert read(daily("STATION,DATE,PRCP", "USW00024233,%F,2.5", WEEKS)).totals.tolist() == [77.5, 70]


def test_knmis_trace_is_no_missing_day():
    assert read(EXPORTS["knmi"].replace("25.4", "-1", 1)).totals[0] == pytest.approx(2.54 * 30)


def test_powers_sums_go_before_its_means():
    text = f"{POWER}PARAMETER,YEAR,{MONTHS},ANN\nPRECTOTCORR,2021{',8' * 13}\nPRECTOTCORR_SUM,2021{',240' * 13}\n"
    assert read(text).totals.tolist() == [240] * 12
    assert read(text, column="PRECTOTCORR").totals == pytest.approx(8 * LENGTHS)


@pytest.mark.parametrize("firsts", [(1, 6, 11, 16, 21, 26), (1, 11, 21)])
def test_pentads_and_dekads_are_no_days(firsts):
    days = [day for day in WEEKS if day.day in firsts]
    text = daily("system:time_start,precipitation", '"%b %d, %Y",40', days[:-2])
    np.testing.assert_allclose(read(text).totals, [40 * len(firsts), np.nan])
    assert read(text, unit="mm/day").totals[0] == 40 * 31


def test_rain_that_a_gauge_gathered_over_days_leaves_none_of_them_missing():
    header = (
        "Product code,Bureau of Meteorology station number,Year,Month,Day,Rainfall amount (millimetres),"
        "Period over which rainfall was measured (days),Quality\n"
    )
    cells = ["0,"] * 29 + [","] * 5 + ["60,6"] + ["1,1"] * 24
    rain = read(header + "".join(f"X,066062,{day:%Y,%m,%d},{each},Y\n" for day, each in zip(WEEKS, cells, strict=True)))
    assert (rain.station, rain.totals.tolist()) == ("066062", [20, 64])


@pytest.mark.long
@pytest.mark.parametrize("model", ["frailejon", "paramo"])
def test_a_run_tells_the_unit_and_repeats_from_its_record(model):
    Path("rain.csv").write_bytes((FILES / "ghcn_tenths.csv").read_bytes())
    done = command(f"run {model} --size 8 --time 1 --rainfall rain.csv --rain-unit tenths --out a.nc")
    assert done.returncode == 0 and "100% dry" in done.stdout + done.stderr
    Path("rain.csv").unlink()
    notes = ecotone.run("a.nc").attrs["notes"]
    assert "100% dry" in notes and "in tenths of a mm as given" in notes
