"""The exact methods on degenerate problems, their fall-backs, the Lasso's path and LARS."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linprog

from lowdim import sparse
from lowdim._core import switch
from lowdim.sparse._convex import dispatch
from lowdim.sparse._convex.active_set import Homotopy, WorkingSet
from lowdim.sparse._convex.duality import Run

KINDS = ["signs", "binary", "repeated", "low_rank", "compressible", "scaled", "nearly_square"]


def degenerate(kind, seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(3, 40)
    m = n - 1 if kind == "nearly_square" else rng.integers(1, n + 5)
    A = rng.standard_normal((m, n))
    x = rng.choice([-1.0, 1.0], n) * (rng.random(n) < rng.random())
    if kind == "signs":
        A = np.sign(A)
    elif kind == "binary":
        A = 1.0 * (A > 0.5)
    elif kind == "repeated":
        A = np.sign(A)[:, rng.integers(0, n // 2 + 1, n)] * rng.integers(-1, 2, n)
    elif kind == "low_rank":
        A = rng.integers(-1, 2, (m, m // 2 + 1)) @ np.sign(A[: m // 2 + 1])
    elif kind == "compressible":
        x = rng.permutation(np.logspace(0, -20, n))
    elif kind == "scaled":
        A *= 10 ** rng.uniform(-3, 3, n)
    return A, A @ x


def gaussian(m, n, k):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((m, n)) / np.sqrt(m)
    return A, A[:, :k] @ rng.standard_normal(k)


def least_l1(A, y):
    return linprog(np.ones(2 * A.shape[1]), A_eq=np.hstack([A, -A]), b_eq=y).fun


def assert_solves_lasso(A, y, penalty, x):
    correlations = A.T @ (y - A @ x)
    slack = 1e-10 * np.abs(A.T @ y).max()
    assert np.abs(correlations).max() <= penalty + slack
    assert_allclose(correlations[x != 0], penalty * np.sign(x[x != 0]), rtol=0, atol=slack)


@pytest.mark.parametrize("kind", KINDS)
def test_the_homotopy_alone_solves_degenerate_basis_pursuit(kind, monkeypatch):
    monkeypatch.setattr(dispatch, "_linear_programme", None)
    monkeypatch.setattr(dispatch, "primal_dual", None)
    for seed in range(40):
        A, y = degenerate(kind, seed)
        result = sparse.basis_pursuit(A, y, tol=1e-8)
        assert result.converged
        assert result.residual <= 1e-11 * np.linalg.norm(y)
        assert result.objective == pytest.approx(least_l1(A, y), rel=1e-5)
        noise = 0.01 * np.linalg.norm(y)
        assert sparse.basis_pursuit(A, y, noise, tol=1e-8).residual == pytest.approx(noise)


@pytest.mark.parametrize("kind", KINDS)
def test_each_exact_method_solves_degenerate_lassos(kind):
    for seed in range(20):
        A, y = degenerate(kind, seed)
        path = sparse.lasso_path(A, y)
        assert path.converged and path.penalties[-1] == 0
        assert np.all(np.diff(path.penalties) < 0)
        for penalty in (path.penalties[0] or 1) * np.array([2, 0.5, 0.1, 1e-4]):
            run = Run("lasso", A, y, 1e-6, 1000, None)
            batched, _ = WorkingSet(run.A, run.y).solve(run, penalty / run.unit)
            for x in (path.at(penalty), sparse.lasso(A, y, penalty).x, batched * run.unit):
                assert_solves_lasso(A, y, penalty, x)


def test_past_the_phase_transition_the_support_has_m_entries():
    A, y = gaussian(60, 150, 50)
    result = sparse.basis_pursuit(A, y, tol=1e-11)
    assert len(result.support) == 60
    assert result.objective == pytest.approx(least_l1(A, y), rel=1e-8)


@pytest.mark.parametrize("penalty", [0.1, 1e-4, 1e-13])
def test_a_large_lasso(penalty):
    A, y = gaussian(100, 1400, 40)
    result = sparse.lasso(A, y, penalty)
    assert result.converged
    assert_allclose(result.x, sparse.lasso_path(A, y).at(penalty), atol=1e-9)


def test_a_homotopy_that_gives_up_is_replaced(monkeypatch):
    A, y = gaussian(15, 40, 8)
    calls = [(sparse.basis_pursuit, 0.0), (sparse.basis_pursuit, 0.1), (sparse.lasso, 0.05)]
    expected = [solver(A, y, level).objective for solver, level in calls]
    monkeypatch.setattr(Homotopy, "cycle_limit", 0)
    for (solver, level), objective in zip(calls, expected, strict=True):
        result = solver(A, y, level)
        assert result.converged
        assert result.objective == pytest.approx(objective, rel=1e-5)


def test_a_tolerance_below_round_off_is_not_claimed():
    A, y = gaussian(15, 40, 8)
    with pytest.warns(sparse.ConvergenceWarning, match="round-off"):
        result = sparse.basis_pursuit(A, y, tol=1e-30)
    assert (result.converged, result.stop_reason) == (False, "round_off")


def test_tied_columns_enter_together():
    path = sparse.lasso_path(np.eye(2), [1, 1])
    assert_array_equal(path.penalties, [1, 0])
    assert_array_equal(path.coefficients, [[0, 0], [1, 1]])
    assert_array_equal(sparse.lars(np.eye(2), [1, 1], 2).x, [1, 1])


def test_the_path_of_an_orthogonal_matrix_is_soft_thresholding():
    Q = np.linalg.qr(gaussian(6, 6, 1)[0])[0]
    x = np.array([5.0, -4, 3, 2, -1, 0])
    path = sparse.lasso_path(Q, Q @ x)
    assert_allclose(path.penalties, [5, 4, 3, 2, 1, 0])
    assert_allclose(path.at(2.5), sparse.soft_threshold(x, 2.5), atol=1e-13)


def test_lars_keeps_its_columns_and_their_correlations_equal():
    A, y = gaussian(20, 50, 15)
    before = set()
    for k in range(1, 20):
        result = sparse.lars(A, y, k)
        correlations = np.abs(A.T @ (y - A @ result.x)) / np.linalg.norm(A, axis=0)
        level = np.isclose(correlations, correlations.max(), rtol=1e-9, atol=0)
        assert (result.stop_reason, len(result.support)) == ("sparsity", k)
        assert before < set(result.support)
        assert level[result.support].all() and level.sum() == k + 1
        before = set(result.support)
    assert sparse.lars(A, y, 50).stop_reason == "residual"
    assert not sparse.lars(A, y, 0).x.any()


def test_lars_on_hard_inputs():
    assert_allclose(sparse.lars([[1, 6], [0, 8]], [1, 0], 1).x, [1, 0])
    repeated = sparse.lars([[1, 1, 0], [0, 0, 1]], [2, 1], 3)
    assert (repeated.stop_reason, repeated.residual) == ("residual", 0)
    assert_array_equal(sparse.lars([[2, 0], [0, 2]], [1, 0], 1).x, [0.5, 0])
    assert sparse.lars([[1], [0]], [1, 1], 1).stop_reason == "least_squares"
    with pytest.raises(ValueError, match=r"k must be at most 2.*got 3"):
        sparse.lars(np.eye(2), [1, 1], 3)


def test_paths_refuse_complex_data():
    with pytest.raises(ValueError, match="must be real"):
        sparse.lasso_path(np.eye(2), [1j, 1])
    with pytest.raises(ValueError, match="must be real"):
        sparse.lars(1j * np.eye(2), [1, 1], 1)


@pytest.mark.parametrize("kind", KINDS)
def test_plain_numpy_makes_the_pivots_of_the_kernels(kind, monkeypatch):
    def answers(mode, A, y):
        monkeypatch.setenv(switch.VARIABLE, mode)
        return [
            sparse.basis_pursuit(A, y),
            sparse.basis_pursuit(A, y, 0.01 * np.linalg.norm(y)),
            sparse.lasso(A, y, 0.01 * np.abs(y @ A).max() or 1),
            sparse.lars(A, y, 3),
        ]

    for seed in range(10):
        A, y = degenerate(kind, seed)
        for plain, fast in zip(answers("never", A, y), answers("always", A, y), strict=True):
            assert plain.stop_reason == fast.stop_reason
            assert_allclose(plain.x, fast.x, atol=1e-8)
            if kind != "compressible":  # whose last entries are at the level of round-off
                assert_array_equal(plain.support, fast.support)
                assert_allclose(plain.history["residual"], fast.history["residual"], atol=1e-8)


def test_plain_coordinate_descent_agrees_with_the_kernel(monkeypatch):
    A, y = gaussian(140, 1000, 20)
    fast = sparse.lasso(A, y, 0.02)
    monkeypatch.setenv(switch.VARIABLE, "never")
    plain = sparse.lasso(A, y, 0.02)
    assert plain.method == fast.method == "coordinate descent"
    assert_allclose(plain.x, fast.x, atol=1e-10)
