"""Least squares at a given rank."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse

from lowdim._core import checks
from lowdim._core._compiled.threads import serial_blas
from lowdim._core.checks import Floats, Seed
from lowdim.lowrank._compiled.row_solves import padded, solve_lines
from lowdim.lowrank._completion import Completion
from lowdim.lowrank._factors import ratio, step_norm
from lowdim.lowrank._iterate import Callback, Step, iterate
from lowdim.lowrank._observed import Lines, Observed, ObservedLike, as_observed
from lowdim.lowrank._start import Init, starting_factors

_POWER_STEPS = 3  # a rough start is enough
_RCOND = 1e-12  # singular values this far below the largest are taken for rounding error


def least_squares(
    seen: ObservedLike,
    *,
    rank: int,
    tol: float = 1e-8,
    max_iter: int = 5000,
    init: Init = None,
    seed: Seed = 0,
    callback: Callback | None = None,
) -> Completion:
    """Fit a matrix of a given rank by alternating least squares, with no penalty.

    Minimises ½‖P_Ω(M − UVᵀ)‖_F² over factors with `rank` columns, solving exactly for U and then
    for V. A row or column with fewer entries than `rank` has many exact fits, and gets the one of
    least norm. Started from the true factors, this gives the error that an estimator could hope
    for if it knew the rank. From a poor start and few entries it can stall or drift away.

    Parameters
    ----------
    rank : int
        At most min(n1, n2).
    init : None, "normal" or (U, V)
        By default, three steps of subspace iteration on the zero-filled data, from random factors.
        Otherwise as for `arls`.
    seen, tol, max_iter, seed, callback
        As for `arls`.

    Returns
    -------
    Completion

    Examples
    --------
    >>> fit = least_squares([[1, 2], [3, float("nan")]], rank=1)
    >>> round(float(fit.predict(1, 1)), 4)
    6.0
    """
    seen = as_observed(seen)
    rank = checks.count("rank", rank, at_most=min(seen.shape))
    U, V = starting_factors(seen, rank, init, seed)
    with serial_blas():
        if init is None:
            indptr, indices, data = seen._by_row
            Y = scipy.sparse.csr_array((data, indices, indptr), shape=seen.shape)
            for _ in range(_POWER_STEPS):
                U = np.linalg.qr(Y @ V).Q
                V = Y.T @ U
        return iterate("least_squares", _steps(seen, U, V), seen, tol, max_iter, callback)


def _steps(seen: Observed, U: Floats, V: Floats) -> Iterator[Step]:
    """The fixed factor is made orthonormal before each half, which keeps the systems well posed."""
    identity = np.eye(U.shape[1])
    no_rows, no_cols = seen._by_row.empty[:, None], seen._by_col.empty[:, None]
    while True:
        Q, R = np.linalg.qr(V)
        U_old = U @ R.T
        U_new, _ = _fit(seen._by_row, Q)
        P, R = np.linalg.qr(U_new)
        V_new, misfit = _fit(seen._by_col, P)
        distance = step_norm(U_new - U_old, Q, P, V_new - Q @ R.T, identity, identity)
        U, V = np.where(no_rows, 0.0, P), np.where(no_cols, 0.0, V_new)
        yield Step(U, V, misfit / 2, ratio(distance, float(np.linalg.norm(U_old))))


def _fit(lines: Lines, other: Floats) -> tuple[Floats, float]:
    """Least squares for every line, and the sum of squared residuals."""
    rank = other.shape[1]
    own, misfit = solve_lines(lines, padded(other), np.zeros(rank), misfit=True)
    own = own[:, :rank]
    # A line with fewer entries than unknowns has many fits, and the kernel's is not the shortest.
    counts = np.diff(lines.indptr)
    for count in np.unique(counts[(counts > 0) & (counts < rank)]):
        short = np.flatnonzero(counts == count)
        at = lines.indptr[short, None] + np.arange(count)
        A, y = other[lines.indices[at]], lines.data[at, None]
        before = np.sum((y - A @ own[short, :, None]) ** 2)
        solution = np.linalg.pinv(A, rcond=_RCOND) @ y
        own[short] = solution[..., 0]
        misfit += float(np.sum((y - A @ solution) ** 2) - before)
    return own, max(misfit, 0.0)
