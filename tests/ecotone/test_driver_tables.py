"""Drivers from tables, as people save them."""

import datetime
import re

import numpy as np
import pandas as pd
import pytest

import ecotone
from ecotone._kinds.registry import set_up
from ecotone._scenario import drivers, inputs
from ecotone._scenario.options import Options
from ecotone._scenario.request import read, stored
from tests.workbooks import write_xlsx

MONTHS = "date,rain\n2019-11,1.5\n2019-12,1200\n2020-01,0\n"


@pytest.fixture
def options(tmp_path):
    def of(table, encoding="utf-8", **keys):
        if isinstance(table, str):
            (tmp_path / "rain.csv").write_bytes(table.encode(encoding))
            table = tmp_path / "rain.csv"
        return Options.check({"drivers": {"rain": {"source": table, **keys}}})

    return of


def series_of(options, end=1e-3):
    return drivers.forcing(options, end).drivers["rain"]


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        (MONTHS, {}),
        (
            "Estación Norte\r\n\r\nFECHA;Lluvia (mm)\r\n01/11/2019;1,5\r\n01/12/2019;1.200\r\n01/01/2020;0\r\n",
            {"encoding": "cp1252"},
        ),
        (
            "Date\tRain\tTemp\n\tmm\t°C\nJan 2020\t0\t3\nNov 2019\t1.5\t4\nDec 2019\t1200\t5\nTotal\t1201.5\t\n",
            {"encoding": "utf-16"},
        ),
        ("site,year,month,mm\nnorth,2019,11,1.5\nnorth,2019,12,1200\nnorth,2020,1,0\nnorth,2020,1,0\n", {}),
        ("time,rain\n2019-11-30 00:00:00,1.5\n2019-12-31 00:00:00,1200\n2020-01-31 00:00:00,0\n", {}),
        ("site,date,mm\nPlot 1,2019-11,1.5\nPlot 1,2019-12,1200\nPlot 1,2020-01,0\n", {}),
        ("time rain\n201911 1.5\n201912 1200\n202001 0\n", {}),
        (
            "Monat,a,b\n2019-10,7,7\n2019-11,7,1.5\n2019-12,7,1200\n2020-01,7,0\n",
            {"time-column": "monat", "column": "B", "start": "2019-11"},
        ),
        ("date;rain\n2019-11;1.500\n2019-12;1200.000\n2020-01;0\n", {}),
        (pd.Series([1.5, 1200, 0], pd.date_range("2019-11", periods=3, freq="MS")), {}),
        (pd.DataFrame({"year": [2019, 2019, 2020], "month": [11, 12, 1], "rain": [1.5, 1200, 0], "sun": 1}), {}),
        (pd.Series([1.5, 1200, 0], np.arange(3) / 12).to_xarray(), {}),
    ],
)
def test_a_table_reads_alike_however_it_is_saved(options, table, keys):
    found = series_of(options(table, **keys))
    assert found.times[-3:] == pytest.approx([0, 1 / 12, 2 / 12], abs=1e-15)
    assert found.values[-3:].tolist() == [1.5, 1200, 0]
    assert found.end == pytest.approx(0.25)


def days(first, count, form="%Y-%m-%d"):
    return "".join(f"{first + datetime.timedelta(day):{form}},{day % 7}\n" for day in range(count))


