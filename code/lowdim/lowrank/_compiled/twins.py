"""What the NumPy twins of the passes share: sums over lines, and a small system for each line.

A twin gives its kernel's answer up to rounding, and `_core.switch` says which of the two runs.
"""

import functools

import numpy as np
from scipy.sparse import csr_array

from lowdim._core.checks import Floats, Indices
from lowdim._core.products import entries
from lowdim.lowrank._observed import Lines

SINGULAR = 1e-14  # a Cholesky pivot under this fraction of its diagonal entry is rounding error
_DENSE = 8  # positions for each entry, up to which dense products are the quicker


def pass_seconds(lines: Lines, width: int) -> float:
    """About how long NumPy takes to form and solve a system of this order for every line."""
    n, m = len(lines.indptr) - 1, len(lines.data)
    return 1.5e-4 + 3e-5 * width + 2e-10 * (m + 40 * n) * (width + 4) ** 2


@functools.cache
def triangle(order: int) -> tuple[Indices, Indices, Indices]:
    """The rows and columns of a lower triangle, and where each entry of its matrix is in it."""
    rows, cols = np.tril_indices(order)
    places = np.empty((order, order), np.intp)
    places[rows, cols] = places[cols, rows] = np.arange(len(rows))
    return rows, cols, places


class Pattern:
    """The positions of a CSR matrix with `count` columns, which is made dense if they are many."""

    def __init__(self, indptr: np.ndarray, indices: np.ndarray, count: int) -> None:
        self._indptr, self._indices, self._shape = indptr, indices, (len(indptr) - 1, count)
        self._rows = np.arange(len(indptr) - 1).repeat(indptr[1:] - indptr[:-1])
        self._flat = self._rows * count + indices
        self._dense = (len(indptr) - 1) * count <= _DENSE * len(indices)

    def sample(self, own: Floats, other: Floats) -> Floats:
        """The entries of ``own @ other.T``."""
        if self._dense:
            return np.asarray((own @ other.T).take(self._flat))
        return entries(own, other, self._rows, self._indices)

    def sums(self, table: Floats, weights: Floats | float = 1.0) -> Floats:
        """For each line, Σ_j weight_j table_j over its entries."""
        if self._dense:
            matrix = np.zeros(self._shape)
            matrix.ravel()[self._flat] = weights
        else:
            values = np.full(len(self._indices), weights)
            matrix = csr_array((values, self._indices, self._indptr), shape=self._shape)
        return np.asarray(matrix @ table)

    def grams(self, other: Floats) -> Floats:
        """For each line, Σ_j v_j v_jᵀ over its entries."""
        a, b, places = triangle(other.shape[1])
        return self.sums(other[:, a] * other[:, b]).take(places, axis=1)


def cholesky(gram: Floats) -> Floats:
    """The lower factor L of each matrix, with its diagonal inverted.

    The column of an unknown that is redundant to working precision is zero.
    """
    L = np.zeros_like(gram)
    for j in range(gram.shape[1]):
        column = gram[:, j:, j] - (L[:, j:, :j] @ L[:, j, :j, None])[:, :, 0]
        pivot = column[:, 0]
        inverse = 1 / np.sqrt(np.where(pivot > SINGULAR * gram[:, j, j], pivot, np.inf))
        L[:, j:, j] = column * inverse[:, None]
        L[:, j, j] = inverse
    return L


def forward(L: Floats, B: Floats) -> Floats:
    """L⁻¹B for each factor from `cholesky`, where B is (n, order, any)."""
    X = np.empty(B.shape)
    for j in range(L.shape[1]):
        X[:, j] = (B[:, j] - (L[:, None, j, :j] @ X[:, :j])[:, 0]) * L[:, j, j, None]
    return X


def solve(L: Floats, b: Floats, shift: Floats | float = 0.0) -> Floats:
    """L⁻ᵀ(L⁻¹b + shift) for each factor from `cholesky`, where b is (n, order)."""
    x = forward(L, b[:, :, None])[:, :, 0] + shift
    for j in reversed(range(L.shape[1])):
        x[:, j] *= L[:, j, j]
        x[:, :j] -= L[:, j, :j] * x[:, j, None]
    return x
