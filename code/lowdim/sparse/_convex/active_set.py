"""Exact ℓ1 solvers for a real matrix with stored entries: the homotopy and a working-set method."""

from types import ModuleType

import numpy as np

from lowdim._core.checks import Floats, Numbers
from lowdim._core.linear_problem import Matrix, norm
from lowdim._core.switch import use_kernel
from lowdim._core.ties import TIED, leading
from lowdim.sparse._compiled import pivoting
from lowdim.sparse._compiled.quantised import int16_columns
from lowdim.sparse._convex import plain_pivoting
from lowdim.sparse._convex.duality import Run

_PLAIN_RANGE = 1e30  # A is rescaled if its longest column is further from length 1 than this
# Heuristics, not derived:
_SPARSE_ENTRIES = 2**22  # the largest sparse matrix worth storing densely
_OPERATOR_ENTRIES = 2**18  # likewise for an operator, which must be applied to every unit vector
_QUANTISED_ENTRIES = 2**16  # a smaller matrix is read from the cache as fast as a 16-bit copy
_QUANTISED_COLUMNS = 256  # with fewer, too large a share of them must be read anyway
_SEGMENTS_PER_CALL = 1024
_FIRST_CANDIDATES, _MOST_CANDIDATES = 32, 128  # in a batch of the working set
_PIVOTS_PER_CANDIDATE, _LEAST_PIVOTS = 4, 16  # in one compiled call
_SPARE_BATCHES = 100  # beyond one for each possible active column; only round-off needs more


def suits_pivoting(A: Matrix, y: Numbers) -> bool:
    """Whether the problem is real, and its matrix dense or small enough to be made so."""
    limit = _SPARSE_ENTRIES if A.explicit else _OPERATOR_ENTRIES
    return y.dtype.kind != "c" and (A.dense is not None or A.shape[0] * A.shape[1] <= limit)


class _Factors:
    """The active columns, their signs and their QR factors; see `pivoting.Factors`."""

    _kernels: ModuleType = pivoting

    def __init__(self, matrix: Matrix, y: Floats) -> None:
        if matrix.dense is None:
            matrix = Matrix(matrix.to_dense())
        A, lengths = matrix.to_dense(), matrix.column_norms
        longest = float(lengths.max())
        self.gain = 1.0
        if longest > 0 and not 1 / _PLAIN_RANGE < longest < _PLAIN_RANGE:
            self.gain = longest
            A, lengths = A / longest, lengths / longest
        # Always read-only and C-ordered, so that the kernels are compiled for one type only.
        self.A = np.ascontiguousarray(A, dtype=np.float64).view()
        self.A.flags.writeable = False
        self.lengths = lengths
        m, n = A.shape
        size = min(m, n)
        self.factors = pivoting.Factors(
            Q=np.empty((size, m)), R=np.empty((size, size)), z=np.zeros(size), w=np.zeros(size),
            r=y.copy(), active=np.zeros(size, np.intp), signs=np.zeros(n),
        )  # fmt: skip
        self.k = 0

    def _solution(self, penalty: float) -> Floats:
        """The minimiser with the present support and signs, with round-off set to zero."""
        factors = self.factors
        active = factors.active[: self.k]
        values = self._kernels.back_substitute(factors.R, self.k, factors.z - penalty * factors.w)
        shares = np.abs(values) * self.lengths[active]
        values[shares <= pivoting.ROUND_OFF * max(1.0, shares.sum())] = 0.0
        x = np.zeros(len(self.lengths))
        x[active] = values / self.gain
        return x


