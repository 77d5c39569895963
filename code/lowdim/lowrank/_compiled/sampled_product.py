"""The entries of a product of two factors at the observed positions.

This is `_core.products.entries` in one pass, with no gathered copies of the rows. It makes `svt`
1.5 times as fast on a 1000×1000 matrix of rank 10. Predictions and seeded data use the NumPy
version, so that they wait for no compiler.
"""

import numpy as np

from lowdim._core.checks import Floats
from lowdim._core.jit import compiled
from lowdim._core.switch import use_kernel
from lowdim.lowrank._compiled import twins


def sampled_product(indptr: np.ndarray, indices: np.ndarray, left: Floats, right: Floats) -> Floats:
    """The m entries of ``left @ right.T`` on a CSR pattern, in its order.

    indptr is (n1 + 1,) and indices (m,); left is (n1, width) and right (n2, width), in C order.
    """
    if use_kernel(_sample, 2e-5 + 5e-10 * len(indices) * (left.shape[1] + 16)):
        return np.asarray(_sample(indptr, indices, left, right))
    return twins.Pattern(indptr, indices, len(right)).sample(left, right)


@compiled(fastmath={"reassoc", "contract"})  # a sum is vectorised only if it may be reordered
def _sample(indptr: np.ndarray, indices: np.ndarray, left: Floats, right: Floats) -> Floats:
    result = np.empty(len(indices))
    for i in range(len(left)):
        u = left[i]
        for k in range(indptr[i], indptr[i + 1]):
            v = right[indices[k]]
            total = 0.0
            for c in range(len(u)):
                total += u[c] * v[c]
            result[k] = total
    return result
