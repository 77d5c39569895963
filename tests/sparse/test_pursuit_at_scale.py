"""What makes basis pursuit quick on large problems: the quantised copy of A, and the crossover."""

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks import million
from lowdim import sparse
from lowdim._core.linear_problem import Matrix
from lowdim.sparse._convex import primal_dual
from lowdim.sparse._convex.active_set import Homotopy
from lowdim.sparse._convex.crossover import crossover
from lowdim.sparse._convex.duality import Run

UNIQUE = ["gaussian", "scaled", "coherent", "ill_conditioned", "tiny", "huge"]
TIED = ["signs", "binary", "repeated", "low_rank"]


def draw(kind, k, seed, m=131, n=503):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((m, n))
    x = np.zeros(n)
    x[rng.choice(n, k, replace=False)] = rng.standard_normal(k)
    if kind == "scaled":
        A *= 10 ** rng.uniform(-3, 3, n)
    elif kind == "coherent":
        A = A[:, :1] + 1e-3 * A
    elif kind == "ill_conditioned":
        A *= np.logspace(0, -5, m)[:, None]
    elif kind in ("tiny", "huge"):
        A *= 1e-200 if kind == "tiny" else 1e200
    elif kind == "signs":
        A = np.sign(A)
    elif kind == "binary":
        A = 1.0 * (A > 1.5)
    elif kind == "repeated":
        A = np.sign(A)[:, rng.integers(0, n // 2, n)] * rng.integers(-1, 2, n)
    elif kind == "low_rank":
        A = rng.integers(-1, 2, (m, m // 2)) @ np.sign(A[: m // 2])
    return A, A @ (np.sign(x) if kind in TIED else x)


def assert_certified(A, y, fit, tol, noise=0.0):
    bound = np.vdot(y, fit.dual).real - noise * np.linalg.norm(fit.dual * abs(y).max()) / max(
        abs(y)
    )
    assert fit.converged
    assert np.abs(A.T @ fit.dual.conj()).max() <= 1 + tol
    assert np.abs(A @ fit.x - y).max() <= noise + tol * np.abs(y).max()
    assert bound == pytest.approx(np.abs(fit.x).sum(), rel=tol)


@pytest.mark.parametrize("kind", UNIQUE + TIED)
@pytest.mark.parametrize("k", [12, 60])
def test_the_quantised_path_alone_ends_at_a_certified_minimiser(kind, k):
    for seed in range(3):
        A, y = draw(kind, k, seed)
        assert Homotopy(Matrix(A), y, quantise=True)._dual.codes.size
        fit = sparse.basis_pursuit(A, y, tol=1e-8)
        assert fit.method == "homotopy"
        assert_certified(A, y, fit, 1e-8)


@pytest.mark.parametrize("kind", UNIQUE)
def test_quantising_changes_no_pivot(kind):
    A, y = draw(kind, 60, 0)
    y /= np.abs(y).max()
    y /= np.linalg.norm(y)
    plain, quantised = Homotopy(Matrix(A), y), Homotopy(Matrix(A), y, quantise=True)
    while not plain.arrived:
        assert_allclose(quantised.advance(7), plain.advance(7), rtol=1e-6, atol=1e-12)
        assert_array_equal(quantised.factors.signs, plain.factors.signs)
    assert quantised.arrived


@pytest.mark.parametrize(("m", "n"), [(200, 512), (201, 449)])
def test_the_quantised_correlations_stay_within_their_bound(m, n):
    A, y = draw("gaussian", 60, 0, m=m, n=n)
    path = Homotopy(Matrix(A), y / np.linalg.norm(y), quantise=True)
    while not path.arrived:
        path.advance(5)
        assert np.all(np.abs(path._dual.p @ A - path._dual.c) <= path._dual.c_errors + 1e-12)


def test_the_quantised_path_stops_at_the_noise():
    A, y = draw("gaussian", 30, 0)
    fit = sparse.basis_pursuit(A, y, 2.0)
    assert np.linalg.norm(A @ fit.x - y) == pytest.approx(2.0)
    assert_certified(A, y, fit, 1e-10, noise=2.0)


def test_a_long_path_returns_to_python_before_its_log_is_full():
    A, y = draw("gaussian", 200, 0, m=500, n=2000)
    path = Homotopy(Matrix(A), y / np.linalg.norm(y), quantise=True)
    assert 0 < len(path.advance(1024)) < 100
    assert not path.arrived


def test_the_million_unknown_benchmark_at_a_smaller_size():
    outcome = million.recover(5000, 20_000, 500, seed=0)
    assert outcome.recovered
    assert outcome.error < 1e-12
    assert outcome.calls < 300


def test_the_million_unknown_benchmark_fails_past_the_transition():
    assert not million.recover(20, 80, 18, seed=0).recovered


@pytest.mark.parametrize("kind", ["dct", "fourier", "sparse", "tiny"])
def test_the_crossover_ends_the_primal_dual_method_with_the_exact_vector(kind, monkeypatch):
    monkeypatch.delattr(primal_dual, "_polished")
    m, n, k = 1200, 4000, 100
    rng = np.random.default_rng(1)
    x = np.zeros(n, complex if kind == "fourier" else float)
    x[rng.choice(n, k, replace=False)] = rng.choice([-1, 1], k) * np.logspace(0, -4, k)
    if kind == "fourier":
        A, x = sparse.partial_fourier(n, m), x * np.exp(6j * rng.random(n))
    elif kind == "sparse":
        A = sparse.sparse_matrix(m, n) @ scipy.sparse.diags_array(rng.uniform(0.8, 1.2, n))
    else:
        A = sparse.partial_dct(n, m) * (1e-160 if kind == "tiny" else 1.0)
    fit = sparse.basis_pursuit(A, A @ x)
    assert_array_equal(fit.support, np.flatnonzero(x))
    assert_allclose(fit.x, x, rtol=0, atol=1e-11)
    assert_certified(A, A @ x, fit, 1e-6)


def test_the_crossover_refuses_a_sparse_fit_that_is_not_the_minimiser():
    A = sparse.gaussian_matrix(40, 100)
    A[:, 2] = A[:, 0] + A[:, 1]
    run = Run("basis_pursuit", A, A[:, 2], 1e-6, 1, None)
    near = run.pursuit((np.arange(100) < 2) / run.unit, 0.0, np.zeros(40))
    assert near.residual < 1e-14
    assert crossover(run, near, 1 / np.linalg.norm(A, 2)) is None
