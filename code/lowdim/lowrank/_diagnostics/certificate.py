"""Decide whether nuclear norm minimisation completes a known matrix, with a witness either way."""

from dataclasses import dataclass, field

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike, NDArray

from lowdim._core import checks
from lowdim._core._compiled.threads import serial_blas
from lowdim._core.checks import Floats
from lowdim.lowrank._diagnostics.coherence import column_basis
from lowdim.lowrank._observed import Observed

# A strict inequality counts only if it holds by this relative margin, which is far above rounding.
_MARGIN = 1e-9
# The least singular value of the sampling on the tangent space that counts as one-to-one.
_INJECTIVE = 1e-4
_MOST_COEFFICIENTS = 20_000_000  # of the largest array: 160 MB
# Rules of thumb for the search, which can only leave a verdict undecided.
_RIDGE = 1e-11  # lets a singular Gram matrix be factorised
_ROUNDS, _STEPS = 1_000, 5  # the looks for a witness, and the steps between two looks
_RELAXATION, _STEP_SIZE = 1.7, 0.1


@dataclass(frozen=True, eq=False)
class CompletionVerdict:
    """Whether a matrix M is the only completion of least nuclear norm, and the reason.

    Attributes
    ----------
    outcome : str
        ``"recovered"``, ``"failed"`` or ``"undecided"``.
    witness : ndarray or None
        If recovered, a dual certificate. If failed, a matrix with the same observed entries as M
        and a smaller nuclear norm. If undecided, None.
    """

    outcome: str
    witness: Floats | None = field(repr=False)


def certify_completion(truth: ArrayLike, rows: ArrayLike, cols: ArrayLike) -> CompletionVerdict:
    """Decide whether the entries at (rows, cols) give back `truth` by nuclear norm minimisation.

    A threshold on the error confuses a slow solver with a failure of the method. Here an
    iteration only proposes witnesses, and each is checked in floating point with a margin.
    Let M = UΣVᵀ be the compact SVD of `truth`, and T the space of the matrices UAᵀ + BVᵀ.

    The outcome is ``"failed"`` if a matrix agrees with M on the sample and has a smaller nuclear
    norm. It is ``"recovered"`` if no non-zero matrix of T vanishes on the sample, and some Y that
    vanishes off the sample has P_T(Y) = UVᵀ and ‖Y − UVᵀ‖ < 1. Otherwise it is ``"undecided"``,
    as it must be when M ties with another minimiser.

    Both norms must be smaller by a relative 1e-9, and the sample must keep 1e-4 of the norm of
    every matrix of T. What rounding leaves of P_T(Y) − UVᵀ is divided by 1e-4 and added to
    ‖Y − UVᵀ‖. Singular values at the level of rounding count as zero, as in `leverage_scores`.

    The iteration is Douglas–Rachford splitting for the least ‖Y − UVᵀ‖ among those Y. It stops
    once that norm is under 1, or once its multipliers give a direction in which the nuclear norm
    falls. A step costs one eigendecomposition of side min(n1, n2) − r.

    Parameters
    ----------
    truth : array_like, shape (n1, n2)
        A small, real, non-zero matrix, of low rank up to rounding.
    rows, cols : array_like of int, shape (m,)
        The observed positions.

    Returns
    -------
    CompletionVerdict

    References
    ----------
    Candès and Recht (2009), Exact matrix completion via convex optimization.

    Examples
    --------
    >>> certify_completion([[4, 2], [2, 1]], [0, 0, 1], [0, 1, 0])
    CompletionVerdict(outcome='recovered')
    >>> certify_completion([[1, 2], [2, 4]], [0, 0, 1], [0, 1, 0])
    CompletionVerdict(outcome='failed')
    """
    M = checks.real_array("truth", truth, ndim=2)
    if not M.any():
        raise ValueError("truth must have a non-zero entry")
    n1, n2 = M.shape
    i, j = checks.index_array("rows", rows, n1), checks.index_array("cols", cols, n2)
    if i.ndim != 1 or i.shape != j.shape or not len(i):
        raise ValueError(
            f"rows and cols must be non-empty vectors of one length, got {i.shape} and {j.shape}"
        )
    seen = Observed(i, j, M[i, j], (n1, n2))
    with serial_blas():  # the steps are too small to share among threads
        sample = _Sample(M, seen, column_basis(truth, None).shape[1])
        # With fewer entries than degrees of freedom, T itself nearly always holds a way down.
        scarce = len(seen) < min(sample.freedom, M.size / 2, _MOST_COEFFICIENTS**0.5)
        if scarce and (rival := sample.rival(sample.unseen_tangent())) is not None:
            return CompletionVerdict("failed", rival)
        return _search(sample, _Gram(sample))


