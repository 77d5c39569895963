"""The compiled passes behind the error bars of `complete`.

U is stacked on V, so column j is line n1 + j; J is the derivative of the observed entries of UVᵀ.
With N lines of width L, `means` is (N, L) and `covariances` (N, L, L). `x`, `draws` and the `out`
of a product are (N, L, batch). `indptr` (n1 + 1,) and `indices` (m,) are the observed positions
in CSR form, and `weights` (m,) is the diagonal of W.
`rows` and `cols` (k,) are the lines of k entries, for each of which a number is found.
"""

import numpy as np
from scipy.sparse import csr_array

from lowdim._core._compiled.intrinsics import (
    CACHE_LINE,
    LANES,
    add_product,
    load,
    load_splat,
    prefetch,
    splat,
    store,
    times,
)
from lowdim._core._compiled.threads import pieces
from lowdim._core.checks import Floats, Indices
from lowdim._core.jit import compiled
from lowdim._core.products import entries
from lowdim._core.switch import use_kernel

BATCH = 4 * LANES  # draws that `_add_normal_wide` holds in registers
_GATHERED = 256  # entries whose draws NumPy copies at a time
_AHEAD = 4  # entries by which the prefetch leads: a rule of thumb, which affects only speed


def add_adjoint(
    ptr: np.ndarray, indices: np.ndarray, first: int, n1: int, means: Floats, e: Floats, out: Floats
) -> None:
    """Add Jᵀe to `out`, for `e` (entries, batch) and the slice `ptr` of `indptr` from `first`."""
    if use_kernel(_add_adjoint, 1e-4 + 3e-9 * e.size * means.shape[1]):
        _add_adjoint(ptr, indices, first, n1, means, e, out)
    else:
        out += (_jacobian(ptr, indices, first, n1, means).T @ e).reshape(out.shape)


def add_normal(
    indptr: np.ndarray, indices: np.ndarray, weights: Floats, means: Floats, x: Floats, out: Floats
) -> None:
    """Add JᵀWJx to `out`, for a batch of `BATCH` or of `LANES`."""
    _, width, batch = x.shape
    kernel = _add_normal_wide if batch == BATCH else _add_normal_narrow
    if use_kernel(kernel, 1e-4 + 3e-8 * len(indices) * width):
        for piece in pieces(indptr, batch * width):
            kernel(indptr, indices, weights, means, x, out, piece)
    else:
        J = _jacobian(indptr, indices, 0, len(indptr) - 1, means)
        out += (J.T @ (weights[:, None] * (J @ x.reshape(-1, batch)))).reshape(out.shape)


def _jacobian(
    ptr: np.ndarray, indices: np.ndarray, first: int, n1: int, means: Floats
) -> csr_array:
    """The rows of J for the slice `ptr` of `indptr` from `first`: v at u's place, and u at v's."""
    width = means.shape[1]
    rows = np.repeat(first + np.arange(len(ptr) - 1), np.diff(ptr))
    ends = np.column_stack([rows, n1 + indices[ptr[0] : ptr[-1]]])
    places = ends[:, :, None] * width + np.arange(width)
    return csr_array(
        (means[ends[:, ::-1]].ravel(), places.ravel(), 2 * width * np.arange(len(ends) + 1)),
        shape=(len(ends), (len(means) - 2) * width),
    )


def traces(rows: Indices, cols: Indices, covariances: Floats) -> Floats:
    """tr(C_u C_v), the variance of the term δu·δv."""
    flat = covariances.reshape(len(covariances), -1)
    if use_kernel(_traces, 2e-5 + 2e-9 * len(rows) * flat.shape[1]):
        return np.asarray(_traces(rows, cols, covariances))
    return entries(flat, flat, rows, cols)


def add_squares(
    rows: Indices, cols: Indices, means: Floats, draws: Floats, weight: float, out: Floats
) -> None:
    """Add `weight` times the sum of (δu·v + u·δv)² over the draws to `out` (k,)."""
    if use_kernel(_add_squares, 2e-5 + 2e-9 * len(rows) * draws[0].size):
        _add_squares(rows, cols, means, draws, weight, out)
        return
    for start in range(0, len(rows), _GATHERED):
        part = slice(start, start + _GATHERED)
        i, j = rows[part], cols[part]
        e = means[j, None] @ draws[i] + means[i, None] @ draws[j]
        out[part] += weight * np.sum(e**2, axis=(1, 2))


@compiled(inline="always")
def _prefetch_line(table: Floats, line: int) -> None:
    length = table.strides[0] // table.itemsize
    for at in range(0, length, CACHE_LINE):
        prefetch(table, line * length + at)


@compiled
def _add_adjoint(
    ptr: np.ndarray, indices: np.ndarray, first: int, n1: int, means: Floats, e: Floats, out: Floats
) -> None:
    width, batch = out.shape[1:]
    for line in range(len(ptr) - 1):
        for k in range(ptr[line], ptr[line + 1]):
            i, j = first + line, n1 + indices[k]
            if k + _AHEAD < len(indices):
                _prefetch_line(means, n1 + indices[k + _AHEAD])
                _prefetch_line(out, n1 + indices[k + _AHEAD])
            for d in range(0, batch, LANES):
                values = load(e, (k - ptr[0]) * batch + d)
                for own, other in ((i, j), (j, i)):
                    for c in range(width):
                        at = (own * width + c) * batch + d
                        term = times(load_splat(means, other * width + c), values)
                        store(out, at, add_product(load(out, at), term, splat(1.0)))


