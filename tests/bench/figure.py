"""Draws docs/samoa-forecast.svg: the paper's forecast of cases beside that of models/samoa_forecast.ron."""

import csv
import subprocess
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

from command import KNOTWORK, ROOT
from matplotlib import pyplot

# Each panel's title and model, and the names that its figure has for the band and the middle line.
PANELS = [
    ("The paper's method", "samoa", "95% prediction", "fit"),
    ("With rates that wander", "samoa_forecast", "95%", "median"),
]
CUT_OFF = 64
DATES = {32: "1 Nov", 62: "1 Dec", 93: "1 Jan"}
BLUE = "#0072B2"


def first_figure(model: str) -> dict[str, list[list[float]]]:
    """The points of each series, as time, value and upper value."""
    series = defaultdict(list)
    with tempfile.TemporaryDirectory() as out:
        subprocess.run([KNOTWORK, "run", ROOT / "models" / f"{model}.ron", "--quiet", "--out", out], check=True)
        for row in csv.DictReader(next(Path(out, "figures").glob("01-*.csv")).read_text().splitlines()):
            series[row["series"]].append([float(row[key] or "nan") for key in ("x", "y", "y_upper")])
    return series


def draw(axes: Any, title: str, model: str, band: str, middle: str) -> None:
    series = first_figure(model)

    def columns(name: str, after: float = 0) -> list[tuple[float, ...]]:
        return list(zip(*(point for point in series[name] if point[0] >= after), strict=True))

    axes.fill_between(*columns(band, CUT_OFF), color=BLUE, alpha=0.2, linewidth=0, label="95% interval")
    axes.plot(*columns(middle, CUT_OFF)[:2], color=BLUE, label="forecast")
    axes.plot(*columns("data")[:2], "o", color="black", markersize=3, label="known on 3 December")
    axes.plot(*columns("held-out data")[:2], "o", color="#D55E00", markersize=3, label="what came later")
    axes.set(title=title, xlim=(15, 114), xticks=list(DATES), xticklabels=list(DATES.values()))
    axes.spines[["top", "right"]].set_visible(False)


def main() -> None:
    pyplot.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "knotwork"})
    figure, both = pyplot.subplots(1, 2, figsize=(8, 3.2), sharey=True, layout="constrained")
    for axes, panel in zip(both, PANELS, strict=True):
        draw(axes, *panel)
    both[0].set(ylabel="cases so far", ylim=(0, None))
    both[0].legend(frameon=False, loc="upper left")
    figure.savefig(ROOT / "docs" / "samoa-forecast.svg", metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
