"""Rainfall files, as agencies publish them and as people save them."""

import datetime
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from abm.errors import InputError
from ecotone._readers import rainfall
from ecotone._readers.hints import Hints
from tests.building import real_file

pytestmark = pytest.mark.usefixtures("folder")
NAN = np.nan
PLAIN = "date,rain\n2019-12-01,84.5\n2020-01-01,0\n2020-02-01,1231\n"
STATIONS = "CodigoEstacion,NombreEstacion,Fecha,Valor\n07,Páramo [07],2020-01,1\n8,Valle [8],2020-01,2\n"
DAYS = ";".join(f"Chuva{day:02}" for day in range(1, 32))


def read(content, **options):
    Path("rain.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return rainfall.read("rain.csv", **options)


def daily(form="%Y-%m-%d", without=()):
    """January to March 2020, with as many mm on each day as its number."""
    days = [datetime.date(2020, 1, 1) + datetime.timedelta(count) for count in range(91)]
    return "date;rain\n" + "".join(f"{day:{form}};{day.day}\n" for day in days if (day.month, day.day) not in without)


def across(*rows):
    """ANA's layout, from rows of (level, month, total, days)."""
    lines = [f"{level};01/{month:02}/2021;{total};{';'.join(days)};" for level, month, total, days in rows]
    return "\n".join([f"NivelConsistencia;Data;Total;{DAYS}", *lines, ""])


def told(rain):
    return " ".join(rain.notes)


def classes(totals):
    return [int(kind.sum()) for kind in (totals >= 210, (totals >= 100) & (totals < 210), totals < 100)]


def test_ideam_export_has_its_known_months():
    rain = rainfall.read(real_file("ideam-monthly-rain.csv"), station="21010210")
    assert (classes(rain.totals), np.isnan(rain.totals).sum()) == ([138, 200, 57], 17)


def test_ideam_export_loses_only_its_duplicates():
    path = real_file("ideam-monthly-rain.csv")
    stations = [rainfall.read(path, station=code) for code in ("21010040", "21010210", "26120040", "26120640")]
    assert sum(np.isfinite(rain.totals).sum() for rain in stations) == 1574 - 672


def test_ana_export_adds_up_to_its_own_totals():
    days, stated = (rainfall.read(real_file("ana-monthly-rain.csv"), column=name) for name in (None, "Total"))
    assert (days.station, days.first, classes(days.totals)) == ("1340039", (2004, 12), [10, 25, 179])
    assert classes(stated.totals) == [10, 25, 178]
    assert "2015-01 lacks 1 day" in told(days)
    has_total = np.isfinite(stated.totals)
    assert_array_equal(days.totals[has_total], stated.totals[has_total])


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.replace("date", "Fecha").replace("rain", "Precipitación").encode(e) for e in ("utf-16", "cp1252")),
        *(PLAIN.replace(",", separator) for separator in (",", ";", "\t", "|", "   ", " , ")),
        *(PLAIN.replace(",", separator).replace(".", ",") for separator in ";\t"),
        "\ufeff" + PLAIN.upper().replace("\n", "\r\n"),
        PLAIN.replace("\n", ",,\n"),
        "Rain by month\nDate:,2024-05-01\nYear, as the gauge counts it\n\n" + PLAIN + ",\n# 2, 3\nSource: gauge 4",
        PLAIN.replace("rain\n", "rain\n,mm\n"),
        PLAIN.replace("84.5", '"84,5" ').replace("1231", '"1.231"'),
        PLAIN.replace("1231", '"1,231"').replace(",0\n", ",T\n"),
        PLAIN.replace("1231", "1\u00a0231 mm"),
        "Data;Chuva (mm)\n01/02/2020;1.231,0\n01/01/2020;0\n01/12/2019;84,5\n",
        "date,rain\n12/1/2019,84.5\n1/1/2020,0\n2/1/2020,1231\n",
        "date,rain\n12/31/2019 7:00 AM,84.5\n1/31/2020,0\n2/29/2020,1231\n",
        "time,pr\n2019-12-16T12:00:00Z,84.5\n2020-01-16T12:00:00Z,0\n2020-02-15T00:00:00Z,1231\n",
        "month,temperature,rain_mm,rain days\n201912,9,84.5,3\n202001,9,0,0\n202002,9,1231,20\n",
        "mes,lluvia\ndiciembre de 2019,84.5\nEne-2020,0\nfev/2020,1231\n",
        'Año,Mes,Valor\n2019.0,Dic,84.5\n"2,020",1.0,0\n2020,02,1231\n',
        "Variable,Fecha,Unidad,Valor\nTEMP,2019-12,C,9\n"
        + "".join(f"PRECIPITACION,{row}\n" for row in ("2019-12,mm,84.5", "2020-01,mm,0", "2020-02,mm,1231")),
    ],
    ids=lambda content: ascii(content[:30]),
)
def test_every_way_to_save_a_series_reads_alike(content):
    rain = read(content)
    assert (rain.station, rain.first, rain.totals.tolist()) == ("rain", (2019, 12), [84.5, 0, 1231])


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d%b%Y", "%B %d, %Y"])
def test_days_add_up_to_months(form):
    assert read(daily(form)).totals.tolist() == [496, 435, 496]


