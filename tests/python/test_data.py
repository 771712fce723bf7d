"""Frames of every kind read alike."""

import datetime
import decimal
import re
import warnings

import knotwork as kw
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import optimize, stats

# The clocks of Europe go forward on 31 March.
DAYS = pd.date_range("2024-03-26", periods=12)
DATES = [day.date() for day in DAYS]


def assert_fits(line, table, rows=slice(None)):
    slope, intercept = np.polyfit(line.t[rows], line.y[rows], 1)
    fit = line.model(table).fit()
    assert fit.estimates == pytest.approx({"a": intercept, "b": slope}, rel=1e-7)
    return fit


@pytest.mark.parametrize(
    "times",
    [
        DAYS,
        DAYS.tz_localize("Europe/Paris"),
        pd.Series(DAYS.tz_localize("Europe/Paris")),
        list(DAYS.tz_localize("Europe/Paris")),
        pd.Series(DAYS).astype("category"),
        DAYS.to_period("D"),
        DAYS.to_numpy().astype("datetime64[D]"),
        DAYS.to_numpy().astype("datetime64[ns]"),
        DATES,
        [str(date) for date in DATES],
        pd.Series(map(str, DAYS)),
        DAYS.strftime("%d/%m/%Y"),
        DAYS.strftime("%Y%m%d").astype(int),
        pl.Series(DATES),
        pl.Series(DATES).cast(pl.Datetime).dt.replace_time_zone("Europe/Paris"),
    ],
)
def test_dates(line, times):
    fit = assert_fits(line, {"t": times, "y": line.y})
    assert list(fit.residuals["date"]) == list(DAYS)


@pytest.mark.parametrize(
    "times",
    [
        range(12),
        np.arange(12, dtype=np.uint8),
        np.arange(12, dtype=">f8"),
        np.arange(24)[::2] / 2,
        [decimal.Decimal(day) for day in range(12)],
        DAYS - DAYS[0],
        [date - DATES[0] for date in DATES],
        pl.Series(DATES) - DATES[0],
        pd.Series(range(12), dtype="Int64"),
    ],
)
def test_numbers_and_durations(line, times):
    assert_fits(line, {"t": times, "y": line.y})


@pytest.mark.parametrize(
    "column",
    [
        lambda cells: cells,
        lambda cells: np.array(cells, dtype=float),
        lambda cells: np.ma.masked_equal([-1 if cell is None else cell for cell in cells], -1),
        lambda cells: ["" if cell is None else cell for cell in cells],
        lambda cells: pd.Series(cells, dtype="Float64"),
        lambda cells: pd.Series([pd.NA if cell is None else cell for cell in cells], dtype=object),
        lambda cells: pl.Series(cells),
    ],
)
def test_missing_values(line, column):
    cells = [None if row in (3, 7) else value for row, value in enumerate(line.y.tolist())]
    assert_fits(line, {"t": line.t, "y": column(cells)}, [0, 1, 2, 4, 5, 6, 8, 9, 10, 11])


@pytest.mark.parametrize(
    ("times", "date_format", "first"),
    [
        ([f"2024-W{week:02}" for week in range(1, 13)], None, "2024-01-01"),
        ([f"2024-W{week:02}" for week in range(1, 13)], "epi-week", "2023-12-31"),
        (202401 + np.arange(12), "iso-week", "2024-01-01"),
        (45292 + 7 * np.arange(12), "spreadsheet", "2024-01-01"),
        (pd.Series(pd.period_range("2024-01-01", periods=12, freq="W")), None, "2024-01-01"),
    ],
)
def test_weeks(line, times, date_format, first):
    fit = line.model(data={"table": {"t": times, "y": line.y}, "time": "t", "date_format": date_format}).fit()
    assert list(fit.residuals["date"]) == list(pd.date_range(first, periods=12, freq="7D"))
    assert fit.estimates["b"] == pytest.approx(line.estimates[1] / 7)


@pytest.mark.parametrize("freq", ["W-SUN", "W-SAT", "M", "Q"])
def test_a_hub_s_file_gives_the_last_days_of_periods(line, freq, tmp_path):
    periods = pd.period_range("2020-11-01", periods=13, freq=freq)
    line.model({"t": periods[:12], "y": line.y}).forecast(draws=20).write(tmp_path)
    assert pd.read_csv(tmp_path / "hubverse.csv")["target_end_date"][0] == str(periods[12].end_time.date())


