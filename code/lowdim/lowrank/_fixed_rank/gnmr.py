"""The Gauss-Newton method on the factors."""

import itertools
from collections.abc import Iterator
from typing import Literal

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, lsqr

from lowdim._core import checks
from lowdim._core._compiled.threads import serial_blas
from lowdim._core.checks import Floats, Seed
from lowdim.lowrank._completion import Completion
from lowdim.lowrank._factors import ratio, truncated
from lowdim.lowrank._fixed_rank.start import spectral
from lowdim.lowrank._iterate import Callback, Step, iterate
from lowdim.lowrank._nuclear.partial_svd import Factors, Sample
from lowdim.lowrank._observed import Observed, ObservedLike, as_observed

_ALPHA = {"setting": 1.0, "averaging": 0.0, "updating": -1.0}
_RCOND = 1e-13  # eigenvalues of a Gram matrix this far below its trace are rounding error
_DIVERGED = 1e30  # ‖X‖_F, in units of the data; a run can return from far beyond their size


def gnmr(
    seen: ObservedLike,
    rank: int,
    *,
    variant: Literal["setting", "averaging", "updating"] = "setting",
    inner_tol: float = 1e-10,
    max_inner: int = 2000,
    warm_up: int = 0,
    tol: float = 1e-8,
    max_iter: int = 300,
    seed: Seed = 0,
    callback: Callback | None = None,
) -> Completion:
    """Fit a matrix of a given rank by Gauss-Newton matrix recovery (GNMR).

    Minimises ½‖P_Ω(M − UVᵀ)‖_F². An iteration finds the pair (A, B) of least norm that minimises
    ‖P_Ω(M − Z)‖_F for Z = AVᵀ + UBᵀ − αUVᵀ, and sets U ← ½(1 − α)U + A and V ← ½(1 − α)V + B. Its
    estimate X is the truncated SVD of Z. The factors start as the balanced ones of the truncated
    SVD of P_Ω(M)/p, for a share p of entries seen. There is no line search, and with few entries
    the error may wander for many iterations before it falls.

    LSQR solves for the correction to the present fit, preconditioned row by row, at O(mr)
    operations for each of its iterations. The part (UC, −VCᵀ), which leaves Z as it is, is then
    removed. That gives the pair of least norm whenever the entries determine Z.

    Parameters
    ----------
    rank : int
        At most min(n1, n2).
    variant : {"setting", "averaging", "updating"}
        α = 1, 0 or −1. The last is the classical Gauss-Newton method.
    inner_tol : float
        Both relative tolerances of LSQR. A loose one, such as 1e-3, is often much faster.
    max_inner : int
        The most iterations of LSQR in one iteration.
    warm_up : int
        In this many first iterations, LSQR solves for (A, B) itself, from zero and with no
        preconditioner, as the authors' program always does. Cut short by a `max_inner` such as 50,
        that is inaccurate but keeps the factors small, which helps when entries are few.
    tol : float
        Stop when ‖X_new − X‖_F / ‖X‖_F < tol.
    seen, max_iter, seed, callback
        As for `arls`. The seed only starts the Lanczos iteration of the SVD.

    Returns
    -------
    Completion
        If X grows without bound, the solver warns and ends with the `stop_reason` ``"diverged"``.

    References
    ----------
    Zilber and Nadler, GNMR: a provable one-line algorithm for low rank matrix recovery, 2022.

    Examples
    --------
    >>> from lowdim import datasets, lowrank
    >>> problem = datasets.completion_problem((60, 80), 3, observed=0.3, condition=10)
    >>> fit = lowrank.gnmr(problem.seen, 3)
    >>> fit.converged, lowrank.relative_error(fit, problem.truth) < 1e-8
    (True, True)
    """
    seen = as_observed(seen)
    rank = checks.count("rank", rank, at_most=min(seen.shape))
    if not isinstance(variant, str) or variant not in _ALPHA:
        raise ValueError(f'variant must be "setting", "averaging" or "updating", got {variant!r}')
    inner_tol = checks.number("inner_tol", inner_tol, zero=True, at_most=1)
    max_inner = checks.count("max_inner", max_inner)
    warm_up = checks.count("warm_up", warm_up, at_least=0)
    rng = checks.solver_generator("seed", seed)
    with serial_blas():
        steps = _steps(seen, rank, _ALPHA[variant], inner_tol, max_inner, warm_up, rng)
        advice = "lower the rank or max_inner"
        return iterate("gnmr", steps, seen, tol, max_iter, callback, advice=advice)


