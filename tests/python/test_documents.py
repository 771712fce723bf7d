"""The manual, the notebook and the docstrings do what they say."""

import doctest
import inspect
import os
import pathlib
import re
import subprocess
import sys

import knotwork as kw
import nbclient
import nbformat
import pytest


def blocks(repository, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (repository / "docs/python.md").read_text(), re.M | re.S)


def test_the_manual(repository):
    pathlib.Path("manual.py").write_text("\n".join(blocks(repository, "python")))
    subprocess.run([sys.executable, "manual.py"], check=True, timeout=300)
    assert pathlib.Path("results/weekly/report.html").exists()


def test_the_manual_in_r(repository):
    checks = """
        stopifnot(is.data.frame(predictions), as.Date(predictions$date) == as.Date("2025-03-10") + 1:5)
        growth$size <- as.integer(growth$size)
        stopifnot(model$replace(data = growth)$fit()$residuals$observed == na.omit(growth$size))
    """
    pathlib.Path("manual.R").write_text("\n".join([*blocks(repository, "r"), checks]))
    environment = os.environ | {"RETICULATE_PYTHON": sys.executable}
    run = subprocess.run(["Rscript", "manual.R"], env=environment, capture_output=True, text=True, timeout=300)
    assert run.returncode == 0, run.stderr
    assert "profile_upper" in run.stdout


def outputs(notebook):
    nbclient.NotebookClient(notebook, timeout=300).execute()
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def test_the_notebook(repository):
    shown = outputs(nbformat.read(repository / "docs/forecast.ipynb", as_version=4))
    pages = [output.get("data", {}).get("text/html", "") for output in shown]
    assert sum("&lt;svg" in page and "&lt;table" in page for page in pages) == 3


def test_a_notebook_shows_progress_and_then_removes_it():
    code = 'import knotwork as kw; _ = kw.Model.load(kw.write_example("sir"), starts=10_000, time_limit=1).fit()'
    shown = outputs(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)]))
    assert [output.data["text/html"] for output in shown if output.output_type == "display_data"] == [""]


@pytest.mark.parametrize("kind", [kw.Model, kw.Program, kw.Symbols])
def test_docstring_examples(kind):
    (example,) = (own for own in doctest.DocTestFinder().find(kind) if own.examples)
    assert doctest.DocTestRunner().run(example).failed == 0


def test_every_public_name_has_a_docstring():
    public = {name: getattr(kw, name) for name in kw.__all__}
    for kind in [own for own in public.values() if inspect.isclass(own)]:
        public |= {f"{kind.__name__}.{name}": own for name, own in vars(kind).items() if not name.startswith("_")}
    assert [name for name, own in public.items() if not own.__doc__] == []
