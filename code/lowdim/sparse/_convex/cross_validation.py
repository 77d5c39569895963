"""The Lasso with its penalty chosen by cross-validation."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lowdim._core import checks
from lowdim._core.centred import centre, centred
from lowdim._core.checks import Floats, Indices, Seed
from lowdim._core.linear_problem import MatrixLike, norm, problem
from lowdim._core.progress import report
from lowdim._core.ties import TIED
from lowdim._core.warnings import ConvergenceWarning, warn
from lowdim.sparse._convex.dispatch import lasso
from lowdim.sparse._convex.duality import Run
from lowdim.sparse._convex.grid import penalty_grid, warm_path
from lowdim.sparse._recovery import ConvexRecovery

_RULES = ("minimum", "one_standard_error")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CrossValidatedLasso(ConvexRecovery):
    """The Lasso's `ConvexRecovery` from all the rows, with the curve that chose its penalty.

    Attributes
    ----------
    penalty : float
        The one chosen.
    penalties : ndarray
        Those tried, in decreasing order.
    errors, standard_errors : ndarray
        At each penalty, the mean over the folds of the mean squared error on the rows held out,
        and the standard error of that mean.
    folds : ndarray of shape (m,)
        The fold of each row, from 0.
    """

    penalty: float
    penalties: Floats
    errors: Floats
    standard_errors: Floats
    folds: Indices

    def _summary(self) -> str:
        return f"penalty={self.penalty:.6g}, {super()._summary()}"


def lasso_cv(
    A: MatrixLike,
    y: ArrayLike,
    *,
    penalties: int | ArrayLike = 100,
    folds: int | ArrayLike = 5,
    rule: str = "minimum",
    intercept: bool = False,
    seed: Seed = 0,
    tol: float = 1e-6,
    max_iter: int = 100_000,
) -> CrossValidatedLasso:
    """The Lasso at the penalty that best predicts rows held out.

    Each fold is predicted from the other rows, at every penalty times their share of all the rows.
    Each solution starts from the one before: along the homotopy if the problem is real and its
    matrix dense or small, by coordinate descent if that is large and sparse, and otherwise by
    `fista`.

    Parameters
    ----------
    penalties : int or array_like
        The positive penalties to try, or how many: evenly spaced in their logarithm, from the
        least that gives x = 0 down to a thousandth of it.
    folds : int or array_like of shape (m,)
        The number of folds, to which the rows are dealt at random, or a label for each row's fold.
    rule : {"minimum", "one_standard_error"}
        Take the penalty of least error, or the largest whose error is within one standard error
        of that. The first predicts best, and the second admits fewer false entries.
    seed : int or Generator
        Fixes the folds.
    A, y, intercept, tol, max_iter
        As for `lasso`. The last two apply to each fold and penalty.

    Returns
    -------
    CrossValidatedLasso

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> A = rng.standard_normal((60, 8))
    >>> y = 10 + 3 * A[:, 2] + 0.1 * rng.standard_normal(60)
    >>> fit = lasso_cv(A, y, intercept=True)
    >>> round(fit.x[2]), round(fit.intercept)
    (3, 10)
    """
    matrix, data = problem(A, y)
    intercept = checks.flag("intercept", intercept)
    if rule not in _RULES:
        raise ValueError(f"rule must be one of {', '.join(_RULES)}, got {rule!r}")
    fold_of = _folds(folds, len(data), seed)
    grid = penalty_grid(penalties, matrix, centre(data) if intercept else data)
    count, unit = int(fold_of.max()) + 1, norm(data) or 1.0
    squares, short = np.empty((count, len(grid))), 0
    for fold in range(count):
        held = fold_of == fold
        kept = np.flatnonzero(~held)
        rows, values = matrix.rows(kept), data[kept]
        if intercept:
            rows, values = centred(rows), centre(values)
        run = Run("lasso_cv", rows, values, tol, max_iter)
        for place, (x, solved) in enumerate(warm_path(run, grid * (len(kept) / len(data)))):
            misses = (data - matrix.apply(x)) / unit
            offset = misses[kept].mean() if intercept else 0.0
            squares[fold, place] = np.mean(np.abs(misses[held] - offset) ** 2)
            short += not solved
            report("lasso_cv", fold * len(grid) + place + 1, penalty=grid[place])
    if short:
        warn(
            f"{short} of the {squares.size} fits of lasso_cv stopped short of tol={tol:g}, so its "
            "errors are approximate",
            ConvergenceWarning,
        )
    errors, spread = squares.mean(axis=0), squares.std(axis=0, ddof=1) / math.sqrt(count)
    allowed = errors.min() + (0.0 if rule == "minimum" else spread[errors.argmin()])
    penalty = float(grid[np.argmax(errors <= allowed * (1 + TIED))])
    fit = lasso(A, data, penalty, intercept=intercept, tol=tol, max_iter=max_iter)
    with np.errstate(over="ignore"):
        errors, spread = errors * unit * unit, spread * unit * unit
    return CrossValidatedLasso(
        **vars(fit),
        penalty=penalty,
        penalties=grid,
        errors=errors,
        standard_errors=spread,
        folds=fold_of,
    )


def _folds(folds: Any, m: int, seed: Seed) -> Indices:
    if np.ndim(folds) == 0:
        count = checks.count("folds", folds, at_least=2)
        if count > m:
            raise ValueError(f"folds must be at most {m}, the number of rows of A, got {count}")
        return checks.solver_generator("seed", seed).permutation(m) % count
    if np.shape(folds) != (m,):
        raise ValueError(f"folds must label each of the {m} rows of A, got shape {np.shape(folds)}")
    labels, fold_of = np.unique(folds, return_inverse=True)
    if len(labels) < 2:
        raise ValueError("folds must hold at least two different labels")
    return fold_of