class _Sample:
    """A matrix M, its tangent space T and the observed positions."""

    def __init__(self, M: Floats, seen: Observed, rank: int) -> None:
        self.M, self.rank = M, rank
        self.freedom = rank * (sum(M.shape) - rank)
        self.mask = np.zeros(M.shape, dtype=bool)
        self.mask[seen.rows, seen.cols] = True
        self.U, self.values, Vt = scipy.linalg.svd(M)
        self.V = Vt.T
        self.sign = self.U[:, :rank] @ Vt[:rank]
        self.left, self.right = self.U[:, rank:].copy(), self.V[:, rank:].copy()

    def normal(self, H: Floats) -> Floats:
        """The coordinates of the part of H that is orthogonal to T."""
        return self.left.T @ H @ self.right

    def lift(self, Z: Floats) -> Floats:
        """The matrix orthogonal to T that has these coordinates."""
        return self.left @ Z @ self.right.T

    def normal_gram(self, where: NDArray[np.bool_]) -> Floats:
        """The projection off T, between these positions: a Hadamard product."""
        i, j = np.nonzero(where)
        gram: Floats = (self.left @ self.left.T)[i].take(i, axis=1)
        gram *= (self.right @ self.right.T)[j].take(j, axis=1)
        return gram

    def unseen_tangent(self) -> Floats:
        """The projection of UVᵀ on the matrices of T that vanish on the sample."""
        gram = (1 + _RIDGE) * np.eye(int(self.mask.sum())) - self.normal_gram(self.mask)
        Y = np.zeros(self.M.shape)
        Y[self.mask] = np.linalg.solve(gram, self.sign[self.mask])
        return np.where(self.mask, 0, self.sign - Y + self.lift(self.normal(Y)))

    def rival(self, H: Floats) -> Floats | None:
        """M − tH for a t that lowers the nuclear norm, or None. H vanishes on the sample."""
        slope = np.vdot(self.sign, H) - np.linalg.svdvals(self.normal(H)).sum()
        needed = _MARGIN * self.values.sum()
        if slope <= 0:
            return None
        step = self.values[0] / np.linalg.norm(H)
        while step * slope > needed:  # by convexity, no shorter step gains enough
            rival: Floats = self.M - step * H
            if np.linalg.svdvals(rival).sum() < self.values.sum() - needed:
                return rival
            step /= 3
        return None


