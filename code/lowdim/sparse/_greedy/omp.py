"""Orthogonal matching pursuit."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular

from lowdim._core import checks
from lowdim._core.checks import Numbers
from lowdim._core.linear_problem import (
    Matrix,
    MatrixLike,
    has_columns,
    norm,
    problem,
    problems,
    sparsity,
)
from lowdim._core.ties import first_largest
from lowdim.sparse._compiled.matching import CANCELLED
from lowdim.sparse._greedy.dense_omp import dense_omp
from lowdim.sparse._greedy.int8_search import int8_search
from lowdim.sparse._greedy.scaled import DEPENDENT, Scaled
from lowdim.sparse._recoveries import Recoveries, side_by_side
from lowdim.sparse._recovery import Callback, Monitor, Recovery

_FIRST_WIDTH = 64  # columns that the factors have room for at first; the room doubles when full


def omp(
    A: MatrixLike,
    y: ArrayLike,
    k: int,
    *,
    tol: float = 1e-10,
    normalise: bool = True,
    callback: Callback | None = None,
) -> Any:  # a Recovery or Recoveries, by the shape of y, which a type cannot tell
    """Fit y with at most k columns of A, chosen one at a time (orthogonal matching pursuit).

    Each iteration adds the column aⱼ that maximises |⟨aⱼ, y − Ax⟩| / ‖aⱼ‖₂, the first if several
    do, and makes x the least-squares fit on the chosen columns. Their QR factorisation is updated,
    so iteration t costs one product with Aᴴ and O(mt) further operations. For a real, dense A that
    product uses a copy in single precision or 8-bit integers, with a bound on its error. Columns
    that the bound cannot separate are compared in double precision, so the choice is the same.

    A matrix y holds a right-hand side in each column. With a real, dense A they share one Gram
    matrix and all the cores, which is much faster than a loop. The number of cores changes no bit.

    Parameters
    ----------
    A : array_like, sparse array or LinearOperator of shape (m, n)
        Real or complex, with columns of any length.
    y : array_like of shape (m,) or (m, N)
        The measurements, or N sets of them. `k` and `tol` apply to each set by itself.
    k : int
        The most non-zero entries allowed, from 0 to n.
    tol : float
        Stop once ‖Ax − y‖₂ ≤ tol·‖y‖₂. For noise of known length ε, pass ε / ‖y‖₂ and a large k.
    normalise : bool
        Whether to work with the columns scaled to length 1; the answer is scaled back. Finding the
        lengths costs min(m, n) products with an operator, so pass False for a large one whose
        columns have about the same length.
    callback : callable, optional
        Called with a `State` after each iteration. Returning True stops the run. The columns of a
        matrix y are then solved in turn, and True stops only the current one.

    Returns
    -------
    Recovery, or Recoveries for a matrix y
        The stop reason is "zero_residual" (within `tol`), "sparsity" (k columns are chosen),
        "least_squares" (no other column can reduce the residual) or "callback".
        The history holds "residual".

    References
    ----------
    J. A. Tropp, Greed is good: algorithmic results for sparse approximation, IEEE Transactions on
    Information Theory 50 (2004).

    Examples
    --------
    >>> found = omp([[1, 6], [0, 8]], [1, 0], 1)
    >>> found.x, found.stop_reason
    (array([1., 0.]), 'zero_residual')
    >>> omp([[1, 6], [0, 8]], [[1, 3], [0, 4]], 1).x
    array([[1. , 0. ],
           [0. , 0.5]])
    """
    matrix = A if isinstance(A, Matrix) else Matrix(A, scan=False)
    _, data = problems(matrix, y) if has_columns(y) else problem(matrix, y)
    k, tol = sparsity(k, matrix), checks.number("tol", tol, zero=True)
    if callback is None and (result := dense_omp(matrix, data, k, tol, normalise)):
        return result
    matrix.scan()
    if data.ndim == 1:
        return _step_by_step(Scaled(matrix, data, normalise), k, tol, callback)
    each = [_step_by_step(Scaled(matrix, b, normalise), k, tol, callback) for b in data.T]
    return side_by_side(Recoveries, each)


def _step_by_step(system: Scaled, k: int, tol: float, callback: Callback | None) -> Recovery:
    monitor = Monitor("omp", tol, max(k, 1), callback)
    basis = _GrowingQR(system.b, system.A.dtype)
    chosen: list[int] = []
    search = int8_search(system, k)

    def estimate() -> Numbers:
        z = system.zeros()
        if chosen:
            z[chosen] = basis.solve()
        return z

    residual = norm(system.b)
    stop = False
    while residual > monitor.tol and len(chosen) < k and not stop:
        best = search(basis.residual, chosen) if search else None
        if best is None:
            scores = np.abs(system.adjoint(basis.residual))
            scores[chosen] = 0.0
            best = first_largest(scores)
            score = scores[best]
        else:
            score = np.inf  # that search finds only scores far above round-off
        column = system.columns(np.array([best]))[:, 0]
        rounding = np.finfo(float).eps * norm(column) * residual
        if score <= rounding or not basis.append(column):
            return system.result(monitor, estimate(), "least_squares")
        chosen.append(best)
        residual = norm(basis.residual)
        stop = monitor.record(lambda: system.unscale(estimate()), residual=system.scale * residual)
    if residual <= monitor.tol:
        return system.result(monitor, estimate(), "zero_residual")
    return system.result(monitor, estimate(), "sparsity" if len(chosen) == k else "callback")


class _GrowingQR:
    """The factorisation QR of a growing set of columns, with Qᴴb and the residual b − QQᴴb."""

    def __init__(self, b: Numbers, dtype: np.dtype[np.generic]) -> None:
        self.residual = b
        self._rows: Numbers = np.zeros((_FIRST_WIDTH, len(b)), dtype)  # the columns of Q
        self._triangle: Numbers = np.zeros((_FIRST_WIDTH, _FIRST_WIDTH), dtype)
        self._coordinates: list[complex] = []

    def append(self, column: Numbers) -> bool:
        """Add a column, unless it lies in the span of the others; say whether it was added."""
        t = len(self._coordinates)
        rows = self._rows[:t]
        shares = (rows @ column.conj()).conj()
        new = column - shares @ rows
        whole, length = norm(column), norm(new)
        if length < CANCELLED * whole:
            # A second Gram-Schmidt pass keeps Q orthonormal however coherent the columns are.
            again = (rows @ new.conj()).conj()
            new -= again @ rows
            shares = shares + again
            length = norm(new)
        if length <= DEPENDENT * whole:
            return False
        if t == len(self._rows):
            self._rows = np.pad(self._rows, ((0, t), (0, 0)))
            self._triangle = np.pad(self._triangle, (0, t))
        self._rows[t] = new = new / length
        self._triangle[:t, t] = shares
        self._triangle[t, t] = length
        self._coordinates.append(np.vdot(new, self.residual))
        self.residual = self.residual - self._coordinates[-1] * new
        return True

    def solve(self) -> Numbers:
        """The least-squares coefficients of the columns."""
        t = len(self._coordinates)
        return np.asarray(
            solve_triangular(self._triangle[:t, :t], self._coordinates, check_finite=False)
        )
