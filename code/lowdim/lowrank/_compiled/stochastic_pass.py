"""One pass of stochastic gradient descent over the observed entries.

It has no NumPy twin: each entry waits for the one before it, and compiling the loop takes less
time than Python would need to run it on a small problem.
"""

import numpy as np

from lowdim._core.checks import Floats
from lowdim._core.jit import compiled


@compiled(fastmath={"reassoc", "contract"})  # a sum is vectorised only if it may be reordered
def stochastic_pass(
    rows: np.ndarray,
    cols: np.ndarray,
    values: Floats,
    left: Floats,
    right: Floats,
    step: float,
    row_penalty: Floats,
    col_penalty: Floats,
) -> None:
    """Update the factors in place, for each entry in the order given.

    rows, cols and values are (m,); left is (n1, width) and right (n2, width), in C order. The
    penalties, (n1,) and (n2,), are the shares that one entry of a row or column carries.
    """
    for k in range(len(values)):
        i, j = rows[k], cols[k]
        error = values[k]
        for c in range(left.shape[1]):
            error -= left[i, c] * right[j, c]
        pull = step * error
        keep_u, keep_v = 1 - step * row_penalty[i], 1 - step * col_penalty[j]
        for c in range(left.shape[1]):
            u, v = left[i, c], right[j, c]
            left[i, c] = keep_u * u + pull * v
            right[j, c] = keep_v * v + pull * u
