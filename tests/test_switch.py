"""Small problems compile nothing, and NumPy gives the answers of the kernels."""

import io
import os
import subprocess
import sys
from collections import defaultdict

import numpy as np
import pytest

from lowdim import datasets, lowrank, sparse
from lowdim._core import jit, switch
from lowdim.experiments import sweep
from lowdim.lowrank._compiled import error_bar_passes, gibbs_pass, row_solves, variational_pass
from lowdim.lowrank._compiled.sampled_product import sampled_product
from lowdim.lowrank._observed import as_observed

SMALL_PROBLEMS = """
import warnings
import pandas as pd
from numba.core import event
from lowdim import datasets, lowrank, sparse, tables

warnings.simplefilter("ignore")
seen = datasets.completion_problem((40, 50), 2, observed=0.5, noise=0.1).seen
signal = datasets.sparse_problem(100, 300, 10)
frame = pd.DataFrame(datasets.completion_problem((60, 5), 2, observed=0.9, noise=0.1).truth)
frame.iloc[::7, 0] = None
with event.install_recorder("numba:compile") as record:
    lowrank.complete(seen).predict_std(0, 0)
    lowrank.complete_ratings(seen)
    lowrank.pfbs(seen, penalty=2.0)
    lowrank.arls(seen, penalty=1.0, max_rank=5)
    lowrank.farls(seen, penalty=1.0, max_rank=5)
    lowrank.riemannian_cg(seen, rank=2)
    tables.complete(frame)
    tables.recover(signal.A, signal.y)
    sparse.basis_pursuit(signal.A, signal.y)
    sparse.lasso(signal.A, signal.y, 0.01)
    sparse.omp(signal.A, signal.y, 10)
    sparse.wavelet_basis((8,)) @ frame.iloc[:8, 1].to_numpy()
print(sorted({happened.data["dispatcher"].__name__ for _, happened in record.buffer}))
"""


@pytest.fixture
def kernel(monkeypatch, tmp_path):
    """A kernel that has never been compiled, in a process that has not yet used NumPy for it."""
    monkeypatch.delenv(switch.VARIABLE)
    monkeypatch.setattr(switch, "_spent", defaultdict(float))
    source = tmp_path / "kernel.py"
    source.write_text("def double(x):\n    return 2 * x\n")

    def load():
        names = {"__name__": __name__}
        exec(compile(source.read_text(), source, "exec"), names)
        return jit.compiled(names["double"])

    return load


@pytest.fixture
def both_ways(monkeypatch):
    def run(function):
        answers = []
        for mode in ("never", "always"):
            monkeypatch.setenv(switch.VARIABLE, mode)
            answers.append(function())
        return zip(*answers, strict=True)

    return run


def test_a_large_call_or_many_small_ones_take_the_kernel(kernel):
    assert switch.use_kernel(kernel(), 2 * switch.PATIENCE)
    double = kernel()
    taken = [switch.use_kernel(double, 0.4 * switch.PATIENCE) for _ in range(4)]
    assert taken == [False, False, True, True]


def test_a_kernel_that_is_loaded_or_on_disk_is_taken(kernel):
    double = kernel()
    assert not switch.use_kernel(double, 0)
    double(1.0)
    assert switch.use_kernel(double, 0)
    again = kernel()
    assert switch.use_kernel(again, 0)
    assert not again.signatures
    later = os.stat(double.py_func.__code__.co_filename).st_mtime + 3600
    os.utime(double.py_func.__code__.co_filename, (later, later))  # as a new installation does
    assert not switch.use_kernel(kernel(), 0)


def test_the_variable_overrides_the_size(kernel, monkeypatch):
    monkeypatch.setenv(switch.VARIABLE, "always")
    assert switch.use_kernel(kernel(), 0)
    monkeypatch.setenv(switch.VARIABLE, "never")
    assert not switch.use_kernel(kernel(), 1e9)
    monkeypatch.setenv(switch.VARIABLE, "yes")
    with pytest.raises(ValueError, match="LOWDIM_COMPILE must be 'auto', 'always' or 'never'"):
        switch.use_kernel(kernel(), 0)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_sweep_takes_the_kernels_whatever_the_variable_says(jobs, monkeypatch):
    def trial(rng, n):
        from lowdim._core.switch import use_kernel

        return {"compiled": use_kernel(None, 0)}

    monkeypatch.setenv(switch.VARIABLE, "never")
    assert sweep("switch", trial, {"n": [1, 2]}, trials=2, jobs=jobs)["compiled"].all()
    assert not switch.use_kernel(None, 0)