def test_a_long_frame(line):
    rows = {"t": np.tile(line.t, 3), "value": np.r_[line.y, -line.y, 9 * line.y], "year": np.repeat([1, 1, 2], 12)}
    table = pl.DataFrame(rows | {"kind": np.repeat(["y", "z", "y"], 12)})
    model = line.model(
        data={"table": table, "time": "t", "where": {"year": [1]}},
        observe={"y": {"column": "value", "where": {"kind": "y"}, "equals": "x", "noise": kw.Normal(sd=0.3)}},
    )
    assert list(model.fit().estimates.values()) == pytest.approx(line.estimates)


def test_values_below_a_limit(line):
    cells = ["<3", "BLQ", *line.y[2:]]
    observe = {"y": {"equals": "x", "noise": kw.Normal(sd=0.3), "lower_limit": 2.5}}
    fit = line.model({"t": line.t, "y": cells}, observe=observe).fit()

    def deviance(estimates):
        truth = stats.norm(line.design @ estimates, 0.3)
        return -truth.logcdf(np.r_[3, 2.5, line.y[2:]])[:2].sum() - truth.logpdf(line.y)[2:].sum()

    assert list(fit.estimates.values()) == pytest.approx(optimize.minimize(deviance, line.estimates).x, rel=1e-4)
    assert list(fit.residuals["censored"]) == [True] * 2 + [False] * 10
    made = fit._model.simulate({"a": 0, "b": 10}).table
    assert list(made["censored"]) == [True] + [False] * 11


def test_positives_out_of_those_tested():
    table = pd.DataFrame({"t": range(4), "positive": [3, 9, 4, 14], "tested": [10, 40, 20, 50]})
    model = kw.Model(
        parameters={"p": {"min": 0, "max": 1}},
        data={"table": table, "time": "t"},
        observe={"positive": {"equals": "p", "noise": kw.Binomial(trials="tested")}},
    )
    assert model.fit().estimates["p"] == pytest.approx(30 / 120)


def test_whole_frames_with_columns_that_are_not_read(line):
    columns = {"t": DATES, "y": line.y, "note": ["a", None] * 6, "lists": [[1, 2]] * 12, "bad": ["2024-02-30"] * 12}
    records = np.rec.fromarrays([line.t, line.y], names="t,y")
    for table in (columns, pd.DataFrame(columns), pd.DataFrame(columns).set_index("t")[::-1], records):
        assert isinstance(assert_fits(line, table).table, pd.DataFrame)
    assert isinstance(assert_fits(line, pl.DataFrame(columns)).table, pl.DataFrame)


@pytest.mark.parametrize("index", [DAYS, DATES, DAYS.to_period("D"), DAYS - DAYS[0], DAYS.rename("day")])
def test_a_series_on_an_index_of_times(line, index):
    series = pd.Series(line.y, index=index, name="y")
    for table in (series, series.to_frame()):
        fit = line.model(data={"table": table, "time": series.index.name or "index"}).fit()
        assert list(fit.estimates.values()) == pytest.approx(line.estimates)


@pytest.mark.parametrize(("times", "is_in_doubt"), [(range(12), True), (DAYS, False), (DAYS - DAYS[0], False)])
def test_a_duration_warns_unless_the_table_is_known_to_count_days(line, times, is_in_doubt):
    length = datetime.timedelta(hours=48)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = line.model({"t": times, "y": line.y}, constants={"lag": length})
        assert list(model.forecast(2, every=length, draws=30).predictions["t"]) == [13]
        model.backtest(8, horizon=np.timedelta64(length), draws=30)
    doubted = [str(each.message).split()[0] for each in caught if "is read in days" in str(each.message)]
    assert doubted == (["`constants.lag`", "`every`", "`horizon`"] if is_in_doubt else [])


def test_values_arrive_to_the_last_bit_and_are_copied(line):
    table = {"t": line.t, "y": line.y.copy()}
    model = line.model(table)
    table["y"][:] = 0
    assert list(model.replace(seed=2).fit().residuals["observed"]) == list(line.y)


