"""The rules that every greedy solver keeps, and small inputs that are easy to get wrong."""

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from lowdim import sparse
from lowdim._core.linear_problem import Matrix

ITERATIVE = [sparse.cosamp, sparse.subspace_pursuit, sparse.htp, sparse.iht]
B = np.array([[1, 0, 1], [0, 1, 1]])
FORMS = [np.asfortranarray, scipy.sparse.csr_matrix, scipy.sparse.coo_array, aslinearoperator]


def minimum_l0(A, y, k, **options):
    return sparse.minimum_l0(A, y, max_k=k, **options)


@pytest.fixture(params=[sparse.omp, sparse.basic_thresholding, minimum_l0, *ITERATIVE])
def solve(request):
    return request.param


def easy(m=40, n=50, complex_A=False, complex_x=False):
    """Orthonormal rows or columns, and a 2-sparse vector that every solver finds."""
    rng = np.random.default_rng(0)
    square = rng.standard_normal((2, max(m, n), max(m, n)))
    A = np.linalg.qr(square[0] + 1j * square[1] if complex_A else square[0])[0][:m, :n]
    x = np.zeros(n, complex if complex_x else float)
    x[[3, 17]] = 1, -1j if complex_x else -1
    return A, x


@pytest.mark.parametrize(
    ("A", "y", "k", "x"),
    [
        pytest.param([[1, 6], [0, 8]], [1, 0], 1, [1, 0], id="unequal columns"),
        pytest.param(B, [1e-5, 1e-5], 1, [0, 0, 1e-5], id="tiny data"),
        pytest.param(B + 0j, [3 + 4j, 3 + 4j], 1, [0, 0, 3 + 4j], id="complex"),
        pytest.param([[2, 0], [0, 2]], [1, 0], 1, [0.5, 0], id="integers"),
        pytest.param(np.eye(2), [1, 1], 2, [1, 1], id="ties"),
        pytest.param([[0, 1, 0], [0, 0, 1]], [2, 1], 3, [0, 2, 1], id="zero column"),
        pytest.param(B, [0, 0], 2, [0, 0, 0], id="zero data"),
        pytest.param([[4]], [2], 1, [0.5], id="one entry"),
    ],
)
def test_hard_inputs(solve, A, y, k, x):
    result = solve(A, y, k)
    assert_allclose(result.x, x, rtol=1e-9)
    assert (result.converged, result.stop_reason) == (True, "zero_residual")


def test_repeated_columns(solve):
    A = np.array([[1, 1, 0], [0, 0, 1]])
    result = solve(A, [2, 1], 3)
    assert_allclose(A @ result.x, [2, 1], rtol=1e-7)
    assert result.stop_reason == "zero_residual"


@pytest.mark.parametrize("solve", [sparse.omp, sparse.basic_thresholding, *ITERATIVE])
def test_degenerate_problems(solve):
    assert_allclose(solve(np.eye(2), [1, 1], 1).x, [1, 0])
    for result in solve(B, [3, 4], 0), solve(0 * B, [3, 4], 2):
        assert_array_equal(result.x, np.zeros(3))
        assert result.residual == pytest.approx(5)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("shape", [(40, 50), (30, 30), (50, 25)])
@pytest.mark.parametrize("fields", [(False, False), (False, True), (True, False)])
def test_every_kind_of_matrix_with_columns_of_any_length(solve, form, shape, fields):
    A, x = easy(*shape, *fields)
    lengths = np.logspace(-8, 8, shape[1])
    result = solve(form(A * lengths), A @ x, 2)
    assert_allclose(result.x * lengths, x, atol=1e-7)
    assert_array_equal(result.support, [3, 17])


