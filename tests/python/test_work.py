"""Threads, signals, progress, pickles and other processes."""

import multiprocessing
import os
import pathlib
import pickle
import shutil
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import knotwork as kw
import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::knotwork.KnotworkWarning")


class Stop(Exception):
    pass


def again(value):
    return pickle.loads(pickle.dumps(value))


@pytest.fixture
def endless():
    """A fit that would take many minutes."""
    return kw.Model.load(kw.write_example("samoa"), starts=10_000)


def test_two_fits_on_two_threads_are_under_way_at_once(endless):
    both = threading.Barrier(2, timeout=60)

    def meet(stage, done, total):
        if done:
            both.wait()
            raise Stop

    kw.set_options(threads=1, progress=meet)
    with ThreadPoolExecutor(2) as pool:
        fits = [pool.submit(endless.fit) for _ in range(2)]
    assert [type(fit.exception()) for fit in fits] == [Stop, Stop]


def test_ctrl_c_stops_a_fit_and_the_next_one_works(endless, line):
    # The timer's thread can send the signal only if the fit has let go of Python's lock.
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        endless.fit()
    assert list(line.model().fit().estimates.values()) == pytest.approx(line.estimates)


def test_progress_counts_the_tasks(line):
    fit, seen = line.model().fit(), []

    def watch(stage, done, total):
        seen.extend([(done, total)] if done else [])
        if len(set(seen)) == 3:
            raise Stop

    kw.set_options(progress=watch)
    with pytest.raises(Stop):
        fit.bootstrap(500_000)
    assert seen == sorted(seen) and {total for _, total in seen} == {500_000}


def test_a_time_limit_keeps_the_best_fit(line):
    fit = line.model(uncertainty={"bootstrap": 1_000_000}).replace(time_limit=1)
    with pytest.warns(kw.KnotworkWarning, match="interrupted after"):
        fit = fit.run()
    assert fit.status == "interrupted" and list(fit.estimates.values()) == pytest.approx(line.estimates)


def test_results_do_not_depend_on_threads(line):
    found = set()
    for threads in (1, 3):
        kw.set_options(threads=threads)
        found.add(line.model().fit().bootstrap(30).to_json())
    assert len(found) == 1


@pytest.mark.parametrize(
    "call",
    [
        lambda model: model.fit().analyse(profile="a", joint=[("a", "b")], bootstrap=20, proposals=20),
        lambda model: model.forecast(draws=50),
        lambda model: model.backtest(draws=50),
        lambda model: model.simulate(fitted=True),
        lambda model: model.evaluate({"a": 1, "b": 1}),
        lambda model: model.sweep("a", [1, 2]),
        lambda model: model.coverage(replicates=2, bootstrap=0),
    ],
)
def test_a_pickled_result_writes_the_same_files(line, call):
    result = call(line.model({"t": np.datetime64("2024-01-01") + np.arange(12), "y": line.y}))
    copy = again(again(result))
    assert type(copy) is type(result) and copy.table.equals(result.table)
    assert copy._files == result._files


def test_a_pickled_fit_can_be_profiled(line):
    fit = line.model().replace(seed=4).replace(data={"t": line.t, "y": 2 * line.y}, set={"a": 3}).fit()
    assert again(fit).analyse(profile="b", bootstrap=9).to_json() == fit.analyse(profile="b", bootstrap=9).to_json()


@pytest.mark.parametrize("change", [shutil.rmtree, lambda folder: (folder / "measurements.tsv").write_text("")])
def test_a_pickled_model_needs_none_of_its_files(repository, change):
    folder = pathlib.Path(shutil.copytree(repository / "tests/fixtures/petab", "petab"))
    os.mkdir(folder / "inner")
    kw.write_example("logistic", folder)
    path = folder / "inner/model.ron"
    path.write_text((folder / "logistic.ron").read_text().replace("logistic.csv", "../logistic.csv"))
    models = [kw.Model.load(folder / "problem.yaml"), kw.Model.load(path)]
    models.append(models[1].replace(data=folder / "logistic.csv"))
    expected = [model.replace(seed=3).fit().to_json() for model in models]
    change(folder)
    assert [again(model).replace(seed=3).fit().to_json() for model in models] == expected


def test_a_table_that_is_named_in_full_must_not_have_changed():
    path, table = kw.write_example("logistic"), pathlib.Path("logistic.csv").absolute()
    path.write_text(path.read_text().replace("logistic.csv", str(table)))
    model = kw.Model.load(path)
    table.write_text(table.read_text() + "13,100\n")
    with pytest.raises(kw.InputError, match="has changed since"):
        again(model).fit()


def test_errors_pickle(line):
    with pytest.raises(kw.InputError) as caught:
        line.model(paramters={})
    for error in (caught.value, kw.NoSolutionError("stalled", "why")):
        assert (str(again(error)), vars(again(error))) == (str(error), vars(error))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_other_processes(line, method):
    model = line.model()
    expected = model.fit().to_json()
    with multiprocessing.get_context(method).Pool(1) as pool:
        assert pool.apply_async(model.fit).get(timeout=60).to_json() == expected
