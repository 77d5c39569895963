"""The Lasso for a large real sparse matrix, by coordinate descent on a working set of columns.

A round makes one pass over A, which certifies the estimate and chooses the set. The sweeps over
the set are sped up by Anderson's extrapolation, as in Bertrand and Massias (2021), Anderson
acceleration of coordinate descent.
"""

import numpy as np
from scipy.linalg.lapack import dposv

from lowdim._core.checks import Floats, Indices
from lowdim._core.linear_problem import Matrix
from lowdim._core.ties import leading, without_noise
from lowdim.sparse._compiled.coordinate_descent import descend_sparse
from lowdim.sparse._convex.duality import Certificate, Run, certify_lasso
from lowdim.sparse._convex.gram_lasso import SQUARES

# These are heuristics, not derived. Whatever they are, the gap certifies the answer.
_BATCH = 1000  # columns admitted in a round, or as many as the support has if that is more
_NEAR = 0.9  # a column is admitted from this fraction of the penalty, which may save a round
_FALL = 0.2  # the least ratio of a round's penalty to the largest correlation
_PROGRESS = 0.05  # a round that admits violators cuts the worst violation by this factor
_SWEEPS = 5  # between extrapolations
_CYCLES = 40  # of sweeps and an extrapolation, in a round
_ROUNDS = 200  # after which FISTA takes over
_ROUND_OFF = 1e-14  # the least relative accuracy asked of the correlations
_CANCELLED = 1e-8  # a squared length that centring cuts to this fraction is mostly round-off


def suits_sparse_descent(run: Run) -> bool:
    """Whether the problem is real, and its matrix sparse with rows that 32 bits can number."""
    A = run.A
    return A.explicit and A.dense is None and run.y.dtype.kind != "c" and A.shape[0] < 2**32


class Position:
    """An estimate with its residual and correlations, from which the next penalty can start."""

    def __init__(self, run: Run) -> None:
        self.x = np.zeros(run.A.shape[1])
        self.residual, self.correlations = run.y, run.A.adjoint(run.y)


def sparse_lasso(run: Run, penalty: float, at: Position | None = None) -> tuple[Certificate, str]:
    """The estimate, and why it stopped; after "ill_conditioned", FISTA must take over.

    It starts `at` the given position, and moves that along.
    """
    A, y = run.A, run.y
    at = at or Position(run)
    x, residual, correlations = at.x, at.residual, at.correlations
    found = certify_lasso(x, residual, residual, correlations, penalty)
    for _ in range(_ROUNDS):
        if found.error <= run.tol:
            return found, "gap"
        if not run.remaining:
            return found, "max_iter"
        support, sizes = np.flatnonzero(x != 0), np.abs(correlations)
        level = max(penalty, _FALL * sizes.max())
        sizes[support] = 0.0
        near = np.flatnonzero(sizes > _NEAR * level)
        entering = near[leading(sizes[near], max(_BATCH, len(support)))]
        columns = _Columns(A, np.sort(np.concatenate([support, entering])))
        if not columns.are_safe:
            break
        accuracy = max(_PROGRESS * (sizes.max() - level), max(run.tol / 2, _ROUND_OFF) * level)
        values = columns.solve(x[columns.indices], residual, level, accuracy)
        x[columns.indices] = values
        at.residual = residual = y - columns.apply(values)
        at.correlations = correlations = A.adjoint(residual)
        found = certify_lasso(x, residual, residual, correlations, penalty)
        if run.record_gap(found):
            return found, "callback"
    return found, "gap" if found.error <= run.tol else "ill_conditioned"


class _Columns:
    """A copy of the working set's columns."""

    def __init__(self, A: Matrix, indices: Indices) -> None:
        self.indices, self._block = indices, A.stored[:, indices]
        starts, rows, values = self._block.indptr, self._block.indices, self._block.data
        self._csc = starts.astype(np.uint64), rows.astype(np.uint32), values
        self._means = np.zeros(len(indices))
        self.are_safe = bool(len(indices) and np.diff(starts).all())
        if self.are_safe:
            with np.errstate(all="ignore"):
                if A.less_means:
                    self._means = np.add.reduceat(values, starts[:-1]) / A.shape[0]
                whole = np.add.reduceat(values * values, starts[:-1])
                self._squares = whole - A.shape[0] * self._means**2
            floor = np.maximum(1 / SQUARES, _CANCELLED * whole)
            self.are_safe = bool(np.all((self._squares > floor) & (whole < SQUARES)))

    def apply(self, x: Floats) -> Floats:
        """The columns times x."""
        return np.asarray(self._block @ x - self._means @ x)

    def solve(self, x: Floats, residual: Floats, penalty: float, accuracy: float) -> Floats:
        """Descend from x until a sweep moves no correlation by more than `accuracy`."""
        xs, residuals = np.empty((_SWEEPS + 1, len(x))), np.empty((_SWEEPS + 1, len(residual)))
        for _ in range(_CYCLES):
            xs[0], residuals[0] = x, residual
            moved = descend_sparse(*self._csc, self._means, self._squares, penalty, xs, residuals)
            if moved <= accuracy:
                break
            x, residual = _extrapolate(xs, residuals, penalty)
        return without_noise(xs[-1], np.sqrt(self._squares))


def _extrapolate(xs: Floats, residuals: Floats, penalty: float) -> tuple[Floats, Floats]:
    """The affine mixture of the iterates whose steps cancel best, or the last if that is lower."""
    steps = xs[1:] - xs[:-1]
    _, weights, failed = dposv(steps @ steps.T, np.ones(len(steps)))
    if not failed and 0 < weights.sum() < np.inf:
        weights /= weights.sum()
        x, residual = weights @ xs[1:], weights @ residuals[1:]
        rise = 0.5 * (residual - residuals[-1]) @ (residual + residuals[-1])
        if rise + penalty * (np.abs(x) - np.abs(xs[-1])).sum() < 0:
            return x, residual
    return xs[-1], residuals[-1]
