"""The Lasso's whole path, and least angle regression."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lowdim._core import checks
from lowdim._core.checks import Floats
from lowdim._core.linear_problem import MatrixLike, norm, sparsity
from lowdim._core.progress import report
from lowdim._core.ties import TIED
from lowdim._core.warnings import ConvergenceWarning, warn
from lowdim.sparse._convex.active_set import Homotopy, LeastAngle
from lowdim.sparse._convex.duality import Run
from lowdim.sparse._convex.grid import penalty_grid, solve_grid
from lowdim.sparse._recovery import Callback, Recovery, recovery

_KNOT_GAP = 1e-6  # the relative duality gap allowed at a knot
_GRID_STEPS = 100_000  # the cap on iterations at each penalty of a grid


@dataclass(frozen=True, eq=False, repr=False)
class LassoPath:
    """The Lasso's solution at every penalty. It is linear between the knots stored here.

    Attributes
    ----------
    penalties : ndarray of shape (knots,)
        Strictly decreasing, from ‖Aᵀy‖∞ to 0.
    coefficients : ndarray of shape (knots, n)
        The solution at each. The last row is the least-squares fit of least ℓ1 norm.
    converged : bool
        Whether the path reached 0 with a relative duality gap below 1e-6 at every earlier knot.
    on_grid : bool
        Whether the path was asked for at given `penalties`. Those then stand in for the knots,
        `converged` speaks of them all, and `at` takes no others.

    Examples
    --------
    >>> path = lasso_path(np.eye(2), [3, 1])
    >>> path.penalties
    array([3., 1., 0.])
    """

    penalties: Floats
    coefficients: Floats
    converged: bool
    on_grid: bool = False

    def at(self, penalty: float) -> Floats:
        """The solution, of shape (n,), at a penalty of at least 0."""
        penalty = checks.number("penalty", penalty, zero=True)
        if self.on_grid:
            nearest = np.abs(self.penalties - penalty).argmin()
            if abs(self.penalties[nearest] - penalty) > TIED * penalty:
                raise ValueError(
                    f"penalty must be one of the path's penalties, got {penalty:g}; without "
                    "penalties, lasso_path gives the solution everywhere"
                )
            return np.array(self.coefficients[nearest])
        if penalty < self.penalties[-1]:
            raise ValueError(
                f"penalty must be at least {self.penalties[-1]:g}, where the path stopped, "
                f"got {penalty:g}"
            )
        below = int(np.searchsorted(-self.penalties, -penalty))
        if below == 0:
            return np.array(self.coefficients[0])
        high, low = self.penalties[below - 1 : below + 1]
        share = (penalty - low) / (high - low)
        if min(high - penalty, penalty - low) <= TIED * penalty:  # a knot, but for round-off
            share = round(share)
        return np.array([share, 1 - share]) @ self.coefficients[below - 1 : below + 1]

    def __repr__(self) -> str:
        kind = "points" if self.on_grid else "knots"
        return (
            f"LassoPath({len(self.penalties)} {kind}, penalties from {self.penalties[0]:.3g} to "
            f"{self.penalties[-1]:.3g}, converged={self.converged})"
        )


def lasso_path(A: MatrixLike, y: ArrayLike, penalties: int | ArrayLike | None = None) -> LassoPath:
    """The minimiser of ½‖Ax − y‖₂² + penalty·‖x‖₁ for every penalty, by the homotopy.

    Columns that tie enter at one knot. Where the minimiser is not unique, as with repeated
    columns, the path follows one whose columns are independent.

    Parameters
    ----------
    A : array_like, sparse array or LinearOperator of shape (m, n)
        Real, since a complex path is not piecewise linear. It is stored densely.
    y : array_like of shape (m,)
        Real.
    penalties : int or array_like, optional
        Solve at these positive penalties only, to a relative gap of 1e-6, which is far quicker on
        a large problem. A number asks for so many, as in `lasso_cv`. The data may then be complex,
        and a large sparse matrix or operator is not made dense.

    Returns
    -------
    LassoPath

    References
    ----------
    Osborne, Presnell and Turlach (2000), A new approach to variable selection in least squares
    problems.

    Examples
    --------
    >>> path = lasso_path([[1, 0], [0, 1]], [3, 1])
    >>> path.penalties
    array([3., 1., 0.])
    >>> path.at(0.5)
    array([2.5, 0.5])
    >>> lasso_path([[1, 0], [0, 1]], [3, 1], penalties=[2, 0.5]).coefficients
    array([[1. , 0. ],
           [2.5, 0.5]])
    """
    if penalties is None:
        return _all_knots(A, y)
    run = Run("lasso_path", A, y, _KNOT_GAP, _GRID_STEPS)
    grid = penalty_grid(penalties, run.A, run.y * run.unit)
    coefficients, solved = solve_grid(run, grid)
    if not solved.all():
        warn(
            f"lasso_path stopped short of a relative gap of {_KNOT_GAP:g} at {np.sum(~solved)} of "
            f"its {len(grid)} penalties",
            ConvergenceWarning,
        )
    return LassoPath(grid, coefficients, bool(solved.all()), on_grid=True)


def _all_knots(A: MatrixLike, y: ArrayLike) -> LassoPath:
    run = Run("lasso_path", A, y)
    path = Homotopy(run.A, _real_data(run))
    penalties, coefficients = [path.penalty], [path.x()]
    certified = True
    for _ in range(path.cycle_limit):
        if path.arrived:
            break
        path.advance(1)
        if path.penalty >= penalties[-1] * (1 - TIED):
            # Another pivot at the same knot. A column that leaves here has exactly zero there.
            coefficients[-1][path.factors.signs == 0] = 0.0
            continue
        penalties.append(path.penalty)
        coefficients.append(path.x())
        report("lasso_path", len(penalties) - 1, penalty=run.unit * path.penalty)
        if path.penalty > 0:
            found = run.lasso(coefficients[-1], path.penalty, path.penalty * path.dual())
            certified = certified and found.error <= _KNOT_GAP
    converged = certified and path.arrived
    if not converged:
        warn("round-off kept lasso_path from certifying the whole path", ConvergenceWarning)
    return LassoPath(run.unit * np.array(penalties), run.unit * np.array(coefficients), converged)


def lars(A: MatrixLike, y: ArrayLike, k: int, *, callback: Callback | None = None) -> Recovery:
    """Least angle regression with at most k columns.

    From x = 0, move so that the correlations Aᵀ(y − Ax) of the active columns fall together, and
    admit a column when its correlation equals theirs in size. Stop just before column k + 1 would
    enter, so `x` is shrunk towards zero unless k columns fit y. Unlike in `lasso_path`, no column
    ever leaves, and each correlation is divided by the length of its column.

    Parameters
    ----------
    k : int
        From 0 to n.
    callback : callable, optional
        Called with a `State` at the end of each segment; returning True stops the solver.
    A, y
        As for `lasso_path`, so both must be real.

    Returns
    -------
    Recovery
        `stop_reason` is "sparsity" (another column would enter), "residual" (y is fitted),
        "least_squares" (no column can improve the fit) or "callback". An iteration is a segment,
        one for each active column. `history` holds "residual".

    References
    ----------
    Efron, Hastie, Johnstone and Tibshirani (2004), Least angle regression.

    Examples
    --------
    >>> lars([[1, 0], [0, 1]], [3, 1], 1).x
    array([2., 0.])
    """
    run = Run("lars", A, y, callback=callback)
    k = sparsity(k, run.A)
    path = LeastAngle(run.A, _real_data(run))
    if not path.arrived:
        path.advance(1, max_active=k)  # admits the first column, without moving
    reason = path.follow(run, max_active=k)
    x = path.x()
    if reason == "arrived" and path.penalty:
        reason = "sparsity"
    elif reason == "arrived":
        reason = "least_squares" if path.factors.r.any() else "residual"
    return recovery(run, x * run.unit, reason, norm(run.y - run.A.apply(x)) * run.unit)


def _real_data(run: Run) -> Floats:
    if run.y.dtype.kind == "c":
        raise ValueError(
            f"A and y must be real for {run.name}, whose path is otherwise not piecewise linear; "
            "lasso takes complex data"
        )
    return run.y
