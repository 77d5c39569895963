"""The Lasso for many right-hand sides, for many penalties, and for a large sparse matrix."""

import numba
import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import aslinearoperator

from lowdim import sparse
from lowdim._core import switch
from lowdim.sparse._convex import dispatch, grid, sparse_lasso

KINDS = ["wide", "tall", "signs", "repeated", "low_rank", "scaled", "nearly_parallel"]


def signals(kind, count=12):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((40, 15) if kind == "tall" else (15, 40))
    n = A.shape[1]
    X = rng.integers(-2, 3, (n, count)) * (rng.random((n, count)) < 0.2)
    X[:, 0] = 0
    if kind == "signs":
        A = np.sign(A)
    elif kind == "repeated":
        A = np.sign(A)[:, rng.integers(0, 20, n)] * rng.integers(-1, 2, n)
    elif kind == "low_rank":
        A = A[:, :4] @ A[:4]
    elif kind == "scaled":
        A *= 10 ** rng.uniform(-2, 2, n)
    elif kind == "nearly_parallel":
        A = A[:, :1] + 1e-5 * A
    return A, A @ X


def relative_gap(A, y, penalty, x):
    residual = y - A @ x
    dual = residual * min(1, penalty / np.abs(A.T @ residual).max())
    objective = 0.5 * residual @ residual + penalty * np.abs(x).sum()
    return 1 - (y @ dual - 0.5 * dual @ dual) / objective


def assert_as_one_by_one(A, Y, penalty, **options):
    fits = sparse.lasso(A, Y, penalty, **options)
    for j, y in enumerate(np.transpose(Y)):
        one = sparse.lasso(A, y, penalty, **options)
        assert_array_equal(np.flatnonzero(fits.x[:, j]), one.support)
        for name in ("x", "dual", "residual", "objective", "gap", "intercept"):
            assert_allclose(getattr(fits, name)[..., j], getattr(one, name), rtol=1e-7, atol=1e-7)
        assert (fits.converged[j], fits.stop_reason[j]) == (one.converged, one.stop_reason)
        assert np.isfinite(fits.history["residual"][:, j]).sum() == fits.iterations[j]
    return fits


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("penalty", [1e-3, 1, 15, 1e9])
def test_each_column_gets_the_answer_that_it_gets_alone(kind, penalty):
    assert assert_as_one_by_one(*signals(kind), penalty).converged.all()


def test_generic_columns_never_need_the_single_solver(monkeypatch):
    A, Y = signals("wide", 300)
    one = sparse.lasso(A, Y[:, 200], 0.1)
    monkeypatch.setattr(dispatch, "_lasso", None)
    fits = sparse.lasso(A, Y, 0.1)
    assert_allclose(fits.history["residual"][: one.iterations, 200], one.history["residual"])
    assert max(relative_gap(A, Y[:, j], 0.1, fits.x[:, j]) for j in np.flatnonzero(Y[0])) < 1e-10
    assert "300 right-hand sides" in repr(fits)
    threads = numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        assert_array_equal(sparse.lasso(A, Y, 0.1).x, fits.x)
    finally:
        numba.set_num_threads(threads)


def test_columns_of_any_kind(monkeypatch):
    A, Y = signals("wide", 4)
    A.flags.writeable = Y.flags.writeable = False
    for stored in (np.asfortranarray(A), scipy.sparse.csr_array(A), aslinearoperator(A)):
        assert_as_one_by_one(stored, Y + 3, 0.5, intercept=True)
    assert_as_one_by_one(A.astype(np.float32), Y.astype(int).tolist(), 0.5)
    assert_as_one_by_one(A, Y * 1j, 5)
    assert_as_one_by_one(A, Y[:, 1:2], 0.5)
    assert_as_one_by_one(A, Y, 0.5, callback=lambda state: state.iteration == 2)
    expected = sparse.lasso(A, Y, 0.5).x
    for unit in (1e-170, 1e-20, 1e170):
        assert_allclose(sparse.lasso(A * unit, Y, 0.5 * unit).x * unit, expected, atol=1e-10)
        assert_allclose(sparse.lasso(A, Y * unit, 0.5 * unit).x / unit, expected, atol=1e-10)
    monkeypatch.setenv(switch.VARIABLE, "never")
    assert_allclose(sparse.lasso(A, Y, 0.5).x, expected, atol=1e-10)


