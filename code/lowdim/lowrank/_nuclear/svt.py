"""Singular value thresholding: dual ascent for completion from exact entries."""

import math
from collections.abc import Iterator

import numpy as np

from lowdim._core import checks
from lowdim._core._compiled.threads import serial_blas
from lowdim._core.checks import Seed
from lowdim.lowrank._completion import Completion
from lowdim.lowrank._factors import ratio
from lowdim.lowrank._iterate import Callback, Step, iterate
from lowdim.lowrank._nuclear.partial_svd import Factors, Sample, Shrinker, SparsePlusLowRank
from lowdim.lowrank._observed import ObservedLike, as_observed

# The choices of Cai, Candès and Shen: τ = 5n for an n×n matrix, and δ = 1.2/p for a share p seen.
_THRESHOLD, _STEP = 5, 1.2
# Rules of thumb, each a multiple of a residual.
_ACCURACY = 0.1  # the error allowed to the partial SVD
_REVERSED = -0.9  # a new residual with this component along the last shows an overshoot
_DIVERGED = 100  # against that of X = 0


def svt(
    seen: ObservedLike,
    *,
    threshold: float | None = None,
    step: float | None = None,
    tol: float = 1e-4,
    max_iter: int = 5000,
    seed: Seed = 0,
    callback: Callback | None = None,
) -> Completion:
    """Complete a matrix from exact entries by singular value thresholding (SVT).

    Minimises τ‖X‖_* + ½‖X‖_F² subject to P_Ω(X) = P_Ω(M), by X ← shrink(Z, τ) and
    Z ← Z + δ·P_Ω(M − X) from Z = 0, where shrink is `shrink_singular_values`. The first iterations,
    in which X = 0, are skipped and not counted. Z is sparse, and only its singular values above τ
    are computed: at rank r, an iteration takes a few sweeps of O(mr + (n1 + n2)r²) operations.

    The constraint fits noise too, at a high rank. For noisy entries, use `soft_impute`.

    Parameters
    ----------
    threshold : float, optional
        τ > 0. As it grows, the answer tends to a completion of least nuclear norm, and takes more
        iterations. By default 5·√(n1·n2) times the root mean square of the observed values, which
        estimates 5‖M‖_F. Multiplying the data and τ by c multiplies the answer by c.
    step : float, optional
        δ > 0, held fixed. Convergence is guaranteed for δ < 2, but slow. By default δ starts at the
        paper's 1.2·n1·n2/m and is halved, though not below 1, whenever a step overshoots so far as
        to reverse the residual.
    tol : float
        Stop when ‖P_Ω(M − X)‖_F / ‖P_Ω(M)‖_F < tol.
    seen, max_iter, seed, callback
        As for `soft_impute`.

    Returns
    -------
    Completion
        ``history["residual"]`` holds what is compared with `tol`. If it passes 100, the solver
        warns and ends with the `stop_reason` ``"diverged"``.

    References
    ----------
    Cai, Candès and Shen, A singular value thresholding algorithm for matrix completion, 2010.

    Examples
    --------
    >>> from lowdim import datasets, lowrank
    >>> problem = datasets.completion_problem((60, 80), 3, observed=0.6)
    >>> fit = lowrank.svt(problem.seen)
    >>> fit.converged, fit.rank, lowrank.relative_error(fit, problem.truth) < 1e-3
    (True, 3, True)
    """
    seen = as_observed(seen)
    sample = Sample(seen)
    size = math.prod(seen.shape)
    if threshold is None:
        tau = _THRESHOLD * math.sqrt(size)
    else:
        tau = checks.number("threshold", threshold) / sample.scale
    delta = _STEP * size / len(seen) if step is None else checks.number("step", step)
    rng = checks.solver_generator("seed", seed)
    steps = _steps(sample, tau, delta, tol, rng, adapt=step is None)
    with serial_blas():
        return iterate("svt", steps, seen, tol, max_iter, callback)


def _steps(
    sample: Sample, tau: float, delta: float, tol: float, rng: np.random.Generator, *, adapt: bool
) -> Iterator[Step]:
    shrink = Shrinker(sample, rng)
    X = Factors.zero(sample.shape)
    residual = sample.values
    data_norm = float(np.linalg.norm(residual))
    top, vector = SparsePlusLowRank(sample.matrix(residual)).leading(rng)
    shrink.suggest(vector)
    # X stays 0, and each iteration adds δ·P_Ω(M) to Z, until ‖Z‖ passes τ.
    idle = math.floor(tau / (delta * top)) if top else 0
    dual = idle * delta * residual
    while True:
        misfit = float(np.linalg.norm(residual))
        ahead = dual + delta * residual
        Z = SparsePlusLowRank(sample.matrix(ahead))
        new, values, error = shrink(Z, tau, accuracy=_ACCURACY * misfit)
        new_residual = sample.residual(new)
        if adapt and delta > 1 and new_residual @ residual < _REVERSED * misfit**2:
            delta = max(delta / 2, 1.0)
            continue
        change = ratio(new.distance(X), float(np.linalg.norm(X.left)))
        X, residual, dual = new, new_residual, ahead
        relative = ratio(float(np.linalg.norm(residual)), data_norm)
        if relative < tol:  # X must also be that near to the exact shrink(Z, τ)
            relative = max(relative, ratio(error + shrink.overlooked(Z, tau, X), data_norm))
        objective = sample.scale**2 * float(tau * values.sum() + values @ values / 2)
        reason = "diverged" if relative > _DIVERGED else ""
        yield Step(sample.scale * X.left, X.right, objective, change, relative, reason)