class _Gram:
    """The projection off T as a map G of the unobserved entries, factorised.

    If the columns of B are an orthonormal basis of T, with rows B₀ off the sample and B₁ on it,
    then G = I − B₀B₀ᵀ. It has the least eigenvalue of B₁ᵀB₁ = I − B₀ᵀB₀, and Woodbury's identity
    gives its inverse from the inverse of that. The cheaper of the two is formed.
    """

    def __init__(self, sample: _Sample) -> None:
        self.sample, self.holes = sample, ~sample.mask
        m, d = int(sample.mask.sum()), sample.freedom
        by_holes, by_basis = (sample.mask.size - m) ** 2, max(m, d) * d
        if min(by_holes, by_basis) > _MOST_COEFFICIENTS:
            raise ValueError(
                f"truth is too large to certify: {m:,} entries and {d:,} degrees of freedom need "
                f"an array of over {_MOST_COEFFICIENTS:,} numbers; use a smaller matrix or rank"
            )
        self.direct = by_holes <= by_basis
        if self.direct:
            self.matrix = sample.normal_gram(self.holes)
        else:
            self.tangent = np.minimum(*np.indices(sample.M.shape)) < sample.rank
            (i, j), (a, b) = np.nonzero(sample.mask), np.nonzero(self.tangent)
            basis = sample.U[:, a][i] * sample.V[:, b][j]  # u_a v_bᵀ, on the sample
            self.matrix = basis.T @ basis
        self.factor = self._cholesky(_RIDGE)

    def _cholesky(self, shift: float) -> Floats:
        shifted = self.matrix.copy().T
        shifted[np.diag_indices_from(shifted)] += shift
        return np.asarray(scipy.linalg.cholesky(shifted, overwrite_a=True, check_finite=False))

    def _inverse(self, x: Floats) -> Floats:
        for trans in "TN":
            x = scipy.linalg.solve_triangular(self.factor, x, trans=trans, check_finite=False)
        return x

    def injective(self) -> bool:
        """Whether the sampling keeps more than `_INJECTIVE` of the norm of every matrix in T."""
        try:
            self._cholesky(-(_INJECTIVE**2))
        except np.linalg.LinAlgError:
            return False
        return True

    def solve(self, X: Floats) -> Floats:
        """The H, zero on the sample, whose part orthogonal to T equals X off the sample."""
        H = np.zeros(X.shape)
        if self.direct:
            H[self.holes] = self._inverse(X[self.holes])
            return H
        U, V = self.sample.U, self.sample.V
        H[self.tangent] = self._inverse((U.T @ (X * self.holes) @ V)[self.tangent])
        return np.where(self.holes, X + U @ H @ V.T, 0)


def _search(sample: _Sample, gram: _Gram) -> CompletionVerdict:
    """Minimise ‖W‖ over the W orthogonal to T for which UVᵀ + W vanishes off the sample."""
    Z = np.zeros((sample.left.shape[1], sample.right.shape[1]))
    for step in range(_ROUNDS * _STEPS):
        H = gram.solve(sample.sign + sample.lift(Z))
        push = sample.normal(H)
        W = Z - push  # the nearest point that meets the constraint
        if step % _STEPS == 0:
            if (rival := sample.rival(H)) is not None:
                return CompletionVerdict("failed", rival)
            if np.linalg.svdvals(W).max(initial=0) < 1 - 2 * _MARGIN:
                return _certify(sample, gram, W)
        if not Z.size:
            break
        Z += _RELAXATION * (_lower_top(W - push, _STEP_SIZE * min(Z.shape)) - W)
    return CompletionVerdict("undecided", None)


def _lower_top(Z: Floats, amount: float) -> Floats:
    """The proximal map of amount·‖·‖: cap the singular values so that they lose this in all."""
    if Z.shape[0] < Z.shape[1]:
        return _lower_top(Z.T, amount).T
    squares, vectors = np.linalg.eigh(Z.T @ Z)
    values = np.sqrt(np.maximum(squares, 0))
    cap = max(0, np.max((np.cumsum(values[::-1]) - amount) / np.arange(1, len(values) + 1)))
    top = values > cap
    vectors = vectors[:, top]
    return np.asarray(Z - (Z @ vectors * (1 - cap / values[top])) @ vectors.T)


def _certify(sample: _Sample, gram: _Gram, W: Floats) -> CompletionVerdict:
    """Check the certificate UVᵀ + W, allowing for what rounding leaves of its equations."""
    Y = sample.sign + sample.lift(W)
    for _ in range(2):  # iterative refinement, which undoes the ridge
        Y -= sample.lift(sample.normal(gram.solve(Y)))
    Y[gram.holes] = 0
    W = Y - sample.sign
    # A matrix on the sample whose norm is at most `repair` makes P_T(Y) = UVᵀ exact.
    repair = np.linalg.norm(W - sample.lift(sample.normal(W))) / _INJECTIVE
    if np.linalg.norm(W, 2) + repair < 1 - _MARGIN and gram.injective():
        return CompletionVerdict("recovered", Y)
    return CompletionVerdict("undecided", None)
