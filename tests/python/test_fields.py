"""Keywords say what a file says, and faults in either are located."""

import datetime
import pathlib
import pickle
import re

import knotwork as kw
import numpy as np
import pytest


def numbers(result):
    return {key: value for key, value in result.to_dict().items() if key not in ("inputs", "title")}


@pytest.mark.filterwarnings("ignore::knotwork.KnotworkWarning")
def test_keywords_give_the_fit_of_the_file():
    path = kw.write_example("sir")
    model = kw.Model(
        time=dict(from_=0, to=np.float32(20)),
        parameters={name: {"start": 1, "min": 0, "prior": None} for name in ("beta", "alpha")},
        define={"N": "S + I + R"},
        all_states={"min": 0, "max": 2000},
        states={
            "S": {"rate": "-beta * S * I / N", "discrepancy": 2},
            "I": {"rate": "beta * S * I / N - alpha * I", "discrepancy": kw.SameAs("S")},
            "R": {"rate": "alpha * I", "discrepancy": {"SameAs": "S"}},
        },
        data={"file": pathlib.Path("sir.csv"), "time": "t"},
        observe={
            "S": {"equals": "S", "noise": kw.Normal(sd=kw.Estimate(start=10))},
            "R": {"equals": "R", "noise": kw.Normal(sd=kw.SameAs("S"))},
        },
        spline={"degree": 3.0, "basis": np.int64(40), "points": 200},
        fit={"rounds": 3, "method": kw.Joint},
        quantities={"R0": "beta / alpha"},
    )
    np.testing.assert_equal(numbers(model.fit()), numbers(kw.Model.load(path).fit()))


@pytest.mark.parametrize("sd", [0.3, kw.Fixed(0.3), "0.6 / 2", kw.Fixed("0.6 / 2"), kw.Column("sd")])
def test_each_way_to_give_an_sd(line, sd):
    table = {"t": line.t, "y": line.y, "sd": np.full(12, 0.3)}
    fit = line.model(table, observe={"y": {"equals": "x", "noise": kw.Normal(sd=sd)}}).fit()
    assert list(fit.table["se"]) == pytest.approx(np.sqrt(np.diag(line.covariance)), rel=1e-5)


@pytest.mark.filterwarnings("ignore::knotwork.KnotworkWarning")
@pytest.mark.parametrize("noise", [None, "Normal", kw.Normal, kw.Normal(), kw.Normal(sd="Estimate"), {"Normal": []}])
def test_each_way_to_ask_for_an_estimated_sd(line, noise):
    fit = line.model(observe={"y": {"equals": "x", "noise": noise}}).fit()
    assert fit.sd["y"] == pytest.approx(np.std(line.y - line.design @ line.estimates), rel=1e-4)


@pytest.mark.parametrize(
    "fields",
    [
        {"observe": {"y": {"equals": "x", "noise": {"?": {}}}}},
        {"observe": {"y": {"equals": "x", "noise": kw.Normal(sd={"?": {}})}}},
        {"parameters": {"a": {"prior": "?"}}},
        {"parameters": {"a": {"scale": "?"}}},
        {"inputs": {"u": "?"}},
        {"fit": {"method": "?"}},
    ],
)
def test_every_choice_of_the_engine_has_a_name(line, fields):
    with pytest.raises(kw.InputError, match="here you may write") as caught:
        line.model(**fields)
    names = re.findall(r"`(\w+)`", caught.value.advice)
    assert [repr(getattr(kw, name)) for name in names] == names


def test_an_array_from_a_frame():
    weights = {"i": [1, 2, 3], "w": [4.0, 5.0, 7.0]}
    program = kw.Program(
        indices={"i": {"from": 1, "to": 3}},
        arrays={"w": {"table": weights, "index": "i", "value": "w"}},
        variables={"x[i]": {}},
        minimise="sum(i, (x[i] - w[i])^2)",
    )
    assert list(program.solve().values.values()) == pytest.approx(weights["w"])


@pytest.mark.filterwarnings("ignore::knotwork.KnotworkWarning")
@pytest.mark.parametrize("until", [datetime.date(2024, 1, 6), np.datetime64("2024-01-06"), "2024-01-06"])
def test_a_date_in_a_field(line, until):
    table = {"t": np.datetime64("2024-01-01") + np.arange(12), "y": line.y}
    fit = line.model(data={"table": table, "time": "t", "until": until}).fit()
    assert fit.estimates["b"] == pytest.approx(np.polyfit(line.t[:6], line.y[:6], 1)[0])


def test_a_date_can_be_set(line):
    table = {"t": np.datetime64("2024-01-01") + np.arange(12), "y": line.y}
    model = line.model(table, constants={"day": datetime.date(2024, 1, 3)}, quantities={"then": "a + b * day"})
    changed = model.replace(set={"day": 1}).replace(set={"day": np.datetime64("2024-01-08")})
    for own, day in ((model, 2), (changed, 7), (pickle.loads(pickle.dumps(changed)), 7)):
        assert own.fit().estimates["then"] == pytest.approx(line.estimates @ [1, day])


