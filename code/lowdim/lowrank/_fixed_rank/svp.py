"""Singular value projection: a gradient step, then the nearest matrix of the given rank."""

import math
from collections.abc import Iterator

import numpy as np

from lowdim._core import checks
from lowdim._core._compiled.threads import serial_blas
from lowdim._core.checks import Floats, Seed
from lowdim.lowrank._completion import Completion
from lowdim.lowrank._factors import ratio
from lowdim.lowrank._fixed_rank.start import spectral
from lowdim.lowrank._iterate import Callback, Step, iterate
from lowdim.lowrank._nuclear.partial_svd import Factors, Sample, SparsePlusLowRank
from lowdim.lowrank._observed import Observed, ObservedLike, as_observed

# Rules of thumb.
_SPARE = 3  # vectors in the partial SVD beyond the rank
_MAX_SWEEPS = 10
_ACCURACY = 0.1  # the error allowed to the partial SVD, against the move that it makes
_DIVERGED = 1e4  # a residual this many times the data


def svp(
    seen: ObservedLike,
    rank: int,
    *,
    step: float | None = None,
    tol: float = 1e-8,
    max_iter: int = 5000,
    seed: Seed = 0,
    callback: Callback | None = None,
) -> Completion:
    """Fit a matrix of a given rank by singular value projection (SVP).

    Lowers ½‖P_Ω(M − X)‖_F² by X ← H_r(X + δ·G), where G = P_Ω(M − X) and H_r keeps the r largest
    singular values. It starts from H_r(P_Ω(M))/p, for a share p of entries seen. The matrix under
    H_r is sparse plus low-rank, so an iteration takes a few sweeps of O(mr + (n1 + n2)r²)
    operations.

    Parameters
    ----------
    rank : int
        r, at most min(n1, n2).
    step : float, optional
        Holds δ fixed at step/p. Jain, Meka and Dhillon take 0.75, which diverges if entries are
        few. By default δ is the normalised step of Tanner and Wei, ‖P_U G‖_F² / ‖P_Ω(P_U G)‖_F²,
        where P_U projects on the column space of X. It is halved, though not below 1, for as long
        as it would raise the objective.
    seen, tol, max_iter, seed, callback
        As for `arls`.

    Returns
    -------
    Completion
        If the residual passes 10,000 times the data, the solver warns and ends with the
        `stop_reason` ``"diverged"``.

    References
    ----------
    Jain, Meka and Dhillon, Guaranteed rank minimization via singular value projection, 2010.

    Tanner and Wei, Normalized iterative hard thresholding for matrix completion, 2013.

    Examples
    --------
    >>> from lowdim import datasets, lowrank
    >>> problem = datasets.completion_problem((30, 40), 2, observed=0.5)
    >>> fit = lowrank.svp(problem.seen, rank=2)
    >>> fit.converged, lowrank.relative_error(fit, problem.truth) < 1e-6
    (True, True)
    """
    seen = as_observed(seen)
    rank = checks.count("rank", rank, at_most=min(seen.shape))
    if step is not None:
        step = checks.number("step", step, at_most=1e6) * math.prod(seen.shape) / len(seen)
    rng = checks.solver_generator("seed", seed)
    with serial_blas():
        return iterate("svp", _steps(seen, rank, step, rng), seen, tol, max_iter, callback)


def _steps(
    seen: Observed, rank: int, fixed: float | None, rng: np.random.Generator
) -> Iterator[Step]:
    sample = Sample(seen)
    U, s, V = spectral(seen, rank, rng)
    X = Factors(U * (s / sample.scale), V)
    block = np.hstack([V, rng.standard_normal((len(V), _SPARE))])
    residual = sample.residual(X)
    while True:
        delta = fixed or _normalised_step(sample, residual, U)
        while True:
            Z = SparsePlusLowRank(sample.matrix(delta * residual), X)
            U, new, new_block = _project(Z, X, block)
            sample.clear_unobserved(new)
            new_residual = sample.residual(new)
            if fixed or delta <= 1 or new_residual @ new_residual <= residual @ residual:
                break
            delta = max(delta / 2, 1.0)
        change = ratio(new.distance(X), float(np.linalg.norm(X.left)))
        X, residual, block = new, new_residual, new_block
        misfit = float(residual @ residual)
        reason = "diverged" if misfit > _DIVERGED**2 * len(seen) else ""
        objective = sample.scale**2 * misfit / 2
        yield Step(sample.scale * X.left, X.right, objective, change, stop_reason=reason)


def _normalised_step(sample: Sample, residual: Floats, U: Floats) -> float:
    """The best step along the part of the gradient that lies in the span of U. It is at least 1."""
    W = sample.matrix(residual).T @ U
    along = sample.product(Factors(U, W))
    return float(np.vdot(W, W) / (along @ along)) if along.any() else 1.0


def _project(Z: SparsePlusLowRank, X: Factors, block: Floats) -> tuple[Floats, Factors, Floats]:
    """The left vectors of H_r(Z), its factors, and the block from which to start the next call.

    The block begins with the right vectors of X, so even one sweep comes as near to Z as X is.
    """
    rank = X.left.shape[1]
    if Z.is_small(rank):
        U, s, Vt = np.linalg.svd(Z.to_dense(), full_matrices=False)
        return U[:, :rank], Factors(U[:, :rank] * s[:rank], Vt[:rank].T), block
    image = Z.times(block)
    for _ in range(_MAX_SWEEPS):
        Q = np.linalg.qr(image).Q
        block, s, rotation = np.linalg.svd(Z.transpose_times(Q), full_matrices=False)
        U = Q @ rotation[:rank].T
        new = Factors(U * s[:rank], block[:, :rank].copy())
        image = Z.times(block)
        if np.linalg.norm(image[:, :rank] - new.left) <= _ACCURACY * new.distance(X):
            break
    return U, new, block
