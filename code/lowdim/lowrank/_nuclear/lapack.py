"""Dense linear algebra for the proximal step, with no BLAS or LAPACK but SciPy's.

NumPy brings a second BLAS, and a loop that mixed the two would leave one's idle threads spinning
on the cores that the other needs.
"""

import numpy as np
import scipy.linalg
from scipy.linalg import blas, lapack

from lowdim._core.checks import Floats
from lowdim._core.switch import use_kernel
from lowdim.lowrank._compiled.tridiagonal import eigenpairs_above

_SMALL = 32  # a rule of thumb: under this many columns, the plainest routine will do
_BLOCK = 16  # columns that LAPACK's reduction treats at once, which it infers from its workspace
# What the tridiagonal solver must reach, or else `eigh` takes over.
_RESIDUAL = 1e-15  # for each row, against a largest diagonal entry of 1: a few rounding errors
_ORTHOGONAL = 1e-13  # the inner product of two vectors that is left as it is
_NEARLY_ORTHOGONAL = 1e-7  # and the one that a Newton step, by squaring it, takes below that


def product(A: Floats, B: Floats) -> Floats:
    """A @ B in C order, with no copy of a contiguous argument."""
    if not (A.size and B.size):
        return np.zeros((A.shape[0], B.shape[1]))
    (b, flip_b), (a, flip_a) = _fortran(B.T), _fortran(A.T)
    return blas.dgemm(1.0, b, a, trans_a=flip_b, trans_b=flip_a).T


def singular_pairs_above(Z: Floats, threshold: float) -> tuple[Floats, Floats]:
    """The singular values of Z above `threshold`, largest first, and their left vectors.

    It goes through Z Zᵀ, so `threshold` must be well above √ε·‖Z‖, for machine precision ε.
    """
    z, flip = _fortran(Z)
    gram = blas.dsyrk(1.0, z, trans=flip, lower=True)
    n = len(gram)
    some = n >= _SMALL and use_kernel(eigenpairs_above, 1e-10 * n**2 * (n + 400))
    pairs = _some_eigenpairs(gram, threshold**2) if some else None
    if pairs is None:
        squares, U = scipy.linalg.eigh(gram, lower=True, driver="evd", check_finite=False)
        pairs = squares[::-1], U[:, ::-1]
    s = np.sqrt(np.maximum(pairs[0], 0))
    k = np.count_nonzero(s > threshold)
    return s[:k], np.ascontiguousarray(pairs[1][:, :k])


def _fortran(A: Floats) -> tuple[Floats, bool]:
    """A or Aᵀ, whichever BLAS can read without a copy, and whether it is Aᵀ."""
    return (A, False) if A.flags.f_contiguous else (A.T, True)


def _some_eigenpairs(lower: Floats, bound: float) -> tuple[Floats, Floats] | None:
    """The eigenpairs above `bound`, descending, or None if some are too close to tell apart.

    The matrix, given by its lower triangle, is reduced to tridiagonal form; then only the wanted
    vectors are found, and transformed back.
    """
    n = len(lower)
    reflectors, diagonal, off_diagonal, tau, _ = lapack.dsytrd(lower, lower=True, lwork=_BLOCK * n)
    scale = diagonal.max()
    if not (0 < scale < np.inf and bound > 0):  # the squares left the range of float64
        return None
    values, vectors, residual = eigenpairs_above(
        diagonal / scale, off_diagonal / scale, bound / scale
    )
    k = len(values)
    if k == 0:
        return values, vectors
    defect = product(vectors.T, vectors) - np.eye(k)
    overlap = np.abs(defect).max()
    if not (residual < _RESIDUAL * n and overlap < _NEARLY_ORTHOGONAL):
        return None
    if overlap > _ORTHOGONAL:  # a Newton step towards the nearest orthonormal columns
        vectors -= product(vectors, defect / 2)
    # dormqr applies the reflections in blocks of up to 64 if it has room, which pays for many
    # vectors only. They leave the first row alone.
    room = 64 * (k + 65) if k > _SMALL else k
    vectors[1:] = lapack.dormqr("L", "N", reflectors[1:, :-1], tau, vectors[1:], room)[0]
    return values * scale, vectors
