"""Each job against a closed form, and against the command."""

import pickle
from datetime import timedelta

import numpy
import pytest
from conftest import LAMP, ROOT

import wattle


@pytest.mark.parametrize(
    ("job", "file", "arguments", "flags"),
    [
        ("check", "cabin.watt", {}, []),
        ("simulate", "cabin.watt", {"runs": 1e4, "seed": 7}, ["--runs", "1e4", "--seed", "7"]),
        ("simulate", "cabin.watt", {"width": "2%", "confidence": 0.99}, ["--width", "2%", "--confidence", "0.99"]),
        ("simulate", "home.watt", {"runs": 500, "unserved": True}, ["--runs", "500", "--unserved"]),
        ("simulate", "cabin.watt", {"runs": 500, "lifetime": True}, ["--runs", "500", "--lifetime"]),
        ("solve", "backup.watt", {"by": "month"}, ["--by", "month"]),
        ("size", "cabin.watt", {"risk": 0.01}, ["--risk", "0.01"]),
        ("sweep", "cabin.watt", {"capacity": ["250 Wh", "0.3 kWh"]}, ["--vary", "capacity=250Wh,0.3kWh"]),
        ("sensitivity", "cabin.watt", {"runs": 2000, "step": 0.2}, ["--runs", "2000", "--step", "0.2"]),
        ("sensitivity", "cabin.watt", {"own_steps": {"capacity": 5}}, ["--step", "capacity=5Wh"]),
        ("schedule", "packs.watt", {"runs": 200}, ["--runs", "200"]),
        ("crosscheck", "cabin.watt", {"runs": 500}, ["--runs", "500"]),
    ],
)
def test_a_job_gives_the_commands_digits_and_pickles(command, job, file, arguments, flags):
    path = ROOT / "examples" / file
    result = getattr(wattle.Model.load(path), job)(**arguments)
    assert result.to_dict() == command(job, path, *flags)

    copy = pickle.loads(pickle.dumps(result))
    assert copy == result and copy._repr_html_() == result._repr_html_()
    assert len(result.to_pandas()) >= 1


def test_closed_forms(lamp):
    assert lamp.simulate(runs=100_000).probability == pytest.approx(0.25, abs=0.01)
    assert lamp.set(light=40, capacity="160 Wh").solve().probability == pytest.approx(0.5, abs=1e-4)
    assert lamp.size(0.1).capacity_wh == pytest.approx(112, abs=0.2)
    assert lamp.size(0.5, vary={"light": ("1 W", "90 W")}).ranges[0].to == pytest.approx(25, abs=0.1)
    assert lamp.set(horizon=timedelta(hours=4)).solve().high < 1e-6
    assert lamp.simulate(runs=10_000, max_risk="30%").passed and not lamp.solve(max_risk=0.2).passed


def test_a_dictionary_is_a_model():
    steps = [{"draw": "20 W", "for": "uniform(2 h, 6 h)"}]
    model = wattle.Model({"storage": {"type": "linear", "capacity": 100}, "profile": steps})
    assert model.solve().probability == pytest.approx(0.25, abs=1e-4)


def test_settings_apply_together():
    model = wattle.Model("storage linear { capacity = 100; initial = 90 }\nprofile { draw 20 for uniform(0, 4) }")
    assert model.set(capacity=50, initial=40).solve().probability == pytest.approx(0.5, abs=1e-4)


def test_a_numpy_range_takes_the_kind_of_its_parameter():
    model = wattle.Model.load(ROOT / "examples" / "backup.watt")
    bare = model.sweep(panels=numpy.linspace(4000, 8000, 2))
    with_units = model.sweep(panels=["4 kW", "8 kW"])
    assert [row.probability for row in bare.rows] == [row.probability for row in with_units.rows]


def test_a_sweep_has_a_table_and_plots(lamp, tmp_path):
    sweep = lamp.sweep({"light": "20W..40W:2"}, capacity=[80, 120], runs=20_000)
    table = sweep.to_pandas()
    assert table[["light", "capacity"]].values.tolist() == [[20, 80], [40, 80], [20, 120], [40, 120]]
    assert table["probability"].tolist() == pytest.approx([0.5, 1, 0, 0.75], abs=0.02)
    assert sweep.rows[0].values == {"light": 20, "capacity": 80}

    assert sweep.plot(log=True) != sweep.plot() and "<svg" in sweep.plot()._repr_svg_()
    sweep.to_csv().save(tmp_path / "new" / "table.csv")
    assert (tmp_path / "new" / "table.csv").read_text().startswith("light,capacity,probability")
    with pytest.raises(wattle.Error, match="13 curves"):
        lamp.sweep(light=[20], capacity=range(100, 113), runs=10).plot()