@pytest.mark.parametrize(
    "labels", [["n[1]", "s"], pd.Categorical(["north", "south"]), np.array([7, 8]), np.array([2**60, 2**60 + 1])]
)
def test_experiments(line, labels):
    table = pd.DataFrame(
        {"t": np.tile(line.t, 2), "y": np.r_[line.y, line.y + 1], "site": pd.Series(labels).repeat(12)}
    )
    data = {"table": table, "time": "t", "by": "site"}
    residuals = line.model(data=data, parameters={"a": {"each": True}, "b": {}}).fit().residuals
    assert set(residuals["column"]) == {"y"}
    assert list(residuals["experiment"]) == list(table["site"].astype(str))
    assert list(residuals["observed"]) == list(table["y"])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"t": [0, 1, 2], "y": [1, 2]}, "the column `y` has 2 rows, and `t` has 3"),
        ({"t": [0, 1, 2], "y": [1, np.inf, 2]}, "row 2, column `y`: the value is infinite"),
        ({"t": [datetime.date(2024, 1, 1), pd.NaT], "y": [1, 2]}, "row 2, column `t`: this row has values but no time"),
        ({"t": [0, 1], "y": np.eye(2)}, "the column `y` is not a list of cells"),
        (pd.DataFrame({"t": [0, 2], "y": [5, 3]}).to_dict(), "the column `t` is a dict"),
        ({"t": [0, 1], "y": {5, 3}}, "the column `y` is not a list of cells"),
        ({"t": pd.Series([0, 1]), "y": pd.Series([5, 3])[::-1]}, "`t` and `y` have different indexes"),
        ({"t": [0, 1], "y": 3}, "the column `y` is not a list of cells"),
        ({"t": [0, 1, 2], "y": [1, "many", 2]}, "column `y`"),
        ({"t": ["2024-02-28", None, "2024-02-30"], "y": [1, None, 2]}, "row 3, column `t`: `2024-02-30` is not a date"),
        ({"t": [202401, 202402, 202403], "y": [1, 2, 3]}, "`202401` is ambiguous"),
        ({"t": [0, np.inf], "y": [1, 2]}, "row 2, column `t`"),
        ({"t": [], "y": []}, "row"),
        (pd.DataFrame([[0, 1, 2]], columns=["t", "y", "y"]), "more than one column `y`"),
    ],
)
def test_a_fault_in_a_table(line, table, message):
    with pytest.raises(kw.InputError, match=re.escape(message)):
        line.model(table)


def polars_series(hours):
    # Straight from pandas, a zoned index would need pyarrow.
    series = pl.Series(list(hours.to_pydatetime()))
    assert series.dtype.time_zone == "Europe/Paris"
    return series


@pytest.mark.parametrize("start", ["2025-10-25 22:00", "2025-03-29 22:00"])
@pytest.mark.parametrize("kind", [pd.Series, list, polars_series])
def test_hours_stay_an_hour_apart_when_the_clocks_change(line, start, kind):
    hours = pd.date_range(start, periods=12, freq="h", tz="Europe/Paris")
    fit = line.model({"t": kind(hours), "y": 1 + np.arange(12) + 1e-9 * line.y}).fit()
    assert fit.estimates["b"] == pytest.approx(24, rel=1e-6)


@pytest.mark.parametrize(
    ("times", "until", "rows"),
    [
        (pd.date_range("2025-01-01", periods=12, freq="6h"), pd.Timestamp("2025-01-02"), 5),
        (pd.date_range("2025-01-01", periods=12, freq="6h"), np.datetime64("2025-01-02T00:00"), 5),
        (pd.date_range("2025-01-01", periods=12, freq="6h"), datetime.date(2025, 1, 2), 8),
        (pd.date_range("2025-01-01", periods=12, freq="6h"), np.datetime64("2025-01-02"), 8),
        ((np.arange(12) / 10).astype("float32"), 0.3, 4),
        ((np.arange(12) / 10).astype("float32"), np.float32(0.7), 8),
        (pd.date_range("2025-01-01", periods=12, freq="h", tz="Asia/Tokyo"), pd.Timestamp("2024-12-31 19:00Z"), 5),
    ],
)
def test_the_last_row_to_fit(line, times, until, rows):
    fit = line.model({"t": times, "y": line.y}).replace(set={"data.until": until}).fit()
    assert fit.estimates["a"] == pytest.approx(np.polyfit(line.t[:rows], line.y[:rows], 1)[1], rel=1e-6)
