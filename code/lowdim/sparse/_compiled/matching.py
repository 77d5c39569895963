"""Whole runs of orthogonal matching pursuit on a real, dense matrix.

These are the steps of `_greedy/omp.py` without the calls from Python, which makes a small problem
several times as fast. Scores are estimated in single precision, with a bound on their error, and
columns that the bound cannot separate are compared in double precision. So the estimates change no
bit of the answer.

B is A with its columns multiplied by `weights`, and b is y scaled to length 1. `stored` is
whichever of A and Aᵀ is in C order, and `by_columns` says that it is Aᵀ.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from lowdim._core.checks import Floats, Indices
from lowdim._core.jit import compiled
from lowdim.sparse._compiled.quantised import RANGE, largest_magnitude

Singles: TypeAlias = NDArray[np.float32]

REASONS = ("zero_residual", "sparsity", "least_squares")
_ZERO_RESIDUAL, _SPARSITY, _LEAST_SQUARES = range(3)
CANCELLED = 0.9  # a column that keeps this much of its length is orthogonal to Q after one pass
_EPS, _SINGLE_EPS = 2.0**-52, 2.0**-23
_SINGLE_RANGE = 1e10  # lengths within this factor of 1 are safe to multiply in single precision
_STALE = 0.01  # estimates whose error passes this fraction of the residual are made afresh

_SUMS = {"reassoc", "contract"}  # which lets LLVM vectorise a sum
_inlined = compiled(fastmath=_SUMS, forceinline=True)  # a call costs as much as a short loop


@compiled(fastmath=_SUMS)
def weigh(
    stored: Floats,
    by_columns: bool,
    normalise: bool,
    lengths: Floats,
    weights: Floats,
    copy: Singles,
) -> bool:
    """Fill the zeros `lengths` (n,), those of B's columns, and `weights` (n,); copy `stored`.

    False if a column is not finite, or is too long or too short for single precision.
    """
    n = len(lengths)
    for i in range(len(stored)):
        if by_columns:
            total = 0.0
            for j in range(stored.shape[1]):
                copy[i, j] = value = stored[i, j]
                total += value * value
            lengths[i] = total
        else:
            for j in range(n):
                copy[i, j] = value = stored[i, j]
                lengths[j] += value * value
    for j in range(n):
        length = np.sqrt(lengths[j])
        if 1 / _SINGLE_RANGE < length < _SINGLE_RANGE:
            weights[j], lengths[j] = (1 / length, 1.0) if normalise else (1.0, length)
        else:
            for i in range(stored.size // n):
                if (stored[j, i] if by_columns else stored[i, j]) != 0:
                    return False
    return True


@compiled(fastmath={"contract"})
def pursue(
    matrix: tuple[Floats, bool, Floats, Floats, Singles, Singles],
    limits: tuple[int, float, float, float, float],
    b: Floats,
    x: Floats,
    history: Floats,
    outcomes: Floats,
) -> None:
    """Run OMP for each row of `b` (N, m), which comes unscaled and is overwritten.

    `matrix` holds `stored`, `by_columns`, the three arrays that `weigh` fills, and BᵀB or an empty
    array; BᵀB needs `by_columns`. `limits` holds k, tol, TIED, NOISE and DEPENDENT.

    The answers go into the zeros `x` (N, n), and the residual after each step into `history`
    (N, min(k, m)). A row of `outcomes` (N, 3) gets the steps, the place in `REASONS` and ‖Ax − y‖₂.
    """
    stored, by_columns, lengths, weights, copy, gram = matrix
    k, tol, tied, noise, dependent = limits
    (count, m), n, most = b.shape, len(weights), history.shape[1]
    longest, rounding = largest_magnitude(lengths), (m + most + 8) * _SINGLE_EPS

    # A row of `rough` is a residual over its length, `base`, and that of `starts` is Aᵀ times it.
    scales, rough = np.empty(count), np.empty((count, m), np.float32)
    starts, rough_weights = np.empty((count, n), np.float32), np.empty(n, np.float32)
    for j in range(n):
        rough_weights[j] = weights[j]
    for s in range(count):
        scales[s] = scale = _length(b, s) or 1.0
        for i in range(m):
            rough[s, i] = b[s, i] = b[s, i] / scale
    if len(gram):
        np.dot(rough, copy.T, starts)

    # The chosen columns of B are the rows of `picked`, and equal QR. `basis` is Qᵀ, and `triangle`
    # is Rᵀ with its diagonal inverted. `coordinates` is Qᵀb, and `recent` its part since `base`.
    picked, basis, triangle = np.empty((most, m)), np.empty((most, m)), np.empty((most, most))
    coordinates, recent, z = np.empty(most), np.empty(most), np.empty(most)
    chosen, rivals = np.empty(most, np.intp), np.empty(n, np.intp)
    r, estimates, scores = np.empty((1, m)), np.empty(n, np.float32), np.empty(n)
    for s in range(count):
        for i in range(m):
            r[0, i] = b[s, i]
        residual, base, t = _length(r, 0), 1.0, 0
        while residual > tol and t < most:
            terms, mass = t if len(gram) else 0, base
            _solve(triangle, recent, terms, z)
            for i in range(terms):
                mass += abs(z[i]) * lengths[chosen[i]]
            if not (len(gram) and rounding * mass < _STALE * residual):
                terms, mass, base = 0, residual, residual
                for i in range(t):
                    recent[i] = 0.0
                for i in range(m):
                    rough[s, i] = r[0, i] / base
                if by_columns:
                    np.dot(copy, rough[s], starts[s])
                else:
                    np.dot(rough[s], copy, starts[s])
            _estimate(starts, s, rough_weights, gram, chosen, z, terms, base, estimates)
            for i in range(t):
                estimates[chosen[i]] = 0.0
            floor, best = _leader(estimates, mass / base * rounding * longest)
            if best < 0:
                listed = 0
                for j in range(n):
                    if abs(estimates[j]) >= floor:
                        _gather(stored, by_columns, weights, j, picked, t)
                        rivals[listed], scores[listed] = j, abs(_dot(picked, t, r, 0))
                        for i in range(t):
                            scores[listed] *= chosen[i] != j
                        listed += 1
                top, place = largest_magnitude(scores[:listed]), 0
                while scores[place] < top - tied * top:
                    place += 1
                best = rivals[place]
                if scores[place] <= _EPS * lengths[best] * residual:
                    break
            _gather(stored, by_columns, weights, best, picked, t)
            if not _append(picked, basis, triangle, t, lengths[best], dependent):
                break
            chosen[t] = best
            coordinates[t] = recent[t] = _dot(basis, t, r, 0)
            _subtract(r, 0, coordinates[t], basis, t)
            residual = _length(r, 0)
            history[s, t] = scales[s] * residual
            t += 1

        _solve(triangle, coordinates, t, z)
        largest = 0.0
        for i in range(t):
            largest = max(largest, abs(z[i]) * lengths[chosen[i]])
        for i in range(t):
            if abs(z[i]) * lengths[chosen[i]] >= noise * largest:
                x[s, chosen[i]] = weights[chosen[i]] * z[i] * scales[s]
                _subtract(b, s, z[i], picked, i)
        reason = _ZERO_RESIDUAL if residual <= tol else _SPARSITY if t == k else _LEAST_SQUARES
        outcomes[s, 0], outcomes[s, 1], outcomes[s, 2] = t, reason, scales[s] * _length(b, s)


@_inlined
def _estimate(
    starts: Singles,
    s: int,
    weights: Singles,
    gram: Singles,
    chosen: Indices,
    z: Floats,
    terms: int,
    base: float,
    out: Singles,
) -> None:
    """Bᵀr / `base` in `out` (n,), where r is the residual behind `starts[s]`, less Bz."""
    for j in range(len(out)):
        out[j] = weights[j] * starts[s, j]
    for i in range(terms):
        row, amount = chosen[i], np.float32(z[i] / base)
        for j in range(len(out)):
            out[j] -= amount * gram[row, j]


@_inlined
def _leader(estimates: Singles, margin: float) -> tuple[np.float32, int]:
    """The largest magnitude less `margin`, and its place if no other nor 0 reaches that, or −1."""
    bits = rivals = places = np.int32(0)  # numba would widen uncast integers, and halve the lanes
    for j in range(len(estimates)):  # as in `largest_magnitude`
        bits = max(bits, np.float32(abs(estimates[j])).view(np.int32))
    floor = np.float32(np.int32(bits).view(np.float32) - margin)
    for j in range(len(estimates)):
        near = abs(estimates[j]) >= floor
        rivals, places = np.int32(rivals + near), np.int32(places + j * near)
    return floor, int(places) if rivals == 1 and floor > 0 else -1


@_inlined
def _gather(stored: Floats, by_columns: bool, weights: Floats, j: int, out: Floats, t: int) -> None:
    """Copy column j of B to row t of `out`."""
    weight = weights[j]
    for i in range(out.shape[1]):
        out[t, i] = weight * (stored[j, i] if by_columns else stored[i, j])


@_inlined
def _append(
    picked: Floats, basis: Floats, triangle: Floats, t: int, whole: float, dependent: float
) -> bool:
    """Extend QR by row t of `picked`, of length `whole`, unless that lies in the others' span."""
    for i in range(basis.shape[1]):
        basis[t, i] = picked[t, i]
    for i in range(t):
        triangle[t, i] = _dot(basis, i, picked, t)
    for i in range(t):
        _subtract(basis, t, triangle[t, i], basis, i)
    length = np.sqrt(_dot(basis, t, basis, t))
    if length < CANCELLED * whole:
        for i in range(t):
            again = _dot(basis, i, basis, t)
            triangle[t, i] += again
            _subtract(basis, t, again, basis, i)
        length = np.sqrt(_dot(basis, t, basis, t))
    triangle[t, t] = inverse = 1 / length
    for i in range(basis.shape[1]):
        basis[t, i] *= inverse
    return bool(length > dependent * whole)


