"""OptSpace: gradient descent on the column and row spaces, with the core fitted exactly."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.linalg

from lowdim._core import checks
from lowdim._core._compiled.threads import serial_blas
from lowdim._core.checks import Floats, Seed
from lowdim.lowrank._completion import Completion
from lowdim.lowrank._factors import ratio
from lowdim.lowrank._fixed_rank.start import spectral
from lowdim.lowrank._iterate import Callback, Step, iterate
from lowdim.lowrank._nuclear.partial_svd import Factors, Sample, SparsePlusLowRank
from lowdim.lowrank._observed import Observed, ObservedLike, as_observed

_MAX_HALVINGS = 30  # a step that fails so often is lost in rounding
_SUFFICIENT = 1e-4  # the share of the predicted fall that a step must bring (Armijo's rule)
_STALLED = 1e-4  # the rank rises when a step lowers the objective by less than this share


class _Point(NamedTuple):
    """X = USVᵀ with orthonormal U and V, its residual on the sample and its objective."""

    U: Floats
    S: Floats
    V: Floats
    residual: Floats
    objective: float

    @property
    def factors(self) -> Factors:
        return Factors(self.U @ self.S, self.V.copy())


def optspace(
    seen: ObservedLike,
    rank: int,
    *,
    penalty: float = 0.0,
    incremental: bool = False,
    tol: float = 1e-8,
    max_iter: int = 5000,
    seed: Seed = 0,
    callback: Callback | None = None,
) -> Completion:
    """Fit a matrix of a given rank by OptSpace.

    Minimises ½‖P_Ω(M − USVᵀ)‖_F² + ½λ‖S‖_F² over U and V with r orthonormal columns and an r×r
    core S. The start is the truncated SVD of the sample without the rows and columns that have
    over twice the mean number of entries. Each iteration moves U and V against the gradient, with
    a line search, and solves for S, in O(mr² + n1·r⁴ + r⁶) operations. The iterations needed grow
    as the square of the condition number.

    Parameters
    ----------
    rank : int
        r, at most min(n1, n2).
    penalty : float
        λ ≥ 0, which shrinks the answer by about p/(p + λ) for a share p of entries seen. It has
        no units, so it stays the same when the data are rescaled.
    incremental : bool
        Start at rank 1, and add the residual's leading singular vectors whenever the descent
        stalls. This finds small singular values that the plain start misses.
    seen, tol, max_iter, seed, callback
        As for `arls`.

    Returns
    -------
    Completion

    References
    ----------
    Keshavan, Montanari and Oh, Matrix completion from a few entries, 2010.

    Keshavan and Oh, A gradient descent algorithm on the Grassman manifold for matrix completion,
    2009.

    Examples
    --------
    >>> from lowdim import datasets, lowrank
    >>> problem = datasets.completion_problem((30, 40), 2, observed=0.5)
    >>> fit = lowrank.optspace(problem.seen, rank=2)
    >>> fit.converged, lowrank.relative_error(fit, problem.truth) < 1e-6
    (True, True)
    """
    seen = as_observed(seen)
    rank = checks.count("rank", rank, at_most=min(seen.shape))
    penalty = checks.number("penalty", penalty, zero=True, at_most=1e6)
    first = 1 if checks.flag("incremental", incremental) else rank
    rng = checks.solver_generator("seed", seed)
    with serial_blas():
        steps = _steps(seen, first, rank, penalty, tol, rng)
        return iterate("optspace", steps, seen, tol, max_iter, callback)


def _steps(
    seen: Observed, first: int, rank: int, penalty: float, tol: float, rng: np.random.Generator
) -> Iterator[Step]:
    sample = Sample(seen)
    U, _, V = spectral(_trimmed(seen), first, rng)
    point = _fit_core(sample, U, V, penalty)
    while True:
        new = _descend(sample, point, penalty)
        stalled = new.objective >= (1 - _STALLED) * point.objective or _change(point, new) < tol
        if stalled and len(new.S) < rank:
            new = _widen(sample, new, penalty, rng)
        change, point = _change(point, new), new
        X = point.factors
        sample.clear_unobserved(X)
        yield Step(sample.scale * X.left, X.right, sample.scale**2 * point.objective, change)


def _change(old: _Point, new: _Point) -> float:
    return ratio(new.factors.distance(old.factors), float(np.linalg.norm(old.S)))


def _trimmed(seen: Observed) -> Observed:
    """The sample without its overfull rows and columns, or all of it if that leaves only zeros."""
    keep = np.ones(len(seen), dtype=bool)
    for lines, n in zip((seen.rows, seen.cols), seen.shape, strict=True):
        keep &= np.bincount(lines)[lines] * n <= 2 * len(seen)
    if keep.all() or not seen.values[keep].any():
        return seen
    return Observed(seen.rows[keep], seen.cols[keep], seen.values[keep], seen.shape)


def _at(sample: Sample, U: Floats, S: Floats, V: Floats, penalty: float) -> _Point:
    residual = sample.residual(Factors(U @ S, V))
    return _Point(U, S, V, residual, float(residual @ residual + penalty * np.vdot(S, S)) / 2)


def _fit_core(sample: Sample, U: Floats, V: Floats, penalty: float) -> _Point:
    """The best core for U and V, from its r² normal equations."""
    r = U.shape[1]
    a, b = np.triu_indices(r)
    pair = np.empty((r, r), dtype=int)
    pair[a, b] = pair[b, a] = np.arange(len(a))
    mask = sample.matrix(np.ones(len(sample.values)))
    sums = (U[:, a] * U[:, b]).T @ (mask @ (V[:, a] * V[:, b]))
    H = sums[pair[:, None, :, None], pair[None, :, None, :]].reshape(r * r, r * r)
    H += penalty * np.eye(r * r)
    rhs = (U.T @ (sample.matrix(sample.values) @ V)).ravel()
    try:
        S = scipy.linalg.cho_solve(scipy.linalg.cho_factor(H), rhs)
    except np.linalg.LinAlgError:  # the sample does not determine the core
        S = np.linalg.lstsq(H, rhs)[0]
    return _at(sample, U, S.reshape(r, r), V, penalty)


def _descend(sample: Sample, point: _Point, penalty: float) -> _Point:
    """One step. The search holds the core fixed, and first tries the best step of a linear fit."""
    U, S, V, residual, objective = point
    G = sample.matrix(residual)
    dU, dV = G @ V @ S.T, G.T @ U @ S
    dU, dV = dU - U @ (U.T @ dU), dV - V @ (V.T @ dV)
    slope = np.vdot(dU, dU) + np.vdot(dV, dV)
    A, B = dU @ S, dV @ S.T
    along = sample.product(Factors(np.hstack([A, U]), np.hstack([V, B])))
    curvature = along @ along + penalty * (np.vdot(A, A) + np.vdot(B, B))
    if not curvature:
        return point
    t = slope / curvature
    for _ in range(_MAX_HALVINGS):
        (P, R1), (Q, R2) = np.linalg.qr(U + t * dU), np.linalg.qr(V + t * dV)
        trial = _at(sample, P, R1 @ S @ R2.T, Q, penalty)
        if trial.objective < objective - _SUFFICIENT * t * slope:
            return _fit_core(sample, P, Q, penalty)
        t /= 2
    return point


def _widen(sample: Sample, point: _Point, penalty: float, rng: np.random.Generator) -> _Point:
    """Add the leading singular vectors of the residual to U and V."""
    G = sample.matrix(point.residual)
    _, v = SparsePlusLowRank(G).leading(rng)
    U, V = np.linalg.qr(np.hstack([point.U, G @ v])).Q, np.linalg.qr(np.hstack([point.V, v])).Q
    return _fit_core(sample, U, V, penalty)
