"""Reports load in a real browser, offline, fit the screen, and give their answer on the first one."""

import shutil
import subprocess

import pytest
from playwright.sync_api import sync_playwright

HEIGHT = 768
# The text of each figure that lies outside it.
CLIPPED = """[...document.querySelectorAll('svg text')].filter(text => {
    const inner = text.getBoundingClientRect(), outer = text.closest('svg').getBoundingClientRect();
    return inner.width > 0 && (inner.left < outer.left - 1 || inner.right > outer.right + 1
        || inner.top < outer.top - 1 || inner.bottom > outer.bottom + 1);
}).map(text => text.textContent)"""
# The pairs of labels in a figure that lie on one line, with under three pixels between them.
TOUCHING = """[...document.querySelectorAll('svg')].flatMap(svg => {
    const texts = [...svg.querySelectorAll('text')].map(text => [text.getBoundingClientRect(), text.textContent]);
    return texts.flatMap(([a, first], k) => texts.slice(k + 1)
        .filter(([b]) => a.width > 0 && b.width > 0 && a.left < b.right + 3 && b.left < a.right + 3
            && a.top + 3 < b.bottom && b.top + 3 < a.bottom)
        .map(([, second]) => [first, second]));
})"""
SCROLLING = "[...document.querySelectorAll('.table')].filter(t => t.scrollWidth > t.clientWidth + 1).length"
# Each example, with a command whose report has a leading figure.
ILLUSTRATED = [
    ("samoa", "run samoa.ron"),
    ("samoa", "sweep samoa.ron fit.rounds --values 1,2,3"),
    ("samoa", "backtest samoa.ron --cutoffs 2019-12-01,2019-12-08 --replicates 40"),
    ("samoa_forecast", "run samoa_forecast.ron"),
    ("doses", "run doses.ron"),
    ("logistic", "coverage logistic.ron --replicates 10 --bootstrap 39"),
    ("predator_prey", "fit predator_prey.ron --starts 24"),
]
PLAIN = [("hs071", "run hs071.ron"), ("logistic", "evaluate logistic.ron")]


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture(scope="module", params=ILLUSTRATED + PLAIN, ids=lambda case: case[1])
def report(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    example, command = request.param
    for words in [f"new --example {example}", f"{command} --out out"]:
        subprocess.run(["knotwork", *words.split()], cwd=folder, check=True, capture_output=True)
    return (folder / "out" / "report.html").as_uri(), request.param in ILLUSTRATED


@pytest.mark.parametrize("width", [1280, 375])
def test_a_report_loads_cleanly(browser, report, width):
    page = browser.new_page(viewport={"width": width, "height": HEIGHT}, offline=True)
    complaints, requests = [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report[0])
    assert complaints == []
    assert requests == [report[0]]
    page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate(CLIPPED) == []
    assert page.evaluate(TOUCHING) == []
    assert page.evaluate(SCROLLING) == 0


@pytest.mark.parametrize("width", [1280, 375])
def test_the_first_screen_gives_the_answer(browser, report, width):
    address, is_illustrated = report
    page = browser.new_page(viewport={"width": width, "height": HEIGHT}, offline=True)
    page.goto(address)
    parts = [".answers table", ".badge:visible, .trust h2"] + [".first svg:visible"] * is_illustrated
    for part in parts:
        box = page.locator(part).first.bounding_box()
        assert box["y"] + box["height"] <= HEIGHT, part
    if is_illustrated:
        assert page.locator(".first svg:visible").bounding_box()["width"] > width / 2
        assert page.locator("details[open]").count() == 0