@_inlined
def _solve(triangle: Floats, coordinates: Floats, t: int, z: Floats) -> None:
    """Solve Rz = `coordinates` in the first t entries."""
    for i in range(t):
        z[i] = coordinates[i]
    for i in range(t - 1, -1, -1):
        z[i] = value = z[i] * triangle[i, i]
        for j in range(i):
            z[j] -= value * triangle[i, j]


@_inlined
def _dot(P: Floats, p: int, Q: Floats, q: int) -> float:
    """⟨P[p], Q[q]⟩. Taking a row as an array of its own would cost more than these short loops."""
    total = 0.0
    for i in range(P.shape[1]):
        total += P[p, i] * Q[q, i]
    return total


@_inlined
def _subtract(P: Floats, p: int, amount: float, Q: Floats, q: int) -> None:
    """P[p] −= amount·Q[q]."""
    for i in range(P.shape[1]):
        P[p, i] -= amount * Q[q, i]


@_inlined
def _length(P: Floats, p: int) -> float:
    """The length of P[p], even if its squares overflow or underflow."""
    length: float = np.sqrt(_dot(P, p, P, p))
    if not 1 / RANGE < length < RANGE:
        length = 0.0
        for i in range(P.shape[1]):
            length = np.hypot(length, P[p, i])
    return length