def _steps(
    seen: Observed,
    rank: int,
    alpha: float,
    inner_tol: float,
    max_inner: int,
    warm_up: int,
    rng: np.random.Generator,
) -> Iterator[Step]:
    sample = Sample(seen)
    P, s, Q = spectral(seen, rank, rng)
    s = s / sample.scale
    X = Factors(P * s, Q)
    U, V = P * np.sqrt(s), Q * np.sqrt(s)
    half = (1 + alpha) / 2
    for iteration in itertools.count():
        plain = iteration < warm_up
        if plain:
            guess = -half * U, -half * V  # A = B = 0
        else:  # in the setting variant UVᵀ need not approach X, so X may be the better guess
            guess = min(
                [(0 * U, 0 * V), _towards(X, U, V)],
                key=lambda pair: float(np.linalg.norm(sample.residual(_linear(U, V, *pair)))),
            )
        dU, dV = _correction(sample, U, V, guess, inner_tol, max_inner, precondition=not plain)
        size = float(np.linalg.norm(s))
        P, s, Q = truncated(*_linear(U, V, dU, dV), rank)
        old, X = X, Factors(P * s, Q)
        A, B = _shortest(half * U + dU, half * V + dV, U, V)
        U, V = (1 - half) * U + A, (1 - half) * V + B
        objective = sample.scale**2 * float(np.sum(sample.residual(X) ** 2)) / 2
        shown = Factors(sample.scale * X.left, Q.copy())
        sample.clear_unobserved(shown)
        reason = "diverged" if s[0] > _DIVERGED else ""
        yield Step(*shown, objective, ratio(X.distance(old), size), stop_reason=reason)


def _linear(U: Floats, V: Floats, dU: Floats, dV: Floats) -> Factors:
    """(U + dU)(V + dV)ᵀ without its term of second order."""
    return Factors(np.hstack([U + dU, U]), np.hstack([V, dV]))


def _towards(X: Factors, U: Floats, V: Floats) -> tuple[Floats, Floats]:
    """A pair (dU, dV) that brings that linear model nearest to X."""
    Up, Vp = (np.linalg.pinv(factor, rcond=_RCOND**0.5).T for factor in (U, V))
    across = X.right @ (X.left.T @ Up)
    return X.left @ (X.right.T @ Vp) - U, across - V @ (Vp.T @ across)


def _correction(
    sample: Sample,
    U: Floats,
    V: Floats,
    guess: tuple[Floats, Floats],
    inner_tol: float,
    max_inner: int,
    *,
    precondition: bool,
) -> tuple[Floats, Floats]:
    """A pair (dU, dV) for which that linear model fits the data best, by LSQR from a guess."""
    (n1, rank), n2, m = U.shape, len(V), len(sample.values)
    mask = sample.matrix(np.ones(m))
    rows, cols = mask.tocoo().coords
    # An entry's row of the Jacobian has two blocks: one at its row of U, one at its row of V.
    lines = np.column_stack([rows, n1 + cols]).ravel()
    blocks = np.hstack([V[cols], U[rows]]).reshape(2 * m, rank)
    if precondition:
        W = np.concatenate([_whitening(mask, V), _whitening(mask.T, U)])
        blocks = np.column_stack([np.einsum("il,il->i", W[lines, k], blocks) for k in range(rank)])
    columns = rank * lines[:, None] + np.arange(rank)
    J = scipy.sparse.csr_array(
        (blocks.ravel(), columns.ravel(), 2 * rank * np.arange(m + 1)), (m, (n1 + n2) * rank)
    )
    residual = sample.residual(_linear(U, V, *guess))
    size = float(np.linalg.norm(residual)) or 1.0  # LSQR's tests add an absolute ε
    operator = LinearOperator(J.shape, J.dot, J.T.dot, dtype=float)
    z = lsqr(operator, residual / size, atol=inner_tol, btol=inner_tol, iter_lim=max_inner)[0]
    step = size * z.reshape(-1, rank)
    if precondition:
        step = np.einsum("ikl,ik->il", W, step)
    return guess[0] + step[:n1], guess[1] + step[n1:]


def _whitening(mask: scipy.sparse.sparray, other: Floats) -> Floats:
    """For each line, a W with WGWᵀ = I, where G is the Gram matrix of the rows that it meets."""
    n, rank = other.shape
    products = (other[:, :, None] * other[:, None, :]).reshape(n, -1)
    grams = (mask @ products).reshape(-1, rank, rank)
    traces = np.trace(grams, axis1=1, axis2=2)
    ridge = np.where(traces > 0, _RCOND * traces, 1.0)[:, None, None] * np.eye(rank)
    return np.linalg.inv(np.linalg.cholesky(grams + ridge))


def _shortest(A: Floats, B: Floats, U: Floats, V: Floats) -> tuple[Floats, Floats]:
    """The pair (A − UC, B + VCᵀ) of least norm, for which UᵀUC + CVᵀV = UᵀA − BᵀV."""
    (a, P), (b, Q) = np.linalg.eigh(U.T @ U), np.linalg.eigh(V.T @ V)
    sums = a[:, None] + b
    sums[sums <= _RCOND * sums.max()] = np.inf
    C = P @ (P.T @ (U.T @ A - B.T @ V) @ Q / sums) @ Q.T
    return A - U @ C, B + V @ C.T
