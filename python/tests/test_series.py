"""Series from pandas, numpy and lists."""

import pickle
import subprocess
import sys

import numpy
import pandas
import pytest
from conftest import ROOT

import wattle

DRAIN = "storage linear { capacity = 1000 kWh }\nhorizon 4 h\ndevice house { draw load }"
HOURS = pandas.date_range("2025-01-01", periods=4, freq="h")


def drawn(load):
    return wattle.Model(DRAIN, series={"load": load}).simulate(unserved=True).devices[0].drawn_wh


@pytest.mark.parametrize(
    "load",
    [
        pandas.Series([10, 20, 30, 40], index=HOURS),
        pandas.Series([10, 20, 30, 40], index=HOURS.as_unit("s"), dtype="Int64"),
        pandas.Series([10, 20, 30, 40], index=HOURS.to_period()),
        pandas.Series([10, 20, 30, 40], index=HOURS - HOURS[0]),
        ([10, 20, 30, 40], "1 h"),
        (numpy.array([10, 0, 20, 0, 30, 0, 40, 0], dtype="float32")[::2], pandas.Timedelta("1h")),
        wattle.Series([0.01, 0.04], step="2 h", unit="kW"),
        wattle.Series([0.03, 0.07], step="120 min", unit="kWh"),
        wattle.Series([10, None, 40, 40], step="1 h", gaps="hold"),
        wattle.Series(numpy.ma.masked_equal([50, -1, -1, 50], -1), step="1 h", gaps="zero"),
    ],
)
def test_every_form_gives_the_same_energy(load):
    assert drawn(load) == pytest.approx(100)


def test_a_series_replaces_its_file():
    path = ROOT / "examples/backup.watt"
    solar = pandas.read_csv(ROOT / "examples/solar.csv", index_col=0, parse_dates=True).iloc[:, 0]
    from_file = wattle.Model.load(path).solve()
    assert wattle.Model.load(path, series={"sun": solar}).solve() == from_file
    assert wattle.Model.load(path, series={"sun": 0 * solar}).solve().probability > from_file.probability


def test_zones_line_up_and_hours_are_local():
    # The load is heavy only from 12:00 local time, on both sides of the change to summer time.
    local = pandas.date_range("2025-03-25", "2025-04-05", freq="h", tz="Europe/Berlin")
    load = pandas.Series(numpy.where(local.hour == 12, 200.0, 0.0), index=local)
    text = """start every 1 h; horizon 1 h; param share = 0
              storage linear { capacity = 100 Wh; when_full = clamp }
              device house { draw load - share * same }"""
    model = wattle.Model(text, series={"same": load.tz_convert("UTC"), "load": load})
    model = pickle.loads(pickle.dumps(model))

    assert model.solve(by="hour").to_pandas()["probability"].tolist() == [hour == 12 for hour in range(24)]
    assert model.heat_map().to_pandas().loc[[3, 4], 12].tolist() == [1, 1]
    assert model.set(share=1).solve().probability == 0


@pytest.mark.parametrize(
    ("load", "cause"),
    [
        (pandas.Series([1, numpy.nan, numpy.nan, 1], index=HOURS), "2 missing values.*2025-01-01 01:00"),
        (pandas.Series([1, None, 1, 1], index=HOURS, dtype="Int64"), "1 missing value"),
        (pandas.Series([1, numpy.inf, 1, 1], index=HOURS), "out of range"),
        (pandas.Series([1, 2, 3, 4], index=HOURS[::-1]), "do not ascend"),
        (pandas.Series([1, 2], index=pandas.DatetimeIndex([HOURS[0], None])), "time of row 1 is missing"),
        (pandas.Series([1, 2], index=["a", "b"]), "holds no times"),
        (pandas.Series(list("abcd"), index=HOURS), "must be numbers"),
        (pandas.Series([1], index=HOURS[:1]), "only one row"),
        (pandas.DataFrame({"load": [1, 2, 3, 4]}, index=HOURS), "pick a column"),
        ([1, 2, 3], "has no times"),
        (([], "1 h"), "no rows"),
        (([1, 2], 15), "with its unit"),
        (([1, 2], "1 h", "mA"), "multiply the values by the voltage"),
        (([1, 2], "1e17 h"), "beyond any real ones"),
    ],
)
def test_a_bad_series_is_named(load, cause):
    with pytest.raises(wattle.Error, match=cause) as caught:
        drawn(load)
    assert "load" in str(caught.value)


def test_a_missing_row_is_told_of():
    index = pandas.date_range("2025-01-01", periods=9, freq="h").delete(1)
    load = pandas.Series(10.0, index=index)
    with pytest.warns(wattle.ModelWarning, match="gap of 1 h from 2025-01-01 01:00"):
        assert drawn(load) == pytest.approx(40)
    assert drawn(wattle.Series(load, gaps="zero")) == pytest.approx(30)


