"""Reports load in a real browser, offline, and fit the screen."""

import shutil
import subprocess

import pytest
from playwright.sync_api import sync_playwright

# The text of each figure that lies outside it.
CLIPPED = """[...document.querySelectorAll('svg text')].filter(text => {
    const inner = text.getBoundingClientRect(), outer = text.closest('svg').getBoundingClientRect();
    return inner.width > 0 && (inner.left < outer.left - 1 || inner.right > outer.right + 1
        || inner.top < outer.top - 1 || inner.bottom > outer.bottom + 1);
}).map(text => text.textContent)"""
COMMANDS = [
    "run samoa.ron",
    "sweep samoa.ron fit.rounds --values 1,2,3",
    "backtest samoa.ron --cutoffs 2019-12-01,2019-12-08 --replicates 40",
]


@pytest.fixture(scope="module", params=COMMANDS)
def report(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    for command in ["new --example samoa", f"{request.param} --out out"]:
        subprocess.run(["knotwork", *command.split()], cwd=folder, check=True, capture_output=True)
    return (folder / "out" / "report.html").as_uri()


@pytest.mark.parametrize("width", [1280, 375])
def test_a_report_loads_cleanly(report, width):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
        complaints, requests = [], []
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.on("request", lambda request: requests.append(request.url))
        page.goto(report)
        assert complaints == []
        assert requests == [report]
        assert page.locator("figure svg").count() >= 5
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate(CLIPPED) == []
        assert page.evaluate("[...document.querySelectorAll('.scroll')].every(t => t.scrollWidth <= t.clientWidth + 1)")