def test_days_may_be_dated_in_three_columns():
    assert read(daily("%d;%m;%Y").replace("date", "day;month;year")).totals.tolist() == [496, 435, 496]


@pytest.mark.parametrize("days", [[29], [1, 2, 3], [1, 2, 3, 10, 11]])
def test_a_month_with_few_missing_days_is_scaled_up(days):
    rain = read(daily(without=[(2, day) for day in days]))
    assert rain.totals == pytest.approx([496, (435 - sum(days)) * 29 / (29 - len(days)), 496])
    assert "Scaled up 1 month" in told(rain) and f"2020-02 lacks {len(days)} day" in told(rain)


@pytest.mark.parametrize("days", [[1, 2, 3, 4], [1, 3, 5, 7, 9, 11]])
def test_a_month_with_more_missing_days_is_missing(days):
    rain = read(daily(without=[(2, day) for day in days]))
    assert_array_equal(rain.totals, [496, NAN, 496])
    assert f"2020-02 lacks {len(days)} days" in told(rain)


def test_a_list_of_rainy_days_is_not_scaled_up():
    rng = np.random.default_rng(1)
    rows = [(day, rng.random() < 0.85) for day in np.arange("2020", "2023", dtype="datetime64[D]")]
    with pytest.raises(InputError, match=r"only rainy days. Write 0"):
        read("date,rain\n" + "".join(f"{day},7.5\n" for day, is_rainy in rows if is_rainy))
    whole = read("date,rain\n" + "".join(f"{day},{7.5 * is_rainy}\n" for day, is_rainy in rows))
    assert whole.totals.sum() == 7.5 * sum(is_rainy for _, is_rainy in rows)


@pytest.mark.parametrize("row", ["", *(f"2020-01-01,{mark}\n" for mark in ("", "NA", "-", "-99.9", "−9999", "9999"))])
def test_a_missing_month_is_noted_and_is_not_dry(row):
    rain = read(PLAIN.replace("2020-01-01,0\n", row))
    assert_array_equal(rain.totals, [84.5, NAN, 1231])
    assert rain.notes[-1] == "No total for 1 of 3 months: 2020-01."


@pytest.mark.parametrize("names", ["Ene,Feb,Mar,Abr,May,Jun,Jul,Ago,Sept,Oct,Nov,Dic", "1,2,3,4,5,6,7,8,9,10,11,12"])
def test_a_row_may_hold_a_year(names):
    values = ",".join(str(10 * month) for month in range(12))
    rain = read(f"Año,{names},Total\n2003,{values},660\n2001.0,{values},660\nPromedio,{values},660\n")
    assert_array_equal(rain.totals, [*range(0, 120, 10), *[NAN] * 12, *range(0, 120, 10)])
    assert rain.first == (2001, 1)
    assert "line 4" in told(rain)
    assert "2002-01 to 2002-12" in told(rain)


def test_a_row_may_hold_the_days_of_a_month():
    february, gap, none = ["2,5"] * 28 + ["", "0", ""], [""] + ["1"] * 30, [""] * 31
    text = across((1, 2, "71", february), (1, 3, "30", gap), (1, 4, "12,5", none))
    assert_array_equal(read(text).totals, [70, 31, 12.5])
    assert_array_equal(read(text, column="total").totals, [71, 30, 12.5])


def test_days_that_reach_a_threshold_do_not_fall_short():
    assert read(across((1, 1, "", ["0,1"] * 10 + ["3,3"] * 20 + ["33"]))).totals[0] == 100


@pytest.mark.parametrize("step", [1, -1])
def test_the_higher_consistency_level_wins(step):
    rain = read(across(*[(1, 1, "", ["1"] * 31), (1, 1, "", ["3"] * 31), (2, 1, "", ["2"] * 31)][::step]))
    assert (rain.totals.tolist(), rain.notes[-1]) == ([62], "Left out 2 rows in favor of a higher consistency level.")


def test_files_joined_end_to_end_count_each_day_once():
    rain = read(daily() * 2)
    assert (rain.totals.tolist(), rain.notes[-1]) == ([496, 435, 496], "Left out 91 duplicate rows.")


@pytest.mark.parametrize("station", ["07", "7", "paramo", "Páramo [07]"])
def test_a_station_is_chosen_by_code_or_name(station):
    rain = read(STATIONS, station=station)
    assert (rain.station, rain.totals.tolist()) == ("07", [1])


