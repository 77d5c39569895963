"""The Lasso's path from a Gram matrix, with a Cholesky factor of its active block.

A segment never reads A, so it is far cheaper than one of `pivoting`. But the condition number is
squared and ties are not handled, so the caller must check each answer. On 2,000 signals and a
64×256 dictionary, `lasso` is 1.6 times as fast with it as SPAMS is.
"""

import numpy as np

from lowdim._core.checks import Floats, Indices
from lowdim._core.jit import compiled
from lowdim.sparse._compiled.quantised import largest_magnitude

BORDER = 1e-7  # a relative slack, coefficient or squared pivot below this may be a tie
MOST_COLUMNS = 2**12  # of a Gram matrix, which then takes 134 MB
_TIE = 1e-12  # a knot within this fraction of a penalty is equal to it

_vectorised = compiled(fastmath={"reassoc", "contract", "nnan", "nsz"})


@_vectorised
def _combine_rows(gram: Floats, rows: Indices, weights: Floats, k: int, out: Floats) -> None:
    """Set `out` (n,) to ``weights[:k] @ gram[rows[:k]]``, four rows at a time."""
    for j in range(out.size):
        out[j] = 0.0
    for i in range(0, k, 4):
        p, a = rows[i], weights[i]
        q, b = (rows[i + 1], weights[i + 1]) if i + 1 < k else (p, 0.0)
        r, c = (rows[i + 2], weights[i + 2]) if i + 2 < k else (p, 0.0)
        s, d = (rows[i + 3], weights[i + 3]) if i + 3 < k else (p, 0.0)
        for j in range(out.size):
            out[j] += a * gram[p, j] + b * gram[q, j] + c * gram[r, j] + d * gram[s, j]


@_vectorised
def _knot(c: float, slope: float, penalty: float) -> float:
    """The penalty at which the size of a correlation, c at present, will equal it."""
    limit = c - penalty * slope  # the correlation if the segment went on to 0
    return float(abs(limit) / max(1.0 - np.copysign(1.0, limit) * slope, _TIE))


@_vectorised
def _next_to_enter(c: Floats, slopes: Floats, signs: Floats, penalty: float) -> tuple[int, float]:
    """The inactive column whose correlation first meets the penalty, and where. All are (n,).

    Knots are ordered as their bits are, and LLVM vectorises a maximum of integers. The last bits,
    which are worth less than `_TIE`, carry the column's number.
    """
    last, top = MOST_COLUMNS - 1, np.int64(0)
    for j in range(c.size):
        bits = np.float64(_knot(c[j], slopes[j], penalty)).view(np.int64)
        top = max(top, (bits | last) - j if signs[j] == 0.0 else np.int64(0))
    if top <= last:
        return 0, 0.0
    first = int(last - (top & last))
    return first, min(_knot(c[first], slopes[first], penalty), penalty)


@_vectorised
def _substitute(L: Floats, k: int, b: Floats, first: int) -> None:
    """Solve ``L[:k, :k] v = b`` in place, where the entries before `first` are already solved."""
    for i in range(first, k):
        total = 0.0
        for j in range(i):
            total += L[i, j] * b[j]
        b[i] = (b[i] - total) / L[i, i]


@_vectorised
def _back_substitute(L: Floats, k: int, b: Floats, out: Floats) -> None:
    """Solve ``L[:k, :k].T out = b``."""
    for i in range(k):
        out[i] = b[i]
    for i in range(k - 1, -1, -1):
        value = out[i] = out[i] / L[i, i]
        for j in range(i):
            out[j] -= value * L[i, j]


@_vectorised
def _delete(L: Floats, k: int, position: int, cosines: Floats, sines: Floats) -> None:
    """Delete a row of the k × k factor, and restore the triangle by Givens rotations."""
    for j in range(position, k - 1):
        for i in range(position):
            L[j, i] = L[j + 1, i]
        carried = L[j + 1, position]
        for i in range(position, j):
            L[j, i] = cosines[i] * carried + sines[i] * L[j + 1, i + 1]
            carried = cosines[i] * L[j + 1, i + 1] - sines[i] * carried
        L[j, j] = np.sqrt(carried**2 + L[j + 1, j + 1] ** 2)
        cosines[j], sines[j] = carried / L[j, j], L[j + 1, j + 1] / L[j, j]