def test_compiled_files_run(lamp, tmp_path):
    found = wattle.simulate_file(lamp.compile("jani"), set={"light": 40}, runs=4000)
    assert found.probability == pytest.approx(0.875, abs=0.03)

    lamp.compile(output=tmp_path)
    assert wattle.simulate_file(tmp_path / "model.cpp", runs=4000).probability == pytest.approx(0.25, abs=0.04)
    assert "<svg" in lamp.automaton()._repr_svg_()
    assert lamp.check().class_ == "singular"


def test_a_trace_and_a_report(lamp, tmp_path):
    trace = lamp.trace(runs=3).to_pandas()
    assert (100 - 20 * trace["time_h"]).tolist() == pytest.approx(trace["charge_wh"].tolist(), abs=1e-3)

    report = lamp.report(runs=2000, output=tmp_path / "lamp.html")
    assert (tmp_path / "lamp.html").read_text(encoding="utf-8") == report.html
    assert "<iframe" in report._repr_html_()


def test_a_lifetime_needs_no_horizon():
    model = wattle.Model("storage linear { capacity = 100 Wh }\ndevice sleep { draw 2 W }")
    assert model.simulate(lifetime=True).lifetime_h.p50 == pytest.approx(50, rel=1e-3)
    assert model.set(horizon=10).simulate().probability == 0
    with pytest.raises(wattle.Error, match="needs a horizon"):
        model.simulate()


def test_import_and_fit(command, tmp_path):
    table = tmp_path / "lamp.csv"
    table.write_text("t,p\n0,10\n2,40\n3,0\n")
    lamp = wattle.import_trace(table, replay=True, unit="W", time_unit="h", time_column="t", column="p")
    assert lamp.energy_wh == 60 and "device lamp" in lamp.model

    points = ["100Ah@20h", "93Ah@10h", "60Ah@1h"]
    fitted = wattle.fit(point=points, voltage="12 V")
    assert fitted.to_dict() == command("fit", "--voltage", "12V", *(f"--point={point}" for point in points))


def test_a_pickled_model_needs_no_files(tmp_path):
    (tmp_path / "lamp.watt").write_text(LAMP)
    (tmp_path / "main.watt").write_text('include "lamp.watt"')
    pickled = pickle.dumps(wattle.Model.load(tmp_path / "main.watt").set(light=25))
    for file in tmp_path.iterdir():
        file.unlink()
    assert pickle.loads(pickled).solve().probability == pytest.approx(0.5, abs=1e-4)


def test_an_error_has_the_commands_message_and_places():
    with pytest.raises(wattle.Error) as caught:
        wattle.Model("storage linear { capacity = 1 h }\nprofile { draw lamp for 1 h }")
    error = pickle.loads(pickle.dumps(caught.value))
    assert [(place.line, place.column) for place in error.places] == [(1, 29), (2, 16)]
    assert "unknown name `lamp`" in str(error) and "define it" in error.messages[1].help


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda model: model.simulate(runs=0), "whole number from 1"),
        (lambda model: model.simulate(seed=-1), "`seed`"),
        (lambda model: model.simulate(runs=[1, 2]), "one value"),
        (lambda model: model.simulate(threads=0), "`threads`"),
        (lambda model: model.simulate(rare=True, lifetime=True), "cannot be combined"),
        (lambda model: model.simulate(executor=4), "Executor"),
        (lambda model: model.solve(tolerance=float("nan")), "`tolerance`"),
        (lambda model: model.size(), "either `risk` or `unserved`"),
        (lambda model: model.sweep(), "something to vary"),
        (lambda model: model.set(ligth=3), "light"),
        (lambda model: model.set(light=None), "no NoneType"),
        (lambda model: model.compile("prism"), "one of modest"),
        (lambda _: wattle.Model("cabin.watt"), "Model.load"),
        (lambda _: wattle.Model.load("absent.watt"), "no such file"),
        (lambda _: wattle.Model("profile { draw " + "(" * 100_000), "error"),
    ],
)
def test_bad_arguments_are_errors(lamp, call, cause):
    with pytest.raises(wattle.Error, match=cause):
        call(lamp)


def test_a_warning_points_at_the_caller():
    with pytest.warns(wattle.ModelWarning, match="overcharging") as caught:
        model = wattle.Model("storage linear { capacity = 100 }\nprofile { feed 1 for uniform(1, 2) }")
    assert caught[0].filename == __file__
    with pytest.warns(wattle.ModelWarning, match="still wider"):
        model.set(initial=98.5).simulate(width=1e-6, runs=100)
