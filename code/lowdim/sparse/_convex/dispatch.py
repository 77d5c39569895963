"""Basis pursuit and the Lasso. Each picks a method to suit the matrix and checks its answer."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lowdim._core import checks
from lowdim._core.centred import best_intercept, centre, centred
from lowdim._core.linear_problem import MatrixLike, has_columns, norm, problem, problems
from lowdim.sparse._convex.active_set import Homotopy, WorkingSet, suits_pivoting
from lowdim.sparse._convex.duality import Certificate, Run
from lowdim.sparse._convex.gram_lasso import gram_lasso
from lowdim.sparse._convex.least_norm import minimum_l2
from lowdim.sparse._convex.many_lassos import many_lassos
from lowdim.sparse._convex.primal_dual import primal_dual
from lowdim.sparse._convex.proximal import restarted_fista
from lowdim.sparse._convex.sparse_lasso import sparse_lasso, suits_sparse_descent
from lowdim.sparse._convex.splitting import douglas_rachford, row_length
from lowdim.sparse._recovery import Callback, ConvexRecovery

_WORKING_SET_ENTRIES = 2**17  # from here on, passes over A are most of the homotopy's cost
_REACHABLE = 1e-9  # an exact method with a smaller relative gap has nothing to gain from another
_LAST_BITS = 1e-15  # a noise within this fraction of ‖y‖ is ‖y‖, but for round-off
_HIGHS_TOL = 1e-10  # the tightest that HiGHS accepts

# From a run and its noise or penalty to an estimate and the reason for stopping.
_Method: TypeAlias = Callable[[Run, float], tuple[Certificate, str]]


def basis_pursuit(
    A: MatrixLike,
    y: ArrayLike,
    noise: float = 0.0,
    *,
    tol: float = 1e-6,
    max_iter: int = 100_000,
    callback: Callback | None = None,
) -> ConvexRecovery:
    """Minimise ‖x‖₁ subject to ‖Ax − y‖₂ ≤ noise.

    A real problem whose matrix is dense, or small enough to be made so, is solved to round-off,
    whatever `tol` is, by following the Lasso's path until the residual equals `noise`. Complex
    problems, and large sparse or matrix-free ones, are solved to `tol` by a restarted primal-dual
    method; for an image, ``tol=1e-3`` is usually enough. Without noise, that method tries to finish
    by conjugate gradients once its support has settled. Either way the gap is computed from `x` and
    `dual` at the end.

    Parameters
    ----------
    A : array_like, sparse array or LinearOperator of shape (m, n)
    y : array_like of shape (m,)
    noise : float
        The bound on the Euclidean length of the residual; 0 asks for Ax = y.
    tol : float
        The result has converged when the duality gap is at most `tol` times ‖x‖₁, and the residual
        at most ``noise + tol·‖y‖₂``.
    max_iter : int
        The cap on segments of the path, or on primal-dual steps.
    callback : callable, optional
        Called with a `State` after each iteration; returning True stops the solver.

    Returns
    -------
    ConvexRecovery
        `dual` is a vector p with ‖Aᴴp‖∞ ≤ 1, so ``Re⟨y, p⟩ − noise·‖p‖₂`` is a lower bound on the
        minimum. `stop_reason` is "gap" or, without convergence, "max_iter", "round_off" or
        "callback". `history` holds "residual". If there are several minimisers, `x` is one of them:
        see `recovers`. `method` is "homotopy", "primal-dual", "linear programming" (HiGHS, if
        round-off defeats the homotopy without noise) or "closed form" (x = 0, if noise ≥ ‖y‖₂).

    Raises
    ------
    ValueError
        If y is found to lie further than `noise` from the range of A.

    References
    ----------
    Chen, Donoho and Saunders (1998), Atomic decomposition by basis pursuit. Osborne, Presnell and
    Turlach (2000), A new approach to variable selection in least squares problems. Chambolle and
    Pock (2011), A first-order primal-dual algorithm for convex problems with applications to
    imaging.

    Examples
    --------
    >>> result = basis_pursuit([[1, 0, 1], [0, 1, 1]], [1, 1])
    >>> result.x, result.converged
    (array([0., 0., 1.]), True)
    """
    run = Run("basis_pursuit", A, y, tol, max_iter, callback)
    noise = checks.number("noise", noise, zero=True) / run.unit
    methods: dict[str, _Method]
    if noise >= norm(run.y) * (1 - _LAST_BITS):
        methods = {"closed form": _zero}
    elif not suits_pivoting(run.A, run.y):
        methods = {"primal-dual": primal_dual}
    elif noise:
        methods = {"homotopy": _pursuit_by_homotopy, "primal-dual": primal_dual}
    else:
        methods = {"homotopy": _pursuit_by_homotopy, "linear programming": _linear_programme}
    return run.finish(*_try_in_turn(methods, run, noise), quadratic=False)


def lasso(
    A: MatrixLike,
    y: ArrayLike,
    penalty: float,
    *,
    intercept: bool = False,
    tol: float = 1e-6,
    max_iter: int = 100_000,
    callback: Callback | None = None,
) -> Any:
    """Minimise ½‖Ax − y‖₂² + penalty·‖x‖₁.

    A real problem whose matrix is dense, or small enough to be made so, is solved to round-off,
    whatever `tol` is: by the homotopy if it is small, and otherwise by coordinate descent and
    Newton steps on a working set of columns, or by pivoting if those are too ill-conditioned
    or tied. The rest are solved to `tol`. A large real sparse matrix gets coordinate descent on a
    working set. Complex problems, and large matrix-free ones, are solved by
    Douglas–Rachford splitting if the rows are orthogonal and equally long, as those of a partial
    transform times a basis are, and otherwise by `fista` with restarts. For an image,
    ``tol=1e-3`` is usually enough.

    Parameters
    ----------
    A : array_like, sparse array or LinearOperator of shape (m, n)
    y : array_like of shape (m,) or (m, N)
        Each of N columns is a problem of its own. If they are real and many, and there is no
        callback, they share AᵀA and all of Numba's threads.
    penalty : float
        Positive. It is m times scikit-learn's ``alpha``. From ‖Aᴴy‖∞ upwards the solution is 0.
    intercept : bool
        Whether to fit Ax + b, with a number b that is not penalised. The problem is then solved
        for y and the columns of A less their means. A large sparse A is still not made dense.
    tol : float
        The result has converged when the duality gap is at most `tol` times the objective.
    max_iter : int
        The cap on segments of the path, batches of columns, or steps of an iterative method.
    callback : callable, optional
        Called with a `State` after each iteration; returning True stops the solver.

    Returns
    -------
    ConvexRecovery, or ConvexRecoveries if y has columns
        `dual` is a vector u with ‖Aᴴu‖∞ ≤ penalty, so ``Re⟨y, u⟩ − ½‖u‖₂²`` is a lower bound on the
        minimum; at the solution u = y − Ax. `stop_reason` is "gap" or, without convergence,
        "max_iter", "round_off" or "callback". `history` holds "residual". `method` is "homotopy",
        "coordinate descent", "active set" (the pivoting), "Douglas-Rachford" or "FISTA". With an
        `intercept`, the residual is y − Ax − b, and u also sums to zero, as the bound then needs.

    References
    ----------
    Tibshirani (1996), Regression shrinkage and selection via the lasso. Goldfarb and Idnani (1983),
    A numerically stable dual method for solving strictly convex quadratic programs. Eckstein and
    Bertsekas (1992), On the Douglas–Rachford splitting method and the proximal point algorithm for
    maximal monotone operators.

    Examples
    --------
    >>> lasso([[1, 0], [0, 1]], [3, 0], 1).x
    array([2., 0.])
    >>> lasso([[1, 0], [0, 1]], [[3, 0], [0, 5]], 1).x
    array([[2., 0.],
           [0., 4.]])
    """
    intercept = checks.flag("intercept", intercept)
    if has_columns(y):
        matrix, Y = problems(A, y)
        options = penalty, tol, max_iter, callback
        if not intercept:
            return many_lassos(_lasso, matrix, Y, *options)
        fits = many_lassos(_lasso, centred(matrix), centre(Y), *options)
        offsets = [best_intercept(matrix, *pair) for pair in zip(Y.T, fits.x.T, strict=True)]
        return replace(fits, intercept=np.array(offsets), dual=centre(fits.dual))
    if not intercept:
        return _lasso(Run("lasso", A, y, tol, max_iter, callback), penalty)
    matrix, data = problem(A, y)
    fit = _lasso(Run("lasso", centred(matrix), centre(data), tol, max_iter, callback), penalty)
    return replace(fit, intercept=best_intercept(matrix, data, fit.x), dual=centre(fit.dual))


def _lasso(run: Run, penalty: float) -> ConvexRecovery:
    penalty = checks.number("penalty", penalty) / run.unit
    m, n = run.A.shape
    methods: dict[str, _Method]
    if suits_pivoting(run.A, run.y):
        if m * n < _WORKING_SET_ENTRIES:
            methods = {"homotopy": _lasso_by_homotopy, "active set": _lasso_by_working_set}
        else:
            methods = {
                "coordinate descent": gram_lasso,
                "active set": _lasso_by_working_set,
                "homotopy": _lasso_by_homotopy,
            }
    elif suits_sparse_descent(run):
        methods = {"coordinate descent": sparse_lasso, "FISTA": restarted_fista}
    elif m < n and (length := row_length(run.A)):
        methods = {"Douglas-Rachford": partial(douglas_rachford, length=length)}
    else:
        methods = {"FISTA": restarted_fista}
    return run.finish(*_try_in_turn(methods, run, penalty), quadratic=True)


def _try_in_turn(
    methods: dict[str, _Method], run: Run, level: float
) -> tuple[Certificate, str, str]:
    """Go on until a method succeeds: the best estimate, the last reason, and the best's method."""
    best = None
    for name, method in methods.items():
        found, reason = method(run, level)
        exact = found.error <= min(run.tol, _REACHABLE)
        if best is None or exact or found.error <= best.error or np.isnan(best.error):
            best, best_name = found, name
        certified = best.error <= max(run.tol, _REACHABLE) and reason != "ill_conditioned"
        if certified or reason in ("callback", "max_iter"):
            break
    assert best is not None
    return best, reason, best_name


