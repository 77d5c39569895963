"""Many Lasso solutions from one Gram matrix, and their certificates from products with A."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lowdim._core.checks import Floats, Indices
from lowdim.sparse._compiled.gram_homotopy import follow_paths, summarise
from lowdim.sparse._convex.gram_lasso import SQUARES

_MOST_ACTIVE = 1024  # so that one path takes about a second at most, and an interrupt is seen
_EXACT = 1e-9  # a larger relative gap is left to a method that does not square the condition


class Certificates(NamedTuple):
    """A row or an entry for each of N estimates. `exact` marks the clearly unique minimisers."""

    dual: Floats
    residual: Floats
    objective: Floats
    gap: Floats
    exact: NDArray[np.bool_]


def safe_gram(columns: Floats) -> Floats | None:
    """The Gram matrix, or None if the squares of these columns may overflow or underflow."""
    with np.errstate(all="ignore"):
        gram = columns.T @ columns
    squares = gram.diagonal()
    safe = np.all(squares < SQUARES) and not columns[:, squares < 1 / SQUARES].any()
    return gram if safe else None


def follow(
    gram: Floats, m: int, correlations: Floats, penalties: Floats, solutions: Floats
) -> tuple[Floats, Indices]:
    """Fill `solutions` as `follow_paths` does, for A with m rows; return its falls and segments."""
    room = min(m, len(gram), _MOST_ACTIVE)
    falls = np.empty((4 * room + 16, len(correlations)))
    segments = np.zeros(len(correlations), np.intp)
    follow_paths(gram, correlations, penalties, room, solutions, falls, segments)
    return falls[: segments.max()], segments


def certify(
    X: Floats, residuals: Floats, correlations: Floats, lengths: Floats, penalties: Floats,
    tol: float,
) -> Certificates:  # fmt: skip
    """`certify_lasso` for each row of X, given those of Y − XAᵀ and of that times A."""
    size, product, peak, tied = summarise(X, correlations, lengths, penalties)
    shrinkage = penalties / np.maximum(peak, penalties)
    squares = np.einsum("ij,ij->i", residuals, residuals)
    objective = 0.5 * squares + penalties * size
    gap = 0.5 * (1 - shrinkage) ** 2 * squares
    gap += np.maximum(penalties * size - shrinkage * product, 0.0)
    exact = (gap <= min(tol, _EXACT) * objective) & (peak <= penalties * (1 + _EXACT)) & (tied == 0)
    return Certificates(shrinkage[:, None] * residuals, np.sqrt(squares), objective, gap, exact)
