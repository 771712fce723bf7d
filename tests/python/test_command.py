"""The package and its command give what Cargo's binary gives."""

import json
import pathlib
import signal
import subprocess
import sys

import knotwork as kw
import pytest

COMMAND = pathlib.Path(sys.executable).with_name("knotwork")
pytestmark = pytest.mark.filterwarnings("ignore::knotwork.KnotworkWarning")


def run(*line):
    return subprocess.run(line, capture_output=True, text=True, timeout=300)


def result_of(*line):
    return json.loads(run(*line, "--json").stdout) | {"command": ""}


def test_the_samoa_study_is_the_same_by_all_three_ways(binary):
    path = kw.write_example("samoa")
    expected = run(binary, "run", path, "--json").stdout
    assert json.loads(expected)["bootstrap"]["converged"] == 200
    assert run(COMMAND, "run", path, "--json").stdout == expected
    assert json.loads(kw.Model.load(path).run().to_json()) == json.loads(expected) | {"command": ""}


@pytest.mark.parametrize(
    ("flags", "call"),
    [
        ("fit --starts 2 --seed 5", lambda model: model.replace(starts=2, seed=5).fit()),
        ("profile K", lambda model: model.fit().profile("K")),
        ("bootstrap --replicates 20", lambda model: model.fit().bootstrap(20)),
        ("sample --proposals 30", lambda model: model.fit().sample(30)),
        ("forecast --horizon 3 --draws 50 --levels 0.2,0.5", lambda m: m.forecast(3, draws=50, levels=[0.2, 0.5])),
        ("backtest --cutoffs 9,10 --horizon 1 --draws 40", lambda model: model.backtest([9, 10], horizon=1, draws=40)),
        ("simulate --fitted --truth r=0.7 --seed 3", lambda model: model.simulate({"r": 0.7}, fitted=True, seed=3)),
        ("evaluate --set r=0.6 --set K=99 --set x0=2", lambda model: model.evaluate({"r": 0.6, "K": 99, "x0": 2})),
        ("sweep parameters.K.max --values 90,200", lambda model: model.sweep("parameters.K.max", [90, 200])),
        ("coverage --replicates 3 --bootstrap 0", lambda model: model.coverage(replicates=3, bootstrap=0)),
    ],
)
def test_each_method_is_its_command(binary, flags, call):
    path, (command, *rest) = kw.write_example("logistic"), flags.split()
    assert json.loads(call(kw.Model.load(path)).to_json()) == result_of(binary, command, path, *rest)


def test_a_petab_problem(binary, repository):
    path = repository / "tests/fixtures/petab/problem.yaml"
    assert json.loads(kw.Model.load(path).fit().to_json()) == result_of(binary, "fit", path)


def test_an_sbml_time_course(binary, repository):
    path = repository / "tests/fixtures/cell.xml"
    assert json.loads(kw.time_course(path, range(4)).to_json()) == result_of(binary, "simulate", path, "--times=0:3:1")


@pytest.mark.parametrize("line", ["--version", "--help", "fit absent.ron", "no-such-command", "run impossible.ron"])
def test_output_and_exit_status(binary, line):
    pathlib.Path("impossible.ron").write_text(
        'Problem(variables: {"x": ()}, minimise: "x", constraints: ["x^2 <= -1"])'
    )
    expected, found = run(binary, *line.split()), run(sys.executable, "-m", "knotwork", *line.split())
    assert (found.returncode, found.stdout, found.stderr) == (expected.returncode, expected.stdout, expected.stderr)


def test_ctrl_c_keeps_what_is_finished():
    line = [COMMAND, "bootstrap", kw.write_example("logistic"), "--replicates=100000", "--verbose", "--json"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if line.startswith("finished: 1 of 100000"))
        process.send_signal(signal.SIGINT)
        printed, logged = process.communicate(timeout=300)
    assert (process.returncode, json.loads(printed)["status"]) == (1, "interrupted")
    assert "Traceback" not in logged


def test_the_command_does_not_load_numpy():
    script = "import sys, knotwork._command; print('numpy' in sys.modules)"
    assert run(sys.executable, "-c", script).stdout == "False\n"


def test_numpy_is_the_only_dependency():
    script = """if True:
        import sys
        sys.modules.update(pandas=None, polars=None, scipy=None, IPython=None)
        import knotwork as kw
        print(type(kw.Model.load(kw.write_example("logistic")).fit().table["estimate"]).__name__)
    """
    assert run(sys.executable, "-c", script).stdout == "ndarray\n"