@pytest.mark.parametrize("between", ["step", "linear"])
@pytest.mark.parametrize(
    "table",
    [
        "date,rain\n" + days(datetime.date(2019, 1, 1), 365 + 366),
        "date,rain\n" + days(datetime.date(2019, 7, 15), 366 + 365, "%d %b %Y"),
        "year,doy,rain\n" + days(datetime.date(2019, 1, 1), 365 + 366, "%Y,%j"),
        "year,month,rain\n" + "".join(f"{2019 + at // 12},{at % 12 + 1},{at}\n" for at in range(3, 27)),
        "year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Annual\n2019" + ",1" * 13 + "\n2020" + ",2" * 13,
        "year,data\n2019,1234.5\n2020,2\n",
        "date,rain\n2019-12-31,1\n2020-12-31,2\n",
    ],
    ids=["days", "days from July", "days of the year", "months", "a column a month", "years", "ends of years"],
)
def test_two_calendar_years_reach_time_two(options, table, between):
    found = series_of(options(table, between=between), 2)
    assert (found.times[0], found.end) == (0, 2)
    assert found.times[len(found.times) // 2] == pytest.approx(1, abs=0.003)
    assert 1 in found.times


def test_twelve_months_repeat_as_a_year(options):
    names = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
    given = options(
        "month,rain\n" + "".join(f"{name},{at}\n" for at, name in enumerate(names)), repeat=True, scale=2, shift=1
    )
    assert series_of(given, 50).knots(0, 50).at(np.array([0.01, 40.51, 49.99])).tolist() == [1, 13, 23]
    assert "shift" not in drivers.notes(given)[0]
    assert "repeats after 0.25 years" in drivers.notes(options(MONTHS, repeat=True))[0]


def test_dates_can_count_days_and_a_table_can_end_where_it_is_told(options):
    table = "date,rain\n" + days(datetime.date(2020, 2, 27), 5)
    assert series_of(options(table, unit="days"), 5).times.tolist() == [0, 1, 2, 3, 4]
    cut = series_of(options(table, unit="days", end=2.5, between="linear"))
    assert (cut.end, cut.values[-1]) == (2.5, 2.5)
    assert series_of(options("time,rain\n0,1\n0.25,2\n", end=1, repeat=True), 9).knots(0, 9).at(8.9) == 2


GAPS = [
    ("time,rain\n0,1\n1,\n2,3\n", "gap at time 1: line 3 has no value for 1, and the next value is for 2"),
    ("time,rain\n0,1\n1,NA\n2,3\n", "line 3 has no value"),
    (
        "time,rain\n0,1\n1,-9999\n2,3\n",
        "Values of -9999 were taken as missing. If they are real, set rain.missing=none",
    ),
    ("time,rain\n0,1\n1,9.96921e+36\n2,3\n", "taken as missing"),
    ("year,rain\n2000,1\n2002,3\n2003,3\n", "it has no row for 2001, and the next value is for 2002"),
    ("date,rain\nJan 2000,1\nJan 2001,\nJan 2002,3\n", "line 3 has no value for 2001-01"),
]


@pytest.mark.parametrize(("table", "message"), GAPS)
def test_a_gap_is_refused_unless_it_is_bridged_or_never_reached(options, table, message):
    with pytest.raises(ecotone.InputError, match=re.escape(message)) as error:
        series_of(options(table), 2)
    assert "rain.gaps=bridge" in str(error.value)
    assert series_of(options(table), 1).end == 1
    with pytest.raises(ecotone.InputError, match="gap"):
        series_of(options(table, between="linear"), 0.5)
    for between, middle in (("step", 1), ("linear", 2)):
        bridged = options(table, gaps="bridge", between=between)
        assert series_of(bridged, 2).knots(0, 2).at(1.0) == middle
        assert "Gaps that are bridged: 1." in drivers.notes(bridged)[0]


def test_a_code_for_missing_can_be_named_or_denied(options):
    assert series_of(options("time,rain\n0,1\n1,-99\n", missing="none"), 2).values[1] == -99
    table = "time,rain\n0,1\n1,-1\n2,3\n3,-9999\n4,5\n"
    assert "set rain.missing=-1" in drivers.notes(options(table))[0]
    assert series_of(options(table + "5,M\n6,7\n", missing="-1,M", gaps="bridge"), 6).values.tolist() == [1, 3, 5, 7]


@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        ("time,a,b\n0,1,2\n1,1,2\n", {}, 'rain.column=NAME: "a", "b"'),
        (MONTHS, {"column": "rian"}, 'Did you mean "rain"'),
        ("0,1\n1,2\n", {}, "rain.time-column=NAME"),
        ("date,rain\n01/02/2020,1\n02/02/2020,2\n", {}, "rain.date-order=dmy"),
        ("time;rain\n0;1.200\n1;2\n", {}, "rain.decimal=point"),
        ("time,rain\n0,1\n1,2\n1,3\n", {}, "lines 3 and 4 give 2 and 3 for the same time"),
        ("time,rain\n1990,1\n1991,2\n", {}, "begins at time 1990, but the run at 0.*rain.start=1990"),
        ("date,rain\nJan 2020,\nFeb 2020,1\nMar 2020,2\n", {}, "line 2 has no value.*rain.start=2020-02"),
        (MONTHS, {"start": 2021}, "its last row is for 2020-01"),
        (MONTHS, {}, "ends at time 0.25, but the run goes on to 3.*rain.repeat=yes"),
        ("time,rain\n0,1\n1,2\n2,\n", {"gaps": "bridge"}, "line 4 has no value for 2. Fill it in, or shorten"),
        ("time,rain\n0,1\n9,2\n", {"unit": "days"}, "unit is for dates"),
        (MONTHS, {"sd": 1}, "sd has no meaning for a table"),
        ([1, 2, 3], {}, "its values need times"),
    ],
)
def test_a_mistake_gets_its_cause_and_the_key_that_settles_it(options, table, keys, message):
    with pytest.raises(ecotone.InputError, match=message):
        series_of(options(table, **keys), 3)


