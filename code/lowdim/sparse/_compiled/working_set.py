"""The bookkeeping of the Lasso's working set, whose many short NumPy calls outlast its arithmetic.

The set has k of the n columns. None of these kernels calls another, so each also runs uncompiled.
"""

import numpy as np

from lowdim._core.checks import Floats, Indices
from lowdim._core.jit import compiled

_ROUND_OFF = 4e-15  # in the correlation of a unit column with the residual, as ‖y‖ is about 1


@compiled
def outsiders(sizes: Floats, inside: Indices, near: float, violating: float) -> tuple[Indices, int]:
    """The columns outside the set whose `sizes` (n,) pass `near`, and how many pass `violating`.

    It sets the sizes of the columns `inside` (k,) to zero.
    """
    for j in inside:
        sizes[j] = 0.0
    found, count, violators = np.empty(len(sizes), np.intp), 0, 0
    for j in range(len(sizes)):
        found[count] = j
        count += int(sizes[j] > near)
        violators += int(sizes[j] > violating)
    return found[:count], violators


@compiled
def exchange(
    inside: Indices, rows: Floats, gram: Floats, entering: Indices, x: Floats, correlations: Floats
) -> tuple[Indices, Floats]:
    """Drop the idle columns for the `entering`; return the new set and its unfinished Gram matrix.

    A column is idle if x (n,) is zero there and its correlation (n,) is below all the entering.
    The last columns fill the holes in `rows` (≥ k, m), so that few are moved.
    """
    least = np.inf
    for j in entering:
        least = min(least, abs(correlations[j]))
    order, kept = np.arange(len(inside)), len(inside)
    for place in range(len(inside) - 1, -1, -1):
        if x[inside[place]] == 0.0 and abs(correlations[inside[place]]) < least:
            kept -= 1
            order[place] = order[kept]
    size = kept + len(entering)
    indices, block = np.empty(size, np.intp), np.empty((size, size))
    for i in range(kept):
        indices[i] = inside[order[i]]
        for j in range(kept):
            block[i, j] = gram[order[i], order[j]]
        if order[i] != i:
            for t in range(rows.shape[1]):
                rows[i, t] = rows[order[i], t]
    for i in range(len(entering)):
        indices[kept + i] = entering[i]
    return indices, block


@compiled
def is_solved(
    gram: Floats, x: Floats, correlations: Floats, penalty: float, accuracy: float
) -> bool:
    """Whether x (k,) and its correlations (k,) meet the conditions for optimality."""
    for j in range(len(x)):
        if x[j] == 0.0:
            excess = abs(correlations[j]) - penalty
        else:
            excess = abs(correlations[j] - np.copysign(penalty, x[j]))
        if not excess <= accuracy * penalty + _ROUND_OFF * np.sqrt(gram[j, j]):
            return False
    return True
