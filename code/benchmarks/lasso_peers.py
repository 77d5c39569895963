"""The Lasso's peers, each by its entry point with the fewest checks and in its own best layout."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse

from lowdim._core.checks import Floats

# From a tolerance to a function that gives the solutions as columns. Only the first call is timed.
Peer = Callable[[float], Callable[[], Floats]]

_MANY = 100_000  # iterations, so that only the tolerance stops a peer
_GRAM_COLUMNS = 1000  # with more, forming AᵀA for one signal takes longer than solving without it
_WARM_UP = 10  # penalties on the way to a single one, for adelie, which is slower without


def spams_lasso(A: Floats, Y: Floats, gram: bool, **options: Any) -> Callable[[float], Any]:
    """SPAMS as a function of the penalty. In the `gram` form, the products are part of the call."""
    import spams

    A, Y = np.asfortranarray(A), np.asfortranarray(Y)

    def solve(penalty: float) -> Any:
        given = {"Q": (A.T @ A).T, "q": (Y.T @ A).T} if gram else {"D": A}
        return spams.lasso(Y, lambda1=penalty, mode=2, numThreads=1, **given, **options)

    return solve


def homotopies(A: Floats, y: Floats, penalties: Floats) -> dict[str, Peer]:
    """SPAMS, which has no tolerance. For several penalties it returns its knots."""

    def solve(call: Callable[[float], Any], tol: float) -> Callable[[], Floats]:
        found = call(penalties[-1])
        return found.toarray if len(penalties) == 1 else partial(between_knots, found[1])

    def between_knots(path: Floats) -> Floats:
        knots = np.column_stack([np.zeros(len(path)), path[:, path.any(axis=0)]])[:, ::-1]
        levels = np.abs(A.T @ (y[:, None] - A @ knots)).max(axis=0)
        return np.array([np.interp(penalties, levels, row) for row in knots])

    options = {"return_reg_path": True} if len(penalties) > 1 else {}
    forms = {"SPAMS": False} | ({"SPAMS (Gram)": True} if A.shape[1] <= _GRAM_COLUMNS else {})
    return {
        name: partial(solve, spams_lasso(A, y[:, None], gram, **options))
        for name, gram in forms.items()
    }


def coordinate_descents(A: Any, y: Floats, penalties: Floats) -> dict[str, Peer]:
    """celer, skglm, scikit-learn and adelie, for a dense or CSC matrix."""
    import adelie
    from celer import celer_path
    from skglm.datafits import Quadratic
    from skglm.penalties import L1
    from skglm.solvers import AndersonCD
    from sklearn.linear_model import lasso_path

    is_sparse = scipy.sparse.issparse(A)
    A = scipy.sparse.csc_matrix(A) if is_sparse else np.asfortranarray(A)
    alphas = penalties / len(y)
    wrapped = (adelie.matrix.sparse if is_sparse else adelie.matrix.dense)(A, method="naive")

    def by_celer(tol: float) -> Callable[[], Floats]:
        x = celer_path(A, y, "lasso", alphas=alphas, tol=tol, max_iter=100, prune=1)[1]
        return lambda: x

    def by_skglm(tol: float) -> Callable[[], Floats]:
        solver = AndersonCD(tol=tol, fit_intercept=False)
        x, fitted, xs = np.zeros(A.shape[1]), np.zeros(len(y)), []
        for alpha in alphas:  # it updates both in place, for a warm start
            xs.append(solver.solve(A, y, Quadratic(), L1(alpha), x, fitted)[0].copy())
        return lambda: np.transpose(xs)

    def by_sklearn(tol: float) -> Callable[[], Floats]:
        options = {"precompute": False, "copy_X": False, "check_input": False, "max_iter": _MANY}
        x = lasso_path(A, y, alphas=alphas, tol=tol, **options)[1]
        return lambda: x

    def by_adelie(path: Floats, tol: float) -> Callable[[], Floats]:
        state = adelie.grpnet(
            wrapped, adelie.glm.gaussian(y), lmda_path=path, intercept=False, early_exit=False,
            tol=tol * tol, max_iters=10 * _MANY, progress_bar=False,  # its tolerance is on squares
        )  # fmt: skip
        return lambda: state.betas[-len(alphas) :].toarray().T

    peers: dict[str, Peer] = {"celer": by_celer, "skglm": by_skglm, "scikit-learn": by_sklearn}
    way = alphas
    if len(alphas) == 1:
        way = np.geomspace(np.abs(y @ A).max() / len(y), alphas[0], _WARM_UP)
    return peers | {"adelie": partial(by_adelie, way)}
