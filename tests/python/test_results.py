"""The frames of results, against the closed forms of a straight line."""

import html
import json
import pathlib
import warnings

import knotwork as kw
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

Z = stats.norm.ppf(0.975)


def sd_of_line(line, t):
    design = np.column_stack([np.ones(len(t)), t])
    return np.sqrt(np.einsum("ij,jk,ik->i", design, line.covariance, design))


def test_a_fit(line):
    fit, (a, b) = line.model(define={"twice": "2 * x"}).fit(), line.estimates
    assert fit.log_likelihood == pytest.approx(stats.norm.logpdf(line.y, a + b * line.t, 0.3).sum())
    assert fit.states["x"] == pytest.approx(a + b * fit.times)
    assert list(fit.residuals["residual"]) == pytest.approx((line.y - a - b * line.t) / 0.3)
    curves = fit.trajectory.pivot(index="t", columns=["kind", "name"], values="value")
    assert list(curves) == [("state", "x"), ("definition", "twice"), ("column", "y")]
    assert curves.to_numpy() == pytest.approx(np.outer(a + b * curves.index, [1, 2, 1]))
    assert [len(frame) for frame in (fit.profiles, fit.joint, fit.samples, fit.bands)] == [0] * 4


def test_intervals(line):
    fit = line.model().fit().analyse(profile=["a", "b"], joint=[("a", "b")], bootstrap=1000, proposals=1000)
    se = np.sqrt(np.diag(line.covariance))
    for method, tolerance in (("wald", 1e-4), ("profile", 1e-2), ("bootstrap", 0.25), ("sample", 0.25)):
        for end, expected in (("lower", -Z), ("upper", Z)):
            assert list((fit.table[f"{method}_{end}"] - line.estimates) / se) == pytest.approx(
                [expected] * 2, abs=tolerance
            )
    profile = fit.profiles.query("name == 'b'")
    assert list(profile["deviance"]) == pytest.approx(((profile["value"] - line.estimates[1]) / se[1]) ** 2, abs=1e-5)
    joint = fit.joint.dropna()
    gaps = joint[["x_value", "y_value"]].to_numpy() - line.estimates
    assert list(joint["deviance"]) == pytest.approx((gaps @ np.linalg.inv(line.covariance) * gaps).sum(1), abs=1e-4)
    assert list(fit.samples.groupby(["method", "name"])["value"].std()) == pytest.approx([*se, *se], rel=0.1)
    band = fit.bands.query("kind == 'state'")
    assert list(band["upper"] - band["lower"]) == pytest.approx(2 * Z * sd_of_line(line, band["t"]), rel=0.15)


def test_a_forecast_with_a_scenario(line):
    table = {"t": pd.date_range("2024-01-01", periods=12), "y": line.y}
    model = line.model(table, constants={"on": 1}, states={"x": {"rate": "on * b", "initial": "a"}})
    forecast = model.forecast(pd.Timedelta(days=3), draws=4000, levels=[0.1, 0.5], scenarios={"flat": {"on": 0}})
    (a, b), t = line.estimates, np.array([12.0, 13, 14])
    truth = stats.norm(a + b * t, np.hypot(sd_of_line(line, t), 0.3))
    base = forecast.predictions.query("scenario == ''")
    assert list(base["date"]) == list(pd.date_range("2024-01-13", periods=3))
    for name, level in {"median": 0.5, "lower": 0.025, "upper": 0.975, "lower_50": 0.25, "upper_50": 0.75}.items():
        assert list(base[name]) == pytest.approx(truth.ppf(level), abs=0.06)
    quantiles = forecast.quantiles.query("level == 0.1 and scenario == ''")
    assert list(quantiles["value"]) == pytest.approx(truth.ppf(0.1), abs=0.05)
    flat = forecast.paths.query("scenario == 'flat' and kind == 'state'")
    assert list(flat["median"]) == pytest.approx(a + b * np.minimum(flat["t"], 11), abs=0.03)
    peak = forecast.peaks.iloc[0]
    assert (peak["column"], peak["t"], peak["date"]) == ("y", 14, pd.Timestamp("2024-01-15"))
    assert peak["size_lower"] < a + 14 * b < peak["size_upper"] and peak["to_come"] > 0.99