@pytest.mark.parametrize(("terminal", "lines"), [(True, 1), (False, 0)])
def test_only_a_terminal_is_told_of_compiling_and_only_once(terminal, lines, kernel, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(jit._Notice, "said", False)
    kernel()(1.0)  # a user's own function
    assert not stream.getvalue()
    double = kernel()
    double.py_func.__module__ = "lowdim.sparse"
    double(1), double(1j)
    assert stream.getvalue().count("compiling") == stream.getvalue().count("\n") == lines


def test_small_problems_compile_nothing(tmp_path):
    env = os.environ | {switch.VARIABLE: "auto", "NUMBA_CACHE_DIR": str(tmp_path)}
    output = subprocess.check_output([sys.executable, "-c", SMALL_PROBLEMS], env=env, text=True)
    assert output.strip() == "[]"


@pytest.mark.parametrize("observed", [0.1, 0.6])  # on either side of the twins' dense products
@pytest.mark.parametrize("width", [1, 3, 4, 9])
def test_each_twin_gives_its_kernel_s_answer(width, observed, both_ways):
    rng = np.random.default_rng(width)
    mask = rng.random((23, 31)) < observed
    mask[0], mask[1, 2:] = False, False  # an empty line, and one with fewer entries than unknowns
    lines = as_observed(np.where(mask, rng.normal(size=mask.shape), np.nan))._by_row
    indptr, indices, _ = lines
    U, V, shocks = (rng.normal(size=(n, width)) for n in (23, 31, 23))
    own, other, ridge = row_solves.padded(U), row_solves.padded(V), rng.uniform(1, 2, width)
    roots = rng.normal(size=(56, width, width))
    C = roots @ roots.transpose(0, 2, 1)
    means, weights = np.vstack([U, V, np.zeros((2, width))]), rng.random(len(indices))
    i, j = rng.integers(23, size=300), rng.integers(23, 54, size=300)
    batches = [rng.normal(size=(54, width, batch)) for batch in (4, error_bar_passes.BATCH)]
    noise = rng.normal(size=(indptr[9] - indptr[5], 4))

    def passes():
        yield from row_solves.solve_lines(lines, other, ridge, misfit=True)
        yield from row_solves.residual_product(lines, own, other)
        yield row_solves.sampled_square(lines, own, other)
        yield from gibbs_pass.draw_lines(lines, V, U, ridge, shocks, misfit=True)
        D = variational_pass.pack(C[:31])
        yield from variational_pass.update_lines(lines, U, V, D, C[-1] + np.diag(ridge), 0.3, 1.4)
        yield sampled_product(indptr, indices, U, V)
        yield error_bar_passes.traces(i, j, C)
        for x in batches:
            image, squares = x.copy(), np.ones(300)
            error_bar_passes.add_normal(indptr, indices, weights, means, x, image)
            error_bar_passes.add_squares(i, j, means, x, 0.5, squares)
            yield from (image, squares)
        image = batches[0].copy()
        error_bar_passes.add_adjoint(indptr[5:10], indices, 5, 23, means, noise, image)
        yield image

    for plain, compiled in both_ways(lambda: list(passes())):
        np.testing.assert_allclose(plain, compiled, atol=1e-11 * np.abs(compiled).max(), rtol=0)


def test_both_ways_set_a_redundant_unknown_to_zero(both_ways):
    lines = as_observed([[2.0, 6.0], [np.nan, np.nan]])._by_row
    other = row_solves.padded(np.array([[1.0, 2.0, 0.0], [0.0, 0.0, 2.0]]))
    (answers,) = both_ways(
        lambda: row_solves.solve_lines(lines, other, np.zeros(3), misfit=False)[:1]
    )
    for answer in answers:
        np.testing.assert_allclose(answer, [[2, 0, 3, 0], [0, 0, 0, 0]])


def test_whole_fits_agree(both_ways):
    seen = datasets.completion_problem((40, 50), 2, observed=0.5, noise=0.1).seen
    rows, cols = np.arange(40), np.arange(40)

    def answers():
        bayes = lowrank.complete(seen)
        fits = bayes, lowrank.complete_ratings(seen), lowrank.pfbs(seen, penalty=2.0)
        return [bayes.predict_std(rows, cols), *(fit.predict(rows, cols) for fit in fits)]

    for plain, compiled in both_ways(answers):
        np.testing.assert_allclose(plain, compiled, atol=1e-6 * np.abs(compiled).max(), rtol=0)


@pytest.mark.parametrize(
    ("shape", "wavelet"), [((8,), "db6"), ((16, 8), "haar"), ((8, 16), "sym4")]
)
def test_both_ways_give_one_wavelet_transform(shape, wavelet, both_ways):
    basis = sparse.wavelet_basis(shape, wavelet=wavelet, levels=3)
    x = np.random.default_rng(0).normal(size=(basis.shape[1], 4))
    z = x.view(complex)
    for plain, compiled in both_ways(lambda: [basis @ x, basis.H @ x, basis @ z, basis.H @ z]):
        np.testing.assert_allclose(plain, compiled, atol=1e-12)
