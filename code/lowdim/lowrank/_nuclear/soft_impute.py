"""Soft-impute: the nuclear norm penalty, with momentum and a partial SVD."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from lowdim._core import checks
from lowdim._core._compiled.threads import serial_blas
from lowdim._core.checks import Seed
from lowdim.lowrank._completion import Completion, State
from lowdim.lowrank._factors import ratio
from lowdim.lowrank._iterate import Callback, Step, iterate
from lowdim.lowrank._nuclear.partial_svd import Factors, Sample, Shrinker, SparsePlusLowRank
from lowdim.lowrank._observed import ObservedLike, as_observed

# Rules of thumb. They set the number of iterations, and not the stopping rule.
_DECAY = 0.7  # of the working penalty, from one stage to the next
_STAGE_TOL = 0.1  # a stage ends when the step, for each singular value, is this share of it
_ACCURACY = 0.5  # the error allowed to the partial SVD, as a share of the last step


def soft_impute(
    seen: ObservedLike,
    *,
    penalty: float,
    tol: float = 1e-3,
    max_iter: int = 5000,
    init: Completion | State | ArrayLike | None = None,
    seed: Seed = 0,
    callback: Callback | None = None,
) -> Completion:
    """Complete a matrix by accelerated soft-impute.

    Minimises ½‖P_Ω(M − X)‖_F² + λ‖X‖_*, as `pfbs` does, by X_new = shrink(W + P_Ω(M − W), λ). Here
    shrink is `shrink_singular_values`, and W = X + β(X − X_old) with β = j/(j + 3), where j counts
    the iterations since the momentum last pointed uphill. To keep the rank low on the way, the
    penalty is lowered to λ in stages. The matrix to be shrunk is sparse plus low-rank, and only its
    singular values above the penalty are computed: at rank r, an iteration takes a few sweeps of
    O(mr + (n1 + n2)r²) operations. The objective need not fall in every iteration.

    Parameters
    ----------
    seen : Observed, array with NaN, masked array or SciPy sparse array
        The m observed entries of an n1×n2 matrix M.
    tol : float
        Stop when ‖X_new − W‖_F, plus the error of the partial SVD, is below tol·λ. The residual
        P_Ω(M − X_new) then has spectral norm under (1 + tol)·λ; at the minimum it is at most λ.
    init : Completion, State or array_like of shape (n1, n2), optional
        The start, such as the answer for a larger penalty. Zero by default.
    seed : int or Generator
        For the starting vectors of the partial SVD.
    penalty, max_iter, callback
        As for `pfbs`.

    Returns
    -------
    Completion
        ``history["residual"]`` holds what is compared with `tol`.

    References
    ----------
    Mazumder, Hastie and Tibshirani, Spectral regularization algorithms for learning large
    incomplete matrices, 2010.

    Examples
    --------
    >>> from lowdim import datasets, lowrank
    >>> problem = datasets.completion_problem((60, 80), 3, observed=0.5, noise=0.01)
    >>> rough = lowrank.soft_impute(problem.seen, penalty=5)
    >>> fit = lowrank.soft_impute(problem.seen, penalty=0.5, init=rough)
    >>> fit.converged, fit.rank, lowrank.relative_error(fit, problem.truth) < 0.05
    (True, 3, True)
    """
    seen = as_observed(seen)
    sample = Sample(seen)
    penalty = checks.number("penalty", penalty) / sample.scale
    rng = checks.solver_generator("seed", seed)
    steps = _steps(sample, _start(sample, init), penalty, tol, rng)
    with serial_blas():
        return iterate("soft_impute", steps, seen, tol, max_iter, callback)


def _start(sample: Sample, init: Completion | State | ArrayLike | None) -> Factors:
    if init is None:
        return Factors.zero(sample.shape)
    given = (
        init if isinstance(init, Completion | State) else checks.real_array("init", init, ndim=2)
    )
    if given.shape != sample.shape:
        raise ValueError(f"init must have shape {sample.shape}, got {given.shape}")
    if isinstance(given, np.ndarray):
        U, s, Vt = np.linalg.svd(given, full_matrices=False)
        kept = s > Completion.RANK_THRESHOLD * s[0]
        X = Factors(U[:, kept] * s[kept], Vt[kept].T)
    else:
        X = Factors(given.left.copy(), given.right.copy())
    sample.clear_unobserved(X)
    Q, R = np.linalg.qr(X.right)
    return Factors(X.left @ R.T / sample.scale, Q)


def _steps(
    sample: Sample, X: Factors, penalty: float, tol: float, rng: np.random.Generator
) -> Iterator[Step]:
    shrink = Shrinker(sample, rng)
    residual = sample.residual(X)
    top, vector = SparsePlusLowRank(sample.matrix(residual)).leading(rng)
    shrink.suggest(np.hstack([X.right, vector]))
    working = max(penalty, _DECAY * top)
    old, old_residual = X, residual
    moved = 0.0  # ‖X − X_old‖
    step = working  # ‖X_new − W‖, the length of the proximal step
    j = 0  # iterations since the last restart
    while True:
        beta = j / (j + 3)
        W = X
        if beta:
            left = np.hstack([(1 + beta) * X.left, -beta * old.left])
            W = Factors(left, np.hstack([X.right, old.right]))
        Z = SparsePlusLowRank(sample.matrix(residual + beta * (residual - old_residual)), W)
        new, values, error = shrink(Z, working, accuracy=_ACCURACY * step)
        momentum = beta * moved  # ‖W − X‖
        step = new.distance(W)
        moved = new.distance(X)
        uphill = step**2 + moved**2 < momentum**2  # ⟨new − W, new − X⟩ < 0, by the law of cosines
        j = 0 if uphill else j + 1
        change = ratio(moved, float(np.linalg.norm(X.left)))
        old, old_residual = X, residual
        X, residual = new, sample.residual(new)

        slack = step + error + (working - penalty)
        if slack < tol * penalty:  # only then is a search for missed singular values worth its cost
            slack += shrink.overlooked(Z, working, X)
        objective = sample.scale**2 * float(residual @ residual / 2 + penalty * values.sum())
        yield Step(sample.scale * X.left, X.right, objective, change, slack / penalty)
        if step < _STAGE_TOL * working * math.sqrt(max(len(values), 1)):
            working = max(penalty, _DECAY * working)