def _zero(run: Run, noise: float) -> tuple[Certificate, str]:
    x = np.zeros(run.A.shape[1], run.y.dtype)
    return Certificate(x, np.zeros_like(run.y), norm(run.y), 0.0, 0.0, 0.0), "gap"


def _pursuit_by_homotopy(run: Run, noise: float) -> tuple[Certificate, str]:
    path = Homotopy(run.A, run.y, quantise=True)
    reason = path.follow(run, noise=noise)
    reach = noise + max(run.tol, _REACHABLE) * norm(run.y)
    if reason == "arrived" and norm(path.factors.r) > reach:
        # The path treats nearly dependent columns as dependent, so ask a factorisation too.
        least = minimum_l2(path.A / np.where(path.lengths, path.lengths, 1.0), run.y).residual
        if least > reach:
            raise run.infeasible(noise, least)
    return run.pursuit(path.x(), noise, path.dual()), reason


def _linear_programme(run: Run, noise: float) -> tuple[Certificate, str]:
    """Exact basis pursuit by HiGHS, with x as the difference of two non-negative vectors."""
    from scipy.optimize import linprog  # slow to import, and seldom needed

    m, n = run.A.shape
    gain = float(run.A.column_norms.max())
    A = run.A.to_dense() / gain
    tolerances = {f"{side}_feasibility_tolerance": _HIGHS_TOL for side in ("primal", "dual")}
    solved = linprog(np.ones(2 * n), A_eq=np.hstack([A, -A]), b_eq=run.y, options=tolerances)
    if not solved.success:
        return run.pursuit(np.zeros(n), noise, np.zeros(m)), "round_off"
    x = (solved.x[:n] - solved.x[n:]) / gain
    return run.pursuit(x, noise, solved.eqlin.marginals / gain), "arrived"


def _lasso_by_homotopy(run: Run, penalty: float) -> tuple[Certificate, str]:
    path = Homotopy(run.A, run.y)
    if penalty >= path.penalty:
        return run.lasso(path.x(), penalty), "arrived"
    reason = path.follow(run, penalty=penalty)
    return run.lasso(path.x(), penalty, path.penalty * path.dual()), reason


def _lasso_by_working_set(run: Run, penalty: float) -> tuple[Certificate, str]:
    x, reason = WorkingSet(run.A, run.y).solve(run, penalty)
    return run.lasso(x, penalty), reason