def test_the_keys_settle_what_is_ambiguous(options):
    assert series_of(options("time;rain\n0;1.200\n1;2\n", decimal="comma")).values[0] == 1200
    table = "date,rain\n01/02/2020,1\n02/02/2020,2\n"
    assert series_of(options(table, date_order="mdy")).times[1] == 1 / 12
    assert series_of(options(table, date_order="dmy")).times[1] == 1 / 366


def test_the_user_is_told_what_was_read_and_of_tables_that_start_apart(tmp_path):
    (tmp_path / "a.csv").write_text(MONTHS)
    (tmp_path / "b.csv").write_text("year,deaths\n2000,1\n2001,2\n")
    given = {"drivers": {"colonization": tmp_path / "a.csv", "mortality": tmp_path / "b.csv"}, "time": 0.2, "size": 4}
    first, _, last = set_up(read("run", "levins", given)).notes
    assert '3 values of the column "rain", by "date" from 2019-11 to 2020-01' in first
    assert last.startswith("Time 0 is 2019-11 for colonization, 2000 for mortality.")


def test_a_table_travels_whole_without_its_file(tmp_path):
    (path := tmp_path / "a.csv").write_text("time,a,b\n0,1,3\n1,2,4\n")
    given = {"drivers": {"mortality": path, "mortality.column": "a"}, "time": 2, "size": 4}
    request = read("run", "levins", given).opened()
    text, packed = set_up(request).text(None), inputs.pack(request.options.given())
    path.unlink()
    for keys, expected in (({}, [1, 2]), ({"mortality.column": "b"}, [3, 4])):
        again = set_up(stored(text, packed, Options.check({"drivers": keys}), None))
        assert again.forcing.drivers["mortality"].values.tolist() == expected


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ("noise:2", set()),
        ({"time": [0, 1], "values": [1, 2]}, {"repeat", "time", "values"}),
        ("date,mm,sun\n2020-01,1,2\n", {"repeat", "column"}),
        ("date,rain\n2020-01,1\n", {"repeat"}),
        ({"scale": 2}, {"repeat", "column", "date_order", "scale"}),
    ],
)
def test_a_new_source_displaces_the_keys_that_do_not_fit_it(tmp_path, given, kept):
    scenario = tmp_path / "scenario.toml"
    scenario.write_text(
        'model = "levins"\n[drivers.rain]\nsource = "a.csv"\ncolumn = "mm"\ndate-order = "dmy"\nrepeat = true'
    )
    if "date" in given:
        (tmp_path / "b.csv").write_text(given)
        given = tmp_path / "b.csv"
    assert read("run", scenario, {"drivers": {"rain": given}}).options.drivers["rain"].keys() - {"source"} == kept


SHEETS = {
    "Dry": [["time", "rain"], [0, 1.234], [1, "0,5"]],
    "Wet": [["Laguna Verde"], ["time", "rain"], ["a", "mm"], [0, 7], [1, True], ["Max", 7]],
}


