"""Arithmetic on whole factors, which the threads share when the factors are tall.

Sums run over blocks of a fixed length, so results do not depend on the number of threads. Factors
are (n, width), and a kernel works on their blocks ``first:last`` (`_add`, on their flat entries).
"""

import numpy as np
from numba import prange

from lowdim._core._compiled.threads import Arguments, share_blocks
from lowdim._core.checks import Floats, Indices
from lowdim._core.jit import compiled
from lowdim._core.switch import use_kernel

TALL = 16_384  # rows below which NumPy is as quick
_BLOCK = 512  # rows; a rule of thumb, for a block that stays in the cache


def cross(A: Floats, B: Floats) -> Floats:
    """AᵀB."""
    if not _is_worth(_cross, A, B):
        return A.T @ B
    blocks = -(-len(A) // _BLOCK)
    parts = np.empty((blocks, A.shape[1], B.shape[1]))
    share_blocks(_cross, _cross_shared, (A, B, parts), blocks)
    return np.asarray(parts.sum(axis=0))


def added(A: Floats, weight: float, B: Floats) -> Floats:
    """A + weight·B."""
    if not _is_worth(_add, A, B):
        return A + B if weight == 1 else A - B if weight == -1 else A + weight * B
    result = np.empty(A.shape)
    share_blocks(_add, _add_shared, (A.ravel(), float(weight), B.ravel(), result.ravel()), A.size)
    return result


def descent(product: Floats, own: Floats, diagonal: Floats, inverse: Floats) -> Floats:
    """(product − own·diag(diagonal))·inverse, where `inverse` is (width, width)."""
    if not _is_worth(_descend, product, own):
        return (product - own * diagonal) @ inverse
    result = np.empty(own.shape)
    given = product, own, diagonal, np.ascontiguousarray(inverse), result
    share_blocks(_descend, _descend_shared, given, -(-len(own) // _BLOCK))
    return result


def mapped(A: Floats, matrix: Floats) -> Floats:
    """A·matrix, for a square matrix."""
    return descent(A, A, np.zeros(len(matrix)), matrix)


def _is_worth(kernel: object, *factors: Floats) -> bool:
    tall = all(len(A) >= TALL and A.size and A.flags.c_contiguous for A in factors)
    return tall and use_kernel(kernel, 4e-9 * factors[0].size)


@compiled
def _cross(A: Floats, B: Floats, parts: Floats, first: int, last: int) -> None:
    for block in range(first, last):
        begin, end = block * _BLOCK, (block + 1) * _BLOCK
        np.dot(A[begin:end].T, B[begin:end], parts[block])


@compiled
def _add(a: Floats, weight: float, b: Floats, result: Floats, first: int, last: int) -> None:
    for k in range(np.uintp(first), np.uintp(last)):
        result[k] = a[k] + weight * b[k]


@compiled
def _descend(
    product: Floats,
    own: Floats,
    diagonal: Floats,
    inverse: Floats,
    result: Floats,
    first: int,
    last: int,
) -> None:
    downhill = np.empty((_BLOCK, len(diagonal)))
    for begin in range(first * _BLOCK, last * _BLOCK, _BLOCK):
        count = min(_BLOCK, len(own) - begin)
        for i in range(count):
            for c in range(len(diagonal)):
                downhill[i, c] = product[begin + i, c] - own[begin + i, c] * diagonal[c]
        np.dot(downhill[:count], inverse, result[begin : begin + count])


@compiled(parallel=True)
def _cross_shared(given: Arguments, bounds: Indices) -> None:
    for t in prange(len(bounds) - 1):
        _cross(*given, bounds[t], bounds[t + 1])


@compiled(parallel=True)
def _add_shared(given: Arguments, bounds: Indices) -> None:
    for t in prange(len(bounds) - 1):
        _add(*given, bounds[t], bounds[t + 1])


@compiled(parallel=True)
def _descend_shared(given: Arguments, bounds: Indices) -> None:
    for t in prange(len(bounds) - 1):
        _descend(*given, bounds[t], bounds[t + 1])
