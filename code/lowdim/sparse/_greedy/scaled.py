"""The problem as greedy solvers see it: columns and data of unit length, and fits on a support."""

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike, NDArray
from scipy.sparse.linalg import LinearOperator, lsqr

from lowdim._core.checks import Indices, Numbers
from lowdim._core.linear_problem import Matrix, MatrixLike, norm, problem
from lowdim._core.ties import without_noise
from lowdim.sparse._recovery import Monitor, Recovery, recovery

DEPENDENT = 1e-13  # a unit column this near to the span of others counts as lying in it
_DIRECT_ENTRIES = 2**20  # larger fits with a sparse or matrix-free A are iterative
_NORMAL_RCOND = 1e-8  # above this, refined normal equations are as accurate as QR
_LSQR_TOL = 1e-14  # about 50 roundings
_PARALLEL = 1 - 1e-8  # a cosine above this, from the Gram matrix, is checked on the columns


class Scaled:
    """The system B z = b, where B = A·diag(weights) and b = y / ‖y‖₂.

    With `normalise` the columns of B have length 1 (or 0); otherwise B = A.
    """

    def __init__(self, A: MatrixLike | Matrix, y: ArrayLike, normalise: bool) -> None:
        self.A, data = problem(A, y)
        self.m, self.n = self.A.shape
        self.scale = norm(data) or 1.0
        self.b: Numbers = data / self.scale
        self.weights = np.ones(self.n)
        self._normalised = normalise
        if normalise:
            lengths = self.A.column_norms
            self.weights = np.divide(1.0, lengths, out=np.zeros(self.n), where=lengths > 0)

    def zeros(self) -> Numbers:
        """The vector z = 0."""
        return np.zeros(self.n, self.b.dtype)

    def apply(self, z: Numbers) -> Numbers:
        """B z."""
        return self.A.apply(self.weights * z)

    def adjoint(self, r: Numbers) -> Numbers:
        """Bᴴ r."""
        return self.weights * self.A.adjoint(r)

    def columns(self, support: Indices) -> Numbers:
        """Chosen columns of B."""
        return self.A.columns(support) * self.weights[support]

    def fit(self, support: Indices) -> tuple[Numbers, Numbers]:
        """A minimiser z of ‖B z − b‖₂ among vectors on `support`, and b − B z."""
        z = self.zeros()
        if not len(support):
            return z, self.b
        if self.A.dense is None and self.m * len(support) > _DIRECT_ENTRIES:
            z[support] = self.without_noise(self._iterative_fit(support), support)
            return z, self.b - self.apply(z)
        block = self.columns(support).astype(self.b.dtype, copy=False)
        z[support] = values = self.without_noise(_least_squares(block, self.b), support)
        return z, self.b - block @ values

    def without_noise(self, values: Numbers, support: Indices) -> Numbers:
        """Coefficients of the columns in `support`, less those whose part in B z is round-off."""
        if self._normalised or not self.A.explicit:  # an operator's columns are then alike
            return without_noise(values)
        return without_noise(values, self.A.column_norms[support])

    def unscale(self, z: Numbers) -> Numbers:
        """The x of the original problem."""
        return self.weights * z * self.scale

    def record(self, monitor: Monitor, z: Numbers, residual: float) -> bool:
        """Record an iteration in the original units; True if the callback asks to stop."""
        return monitor.record(lambda: self.unscale(z), residual=self.scale * residual)

    def result(self, monitor: Monitor, z: Numbers, reason: str) -> Recovery:
        """The result in the original units, with its residual computed afresh."""
        z = self.without_noise(z, np.arange(self.n))
        residual = self.scale * norm(self.b - self.apply(z))
        return recovery(monitor, self.unscale(z), reason, residual)

    def _iterative_fit(self, support: Indices) -> Numbers:
        def forward(values: Numbers) -> Numbers:
            z = self.zeros()
            z[support] = values
            return self.apply(z)

        shape, dtype = (self.m, len(support)), self.b.dtype
        block = LinearOperator(shape, forward, lambda r: self.adjoint(r)[support], dtype=dtype)
        solved = lsqr(block, self.b, atol=_LSQR_TOL, btol=_LSQR_TOL, conlim=1 / DEPENDENT)
        return np.asarray(solved[0])


def _least_squares(block: Numbers, b: Numbers) -> Numbers:
    """The shortest least-squares solution that uses only the first of any parallel columns.

    Sharing a coefficient among copies of a column would waste places in the support.
    """
    m, width = block.shape
    gram = block.conj().T @ block
    if width <= m and (values := _by_cholesky(block, gram, b)) is not None:
        return values
    used = _distinct(block, gram)
    values = np.zeros(width, b.dtype)
    if not used.any():
        return values
    block = block[:, used]
    fit = _by_cholesky(block, block @ block.conj().T, b) if block.shape[1] > m else None
    if fit is None:
        fit = scipy.linalg.lstsq(block, b, DEPENDENT, lapack_driver="gelsy", check_finite=False)[0]
    values[used] = fit
    return values


def _by_cholesky(block: Numbers, gram: Numbers, b: Numbers) -> Numbers | None:
    """Apply the pseudo-inverse through the smaller Gram matrix, unless it is ill-conditioned."""
    potrf, pocon, potrs = scipy.linalg.get_lapack_funcs(("potrf", "pocon", "potrs"), (gram,))
    factor, failed = potrf(gram)
    if failed or pocon(factor, np.abs(gram).sum(axis=0).max())[0] <= _NORMAL_RCOND:
        return None
    adjoint = block.conj().T
    tall = len(gram) == block.shape[1]

    def solve(r: Numbers) -> Numbers:
        return np.asarray(potrs(factor, adjoint @ r)[0] if tall else adjoint @ potrs(factor, r)[0])

    values = solve(b)
    return values + solve(b - block @ values)


def _distinct(block: Numbers, gram: Numbers) -> NDArray[np.bool_]:
    """Which columns are neither zero nor parallel to an earlier one."""
    lengths = np.sqrt(gram.diagonal().real)
    used: NDArray[np.bool_] = lengths > 0
    rows, cols = np.nonzero(np.abs(gram) > _PARALLEL * np.outer(lengths, lengths))
    for i, j in zip(rows[rows < cols], cols[rows < cols], strict=True):
        if used[i] and used[j]:
            apart = block[:, j] - gram[i, j] / gram[i, i] * block[:, i]
            used[j] = norm(apart) > DEPENDENT * lengths[j]
    return used