@pytest.mark.parametrize(("of_A", "of_y"), [(1, 1e-200), (1, 1e200), (1e-200, 1e-200), (1e200, 1)])
def test_rescaling(solve, of_A, of_y):
    A, x = easy()
    assert_allclose(solve(of_A * A, of_y * (A @ x), 2).x * of_A / of_y, x, atol=1e-7)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_inputs_are_untouched_and_nothing_is_printed(solve, dtype, capsys):
    A, y = B.astype(dtype), np.ones(2, dtype)
    A.flags.writeable = y.flags.writeable = False
    result = solve(A, y, 1, callback=lambda state: state.x.fill(7))
    assert result.x.dtype == np.float64
    assert_allclose(result.x, [0, 0, 1])
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("A", "y", "k", "message"),
    [
        (np.eye(2), [1, 1], 3, "k must be at most 2, the number of columns of A, got 3"),
        (B, [1, 1], -1, "k must be at least 0"),
        (B, [1, 1], 1.5, "k must be an integer"),
        (B, [1, 1, 1], 1, "y must have one entry for each of the 2 rows of A, got 3"),
        (B, [[[1]], [[1]]], 1, "y must be 1-dimensional"),
        (B, [1, np.nan], 1, r"y must be finite, but holds NaN at \[1\]"),
        (B, np.ma.array([1, 1], mask=[0, 1]), 1, "y must not have masked"),
        ([1, 2], [1, 1], 1, "A must be 2-dimensional"),
        ([["a"]], [1], 1, "A must be an array of numbers"),
        (np.ones((0, 2)), [], 1, "A must have a row and a column"),
        ([[1, np.inf]], [1], 1, r"A must be finite, but holds infinity at \[0, 1\]"),
        (scipy.sparse.csr_array([[0, np.nan]]), [1], 1, r"A must be finite.*NaN at \[0, 1\]"),
        (aslinearoperator(np.array([[1, np.nan]])), [1], 1, "A must be finite"),
        (LinearOperator((2, 3), B.dot, dtype=float), [1, 1], 1, "A must define its adjoint"),
    ],
)
def test_bad_input(solve, A, y, k, message):
    with pytest.raises(ValueError, match=message):
        solve(A, y, k)


@pytest.mark.parametrize("solve", ITERATIVE)
@pytest.mark.parametrize("option", [{"tol": -1}, {"max_iter": 0}, {"callback": 3}])
def test_bad_options(solve, option):
    with pytest.raises(ValueError, match=f"{next(iter(option))} must be"):
        solve(B, [1, 1], 1, **option)


def hard():
    rng = np.random.default_rng(0)
    return rng.standard_normal((30, 60)), rng.standard_normal(30), 4


@pytest.mark.parametrize("solve", ITERATIVE)
def test_the_cap_warns_at_the_caller(solve):
    with pytest.warns(sparse.ConvergenceWarning, match="max_iter=1 ") as caught:
        result = solve(*hard()[:2], 9, max_iter=1)
    assert caught[0].filename == __file__
    assert (result.converged, result.stop_reason, result.iterations) == (False, "max_iter", 1)


@pytest.mark.parametrize("solve", [sparse.omp, minimum_l0, *ITERATIVE])
def test_a_callback_stops_without_a_warning(solve):
    result = solve(*hard(), callback=lambda state: True)
    assert (result.converged, result.stop_reason, result.iterations) == (False, "callback", 1)
    assert "stop_reason='callback'" in repr(result)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("shape", [(1, 1), (5, 9), (9, 5), (70, 90), (90, 70)])
@pytest.mark.parametrize("imaginary", [0, 1j])
def test_the_matrix_interface_agrees_with_numpy(form, shape, imaginary):
    rng = np.random.default_rng(0)
    A = rng.standard_normal(shape) + imaginary * rng.standard_normal(shape)
    A[:, 1::3] = 0
    x, r = (rng.standard_normal(size) + 1j for size in shape[::-1])
    matrix = Matrix(form(A))
    assert_allclose(matrix.apply(x), A @ x)
    assert_allclose(matrix.adjoint(r), A.conj().T @ r)
    assert_allclose(matrix.to_dense(), A)
    assert_allclose(matrix.column_norms, np.linalg.norm(A, axis=0))
    assert matrix.spectral_norm == pytest.approx(np.linalg.norm(A, 2), rel=1e-7)


def test_a_float64_matrix_is_not_copied():
    A = np.eye(3)
    assert Matrix(A).dense is A
