"""Cyclic coordinate descent for the Lasso, on a Gram matrix or on sparse columns."""

import numpy as np
from numpy.typing import NDArray

from lowdim._core.checks import Floats
from lowdim._core.jit import compiled


@compiled(fastmath={"contract"})
def descend(gram: Floats, x: Floats, correlations: Floats, penalty: float, sweeps: int) -> None:
    """Minimise over each entry of x (k,) in turn, in place, given `gram` (k, k), which is AᵀA.

    `correlations` (k,) is kept equal to Aᵀ(y − Ax).
    """
    for _ in range(sweeps):
        for j in range(x.size):
            partial = correlations[j] + gram[j, j] * x[j]  # the correlation if x[j] were 0
            shrunk = np.copysign(max(abs(partial) - penalty, 0.0), partial)
            value = shrunk / gram[j, j] + 0.0  # adding 0 turns −0 into 0
            change = value - x[j]
            if change != 0.0:
                x[j] = value
                for i in range(x.size):
                    correlations[i] -= change * gram[j, i]


@compiled(fastmath={"contract"})
def descend_sparse(
    starts: NDArray[np.uint64], rows: NDArray[np.uint32], values: Floats, means: Floats,
    squares: Floats, penalty: float, xs: Floats, residuals: Floats,
) -> float:  # fmt: skip
    """Fill the rows of `xs` (s, k) and `residuals` (s, m), each by a sweep from the one before.

    The k columns are in CSC form, with unsigned indices, which numba need not test for a sign.
    They stand for the columns less their `means` (k,), whose squared lengths are `squares` (k,).
    Returns the most by which the last sweep moved a column's own correlation.
    """
    m, worst = residuals.shape[1], 0.0
    for sweep in range(1, len(xs)):
        x, r = xs[sweep], residuals[sweep]
        for i in range(m):
            r[i] = residuals[sweep - 1, i]
        shift = worst = 0.0  # the residual is r + shift
        for j in range(len(x)):
            old = xs[sweep - 1, j]
            partial = squares[j] * old + m * means[j] * shift
            for at in range(starts[j], starts[j + 1]):
                partial += values[at] * r[rows[at]]
            x[j] = (partial - min(max(partial, -penalty), penalty)) / squares[j]
            change = x[j] - old
            if change != 0.0:
                worst = max(worst, abs(change) * squares[j])
                shift += change * means[j]
                for at in range(starts[j], starts[j + 1]):
                    r[rows[at]] -= change * values[at]
        if shift != 0.0:
            for i in range(m):
                r[i] += shift
    return worst
