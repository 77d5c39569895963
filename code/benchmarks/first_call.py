"""The whole time of a new process that solves one small problem, with and without compiled code."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks._table import figure
from lowdim._core.switch import VARIABLE

HEADER = ("Job", "First run, s", "Second run, s", "Ratio", "With cached kernels, s")

_README = """
from lowdim import datasets, lowrank, sparse
signal = datasets.sparse_problem(100, 300, 10)
print(sparse.basis_pursuit(signal.A, signal.y))
table = datasets.completion_problem((150, 300), 10, observed=0.5, noise=0.1)
print(lowrank.complete(table.seen).rank)
"""
_SPARSE = """
from lowdim import datasets, sparse
signal = datasets.sparse_problem(100, 300, 10)
A, y = signal.A, signal.y
sparse."""
_LOWRANK = """
from lowdim import datasets, lowrank
seen = datasets.completion_problem((60, 80), 3, observed=0.5, noise=0.1).seen
lowrank."""
_JOBS = {
    "The README's example": ["-c", _README],
    "`lowdim complete`, 153×6": ["-m", "lowdim.cli", "complete", "table.csv", "-o", "filled.csv"],
    "`basis_pursuit`": ["-c", _SPARSE + "basis_pursuit(A, y)"],
    "`omp`": ["-c", _SPARSE + "omp(A, y, 10)"],
    "`lasso`": ["-c", _SPARSE + "lasso(A, y, abs(A.T @ y).max() / 100)"],
    "`complete`, with error bars": ["-c", _LOWRANK + "complete(seen).predict_std(0, 0)"],
    "`complete_ratings`": ["-c", _LOWRANK + "complete_ratings(seen)"],
    "`arls`": ["-c", _LOWRANK + "arls(seen, penalty=1.0, max_rank=10)"],
    "`pfbs`": ["-c", _LOWRANK + "pfbs(seen, penalty=2.5)"],
}


def _write_table(path: Path) -> None:
    """Six related columns, with one cell in twenty empty."""
    rng = np.random.default_rng(0)
    values = rng.normal(size=(153, 2)) @ rng.normal(size=(2, 6)) + 0.3 * rng.normal(size=(153, 6))
    cells = np.where(rng.random(values.shape) < 0.05, "", values.round(3).astype(str))
    np.savetxt(path, cells, fmt="%s", delimiter=",", header="a,b,c,d,e,f", comments="")


def _seconds(arguments: list[str], cache: str, mode: str) -> float:
    env = os.environ | {"NUMBA_CACHE_DIR": cache, VARIABLE: mode}
    with tempfile.TemporaryDirectory() as folder:
        _write_table(Path(folder, "table.csv"))
        start = time.perf_counter()
        command = [sys.executable, *arguments]
        subprocess.run(command, env=env, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - start


def rows() -> list[list[str]]:
    """Two runs that share a cache, empty at first, and one that finds every kernel on disk."""
    table = []
    with tempfile.TemporaryDirectory() as full:
        for name, arguments in _JOBS.items():
            _seconds(arguments, full, "always")
            with tempfile.TemporaryDirectory() as cache:
                first, second = (_seconds(arguments, cache, "auto") for _ in range(2))
            cached = _seconds(arguments, full, "always")
            table.append([name, *map(figure, (first, second, first / second, cached))])
    return table