@_vectorised
def follow_paths(
    gram: Floats, correlations: Floats, penalties: Floats, room: int,
    solutions: Floats, falls: Floats, segments: Indices,
) -> None:  # fmt: skip
    """Follow N paths, given AᵀA as `gram` (n, n) and each Aᵀy in `correlations` (N, n).

    `solutions` (N, g, n), which starts at zero, gets x at the decreasing `penalties` (N, g).
    `falls` (s, N) gets the fall of ‖y − Ax‖² on each segment, and `segments` (N,) their number.
    A path is given up after s segments, beyond `room` columns, or at a nearly dependent one.
    """
    n, stops = len(gram), penalties.shape[1]
    c, slopes, signs = np.empty(n), np.empty(n), np.empty(n)
    x, w, d, spare = np.empty(room), np.empty(room), np.empty(room), np.empty(room)
    L, active = np.empty((room, room)), np.empty(room, np.intp)
    for path in range(len(correlations)):
        penalty, k, stop = largest_magnitude(correlations[path]), np.intp(0), 0
        for j in range(n):
            c[j], signs[j] = correlations[path, j], 0.0
        for segment in range(len(falls)):
            # As the penalty falls by t, x grows by t·d and c falls by t·slopes.
            _back_substitute(L, k, w, d)
            _combine_rows(gram, active, d, k, slopes)
            entering, knot = _next_to_enter(c, slopes, signs, penalty)
            leaving, speed = -1, 0.0
            for i in range(k):
                speed += w[i] * w[i]
                if signs[active[i]] * (x[i] + (penalty - knot) * d[i]) < 0.0:
                    leaving, knot = i, min(penalty + x[i] / d[i], penalty)
            while stop < stops and knot <= penalties[path, stop] * (1.0 + _TIE):
                for i in range(k):
                    solutions[path, stop, active[i]] = (
                        x[i] + (penalty - penalties[path, stop]) * d[i]
                    )
                stop += 1
            knot = max(knot, penalties[path, stops - 1])
            falls[segment, path] = (penalty - knot) * (penalty + knot) * speed
            if stop == stops:
                segments[path] = segment + 1 if segment else 0
                break
            step, penalty = penalty - knot, knot
            for i in range(k):
                x[i] += step * d[i]
            for j in range(n):
                c[j] -= step * slopes[j]

            if leaving >= 0:
                signs[active[leaving]] = 0.0
                _delete(L, k, np.intp(leaving), d, spare)
                k -= 1
                for i in range(leaving, k):
                    active[i], x[i] = active[i + 1], x[i + 1]
                    w[i] = signs[active[i]]
                _substitute(L, k, w, np.intp(leaving))
                continue
            if k == room:
                break
            for i in range(k):
                spare[i] = gram[active[i], entering]
            _substitute(L, k, spare, np.intp(0))
            pivot = gram[entering, entering]
            for i in range(k):
                L[k, i] = spare[i]
                pivot -= spare[i] * spare[i]
            if pivot <= BORDER * gram[entering, entering]:
                break
            signs[entering] = w[k] = np.copysign(1.0, c[entering])
            L[k, k], active[k], x[k] = np.sqrt(pivot), entering, 0.0
            _substitute(L, k + 1, w, k)
            k += 1


@_vectorised
def subtract_fits(Y: Floats, X: Floats, atoms: Floats) -> None:
    """Take ``X @ atoms`` from Y (N, m), for a sparse X (N, n) and the columns as rows (n, m)."""
    for row in range(len(X)):
        for j in range(len(atoms)):
            value = X[row, j]
            if value != 0.0:
                for i in range(Y.shape[1]):
                    Y[row, i] -= value * atoms[j, i]


@_vectorised
def summarise(X: Floats, correlations: Floats, lengths: Floats, penalties: Floats) -> Floats:
    """What a certificate needs of each x in X (N, n) and its `correlations` (N, n), in one pass.

    The rows of the result (4, N) are ‖x‖₁, ⟨x, c⟩, ‖c‖∞, and the number of columns that may be
    tied: inactive at the penalty, or active on the verge of zero. `lengths` is (n,).
    """
    out = np.empty((4, len(X)))
    for row in range(len(X)):
        size = product = weight = 0.0
        for j in range(len(lengths)):
            size += abs(X[row, j])
            weight += abs(X[row, j]) * lengths[j]
            product += X[row, j] * correlations[row, j]
        peak = largest_magnitude(correlations[row])
        border, verge, tied = (1.0 - BORDER) * penalties[row], BORDER * weight / len(lengths), 0
        for j in range(len(lengths)):
            tied += (abs(correlations[row, j]) >= border) & (abs(X[row, j]) * lengths[j] < verge)
        out[0, row], out[1, row], out[2, row], out[3, row] = size, product, peak, tied
    return out
