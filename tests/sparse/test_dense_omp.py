"""OMP inside its kernel, and on many right-hand sides, against the steps taken in NumPy."""

import numba
import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

from lowdim import sparse, textbook
from lowdim._core import switch
from lowdim.sparse._greedy import dense_omp

M, N, K, SIGNALS = 19, 45, 7, 24

MATRICES = {
    "gaussian": lambda A: A,
    "by columns": np.asfortranarray,
    "strided": lambda A: np.repeat(A, 2, axis=1)[:, ::2],
    "signs": np.sign,
    "uneven columns": lambda A: A * np.logspace(-9, 9, N),
    "extreme columns": lambda A: A * np.logspace(-200, 200, N),
    "uneven rows": lambda A: A * np.logspace(-4, 0, M)[:, None],
    "coherent": lambda A: 1 + 1e-3 * A,
    "copies": lambda A: A[:, np.arange(N) // 2],
    "copies in single precision": lambda A: A[:, np.arange(N) // 2] + 1e-8 * A[::-1],
    "zero columns": lambda A: A * (np.arange(N) % 3 > 0),
    "three columns": lambda A: A * (np.arange(N) < 3),
    "zero": np.zeros_like,
}


def draw(kind="gaussian", seed=0):
    """A matrix, and columns of noise, of signs, and of three atoms with noise of many sizes."""
    rng = np.random.default_rng(seed)
    A, Y = MATRICES[kind](rng.standard_normal((M, N))), rng.standard_normal((M, SIGNALS))
    Y[:, 0], Y[:, 1:8] = 0, np.sign(Y[:, 1:8])
    if kind in ("gaussian", "by columns", "strided"):
        Y[:, -8:] = A[:, :3] @ Y[:3, -8:] + Y[:, -8:] * [0, *np.logspace(-8, -2, 7)]
    return A, Y


def assert_agree(found, expected, Y):
    np.testing.assert_array_equal(found.x != 0, expected.x != 0)
    assert (np.abs(found.x - expected.x) <= 1e-9 * np.abs(expected.x).max(axis=0)).all()
    for name in ("iterations", "stop_reason", "converged"):
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name))
    atol = 1e-10 * np.abs(Y).max()
    np.testing.assert_allclose(found.residual, expected.residual, atol=atol)
    np.testing.assert_allclose(found.history["residual"], expected.history["residual"], atol=atol)


@pytest.mark.parametrize("normalise", [True, False])
@pytest.mark.parametrize("kind", MATRICES)
def test_the_kernel_takes_the_steps_of_numpy(kind, normalise, monkeypatch):
    A, Y = draw(kind)
    together = sparse.omp(A, Y, K, normalise=normalise)
    alone = [sparse.omp(A, y, K, normalise=normalise) for y in Y.T]
    monkeypatch.setenv(switch.VARIABLE, "never")
    assert_agree(together, sparse.omp(A, Y, K, normalise=normalise), Y)
    for y, found in zip(Y.T, alone, strict=True):
        assert_agree(found, sparse.omp(A, y, K, normalise=normalise), y)


@pytest.mark.parametrize("seed", range(20))
def test_against_the_definition_at_random_sizes(seed):
    rng = np.random.default_rng(seed)
    m, n, count = rng.integers(2, 70), rng.integers(1, 70), rng.integers(1, 20)
    k = rng.integers(1, min(m - 1, n) + 1)
    A, Y = rng.standard_normal((m, n)), rng.standard_normal((m, count))
    found = sparse.omp(A, Y, k)
    expected = np.column_stack([textbook.omp(A, y, k) for y in Y.T])
    np.testing.assert_allclose(found.x, expected, atol=1e-9)
    np.testing.assert_allclose(found.residual, np.linalg.norm(A @ expected - Y, axis=0), atol=1e-9)


@pytest.mark.parametrize(
    "form", [scipy.sparse.csr_array, aslinearoperator, np.ndarray.tolist, lambda A: A + 0j]
)
def test_every_kind_of_matrix_takes_many_columns(form):
    A, Y = draw()
    assert_agree(sparse.omp(form(A), Y, K), sparse.omp(A, Y, K), Y)


def test_each_column_has_its_own_scale():
    A, Y = draw()
    scales = np.logspace(-290, 290, SIGNALS)
    expected = sparse.omp(A, Y, K)
    for factor in (scales, 1j * scales):
        found = sparse.omp(A, Y * factor, K)
        np.testing.assert_allclose(found.x / factor, expected.x, atol=1e-12)
        np.testing.assert_allclose(found.residual / scales, expected.residual, atol=1e-12)


@pytest.mark.parametrize(("k", "steps"), [(0, 0), (N, M)])
def test_the_least_and_the_greatest_k(k, steps):
    A, Y = draw()
    found = sparse.omp(A, Y[:, 8:16], k, tol=0)
    assert found.iterations.tolist() == [steps] * 8
    np.testing.assert_allclose(A @ found.x, Y[:, 8:16] * (k > 0), atol=1e-10)


def test_threads_and_company_change_no_bit(monkeypatch):
    A, Y = draw("by columns")
    Y = np.tile(Y, 20)
    results = []
    for threads in (1, 3):
        monkeypatch.setattr(numba, "get_num_threads", lambda threads=threads: threads)
        results.append(sparse.omp(A, Y, K).x)
    np.testing.assert_array_equal(*results)
    np.testing.assert_array_equal(results[0][:, 10], sparse.omp(A, Y[:, 10], K).x)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("count", [1, SIGNALS])
def test_the_input_is_left_alone(order, count):
    A, Y = draw()
    given = np.array(A, order=order), np.array(Y[:, -count:], order=order)
    assert sparse.omp(*given, K).x.shape == (N, count)
    np.testing.assert_array_equal(given[0], A)
    np.testing.assert_array_equal(given[1], Y[:, -count:])
    assert given[0].flags.writeable


def test_a_callback_stops_one_column_at_a_time():
    found = sparse.omp(np.eye(3), [[1, 0], [2, 0], [3, 4]], 3, callback=lambda s: s.iteration == 2)
    assert found.stop_reason.tolist() == ["callback", "zero_residual"]
    assert found.converged.tolist() == [False, True]
    np.testing.assert_allclose(found.history["residual"], [[5**0.5, 0], [1, np.nan]])
    assert "2 right-hand sides, 1 to 2 of 3 entries non-zero" in repr(found)


@pytest.mark.parametrize(
    ("A", "Y", "message"),
    [
        (np.eye(2), np.ones((3, 2)), r"one row for each of the 2 rows of A.*shape \(3, 2\)"),
        (np.eye(2), np.ones((2, 0)), r"a column for each right-hand side, got shape \(2, 0\)"),
        (np.eye(2), [[1, 1], [1, np.nan]], r"y must be finite, but holds NaN at \[1, 1\]"),
        (np.eye(2), [[1, 1], [1]], "y must be an array of numbers"),
        ([[1, np.inf], [0, 1]], np.eye(2), r"A must be finite, but holds infinity at \[0, 1\]"),
        ([[1, 0], [np.nan, 1]], [1, 1], r"A must be finite, but holds NaN at \[1, 0\]"),
    ],
)
def test_bad_input_is_named(A, Y, message):
    with pytest.raises(ValueError, match=message):
        sparse.omp(A, Y, 1)


def test_a_small_problem_compiles_nothing(monkeypatch):
    asked = []
    monkeypatch.setattr(dense_omp, "use_kernel", lambda _, seconds: asked.append(seconds))
    sparse.omp(*draw(), K)
    assert 0 < asked[0] < switch.PATIENCE / 10
