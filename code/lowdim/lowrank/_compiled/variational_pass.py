"""The compiled pass of variational Bayes: a Gaussian for every line of one factor.

A symmetric matrix is *packed*: its lower triangle is stored row by row, in one row of an array.
The arguments that all passes share are described in `row_solves`.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import prange

from lowdim._core._compiled.intrinsics import (
    CACHE_LINE,
    LANES,
    load,
    prefetch,
    splat,
    store,
    subtract_product,
    times,
)
from lowdim._core._compiled.threads import Arguments, share_lines
from lowdim._core.checks import Floats, Indices
from lowdim._core.jit import compiled
from lowdim._core.switch import use_kernel
from lowdim.lowrank._compiled import twins
from lowdim.lowrank._compiled.row_solves import (
    CACHED,
    cholesky_solve,
    line_residuals,
    normal_equations,
    padded,
)
from lowdim.lowrank._observed import Lines

# Diagonals are enlarged by this factor, which keeps a line with fewer entries than unknowns
# solvable as the noise vanishes. It damps the step of the mean but does not move its target.
_GUARD = 1 + 1e-13
_COMPILING = 3.0  # about the seconds that `_update` takes to compile
_TINY = 1e-150  # stands for the inverse pivot 0 of a singular system, whose logarithm is needed


class Update(NamedTuple):
    """New Gaussians for all lines, and their parts of the free energy."""

    mean: Floats
    covariance: Floats  # packed
    misfit: float  # Σ (y − u·v)² at the means
    spread: float  # Σ Var(u·v)
    log_det: float  # Σ ln det(covariance)


def pack(matrices: np.ndarray) -> np.ndarray:
    """The lower triangles of a stack of matrices."""
    i, j, _ = twins.triangle(matrices.shape[-1])
    return np.ascontiguousarray(matrices[..., i, j])


def unpack(packed: Floats) -> Floats:
    """The symmetric matrices with the given lower triangles."""
    return packed[..., twins.triangle(math.isqrt(2 * packed.shape[-1]))[2]]


def update_lines(
    lines: Lines,
    own: Floats,
    other: Floats,
    other_covariance: Floats,
    precision: np.ndarray,
    variance: float,
    relaxation: float,
) -> Update:
    """The best Gaussian for each line, given those of the other factor.

    With H = variance·precision + Σ_j (v_j v_jᵀ + D_j), the covariance is variance·H⁻¹, and the mean
    goes `relaxation` times the way from `own` to H⁻¹ Σ_j y_j v_j.
    """
    n, width = own.shape
    ridge = variance * precision
    if not use_kernel(_update, twins.pass_seconds(lines, width), patience=_COMPILING):
        return _update_twin(lines, own, other, other_covariance, ridge, variance, relaxation)
    mean, sums = padded(own), np.zeros((3, n))
    covariance = np.empty((n, other_covariance.shape[1]))
    given = (*lines, padded(other), other_covariance, ridge, variance, relaxation)
    share_lines(_update, _update_shared, (*given, mean, covariance, sums), lines.indptr, width**2)
    return Update(np.ascontiguousarray(mean[:, :width]), covariance, *sums.sum(axis=1).tolist())


def _update_twin(
    lines: Lines,
    own: Floats,
    other: Floats,
    other_covariance: Floats,
    ridge: Floats,
    variance: float,
    relaxation: float,
) -> Update:
    """`_update` in NumPy."""
    seen, identity = twins.Pattern(lines.indptr, lines.indices, len(other)), np.eye(own.shape[1])
    D = unpack(seen.sums(other_covariance))
    Q = seen.grams(other) + D
    ridge = unpack(pack(ridge))  # the kernel reads its lower triangle alone
    L = twins.cholesky((Q + ridge) * np.where(identity, _GUARD, 1.0))
    pull = seen.sums(other, lines.data - seen.sample(own, other))
    mean = own + relaxation * twins.solve(L, pull - np.einsum("nab,nb->na", D + ridge, own))
    root = twins.forward(L, np.broadcast_to(identity, L.shape))
    covariance = variance * (root.transpose(0, 2, 1) @ root)
    misfit = np.sum((lines.data - seen.sample(mean, other)) ** 2)
    spread = np.vdot(covariance, Q) + np.vdot(np.einsum("nab,nb->na", D, mean), mean)
    pivots = np.maximum(np.diagonal(L, axis1=1, axis2=2), _TINY)
    log_det = own.size * np.log(variance) + 2 * np.log(pivots).sum()
    return Update(mean, pack(covariance), float(misfit), float(spread), float(log_det))


@compiled
def _add_rows(table: Floats, rows: np.ndarray, total: Floats) -> None:
    """Set `total` (p,) to the sum of the given `rows` of `table` (any, p), four at a time."""
    total[:] = 0.0
    whole = len(rows) - len(rows) % 4
    horizon = len(rows) - 12 if table.size > CACHED else 0
    for k in range(0, whole, 4):
        if horizon and k <= horizon:  # prefetch the group after the next
            for ahead in range(k + 8, k + 12):
                for p in range(0, len(total), CACHE_LINE):
                    prefetch(table, rows[ahead] * len(total) + p)
        a, b, c, d = table[rows[k]], table[rows[k + 1]], table[rows[k + 2]], table[rows[k + 3]]
        for p in range(len(total)):
            total[p] += (a[p] + b[p]) + (c[p] + d[p])
    for k in range(whole, len(rows)):
        a = table[rows[k]]
        for p in range(len(total)):
            total[p] += a[p]


@compiled
def _invert(factor: Floats, size: int, inverse: Floats) -> None:
    """Invert four matrices of order `size`, from the `gram` that `cholesky_solve` leaves."""
    stride = factor.shape[1] * LANES
    for j in range(size - 1, -1, -1):
        row, column = j * stride, j * LANES
        pivot = load(factor, row + column)
        for i in range(column + LANES, size * LANES, 4 * LANES):
            s0 = s1 = s2 = s3 = splat(0.0)
            for k in range(j + 1, size):
                x, at = load(factor, k * stride + column), k * stride + i
                s0 = subtract_product(s0, x, load(inverse, at))
                s1 = subtract_product(s1, x, load(inverse, at + LANES))
                s2 = subtract_product(s2, x, load(inverse, at + 2 * LANES))
                s3 = subtract_product(s3, x, load(inverse, at + 3 * LANES))
            store(inverse, row + i, times(s0, pivot))
            for c, s in ((i + LANES, s1), (i + 2 * LANES, s2), (i + 3 * LANES, s3)):
                if c < size * LANES:
                    store(inverse, row + c, times(s, pivot))
        diagonal = pivot
        for k in range(j + 1, size):
            x = load(inverse, row + k * LANES)
            store(inverse, k * stride + column, x)
            diagonal = subtract_product(diagonal, x, load(factor, k * stride + column))
        store(inverse, row + column, times(diagonal, pivot))


@compiled
def _update(
    indptr: np.ndarray,
    indices: np.ndarray,
    data: Floats,
    other: Floats,
    other_covariance: Floats,
    ridge: Floats,
    variance: float,
    relaxation: float,
    mean: Floats,
    covariance: Floats,
    sums: Floats,
    first: int,
    last: int,
) -> None:
    """The pass of `update_lines`. With L columns, a packed matrix has p = L(L + 1)/2 numbers.

    `other_covariance` (any, p) holds the D_j, and `ridge` (L, L) is τA⁻¹. The pass moves `mean`
    (n, width), and fills `covariance` (n, p) and `sums` (3, n), each line's terms of `Update`.
    The step is solved for from explicit residuals r, so that rounding errors shrink with it:
    H step = Σ_j r_j v_j − (τA⁻¹ + Σ_j D_j) u.
    """
    size, width = len(ridge), other.shape[1]
    gram, inverse = np.zeros((width + 4, width, LANES)), np.zeros((width + 4, width, LANES))
    rhs = np.zeros((width, LANES))
    no_ridge = np.zeros(size)  # `ridge` is not diagonal, so it is added to `gram` here
    D_sum = np.zeros((LANES, covariance.shape[1]))
    Q_sum = np.zeros_like(D_sum)  # of the second moments Q_j = v_j v_jᵀ + D_j
    product, squares = np.zeros((LANES, width)), np.zeros(LANES)
    for group in range(first, last, LANES):
        count = min(LANES, last - group)
        u, ptr = mean[group:], indptr[group:]
        product[:] = 0.0
        line_residuals(ptr, indices, data, u, other, np.True_, product, squares, np.intp(0), count)
        for lane in range(count):
            begin, end = ptr[lane], ptr[lane + 1]
            normal_equations(indices, data, begin, end, other, gram, rhs, lane)
            _add_rows(other_covariance, indices[begin:end], D_sum[lane])
            p = 0
            for a in range(size):
                shrinkage = 0.0
                for b in range(a + 1):
                    Q_sum[lane, p] = gram[a, b, lane] + D_sum[lane, p]
                    gram[a, b, lane] = Q_sum[lane, p] + ridge[a, b]
                    penalty = D_sum[lane, p] + ridge[a, b]
                    shrinkage += penalty * u[lane, b]
                    if b < a:  # the same entry, above the diagonal
                        rhs[b, lane] -= penalty * u[lane, a]
                    p += 1
                rhs[a, lane] = product[lane, a] - shrinkage
                gram[a, a, lane] *= _GUARD
        cholesky_solve(gram, no_ridge, rhs)
        _invert(gram, size, inverse)
        for lane in range(count):
            p = 0
            spread = 0.0  # tr(C Σ_j Q_j) + uᵀ(Σ_j D_j)u
            log_det = size * math.log(variance)
            for a in range(size):
                u[lane, a] += relaxation * rhs[a, lane]
                log_det += 2 * math.log(max(gram[a, a, lane], _TINY))
                term = 0.0
                for b in range(a + 1):
                    entry = variance * inverse[a, b, lane]
                    covariance[group + lane, p] = entry
                    term = entry * Q_sum[lane, p] + D_sum[lane, p] * u[lane, a] * u[lane, b]
                    spread += 2 * term
                    p += 1
                spread -= term  # the diagonal counts once
            sums[1, group + lane], sums[2, group + lane] = spread, log_det
        stop = group + count
        line_residuals(indptr, indices, data, mean, other, np.False_, product, sums[0], group, stop)


@compiled(parallel=True)
def _update_shared(given: Arguments, bounds: Indices) -> None:
    for t in prange(len(bounds) - 1):
        _update(*given, bounds[t], bounds[t + 1])
