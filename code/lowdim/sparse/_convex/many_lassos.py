"""The Lasso for a matrix of right-hand sides."""

from collections.abc import Callable
from dataclasses import fields, replace

import numpy as np

from lowdim._core import checks
from lowdim._core._compiled.threads import serial_blas, share_columns
from lowdim._core.checks import Floats, Indices, Numbers
from lowdim._core.linear_problem import Matrix
from lowdim._core.progress import report
from lowdim._core.switch import use_kernel
from lowdim._core.warnings import ConvergenceWarning, warn
from lowdim.sparse._compiled.gram_homotopy import MOST_COLUMNS, follow_paths, subtract_fits
from lowdim.sparse._convex import gram_paths
from lowdim.sparse._convex.active_set import suits_pivoting
from lowdim.sparse._convex.duality import Run
from lowdim.sparse._recoveries import ConvexRecoveries, side_by_side
from lowdim.sparse._recovery import Callback, ConvexRecovery, Monitor

# Heuristics, not derived:
_COLUMNS_PER_SIGNAL = 100  # with more columns of A for each right-hand side, AᵀA does not pay
_WIDTH = 256  # right-hand sides solved together, whose arrays stay in the cache
_WORK = 2**33  # the most products that they may need, so that an interrupt is soon seen
_RANGE = 1e100  # a penalty further than this factor from the size of y is left to the single solver


def many_lassos(
    solve: Callable[[Run, float], ConvexRecovery], A: Matrix, Y: Numbers,
    penalty: float, tol: float, max_iter: int, callback: Callback | None,
) -> ConvexRecoveries:  # fmt: skip
    """Solve the columns together if that suits them, and by `solve` each one that is left."""
    options = Monitor("lasso", tol, max_iter, callback)
    penalty = checks.number("penalty", penalty)
    (m, n), count = A.shape, Y.shape[1]

    def one_by_one(columns: Indices) -> ConvexRecoveries:
        results = []
        for j in columns:
            run = Run("lasso", A, Y[:, j], tol, max_iter, callback)
            run.quiet = True
            results.append(solve(run, penalty))
        return side_by_side(ConvexRecoveries, results)

    fits = None
    if (
        callback is None
        and suits_pivoting(A, Y)
        and n <= min(MOST_COLUMNS, _COLUMNS_PER_SIGNAL * count)
        and use_kernel(follow_paths, count * min(m, n) * (1e-4 + 1e-9 * m * n))
    ):
        fits = _together(A.to_dense(), Y, penalty, options)
    with serial_blas():
        if fits is None:
            fits = one_by_one(np.arange(count))
        elif len(left := np.flatnonzero(~fits.converged)):
            fits = _with_columns(fits, left, one_by_one(left))
    short = ~fits.converged & (fits.stop_reason != "callback")
    if short.any():
        warn(
            f"lasso stopped short of tol={options.tol:g} on {short.sum()} of the {count} columns "
            f"of y, for the reason {' or '.join(np.unique(fits.stop_reason[short]))}",
            ConvergenceWarning,
        )
    return fits


def _together(A: Floats, Y: Floats, penalty: float, options: Monitor) -> ConvexRecoveries | None:
    """By the homotopy on AᵀA, if that is safe to form. Columns that have not converged are void."""
    (m, n), count = A.shape, Y.shape[1]
    A, atoms = np.ascontiguousarray(A), np.array(A.T, order="C")
    with serial_blas():
        gram = gram_paths.safe_gram(A)
    if gram is None:
        return None
    lengths = np.sqrt(gram.diagonal())
    X, dual = np.zeros((count, n)), np.empty((count, m))
    residual, objective, gap = np.empty((3, count))
    iterations, converged = np.empty(count, np.intp), np.empty(count, bool)
    histories = {}

    @np.errstate(over="ignore", under="ignore")
    def solve(first: int, last: int) -> None:
        part = slice(first, last)
        # Powers of two, so that the scaling rounds nothing.
        units = np.ldexp(1.0, np.frexp(np.abs(Y[:, part]).max(axis=0))[1].clip(-1022, 1022))
        signals, x = np.multiply(Y[:, part].T, 1 / units[:, None], order="C"), X[part]
        penalties = np.clip(penalty / units, 1 / _RANGE, _RANGE)
        falls, segments = gram_paths.follow(
            gram, m, signals @ A, penalties.reshape(-1, 1), x.reshape(-1, 1, n)
        )
        subtract_fits(signals, x, atoms)
        found = gram_paths.certify(x, signals, signals @ A, lengths, penalties, options.tol)
        x *= units[:, None]
        dual[part], residual[part] = found.dual * units[:, None], found.residual * units
        objective[part], gap[part] = found.objective * units * units, found.gap * units * units
        iterations[part] = segments
        in_range = penalties == penalty / units
        converged[part] = found.exact & in_range & (segments <= options.max_iter)
        histories[first] = units * _residuals(found.residual, falls, segments)

    share_columns(solve, count, max(1, min(_WIDTH, _WORK // (n * min(m, n) ** 2))))
    history = np.full((iterations.max(), count), np.nan)
    for first, block in histories.items():
        history[: len(block), first : first + block.shape[1]] = block
    report("lasso", int(iterations.max()), residual=float(residual.max()))
    return ConvexRecoveries(
        x=X.T, converged=converged, stop_reason=np.full(count, "gap"), iterations=iterations,
        residual=residual, history={"residual": history}, dual=dual.T, gap=gap,
        objective=objective, method=np.full(count, "homotopy"), intercept=np.zeros(count),
    )  # fmt: skip


def _residuals(last: Floats, falls: Floats, segments: Indices) -> Floats:
    """The residual after each segment, a row each. Summed back from the last, nothing cancels."""
    made = np.arange(len(falls))[:, None] < segments
    later = np.zeros_like(falls)
    later[:-1] = np.cumsum(np.where(made, falls, 0.0)[:0:-1], axis=0)[::-1]
    return np.where(made, np.sqrt(last * last + later), np.nan)


def _with_columns(
    fits: ConvexRecoveries, columns: Indices, others: ConvexRecoveries
) -> ConvexRecoveries:
    """The results with these columns replaced by the `others`. It reuses their arrays."""
    merged = {}
    for name in (field.name for field in fields(fits) if field.name != "history"):
        old, new = getattr(fits, name), getattr(others, name)
        merged[name] = old.astype(np.promote_types(old.dtype, new.dtype), copy=False)
        merged[name][..., columns] = new
    history = np.full((merged["iterations"].max(), len(fits.gap)), np.nan)
    kept, added = fits.history["residual"][: len(history)], others.history["residual"]
    history[: len(kept)] = kept
    history[:, columns] = np.nan
    history[: len(added), columns] = added
    return replace(fits, history={"residual": history}, **merged)