@compiled
def _add_normal_wide(
    indptr: Indices,
    indices: Indices,
    weights: Floats,
    means: Floats,
    x: Floats,
    out: Floats,
    piece: tuple[int, int],
) -> None:
    """Add JᵀWJx to `out`, for the entries of a `piece` of rows, and a batch of `BATCH`."""
    n1, width = len(indptr) - 1, means.shape[1]
    for i in range(*piece):
        for k in range(indptr[i], indptr[i + 1]):
            j = n1 + indices[k]
            e0 = e1 = e2 = e3 = splat(0.0)
            for own, other in ((i, j), (j, i)):
                for c in range(width):
                    w, at = load_splat(means, other * width + c), (own * width + c) * BATCH
                    e0 = add_product(e0, w, load(x, at))
                    e1 = add_product(e1, w, load(x, at + LANES))
                    e2 = add_product(e2, w, load(x, at + 2 * LANES))
                    e3 = add_product(e3, w, load(x, at + 3 * LANES))
            w = splat(weights[k])
            e0, e1, e2, e3 = times(e0, w), times(e1, w), times(e2, w), times(e3, w)
            for own, other in ((i, j), (j, i)):
                for c in range(width):
                    w, at = load_splat(means, other * width + c), (own * width + c) * BATCH
                    store(out, at, add_product(load(out, at), w, e0))
                    store(out, at + LANES, add_product(load(out, at + LANES), w, e1))
                    store(out, at + 2 * LANES, add_product(load(out, at + 2 * LANES), w, e2))
                    store(out, at + 3 * LANES, add_product(load(out, at + 3 * LANES), w, e3))


@compiled
def _add_normal_narrow(
    indptr: Indices,
    indices: Indices,
    weights: Floats,
    means: Floats,
    x: Floats,
    out: Floats,
    piece: tuple[int, int],
) -> None:
    """The same for a batch of `LANES`, which keeps more lines in the cache."""
    n1, width = len(indptr) - 1, means.shape[1]
    for i in range(*piece):
        for k in range(indptr[i], indptr[i + 1]):
            if k + _AHEAD < len(indices):
                ahead = n1 + indices[k + _AHEAD]
                _prefetch_line(means, ahead)
                _prefetch_line(x, ahead)
                _prefetch_line(out, ahead)
            u, v = i * width, (n1 + indices[k]) * width
            e = f = splat(0.0)
            for c in range(width):
                e = add_product(e, load_splat(means, v + c), load(x, (u + c) * LANES))
                f = add_product(f, load_splat(means, u + c), load(x, (v + c) * LANES))
            e = times(add_product(e, f, splat(1.0)), splat(weights[k]))
            for c in range(width):
                du, dv = (u + c) * LANES, (v + c) * LANES
                store(out, du, add_product(load(out, du), load_splat(means, v + c), e))
                store(out, dv, add_product(load(out, dv), load_splat(means, u + c), e))


@compiled
def local_variances(
    rows: Indices,
    cols: Indices,
    means: Floats,
    covariances: Floats,
    indptr: np.ndarray,
    indices: np.ndarray,
    weights: Floats,
    variance: float,
) -> Floats:
    """a + b, less 2wab/τ at an entry of weight w, where a = vᵀC_u v and b = uᵀC_v u.

    Only very large problems need it, so it has no twin.
    """
    n1, width = len(indptr) - 1, means.shape[1]
    result = np.empty(len(rows))
    for k in range(len(rows)):
        i, j = rows[k], cols[k]
        a = b = 0.0
        for c in range(width):
            for d in range(width):
                a += means[j, c] * covariances[i, c, d] * means[j, d]
                b += means[i, c] * covariances[j, c, d] * means[i, d]
        total = a + b
        if i < n1:
            line = indices[indptr[i] : indptr[i + 1]]
            at = np.searchsorted(line, j - n1)
            if at < len(line) and line[at] == j - n1:
                total -= 2 * weights[indptr[i] + at] * a * b / variance
        result[k] = max(total, 0.0)
    return result


@compiled
def _traces(rows: Indices, cols: Indices, covariances: Floats) -> Floats:
    result = np.zeros(len(rows))
    for k in range(len(rows)):
        for c in range(covariances.shape[1]):
            for d in range(covariances.shape[1]):
                result[k] += covariances[rows[k], c, d] * covariances[cols[k], c, d]
    return result


@compiled
def _add_squares(
    rows: Indices, cols: Indices, means: Floats, draws: Floats, weight: float, out: Floats
) -> None:
    e = np.empty(draws.shape[2])
    for k in range(len(rows)):
        i, j = rows[k], cols[k]
        e[:] = 0.0
        for c in range(means.shape[1]):
            u, v, du, dv = means[i, c], means[j, c], draws[i, c], draws[j, c]
            for d in range(len(e)):
                e[d] += du[d] * v + u * dv[d]
        for d in range(len(e)):
            out[k] += e[d] * e[d] * weight
