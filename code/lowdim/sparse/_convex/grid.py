"""The Lasso on a grid of penalties."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lowdim._core import checks
from lowdim._core.checks import Floats, Numbers
from lowdim._core.linear_problem import Matrix
from lowdim._core.progress import report
from lowdim._core.switch import use_kernel
from lowdim.sparse._compiled.gram_homotopy import MOST_COLUMNS, follow_paths
from lowdim.sparse._convex import gram_paths
from lowdim.sparse._convex.active_set import Homotopy, suits_pivoting
from lowdim.sparse._convex.duality import Run
from lowdim.sparse._convex.gram_lasso import gram_lasso
from lowdim.sparse._convex.proximal import restarted_fista
from lowdim.sparse._convex.sparse_lasso import Position, sparse_lasso, suits_sparse_descent

_DEPTH = 1e-3  # the least penalty of the default grid, as a share of the greatest
# Heuristics, not derived:
_NEAR = 0.7  # columns that end within this fraction of the penalty may be active on the way
_ROUNDS = 5  # of following the path and admitting the columns that it missed


def penalty_grid(penalties: Any, A: Matrix, y: Numbers) -> Floats:
    """The given penalties in decreasing order, or so many from ‖Aᴴy‖∞ down."""
    if np.ndim(penalties) == 0:
        greatest = float(np.abs(A.adjoint(y)).max()) or 1.0
        return greatest * np.geomspace(1, _DEPTH, checks.count("penalties", penalties))
    given = checks.real_array("penalties", penalties, ndim=1)
    if not len(given) or given.min() <= 0:
        raise ValueError("penalties must hold at least one number, and only positive ones")
    return np.unique(given)[::-1]


def solve_grid(run: Run, penalties: Floats) -> tuple[Numbers, NDArray[np.bool_]]:
    """The solutions at these decreasing penalties, as rows, and whether each is within `tol`."""
    m, n = run.A.shape
    X, solved = np.zeros((len(penalties), n), run.y.dtype), np.zeros(len(penalties), bool)
    if suits_pivoting(run.A, run.y) and use_kernel(follow_paths, min(m, n) * (2e-4 + 1e-9 * m * n)):
        _on_working_set(run, penalties / run.unit, X, solved)
    left = np.flatnonzero(~solved)
    if len(left):
        for place, found in zip(left, warm_path(run, penalties[left]), strict=True):
            X[place], solved[place] = found
            report(run.name, int(place) + 1, penalty=penalties[place])
    return X, solved


def _on_working_set(run: Run, penalties: Floats, X: Floats, solved: NDArray[np.bool_]) -> None:
    """Follow the path among the columns that matter at its end; fill in the rows that A confirms.

    So A is read by one product of matrices, and not once or more for each penalty.
    """
    A, y = run.A.to_dense(), run.y
    end, _ = gram_lasso(run, penalties[-1])
    working = np.abs(end.dual @ A) >= _NEAR * penalties[-1]
    for _ in range(_ROUNDS):
        chosen, left = np.flatnonzero(working), np.flatnonzero(~solved)
        if not 0 < len(chosen) <= MOST_COLUMNS:
            return
        columns = A[:, chosen] if A.flags.f_contiguous else A.take(chosen, axis=1)
        if (gram := gram_paths.safe_gram(columns)) is None:
            return
        levels, values = penalties[left], np.zeros((len(left), len(chosen)))
        gram_paths.follow(gram, len(y), (y @ columns)[None], levels[None], values[None])
        residuals = y - values @ columns.T
        correlations = residuals @ A
        # The other columns count only through their largest correlation, as one more with x = 0.
        inside = correlations.take(chosen, axis=1)
        sizes = np.abs(correlations, out=correlations)
        sizes[:, chosen] = 0.0
        exact = gram_paths.certify(
            np.column_stack([values, np.zeros(len(left))]), residuals,
            np.column_stack([inside, sizes.max(axis=1)]),
            np.append(np.sqrt(gram.diagonal()), 1.0), levels, run.tol,
        ).exact  # fmt: skip
        X[np.ix_(left[exact], chosen)], solved[left[exact]] = values[exact] * run.unit, True
        sizes = (sizes[~exact] / levels[~exact, None]).max(axis=0, initial=0.0)
        if sizes.max() <= 1:
            return
        working |= sizes >= _NEAR


def warm_path(run: Run, penalties: Floats) -> Iterator[tuple[Numbers, bool]]:
    """The solution at each of these decreasing penalties, and whether its gap is within `tol`."""
    path = Homotopy(run.A, run.y) if suits_pivoting(run.A, run.y) else None
    position = Position(run) if path is None and suits_sparse_descent(run) else None
    x = np.zeros(run.A.shape[1], run.y.dtype)
    for penalty in penalties / run.unit:
        run.iterations = 0
        found = None
        if path is not None:
            if penalty < path.penalty:
                path.arrived = False
                path.follow(run, penalty=penalty)
            x = path.x()
            found = run.lasso(x, penalty)
        elif position is not None:
            found, _ = sparse_lasso(run, penalty, position)
            x = found.x
        if found is None or not found.error <= run.tol:
            found, _ = restarted_fista(run, penalty, start=x)
        x = found.x
        yield x * run.unit, found.error <= run.tol