def test_columns_at_the_cap_give_one_warning():
    with pytest.warns(sparse.ConvergenceWarning, match="11 of the 12 columns.*max_iter") as caught:
        fits = sparse.lasso(*signals("wide"), 0.01, max_iter=2)
    assert len(caught) == 1
    assert fits.stop_reason.tolist() == ["gap"] + 11 * ["max_iter"]
    assert fits.history["residual"].shape == (2, 12)
    with pytest.raises(ValueError, match="penalty must be positive"):
        sparse.lasso(*signals("wide"), 0)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("mode", ["always", "never"])
def test_a_grid_lies_on_the_whole_path(kind, mode, monkeypatch):
    monkeypatch.setenv(switch.VARIABLE, mode)
    A, Y = signals(kind, 5)
    for y in Y.T:
        whole, path = sparse.lasso_path(A, y), sparse.lasso_path(A, y, 20)
        assert path.converged
        for penalty in path.penalties:
            assert_allclose(path.at(penalty), whole.at(penalty), atol=1e-7)
    with pytest.raises(ValueError, match="one of the path's penalties"):
        path.at(path.penalties[:2].mean())


def test_a_grid_admits_the_columns_that_it_missed(monkeypatch):
    monkeypatch.setattr(grid, "warm_path", None)
    monkeypatch.setattr(grid, "_NEAR", 0.99)
    A = sparse.gaussian_matrix(40, 200)
    y = A[:, :20].sum(axis=1)
    whole, path = sparse.lasso_path(A, y), sparse.lasso_path(A, y, 50)
    assert (path.coefficients.any(axis=0) & (path.coefficients[-1] == 0)).any()
    assert_allclose(path.coefficients, [whole.at(at) for at in path.penalties], atol=1e-9)


def design(kind="gaussian"):
    rng = np.random.default_rng(0)
    A = scipy.sparse.random_array((1500, 3000), density=0.003, format="csc", rng=rng)
    A.data = np.ones(A.nnz) if kind == "binary" else rng.standard_normal(A.nnz)
    if kind == "repeated":
        A = A[:, rng.integers(0, 500, 3000)]
    elif kind == "scaled":
        A = A * 10 ** rng.uniform(-2, 2, 3000)
    elif kind == "binary":
        A = scipy.sparse.hstack([A, np.ones((1500, 1))])
    y = A @ (rng.standard_normal(A.shape[1]) * (rng.random(A.shape[1]) < 0.02))
    y += 0.01 * rng.standard_normal(1500)
    return A, y, np.abs(A.T @ y).max()


@pytest.mark.parametrize("kind", ["gaussian", "binary", "repeated", "scaled"])
def test_a_large_sparse_matrix_gets_coordinate_descent(kind):
    A, y, top = design(kind)
    for penalty in top * np.array([2, 0.3, 0.003]):
        fit = sparse.lasso(A, y, penalty, tol=1e-9)
        assert (fit.method, fit.converged) == ("coordinate descent", True)
        assert relative_gap(A, y, penalty, fit.x) <= 1.01e-9
    fit = sparse.lasso(A, y + 5, penalty, intercept=True, tol=1e-9)
    assert fit.method == "coordinate descent"
    assert relative_gap(A - A.mean(axis=0), y - y.mean(), penalty, fit.x) <= 1.01e-9
    path = sparse.lasso_path(A, y, top * np.geomspace(1, 0.01, 8))
    assert all(relative_gap(A, y, at, path.at(at)) <= 1e-6 for at in path.penalties)


def test_sparse_descent_keeps_units_cap_and_callback(monkeypatch):
    A, y, top = design()
    penalty = top / 50
    expected = sparse.lasso(A, y, penalty, tol=1e-10).x
    for unit in (1e-170, 1e-20, 1e170):
        fit = sparse.lasso(A * unit, y, penalty * unit, tol=1e-10)
        assert_allclose(fit.x * unit, expected, atol=1e-4)
    with pytest.warns(sparse.ConvergenceWarning, match="max_iter=2"):
        capped = sparse.lasso(A, y, penalty, max_iter=2)
    stopped = sparse.lasso(A, y, penalty, callback=lambda state: state.iteration == 2)
    assert_array_equal(capped.x, stopped.x)
    assert stopped.history["residual"][-1] == pytest.approx(np.linalg.norm(A @ stopped.x - y))
    monkeypatch.setattr(sparse_lasso, "_ROUNDS", 1)
    fit = sparse.lasso(A, y, penalty)
    assert (fit.method, fit.converged) == ("FISTA", True)