def test_a_seed_keeps_all_its_bits(line):
    assert line.model(uncertainty={"seed": 2**64 - 1}).fit().to_dict()["seed"] == 2**64 - 1


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"paramters": {}}, "unknown field `paramters`; did you mean `parameters`?"),
        ({"states": {"x": {"rte": "b"}}}, "in `states.x`: unknown field `rte`; did you mean `rate`?"),
        ({"states": {"x": {}}}, "in `states.x`: the field `rate` is missing"),
        ({"states": {"x": "b"}}, "in `states.x`: expected fields by name (`rate`, "),
        ({"states": {"x": {"rate": "b * bb", "initial": "a"}}}, "`bb`"),
        ({"states": {"x": {"rate": lambda x: x}}}, "in `states.x.rate`: a `function` cannot be part of a model"),
        ({"parameters": ["a", "b"]}, "in `parameters`: expected a map from names, and found a list"),
        ({"parameters": {"a": {"scale": "log"}}}, "in `parameters.a.scale`: `log` is not allowed here; did you mean"),
        ({"parameters": {"a": {"prior": kw.Normal(3)}}}, "expected fields by name (`mean`, `sd`), and found `3`"),
        ({"constants": {"c": "1"}}, "in `constants.c`: `1` is neither a number nor a date"),
        ({"constants": {"c": None}}, "in `constants.c`: expected a value, and found nothing"),
        ({"uncertainty": {"level": "high"}}, "in `uncertainty.level`: expected a number, and found the text `high`"),
        ({"fit": {"rounds": 2.5}}, "in `fit.rounds`: expected a whole number, and found `2.5`"),
        ({"fit": {"rounds": -1}}, "in `fit.rounds`: expected a whole number within"),
        ({"events": [{"at": 1, "set": {"x": 1}}, {"at": 2}]}, "in `events.1`: the field `set` is missing"),
        ({"uncertainty": {"joint": [("a", "b", "a")]}}, "in `uncertainty.joint.0`: expected 2 items"),
        ({"observe": {"y": {"equals": "x", "noise": kw.Poisson(sd=1)}}}, "expected nothing after `Poisson`"),
        ({"data": np.zeros(3)}, 'write `data` like {"table": frame, "time": "day"}'),
        ({"data": {"t": [1, 2], "y": [3, 4]}}, 'write `data` like {"table": frame, "time": "day"}'),
        ({"data": {"table": [1, 2], "time": "t"}}, "a `list` is not a table"),
    ],
)
def test_a_fault_in_the_keywords(line, fields, message):
    with pytest.raises(kw.InputError, match=re.escape(message)):
        line.model(**fields)


def test_a_choice_with_unnamed_fields_shows_their_names():
    with pytest.raises(kw.InputError, match=re.escape("Normal(mean=, sd=)")):
        kw.Normal(0, 1)


def test_a_date_is_not_a_horizon(line):
    with pytest.raises(kw.InputError, match="`horizon` must be a length of time.*counts days"):
        line.model().forecast("2024-06-01")


def test_a_fault_in_a_file():
    path = kw.write_example("logistic")
    path.write_text(path.read_text().replace("x / K", "x / Kay"))
    with pytest.raises(ValueError) as caught:
        kw.Model.load(path)
    error, (_, shown, underline) = caught.value, str(caught.value).splitlines()
    assert path.samefile(error.file)
    assert path.read_text().splitlines()[error.line - 1][error.column - 1 :].startswith("Kay")
    assert shown[underline.index("^") :][: underline.count("^")] == "Kay"


def test_a_model_with_no_table_can_be_simulated_but_not_fitted(line):
    with pytest.raises(kw.InputError, match="unknown field `tabel`"):
        line.model(data={"time": "t", "tabel": "line.csv"})
    model = line.model(data=None)
    made = model.simulate({"a": 2, "b": 0.5}, times=line.t, noise=False)
    assert made.columns["y"] == pytest.approx(2 + 0.5 * line.t)
    with pytest.raises(kw.InputError, match="the model has no table"):
        model.fit()
    assert model.replace(data=made).fit().estimates == pytest.approx({"a": 2, "b": 0.5})


@pytest.mark.parametrize(
    "call",
    [
        lambda model: model.replace(starts=-1),
        lambda model: model.replace(seed=1.5),
        lambda model: model.replace(time_limit=float("nan")),
        lambda model: model.replace(set={"nothing": 1}),
        lambda model: model.replace(set=[1]),
        lambda model: model.forecast(-1),
        lambda model: model.forecast("soon"),
        lambda model: model.forecast(levels=[2]),
        lambda model: model.backtest("2024-01-01"),
        lambda model: model.simulate(times=[]),
        lambda model: model.fit().profile("c"),
        lambda model: model.fit().analyse(joint=("a", "b")),
        lambda model: model.fit().bootstrap(10**9),
        lambda model: kw.set_options(frames="excel"),
        lambda model: kw.write_example("nothing"),
    ],
)
def test_a_bad_argument(line, call):
    with pytest.raises(kw.InputError):
        call(line.model())