def test_date_order_settles_ambiguous_dates():
    text = "date,rain\n01/02/2020,5\n01/03/2020,6\n"
    assert read(text, date_order="dmy").first == (2020, 2)
    assert read("date,rain\n02/01/2020,5\n03/01/2020,6\n", date_order="mdy").first == (2020, 2)


def test_a_clean_file_gets_one_note_of_what_was_taken():
    assert read(PLAIN.replace("rain", "Sumapaz")).notes == (
        'The date is "date", and the rain is "Sumapaz", in mm since it states no unit.',
    )


@pytest.mark.parametrize("name", ["Total", "Medio", "Max"])
def test_a_station_may_have_the_name_of_a_summary(name):
    rain = read(f"station,year,month,rain\n{name},2020,Mar,4\n{name},2020,Total,9\n{name},2020,May,5\n")
    assert_array_equal(rain.totals, [4, NAN, 5])
    assert rain.station == name and "totals or means were left out, on line 3" in told(rain)


@pytest.mark.parametrize(
    ("header", "first", "second", "station"),
    [
        ("basin,flag", "Upper,ok", "Lower,ok", "lower"),
        ("lat,lon", "4.5,74.0", "4.5,-74.0", "4.5,-74"),
        ("gauge_id,height", "1,30", "2,30", "2"),
        ("station,sensor", "A,old", "A,new", "A,new"),
    ],
)
def test_any_columns_that_tell_series_apart_are_offered_as_stations(header, first, second, station):
    text = f"{header},date,rain\n{first},2020-01,1\n{second},2020-01,2\n{first},2020-02,3\n{second},2020-02,4\n"
    with pytest.raises(InputError, match=r"2 stations. Choose one with --station"):
        read(text)
    assert read(text, station=station).totals.tolist() == [2, 4]


def test_regions_are_not_joined_end_to_end_but_observers_are():
    text = "region,date,rain\nNorth,2020-01,1\nSouth,2020-02,2\n"
    with pytest.raises(InputError, match='"North", "South"'):
        read(text)
    assert read(text, hints=Hints(columns={"id": "none"})).totals.tolist() == [1, 2]
    assert read(text.replace("region", "observer")).totals.tolist() == [1, 2]
    assert read(text.replace("region", "observer"), station="South").totals.tolist() == [2]


def test_the_user_may_name_the_columns_of_stations_and_dates():
    text = "Nr,Beginn,Ende,Regen\n1,2020-01,2020-02,5\n2,2020-01,2020-02,6\n2,2020-02,2020-03,7\n"
    with pytest.raises(InputError, match='--column time=NAME: "Beginn", "Ende"'):
        read(text)
    with pytest.raises(InputError, match="--column id=NAME"):
        read(text, column="Regen", hints=Hints(columns={"time": "Beginn"}))
    for time in ("Beginn", "2"):
        rain = read(text, column="Regen", station="2", hints=Hints(columns={"time": time, "id": "Nr"}))
        assert (rain.first, rain.totals.tolist()) == ((2020, 1), [6, 7])


def test_the_only_column_of_dates_needs_no_known_name():
    assert read(PLAIN.replace("date", "Monat")).totals.tolist() == [84.5, 0, 1231]


