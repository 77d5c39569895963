"""Compiled passes over the observed entries.

Each pass works line by line (a line is a row, or a column) on one factor, `own`, with the other
factor, `other`, held fixed. Factors are C-ordered, and padded with zero columns to a multiple of
four. No sum crosses lines, so results do not depend on how lines are shared among threads.

Here and in the other passes there are n lines and m entries, and `width` counts the padding too:

- `indptr` (n + 1,), `indices` (m,), `data` (m,): the entries in CSR form, as in `Lines`.
- `own` (n, width), and `other` (any, width), whose rows `indices` refers to.
- `gram` (width + 4, width, LANES), `rhs` (width, LANES): the systems of four lines, one a lane.
- `first`, `last`: the range of lines to work on.

Numba compiles a function anew for each literal passed to it, so kernels pass one another
``np.True_`` and ``np.intp(0)``. An index cast to ``np.uintp`` is not tested for being negative.
"""

import numpy as np
from numba import prange

from lowdim._core._compiled.intrinsics import (
    CACHE_LINE,
    LANES,
    add_product,
    inverse_root,
    load,
    load_splat,
    prefetch,
    scatter,
    splat,
    store,
    subtract_product,
    times,
    total,
)
from lowdim._core._compiled.threads import Arguments, share_lines
from lowdim._core.checks import Floats, Indices
from lowdim._core.jit import compiled
from lowdim._core.switch import use_kernel
from lowdim.lowrank._compiled import twins
from lowdim.lowrank._compiled.twins import SINGULAR
from lowdim.lowrank._observed import Lines

CACHED = 1 << 17  # numbers in 1 MiB; the rows of a larger table miss the cache, and are prefetched
_AHEAD = 16  # entries by which the prefetch leads: a rule of thumb, which affects only speed


