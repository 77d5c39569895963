"""A linear problem with its intercept taken out.

The best b in ‖Ax + b − y‖₂ is the mean of y − Ax. What is left is the same problem without b, for
y and the columns of A less their means.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from lowdim._core.checks import Floats, Indices, Numbers
from lowdim._core.linear_problem import Matrix

_CONSTANT = 1e-13  # a column that centring shortens to this fraction is constant, but for round-off


def centre(values: Numbers) -> Numbers:
    """A vector, or each column, less its mean. What is constant becomes exactly zero."""
    shifted = values - values[0]
    shifted -= shifted.mean(axis=0)
    return shifted


def centred(A: Matrix) -> Matrix:
    """A with each column less its mean. Only a dense matrix is copied."""
    return _Centred(A) if A.dense is None else Matrix(centre(A.dense))


def best_intercept(A: Matrix, y: Numbers, x: Numbers) -> Any:
    """The mean of y − Ax, as a float or a complex number."""
    return (y - A.apply(x)).mean().item()


class _Centred(Matrix):
    """A sparse or matrix-free matrix whose products are centred in place of its entries."""

    less_means = True

    def __init__(self, A: Matrix) -> None:
        vars(self).update(vars(A))
        for cached in ("column_norms", "spectral_norm"):
            vars(self).pop(cached, None)
        self._given = A

    def apply(self, x: Numbers) -> Numbers:
        return centre(self._given.apply(x))

    def adjoint(self, r: Numbers) -> Numbers:
        return self._given.adjoint(centre(r))

    def columns(self, indices: Indices) -> Numbers:
        return centre(self._given.columns(indices))

    def rows(self, indices: Indices) -> Matrix:
        return self._rows_of_products(indices)

    @cached_property
    def column_norms(self) -> Floats:
        m = self.shape[0]
        means = self._given.adjoint(np.full(m, 1 / m)).conj()
        if self.explicit:
            deviations = self._forward.copy()
            stored = np.diff(deviations.indptr)
            deviations.data -= np.repeat(means, stored)
            lengths = np.hypot(Matrix(deviations).column_norms, np.sqrt(m - stored) * np.abs(means))
        else:
            lengths = super().column_norms
        return np.where(lengths > _CONSTANT * math.sqrt(m) * np.abs(means), lengths, 0.0)
