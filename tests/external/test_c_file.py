"""`inspect --format c` is compiled, and compared with closed forms and with differences."""

import ctypes
import subprocess
from pathlib import Path

import numpy as np
import pytest

MODELS = Path(__file__).resolve().parents[2] / "models"


class Kernel:
    def __init__(self, folder, file, name):
        source = subprocess.run(["knotwork", "inspect", file, "--of", name, "--format", "c"], capture_output=True)
        assert source.returncode == 0, source.stderr
        (folder / "kernel.c").write_bytes(source.stdout)
        strict = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"]
        subprocess.run(
            ["cc", *strict, "-shared", "-fPIC", "kernel.c", "-o", "kernel.so", "-lm"], cwd=folder, check=True
        )
        self.library, self.name = ctypes.CDLL(str(folder / "kernel.so")), name

    def pattern(self, function):
        start = ctypes.pointer(ctypes.c_longlong.in_dll(self.library, f"{self.name}_{function}_pattern"))
        starts = start[2 : 3 + start[1]]
        rows = start[3 + start[1] : 3 + start[1] + starts[-1]]
        return start[:2], rows, np.repeat(np.arange(start[1]), np.diff(starts))

    def __call__(self, function, *arguments):
        shape, rows, columns = self.pattern(function)
        arrays = [np.array(argument, float) for argument in (*arguments, np.zeros(len(rows)))]
        getattr(self.library, f"{self.name}_{function}")(*(array.ctypes for array in arrays))
        dense = np.zeros(shape)
        dense[rows, columns] = arrays[-1]
        return dense


def test_a_program_has_its_closed_forms(tmp_path):
    (tmp_path / "p.ron").write_text(
        """Problem(variables: {"x": (), "unused": (), "y": ()}, minimise: "x",
        constraints: ["x^2 * y - -3 * y <= 1", "if(x > 0, sqrt(x), log(-x)) + max(y, 1) + abs(y) <= 9"])"""
    )
    kernel = Kernel(tmp_path, tmp_path / "p.ron", "constraints")
    x = [-2, 7, 0.5]
    assert kernel("value", x, [])[:, 0] == pytest.approx([3.5, np.log(2) + 1.5])
    assert kernel("jacobian", x, []) == pytest.approx(np.array([[-2, 0, 7], [-0.5, 0, 1]]))
    assert kernel("hessian", x, [], [3, 8]) == pytest.approx(np.array([[3 - 2, 0, -12], [0, 0, 0], [0, 0, 0]]))
    assert len(kernel.pattern("hessian")[1]) == 2


@pytest.mark.parametrize("model", ["samoa", "sir", "epidemic"])
def test_the_derivatives_of_shipped_rates_are_those_of_their_values(tmp_path, model):
    kernel = Kernel(tmp_path, MODELS / f"{model}.ron", "rates")
    (outputs, size), *_ = kernel.pattern("jacobian")
    random = np.random.default_rng(1)
    x, p, weights = random.uniform(0.5, 1.5, size), np.ones(9), random.normal(size=outputs)

    def slopes(function):
        return np.array([(function(x + step) - function(x - step)) / 2e-6 for step in 1e-6 * np.eye(size)]).T

    jacobian = kernel("jacobian", x, p)
    assert np.abs(jacobian).max() > 0
    assert jacobian == pytest.approx(slopes(lambda x: kernel("value", x, p)[:, 0]), rel=1e-6, abs=1e-6)
    hessian = np.triu(slopes(lambda x: weights @ kernel("jacobian", x, p)))
    assert kernel("hessian", x, p, weights) == pytest.approx(hessian, rel=1e-6, abs=1e-6)