def test_the_column_of_years_may_be_named():
    text = "Jahr," + ",".join(map(str, range(1, 13))) + "\n2020" + ",50" * 12
    with pytest.raises(InputError, match=r'holds the years. Give --column time=NAME: "Jahr"'):
        read(text)
    assert read(text, hints=Hints(columns={"time": "Jahr"})).totals.tolist() == [50] * 12


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (STATIONS, {}, r'2 stations. Choose one with --station: "07" \(Páramo \[07\]\), "8"'),
        (STATIONS, {"station": "9"}, 'no station "9".*"07"'),
        (STATIONS.replace("Valle", "Páramo"), {"station": "paramo"}, '2 stations called "paramo"'),
        (STATIONS + ",,2020-02,3\n", {"station": "8"}, "line 4 names no station"),
        (PLAIN, {"station": "9"}, "leave out --station"),
        ("date,north,south\n2020-01,1,2\n", {}, '--rain-column: "north", "south"'),
        (PLAIN, {"column": "rian"}, '--rain-column: unknown column "rian"'),
        ("date,rain,RAIN\n2020-01,1,2\n", {}, "more than one column may hold"),
        ("date,Date,rain\n2020-01,2021-01,2\n", {}, 'more than one column called "date"'),
        ("year,month\n2020,1\n", {}, "no column of rain"),
        ("year,rain\n2020,1\n", {}, "neither a column of months"),
        (PLAIN + "2020-01-01,7\n", {}, "lines 3 and 5 give 0 and 7 mm for 2020-01"),
        (across((2, 1, "", ["1"] * 31), (2, 1, "", ["2"] * 31)), {}, "lines 2 and 3 give 1 and 2 mm for 2021-01-01"),
        (across((1, 4, "", ["1"] * 31)), {}, "line 2 has rain after day 30"),
        ("date,rain\n01/02/2020,5\n01/03/2020,6\n", {}, 'line 2 has "01/02/2020".*--date-order dmy'),
        (daily("%d/%m/%Y"), {"date_order": "mdy"}, 'line 14 has "13/01/2020".*month first'),
        (PLAIN + "2020-02-30,1\n", {}, "line 5.*no date in the calendar"),
        (PLAIN + "01/03/20,1\n", {}, "four digits"),
        (PLAIN + "43891,1\n", {}, "count of days"),
        (PLAIN + "2020.1,1\n", {}, "not a date"),
        (PLAIN + "0220-03,1\n", {}, "from 1600 to 2500"),
        (daily() + "2020-04;9\n", {}, "line 93 gives a month among rows of days"),
        ("date,rain\n2020-01-03,4\n2020-02-09,5\n", {}, "Write 0 for a day without rain"),
        ("date;rain\n2020-01;1.234\n2020-02;80\n", {}, 'line 2 has "1.234", which may mean 1.234 or 1234'),
        ('date,rain\n2020-01,"1,234"\n', {}, "may mean 1234 or 1.234"),
        (PLAIN.replace("84.5", "84,5"), {}, "line 2 has 3 cells, but the header has 2"),
        ("date,rain,flag\n2020-01,84,5,\n2020-02,7,\n", {}, "line 2 has 4 cells"),
        ("date rain wind\n2020-01      4\n", {}, "Write NA"),
        (PLAIN.replace("84.5", '"84.5'), {}, "line 2 has a quotation mark"),
        (PLAIN + "2020-03", {}, "cut short"),
        *((PLAIN.replace("84.5", word), {}, "line 2.*not a number") for word in ("inf", "1_0", "#DIV/0!", "8 4")),
        *((PLAIN.replace("84.5", word), {}, "line 2.*from 0 to 9,500 mm") for word in ("-3", "12000")),
        (PLAIN.replace("rain", "Rain (in)"), {}, "line 4.*--rain-unit if the rain is not in inches"),
        ("date,unit,value\n2020-01,°C,4\n", {}, 'line 2 has "°C", which is no unit of rain'),
        ("date,unit,value\n2020-01,cm,4\n2020-02,mm,4\n", {"unit": "mm"}, "several units: cm, mm"),
        ("date,rain\n" + "".join(f"2020-01-01T0{hour}:00,1\n" for hour in range(9)), {}, "line 4.*time of day"),
        ("year,mo,dy,hr,rain\n" + "".join(f"2020,1,{d},{h},1\n" for d in "12" for h in "012"), {}, "time of day"),
        ("year,doy,rain\n2021,366,1\n", {}, "no day of 2021"),
        (PLAIN, {"hints": Hints(columns={"weight": "rain"})}, "no role weight"),
        (PLAIN, {"hints": Hints(columns={"time": "dat"})}, '--column time: unknown column "dat"'),
        ("Variable,Fecha,Valor\nTEMPERATURA,2020-01,9\n", {}, 'no rain, only "TEMPERATURA"'),
        ("2020-01,4\n2020-02,5\n", {}, "header with a column called date"),
        ("date,rain\n", {}, "no data"),
        ("date,rain\nTotal,0\n", {}, "no data"),
        ("", {}, "empty"),
        (b"PK\x03\x04", {}, "workbook"),
        (PLAIN + "\n" * 500_000, {}, "limit of 500,000 lines"),
    ],
    ids=lambda value: ascii(value[-24:]) if isinstance(value, str) else "",
)
def test_a_mistake_is_named(content, options, message):
    with pytest.raises(InputError, match=f"^rain.csv: .*{message}"):
        read(content, **options)


def test_an_unknown_date_order_is_refused():
    with pytest.raises(InputError, match="dmy"):
        read(PLAIN, date_order="ymd")


def test_a_file_past_the_limit_is_refused():
    with Path("rain.csv").open("wb") as file:
        file.truncate(50 * 10**6 + 1)
    with pytest.raises(InputError, match="limit of 50 MB"):
        rainfall.read("rain.csv")


@given(st.integers(0, len(PLAIN)), st.integers(0, 5), st.text('019,;.-/" \n\te²٣', max_size=5))
def test_a_damaged_file_is_refused_or_gives_possible_totals(start, length, text):
    try:
        totals = read(PLAIN[:start] + text + PLAIN[start + length :]).totals
    except InputError as error:
        assert str(error).startswith("rain.csv: ")
    else:
        assert 0 <= np.nanmin(totals) <= np.nanmax(totals) <= 9500