def test_times_with_and_without_a_zone_do_not_mix():
    load = pandas.Series(1.0, index=HOURS)
    with pytest.raises(wattle.Error, match="utc_offset"):
        wattle.Model(DRAIN, series={"load": load, "sun": load.tz_localize("Asia/Tokyo")})


def test_neither_pandas_nor_numpy_is_needed():
    script = f"""
import sys
sys.modules["pandas"] = sys.modules["numpy"] = None
import wattle
assert wattle.Model({DRAIN!r}, series={{"load": ([1e6], "1 h")}}).solve().low == 1
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("unit", ["ns", "s", "m", "h"])
def test_a_numpy_duration_keeps_its_unit(unit):
    hour = numpy.timedelta64(1, "h").astype(f"timedelta64[{unit}]")
    assert drawn(([10, 20, 30, 40], hour)) == pytest.approx(100)

    model = {"storage": {"type": "linear", "capacity": 25}, "horizon": 2 * hour, "profile": [{"draw": 10}]}
    assert wattle.Model(model).solve().probability == 0
    assert wattle.Model(model).set(horizon=3 * hour).solve().probability == 1
    with pytest.raises(wattle.Error, match="no definite time"):
        drawn(([1, 2], numpy.timedelta64(1, "M")))


def test_names_count_as_headings():
    load = pandas.Series([0.01, 0.02, 0.03, 0.04], index=HOURS, name="Load (kW)")
    with pytest.warns(wattle.ModelWarning, match='unit="kW"'):
        assert drawn(load) == pytest.approx(100)
    assert drawn(wattle.Series(1000 * load, unit="W")) == pytest.approx(100)
    with pytest.warns(wattle.ModelWarning, match="sounds like production"):
        drawn(load.rename("PV power"))
    with pytest.raises(wattle.Error, match="counter"):
        drawn(pandas.Series(range(6), index=pandas.date_range("2025-01-01", periods=6, freq="h"), name="kWh"))

    ends = load.rename("Load (W)").rename_axis("Interval end")
    assert wattle.Model(DRAIN, series={"load": ends}).check().calendar.begins == "2024-12-31 23:00"
    assert wattle.import_trace(ends, replay=True).duration_h == 4


def test_periods_and_steps_work_as_in_a_file():
    periods = pandas.Series([10, 20, 30, 40], index=HOURS.to_period(), name="W")
    assert wattle.import_trace(periods, replay=True).energy_wh == pytest.approx(100)

    skipping = pandas.Series([10, 20, 30, 40], index=pandas.date_range("2025-01-01", periods=5, freq="h").delete(1))
    with pytest.warns(wattle.ModelWarning, match="the step closes 1 gap"):
        assert drawn(wattle.Series(skipping, step="1 h")) == pytest.approx(100)


def test_the_autumn_hour_comes_twice():
    hours = pandas.date_range("2025-10-26 01:00", periods=4, freq="h", tz="Europe/Berlin").tz_localize(None)
    load = pandas.Series([10, 25, 25, 40], index=hours)
    assert drawn(wattle.Series(load, zone="Europe/Berlin")) == pytest.approx(100)
    assert drawn(wattle.Series(load, step="1 h")) == pytest.approx(100)
    with pytest.warns(wattle.ModelWarning, match="comes twice"):
        model = wattle.Model(DRAIN.replace("4 h", "3 h"), series={"load": wattle.Series(load, unit="Wh")})
    assert model.check().calendar.series[0].mean == pytest.approx(100 / 3)


def test_a_stitched_typical_year_fits_a_leap_year():
    year = pandas.date_range("2001-01-01", "2001-12-31 23:00", freq="h", tz="Etc/GMT+5")
    stitched = pandas.DatetimeIndex([time.replace(year=1985 + time.month * 5 % 12) for time in year])
    leap = pandas.date_range("2024-01-01", "2024-12-31 23:00", freq="h", tz="Etc/GMT+5")
    series = {"sun": pandas.Series(1.0 * year.month, stitched), "load": pandas.Series(1.0 * leap.month, leap)}
    text = """start every 1 d; horizon 1 d
              storage linear { capacity = 1 Wh; when_full = clamp }
              device house { draw max(load - sun, sun - load) }"""
    model = wattle.Model(text, series=series)
    assert model.check().calendar.duration_h == 366 * 24
    assert model.solve().probability == 0


def test_a_remedy_names_a_keyword():
    frame = pandas.DataFrame({"Wh": [501, 502, 504, 505]}, index=HOURS)
    with pytest.raises(wattle.Error, match="give `counter=True` or `per_interval=True`"):
        wattle.import_trace(frame)
