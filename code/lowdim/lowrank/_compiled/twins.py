"""What the NumPy twins of the passes share: sums over lines, and a small system for each line.

A twin gives its kernel's answer up to rounding, and `_core.switch` says which of the two runs.
"""

import numpy as np
from scipy.sparse import csr_array

from lowdim._core.checks import Floats
from lowdim._core.products import entries
from lowdim.lowrank._observed import Lines

SINGULAR = 1e-14  # a Cholesky pivot under this fraction of its diagonal entry is rounding error


def pass_seconds(lines: Lines, width: int) -> float:
    """About how long NumPy takes to form and solve a system of this order for every line."""
    n, m = len(lines.indptr) - 1, len(lines.data)
    return 1e-4 + 2e-5 * width + 2e-10 * (m + 40 * n) * (width + 4) ** 2


def line_of_entries(indptr: np.ndarray) -> np.ndarray:
    """The line that each entry is in."""
    return np.repeat(np.arange(len(indptr) - 1), np.diff(indptr))


def line_sums(lines: Lines, weights: Floats, table: Floats) -> Floats:
    """For each line, Σ_j weight_j table_j over its entries."""
    shape = len(lines.indptr) - 1, len(table)
    return np.asarray(csr_array((weights, lines.indices, lines.indptr), shape=shape) @ table)


def line_grams(lines: Lines, other: Floats) -> Floats:
    """For each line, Σ_j v_j v_jᵀ over its entries."""
    a, b = np.tril_indices(other.shape[1])
    gram = np.empty((len(lines.indptr) - 1, other.shape[1], other.shape[1]))
    sums = line_sums(lines, np.ones(len(lines.data)), other[:, a] * other[:, b])
    gram[:, a, b] = gram[:, b, a] = sums
    return gram


def residuals(lines: Lines, own: Floats, other: Floats) -> Floats:
    """The data less ``own @ other.T``, at each entry."""
    return lines.data - entries(own, other, line_of_entries(lines.indptr), lines.indices)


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