def opened(target="levins", **entries):
    return read("run", target, entries).opened().options


def test_a_workbook_is_read_from_its_sheet_and_packed_with_its_numbers(tmp_path):
    path = write_xlsx(tmp_path / "rain.xlsx", SHEETS)
    with pytest.raises(ecotone.InputError, match=r'rain\.sheet=NAME: "Dry", "Wet"'):
        opened(drivers={"rain": path})
    wet = opened(drivers={"rain": path}, sheet="wet")
    assert series_of(wet).values.tolist() == [7, 1]
    for told in (
        'sheet is "Wet"',
        "header is on line 2",
        "names were left out, on line 3",
        "means were left out, on line 6",
    ):
        assert told in drivers.notes(wet)[0]

    varied = wet.model_copy(update={"drivers": {"rain": wet.drivers["rain"] | {"sheet": "Dry"}}})
    assert series_of(varied).values.tolist() == [1.234, 0.5]

    packed = inputs.pack(opened(drivers={"rain": {"source": path, "sheet": "Dry"}}).given())
    path.unlink()
    again = stored('model = "levins"\n[drivers.rain]\nsource = "rain.xlsx"\nsheet = "Dry"', packed, Options(), None)
    assert series_of(again.options).values.tolist() == [1.234, 0.5]


def test_files_share_the_option_sheet_but_a_name_that_none_has_is_refused(tmp_path):
    (tmp_path / "sun.csv").write_text("time,sun\n0,1\n1,2\n")
    both = {"rain": write_xlsx(tmp_path / "rain.xlsx", {"Dry": SHEETS["Dry"]}), "sun": tmp_path / "sun.csv"}
    assert series_of(opened(drivers=both, sheet="Dry")).values[0] == 1.234
    for entries in ({"drivers": both, "sheet": "Dryy"}, {"drivers": both | {"rain.sheet": "Dryy"}}):
        with pytest.raises(ecotone.InputError, match='Did you mean "Dry"'):
            opened(**entries)


@pytest.mark.parametrize("keys", ['sheet = "Wet"\n[drivers.rain]', '[drivers.rain]\nsheet = "Wet"'])
def test_a_scenarios_sheet_stays_only_for_a_file_that_has_it(tmp_path, keys):
    write_xlsx(tmp_path / "rain.xlsx", SHEETS)
    (scenario := tmp_path / "s.toml").write_text(f'model = "levins"\n{keys}\nsource = "rain.xlsx"\ncolumn = "rain"')
    (tmp_path / "other.csv").write_text(MONTHS)
    for other, first in ((tmp_path / "other.csv", 1.5), (write_xlsx(tmp_path / "other.xlsx", SHEETS), 7)):
        assert series_of(opened(scenario, drivers={"rain": other})).values[0] == first


def test_the_column_for_time_serves_each_table_that_has_it_and_no_key_of_its_own(tmp_path):
    (tmp_path / "rain.csv").write_text("Step,Lag,rain\n0,0,1\n2,5,2\n")
    (tmp_path / "sun.csv").write_text("time,sun\n0,1\n1,2\n")
    both = {"rain": tmp_path / "rain.csv", "sun": tmp_path / "sun.csv"}
    assert series_of(opened(drivers=both, columns={"time": "step"})).times.tolist() == [0, 2]
    own = opened(drivers=both | {"rain.time-column": "Lag"}, columns={"time": "step"})
    assert series_of(own).times.tolist() == [0, 5]
    with pytest.raises(ecotone.InputError, match='--column time: unknown column "step"'):
        opened(drivers={"sun": both["sun"]}, columns={"time": "step"})
    with pytest.raises(ecotone.InputError, match="--column area has no meaning for a driver"):
        opened(drivers={"sun": both["sun"]}, columns={"area": "sun"})


def test_months_and_sites_are_not_taken_for_totals(options):
    given = options("site,year,month,rain\nMedio,2020,Mar,1\nMedio,2020,Apr,2\nMedio,2020,May,3\nMedio,2020,Max,3\n")
    assert series_of(given).values.tolist() == [1, 2, 3]
    assert "means were left out, on line 5." in drivers.notes(given)[0]