def test_a_backtest(line):
    days = pd.date_range("2024-01-01", periods=12)
    backtest = line.model({"t": days, "y": line.y}).backtest(days[[7, 9]], horizon=2)
    rows = backtest.forecasts
    expected = [np.polyval(np.polyfit(line.t[:n], line.y[:n], 1), t) for n in (8, 10) for t in (n, n + 1)]
    assert list(rows["predicted"]) == pytest.approx(expected)
    assert list(rows["cutoff_date"]) == list(days[[7, 7, 9, 9]]) and list(rows["date"]) == list(days[8:])
    errors = np.abs(line.y[8:] - expected)
    assert [backtest.overall["mae"], *backtest.table["mae"]] == pytest.approx([errors.mean()] * 2)
    assert list(backtest.horizons["mae"]) == pytest.approx([errors[::2].mean(), errors[1::2].mean()])
    assert backtest.calibration.query("nominal == 0.5")["observed"].item() == backtest.overall["coverage_50"]


def test_a_fit_leads_back_to_its_model(line):
    model = line.model(quantities={"last": "x(11)"})
    fit = model.fit()
    assert model.evaluate(fit.parameters).log_likelihood == pytest.approx(fit.log_likelihood)
    assert fit.forecast(2, draws=30).to_json() == model.forecast(2, draws=30).to_json()


def test_an_evaluation_and_a_simulation(line):
    model, mean = line.model(), 1 + 2 * line.t
    evaluation = model.evaluate({"a": 1, "b": 2})
    assert evaluation.simulations == pytest.approx(mean)
    assert evaluation.chi2 == pytest.approx(np.sum((line.y - mean) ** 2) / 0.09)
    assert evaluation.log_likelihood == pytest.approx(stats.norm.logpdf(line.y, mean, 0.3).sum())
    assert evaluation.table.to_dict("list") == {"name": ["a", "b"], "value": [1, 2]}
    made = model.simulate({"a": 1, "b": 2}, times=np.arange(2000)).table
    assert np.std(made["value"] - 1 - 2 * made["t"]) == pytest.approx(0.3, rel=0.05)


def test_a_sweep_and_a_coverage_study(line):
    model = line.model(constants={"c": 0}, observe={"y": {"equals": "x + c", "noise": kw.Normal(sd=0.3)}})
    swept = model.sweep("c", [0, 1]).table.query("name == 'a'")
    assert list(swept["estimate"] + swept["value"]) == pytest.approx([line.estimates[0]] * 2)
    covered = model.coverage(replicates=40, bootstrap=0).table
    assert list(covered["method"]) == ["wald", "profile"] * 2 and covered["coverage"].min() > 0.8


def test_each_kind_of_frame_holds_the_same(line):
    fit = line.model({"t": pd.date_range("2024-01-01", periods=12, freq="6h"), "y": line.y}).fit().profile("a")
    for name in ("table", "residuals", "samples"):
        kw.set_options(frames="numpy")
        arrays = getattr(fit, name)
        for library, kind in (("pandas", pd.DataFrame), ("polars", pl.DataFrame)):
            kw.set_options(frames=library)
            frame = getattr(fit, name)
            assert isinstance(frame, kind)
            np.testing.assert_equal({column: frame[column].to_numpy() for column in frame.columns}, arrays)
    assert fit.table["profile_lower"].is_null().to_list() == [False, True]


def test_the_report_is_shown_and_written(line):
    fit = line.model(title='"><script>alert(1)</script>').fit()
    page = fit.write("out").read_text()
    assert html.escape(page) in fit._repr_html_() and "<script>alert" not in page
    assert json.loads(pathlib.Path("out/result.json").read_text())["estimates"] == fit.estimates
    assert {name: figure.svg for name, figure in fit.figures.items()} == {
        path.stem: path.read_text() for path in pathlib.Path("out/figures").glob("*.svg")
    }
    assert fit.figures
    with pytest.raises(kw.WriteError):
        fit.write("out/result.json")


def test_a_warning_is_issued_once_from_the_callers_line(line):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = line.model(parameters={"a": {}, "b": {}, "c": {}}, states={"x": {"rate": "b + c", "initial": "a"}})
        fit = model.fit().profile("a")
    assert fit.warnings and [str(warning.message) for warning in caught] == fit.warnings
    assert {(warning.category, pathlib.Path(warning.filename).name) for warning in caught} <= {
        (kw.KnotworkWarning, name) for name in ("test_results.py", "conftest.py")
    }


@pytest.mark.filterwarnings("ignore::knotwork.KnotworkWarning")
def test_a_failure_raises_and_keeps_what_is_known(line):
    model = line.model(constraints=["a^2 <= -1"]).replace(starts=1)
    for call in (model.fit, model.run, model.forecast):
        with pytest.raises(kw.NoSolutionError) as caught:
            call()
        result = caught.value.result
        assert caught.value.status == result.status != "converged"
        assert result.to_dict()["estimates"] == {} and "a" in result.to_dict()["last_point"]