class Homotopy(_Factors):
    """The Lasso's solution as the penalty falls from ‖Aᵀy‖∞.

    With `quantise`, a large matrix is scanned at each knot in a 16-bit copy. The path is the same.
    """

    _drops = True

    def __init__(self, matrix: Matrix, y: Floats, *, quantise: bool = False) -> None:
        super().__init__(matrix, y)
        correlations = y @ self.A
        self._penalty = float(np.abs(correlations).max())
        self.arrived = self._penalty == 0
        start = self._penalty or 1.0
        n = len(self.lengths)
        codes = np.empty((0, 0, 0), np.int16)
        if not use_kernel(pivoting.follow_path, min(self.A.shape) * (1e-4 + 1e-9 * self.A.size)):
            self._kernels = plain_pivoting
        elif quantise and self.A.size >= _QUANTISED_ENTRIES and n >= _QUANTISED_COLUMNS:
            codes = int16_columns(self.A, self.lengths)
        p, c = y / start, correlations / start
        self._dual = pivoting.Dual(self.A, self.lengths, codes, p, c, np.zeros(n))

    @property
    def penalty(self) -> float:
        """The penalty reached."""
        return self._penalty * self.gain

    def x(self) -> Floats:
        """The solution at `penalty`."""
        return self._solution(self._penalty)

    def dual(self) -> Floats:
        """The residual divided by the penalty, or the limit of that as the penalty vanishes."""
        Q, w, p = self.factors.Q[: self.k], self.factors.w[: self.k], self._dual.p
        return np.asarray(p + (w - Q @ p) @ Q) / self.gain  # which undoes the drift of p in Q

    def advance(
        self, segments: int, penalty: float = 0.0, noise: float = 0.0, max_active: int = -1
    ) -> Floats:
        """Follow at most so many segments, and return the residual at the end of each.

        The path has `arrived` at the given penalty or residual, or just before the number of
        active columns would pass `max_active`.
        """
        residuals = np.empty(segments)
        goal = penalty / self.gain, noise, max_active
        self.k, self._penalty, made, self.arrived = self._kernels.follow_path(
            self.factors, self._dual, self.k, self._penalty, goal, self._drops, residuals
        )
        return residuals[:made]

    def follow(
        self, run: Run, penalty: float = 0.0, noise: float = 0.0, max_active: int = -1
    ) -> str:
        """Advance under the cap and callback of a run; return the reason for stopping."""
        limit = run.iterations + self.cycle_limit
        while not self.arrived:
            if not run.remaining:
                return "max_iter"
            if run.iterations >= limit:
                return "round_off"
            if run.callback is None:
                segments = min(run.remaining, _SEGMENTS_PER_CALL)
                run.record_many(self.advance(segments, penalty, noise, max_active))
            elif run.record(self.x, residual=self.advance(1, penalty, noise, max_active)[0]):
                return "callback"
        return "arrived"

    @property
    def cycle_limit(self) -> int:
        """A number of segments that only cycling, or a matrix built for the purpose, reaches."""
        return 100 * min(self.A.shape) + 1000


class LeastAngle(Homotopy):
    """The path of LARS: the columns are scaled to unit length, and none ever leaves."""

    _drops = False

    def __init__(self, matrix: Matrix, y: Floats) -> None:
        given = Matrix(matrix.to_dense())
        self._given_lengths = np.where(given.column_norms > 0, given.column_norms, 1.0)
        super().__init__(Matrix(given.to_dense() / self._given_lengths), y)

    def x(self) -> Floats:
        """The coefficients of the columns as they were given."""
        return super().x() / self._given_lengths


class WorkingSet(_Factors):
    """The Lasso at one penalty, with a pass over A for each batch of columns, not each column."""

    def solve(self, run: Run, penalty: float) -> tuple[Floats, str]:
        """The estimate, and the reason for stopping."""
        penalty /= self.gain
        threshold = penalty * (1 + TIED)
        Q, _, _, w, r, active, signs = self.factors
        residual = r.copy()
        while run.remaining:
            excess = np.abs(residual @ self.A) - threshold
            candidates = np.flatnonzero((excess > 0) & (signs == 0))
            batch = min(_FIRST_CANDIDATES + self.k, _MOST_CANDIDATES)
            if len(candidates) > batch:
                scores = excess[candidates] / self.lengths[candidates]
                candidates = candidates[leading(scores, batch)]
            if not len(candidates):
                return self._solution(penalty), "arrived"
            columns = np.ascontiguousarray(self.A.take(candidates, axis=1).T)
            affordable = _LEAST_PIVOTS + pivoting.WORK_PER_CALL // ((self.k + batch) * len(r))
            self.k, pivots = pivoting.admit_violators(
                self.factors, self.k, columns, candidates, self.lengths, residual,
                penalty, threshold, min(_PIVOTS_PER_CANDIDATE * batch, affordable),
            )  # fmt: skip
            residual = r + penalty * (w[: self.k] @ Q[: self.k])
            if run.record(lambda: self._solution(penalty), residual=norm(residual)):
                return self._solution(penalty), "callback"
            if not pivots or run.iterations > len(active) + _SPARE_BATCHES:
                return self._solution(penalty), "round_off"
        return self._solution(penalty), "max_iter"