def padded(factor: Floats) -> Floats:
    """A copy of a factor in the layout that the kernels take."""
    n, width = factor.shape
    result = np.zeros((n, -(-width // LANES) * LANES))
    result[:, :width] = factor
    return result


def solve_lines(
    lines: Lines, other: Floats, ridge: Floats, *, misfit: bool
) -> tuple[Floats, float]:
    """For each line, the u that minimises Σ_j (y_j − u·v_j)² + Σ_k ridge_k u_k².

    `ridge` has one number for each column of `other` that is not padding. Where a system is
    singular to working precision, the redundant unknowns are set to zero. Returns the new factor
    and, if `misfit`, its sum of squared residuals (else 0).
    """
    n, width = len(lines.indptr) - 1, other.shape[1]
    own, squares = np.zeros((n, width)), np.zeros(n)
    if not use_kernel(_solve, twins.pass_seconds(lines, len(ridge))):
        seen, V = twins.Pattern(lines.indptr, lines.indices, len(other)), other[:, : len(ridge)]
        L = twins.cholesky(seen.grams(V) + np.diag(ridge))
        own[:, : len(ridge)] = twins.solve(L, seen.sums(V, lines.data))
        return own, float(np.sum((lines.data - seen.sample(own, other)) ** 2)) if misfit else 0.0
    given = (*lines, other, ridge, misfit, own, squares)
    share_lines(_solve, _solve_shared, given, lines.indptr, width * width // 2)
    return own, float(squares.sum())


def residual_product(lines: Lines, own: Floats, other: Floats) -> tuple[Floats, float]:
    """R @ other and ‖R‖_F², where R is the data less ``own @ other.T`` on the observed entries."""
    n, width = own.shape
    if not use_kernel(line_residuals, 1e-4 + 2e-9 * len(lines.data) * width):
        seen = twins.Pattern(lines.indptr, lines.indices, len(other))
        r = lines.data - seen.sample(own, other)
        return seen.sums(other, r), float(np.sum(r**2))
    product, squares = np.zeros((n, width)), np.zeros(n)
    given = (*lines, own, other, True, product, squares)
    share_lines(line_residuals, _residuals_shared, given, lines.indptr, 3 * width)
    return product, float(squares.sum())


def sampled_square(lines: Lines, own: Floats, other: Floats) -> float:
    """The sum of the squares of ``own @ other.T`` over the observed entries."""
    squares, zeros = np.zeros(len(own)), np.zeros(len(lines.data))
    if not use_kernel(line_residuals, 3e-5 + 1e-9 * len(zeros) * own.shape[1]):
        seen = twins.Pattern(lines.indptr, lines.indices, len(other))
        return float(np.sum(seen.sample(own, other) ** 2))
    given = lines.indptr, lines.indices, zeros, own, other, False, own, squares
    share_lines(line_residuals, _residuals_shared, given, lines.indptr, 2 * own.shape[1])
    return float(squares.sum())


@compiled
def line_residuals(
    indptr: np.ndarray,
    indices: np.ndarray,
    data: Floats,
    own: Floats,
    other: Floats,
    multiply: bool,
    product: Floats,
    squares: Floats,
    first: int,
    last: int,
) -> None:
    """Set `squares` (n,) to each line's ‖r‖²; if `multiply`, add R @ other to `product` (n, width).

    Without `multiply`, `product` is not touched, and any matrix will do for it.
    """
    width = other.shape[1]
    horizon = len(indices) - _AHEAD - 4 if other.size > CACHED else 0
    for line in range(first, last):
        at = line * width
        k, end = indptr[line], indptr[line + 1]
        square = 0.0
        while k + 4 <= end:  # four entries at a time, to hide the latency of each dot product
            if k < horizon:
                for ahead in range(4):
                    j0 = indices[np.uintp(k + _AHEAD + ahead)] * width
                    for c in range(0, width, CACHE_LINE):
                        prefetch(other, j0 + c)
            j0, j1 = indices[np.uintp(k)] * width, indices[np.uintp(k + 1)] * width
            j2, j3 = indices[np.uintp(k + 2)] * width, indices[np.uintp(k + 3)] * width
            s0 = s1 = s2 = s3 = splat(0.0)
            for c in range(0, width, LANES):
                u = load(own, at + c)
                s0 = add_product(s0, u, load(other, j0 + c))
                s1 = add_product(s1, u, load(other, j1 + c))
                s2 = add_product(s2, u, load(other, j2 + c))
                s3 = add_product(s3, u, load(other, j3 + c))
            r0, r1 = data[np.uintp(k)] - total(s0), data[np.uintp(k + 1)] - total(s1)
            r2, r3 = data[np.uintp(k + 2)] - total(s2), data[np.uintp(k + 3)] - total(s3)
            square += (r0 * r0 + r1 * r1) + (r2 * r2 + r3 * r3)
            if multiply:
                for c in range(0, width, LANES):
                    g = add_product(load(product, at + c), splat(r0), load(other, j0 + c))
                    g = add_product(g, splat(r1), load(other, j1 + c))
                    g = add_product(g, splat(r2), load(other, j2 + c))
                    store(product, at + c, add_product(g, splat(r3), load(other, j3 + c)))
            k += 4
        while k < end:
            j0 = indices[k] * width
            s0 = splat(0.0)
            for c in range(0, width, LANES):
                s0 = add_product(s0, load(own, at + c), load(other, j0 + c))
            r0 = data[k] - total(s0)
            square += r0 * r0
            if multiply:
                for c in range(0, width, LANES):
                    g = add_product(load(product, at + c), splat(r0), load(other, j0 + c))
                    store(product, at + c, g)
            k += 1
        squares[line] = square


@compiled
def normal_equations(
    indices: np.ndarray,
    data: Floats,
    begin: int,
    end: int,
    other: Floats,
    gram: Floats,
    rhs: Floats,
    lane: int,
) -> None:
    """Put the lower triangle of Σ v vᵀ in one lane of `gram`, and Σ y v in that of `rhs`.

    The sums run over the entries ``begin:end``, in tiles of 4×8 and 4×4 that fit in registers.
    """
    width = other.shape[1]
    stride = width * LANES
    entries = range(np.uintp(begin), np.uintp(end))
    for a in range(0, width, LANES):
        for b in range(0, a + 1, 2 * LANES):
            at = a * stride + b * LANES + lane
            p0 = p1 = p2 = p3 = q0 = q1 = q2 = q3 = y = splat(0.0)
            if b == a:
                for k in entries:
                    j = indices[k] * width + a
                    v = load(other, j)
                    p0 = add_product(p0, load_splat(other, j), v)
                    p1 = add_product(p1, load_splat(other, j + 1), v)
                    p2 = add_product(p2, load_splat(other, j + 2), v)
                    p3 = add_product(p3, load_splat(other, j + 3), v)
                    y = add_product(y, splat(data[k]), v)
            else:
                diagonal = b + LANES == a
                for k in entries:
                    j = indices[k] * width
                    v, w = load(other, j + b), load(other, j + b + LANES)
                    x = load_splat(other, j + a)
                    p0, q0 = add_product(p0, x, v), add_product(q0, x, w)
                    x = load_splat(other, j + a + 1)
                    p1, q1 = add_product(p1, x, v), add_product(q1, x, w)
                    x = load_splat(other, j + a + 2)
                    p2, q2 = add_product(p2, x, v), add_product(q2, x, w)
                    x = load_splat(other, j + a + 3)
                    p3, q3 = add_product(p3, x, v), add_product(q3, x, w)
                    if diagonal:
                        y = add_product(y, splat(data[k]), w)
                right = at + LANES * LANES
                scatter(gram, right, q0)
                scatter(gram, right + stride, q1)
                scatter(gram, right + 2 * stride, q2)
                scatter(gram, right + 3 * stride, q3)
            scatter(gram, at, p0)
            scatter(gram, at + stride, p1)
            scatter(gram, at + 2 * stride, p2)
            scatter(gram, at + 3 * stride, p3)
            scatter(rhs, a * LANES + lane, y)  # the tile on the diagonal comes last


@compiled
def cholesky_solve(gram: Floats, ridge: Floats, rhs: Floats) -> None:
    """Solve four systems (gram + diag(ridge)) x = rhs, one in each lane; x overwrites `rhs`.

    The right side is factorised as one more row of `gram`, which does the forward substitution.
    Rows are taken four at a time, so `gram` has four spare ones. It is left holding the Cholesky
    factor, with its diagonal inverted. `ridge` has one number for each unknown.
    """
    size = len(ridge)
    stride = gram.shape[1] * LANES
    last = size * stride
    for c in range(0, size * LANES, LANES):
        store(gram, last + c, load(rhs, c))
    for j in range(size):
        row, column = j * stride, j * LANES
        diagonal = add_product(load(gram, row + column), splat(ridge[j]), splat(1.0))
        store(gram, row + column, diagonal)
        inverse = splat(0.0)
        for i in range(j, size + 1, 4):
            i0 = i * stride
            i1, i2, i3 = i0 + stride, i0 + 2 * stride, i0 + 3 * stride
            s0, s1 = load(gram, i0 + column), load(gram, i1 + column)
            s2, s3 = load(gram, i2 + column), load(gram, i3 + column)
            for c in range(0, column, LANES):
                x = load(gram, row + c)
                s0 = subtract_product(s0, x, load(gram, i0 + c))
                s1 = subtract_product(s1, x, load(gram, i1 + c))
                s2 = subtract_product(s2, x, load(gram, i2 + c))
                s3 = subtract_product(s3, x, load(gram, i3 + c))
            if i == j:
                inverse = inverse_root(s0, times(diagonal, splat(SINGULAR)))
            store(gram, i0 + column, times(s0, inverse))
            store(gram, i1 + column, times(s1, inverse))
            store(gram, i2 + column, times(s2, inverse))
            store(gram, i3 + column, times(s3, inverse))
        store(gram, row + column, inverse)
    back_substitute(gram, size, gram[size], rhs)


@compiled(inline="always")
def back_substitute(gram: Floats, size: int, b: Floats, x: Floats) -> None:
    """Solve Lᵀx = b for the factor L that `cholesky_solve` leaves. `b` is spoilt, or may be `x`."""
    for j in range(size - 1, -1, -1):
        row, column = j * gram.shape[1] * LANES, j * LANES
        x_j = times(load(b, column), load(gram, row + column))
        store(x, column, x_j)
        for c in range(0, column, LANES):
            store(b, c, subtract_product(load(b, c), x_j, load(gram, row + c)))


@compiled
def _solve(
    indptr: np.ndarray,
    indices: np.ndarray,
    data: Floats,
    other: Floats,
    ridge: Floats,
    misfit: bool,
    own: Floats,
    squares: Floats,
    first: int,
    last: int,
) -> None:
    """The pass of `solve_lines`, which fills `own` and, if `misfit`, `squares` (n,)."""
    width = other.shape[1]
    gram, rhs = np.zeros((width + 4, width, LANES)), np.zeros((width, LANES))
    for group in range(first, last, LANES):
        stop = min(group + LANES, last)
        for lane in range(LANES):
            # A lane past the last line gets no entries.
            begin, end = indptr[min(group + lane, stop)], indptr[min(group + lane + 1, stop)]
            normal_equations(indices, data, begin, end, other, gram, rhs, lane)
        cholesky_solve(gram, ridge, rhs)
        for line in range(group, stop):
            for c in range(len(ridge)):
                own[line, c] = rhs[c, line - group]
        if misfit:
            line_residuals(indptr, indices, data, own, other, np.False_, own, squares, group, stop)


@compiled(parallel=True)
def _solve_shared(given: Arguments, bounds: Indices) -> None:
    for t in prange(len(bounds) - 1):
        _solve(*given, bounds[t], bounds[t + 1])


@compiled(parallel=True)
def _residuals_shared(given: Arguments, bounds: Indices) -> None:
    for t in prange(len(bounds) - 1):
        line_residuals(*given, bounds[t], bounds[t + 1])
