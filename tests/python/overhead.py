"""Measures what Python adds to a fit, and how far two fits on two of its threads overlap.

cargo build --release --package knotwork-python --example fit_times
python tests/python/overhead.py target/release/examples/fit_times
"""

import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import knotwork as kw

# Short fits and many runs, so that the least time is that of an undisturbed one.
RUNS = 500


def seconds(call: Callable[[], object]) -> float:
    started = time.perf_counter()
    call()
    return time.perf_counter() - started


def compare(program: str, name: str, folder: str) -> None:
    """The two sides take turns, so that a busy machine slows both alike."""
    path, rust, python = kw.write_example(name, folder), [], []
    with subprocess.Popen(program, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdin and process.stdout
        for _ in range(RUNS):
            print(path, file=process.stdin, flush=True)
            rust.append(float(process.stdout.readline()))
            python.append(seconds(kw.Model.load(path).fit))
    print(f"{name}: {1e3 * min(rust):.2f} ms from Rust, {1e3 * min(python):.2f} ms from Python")


def overlap(folder: str) -> None:
    model = kw.Model.load(kw.write_example("logistic", folder))
    for threads in (1, 2):
        with ThreadPoolExecutor(threads) as pool:
            least = min(seconds(lambda: list(pool.map(kw.Model.fit, [model] * 2))) for _ in range(RUNS))
        print(f"two fits of logistic on {threads} of Python's threads: {1e3 * least:.1f} ms")


if __name__ == "__main__":
    warnings.simplefilter("ignore", kw.KnotworkWarning)
    kw.set_options(threads=1)
    with tempfile.TemporaryDirectory() as scratch:
        for example in ("logistic", "predator_prey"):
            compare(sys.argv[1], example, scratch)
        overlap(scratch)
