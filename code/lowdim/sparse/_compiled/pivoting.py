"""Compiled pivoting on a QR factorisation of the active columns of a real matrix.

Keeping Q, and not a Cholesky factor alone, lets the methods tell a dependent column from a nearly
dependent one, and keeps the residual accurate when it is many orders of magnitude smaller than y.
The callers scale y to about unit length. A is m × n, and k of its columns are active. Arrays have
the shapes given in `Factors` and `Dual`; `slopes` is (n,), and `coordinates` at least (k,).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lowdim._core.checks import Floats, Indices
from lowdim._core.jit import compiled
from lowdim.sparse._compiled.quantised import SAFETY, estimate_correlations

_vectorised = compiled(fastmath={"reassoc", "contract"})

ROUND_OFF = 2e-14  # a residual, or a column's share of the fit, below this part of ‖y‖ is zero
DEPENDENT = 1e-11  # a column whose angle to the active span is below this lies in it
TIE = 1e-12  # a correlation or a knot within this fraction of the penalty is equal to it
WORK_PER_CALL = 2**27  # entries of A and Q read before Python may see an interrupt
# Heuristics, not derived:
_CANCELLED = 0.5  # a vector that keeps less of its length is orthogonalised a second time
_STALE = 1e-2  # so is r, when it has fallen by this factor and its round-off has not
_GATHER_COST = 32  # reading one column of A in this many costs about as much as a pass
_FREE_GATHERS = 8  # and so many may always be read


class Factors(NamedTuple):
    """The active columns S, with signs s, as ``A[:, S] = Q[:k].T @ R[:k, :k].T``.

    The Lasso solution with this support and these signs solves ``R.T x = z - penalty * w``.
    There is room for d = min(m, n) columns.
    """

    Q: Floats  # (d, m), orthonormal rows
    R: Floats  # (d, d), lower triangular, so that a column of the usual factor is contiguous
    z: Floats  # (d,), Q y
    w: Floats  # (d,), the solution of R w = s
    r: Floats  # (m,), the least-squares residual y − Qᵀz
    active: Indices  # (d,), S
    signs: Floats  # (n,), s on S and 0 elsewhere


class Dual(NamedTuple):
    """The homotopy's dual point, the columns that constrain it, and its correlations with them."""

    A: Floats  # (m, n)
    lengths: Floats  # (n,), of the columns
    codes: NDArray[np.int16]  # from `int16_columns`; or empty
    p: Floats  # (m,), (y − Ax) / penalty
    c: Floats  # (n,), Aᵀp
    c_errors: Floats  # (n,), bounds on the error that `codes` has left in c


@_vectorised
def _dot(a: Floats, b: Floats, size: int) -> float:
    """⟨a[:size], b[:size]⟩. A size saves making slices, and a loop the cost of calling BLAS."""
    total = 0.0
    for i in range(size):
        total += a[i] * b[i]
    return total


@_vectorised
def _add_multiple(target: Floats, factor: float, source: Floats, size: int) -> None:
    for i in range(size):
        target[i] += factor * source[i]


@_vectorised
def _rotate(a: Floats, b: Floats, cosine: float, sine: float) -> None:
    for i in range(a.size):
        a[i], b[i] = cosine * a[i] + sine * b[i], cosine * b[i] - sine * a[i]


@_vectorised
def _deflate_four(Q: Floats, i: int, v: Floats, coordinates: Floats) -> None:
    """A Gram-Schmidt step against rows i to i + 3 of Q, which share their reads of v (m,)."""
    a = b = c = d = 0.0
    for t in range(v.size):
        a += Q[i, t] * v[t]
        b += Q[i + 1, t] * v[t]
        c += Q[i + 2, t] * v[t]
        d += Q[i + 3, t] * v[t]
    for t in range(v.size):
        v[t] -= a * Q[i, t] + b * Q[i + 1, t] + c * Q[i + 2, t] + d * Q[i + 3, t]
    coordinates[i] += a
    coordinates[i + 1] += b
    coordinates[i + 2] += c
    coordinates[i + 3] += d


@compiled
def _orthogonalise(Q: Floats, k: int, v: Floats, coordinates: Floats) -> float:
    """Move the part of v (m,) in the span of Q[:k] to `coordinates`; return the rest's length."""
    m = v.size
    length = np.sqrt(_dot(v, v, m))
    for _ in range(2):
        for i in range(0, k - 3, 4):
            _deflate_four(Q, i, v, coordinates)
        for i in range(k - k % 4, k):
            overlap = _dot(Q[i], v, m)
            _add_multiple(v, -overlap, Q[i], m)
            coordinates[i] += overlap
        before = length
        length = np.sqrt(_dot(v, v, m))
        if length > _CANCELLED * before:
            break
    return length


@compiled
def back_substitute(R: Floats, k: int, b: Floats) -> Floats:
    """The coefficients of the active columns that give the vector ``b[:k] @ Q[:k]``."""
    x = b[:k].copy()
    for j in range(k - 1, -1, -1):
        x[j] /= R[j, j]
        _add_multiple(x, -x[j], R[j], j)
    return x


@_vectorised
def _back_substitute_both(R: Floats, k: int, z: Floats, w: Floats) -> tuple[Floats, Floats]:
    """`back_substitute` for z and for w in one pass over R, two columns at a time."""
    u, v = z[:k].copy(), w[:k].copy()
    for j in range(k - 1, 0, -2):
        a, c = u[j] / R[j, j], v[j] / R[j, j]
        b = (u[j - 1] - a * R[j, j - 1]) / R[j - 1, j - 1]
        d = (v[j - 1] - c * R[j, j - 1]) / R[j - 1, j - 1]
        u[j], u[j - 1], v[j], v[j - 1] = a, b, c, d
        for i in range(j - 1):
            last, previous = R[j, i], R[j - 1, i]
            u[i] -= a * last + b * previous
            v[i] -= c * last + d * previous
    if k % 2:
        u[0] /= R[0, 0]
        v[0] /= R[0, 0]
    return u, v


@compiled
def _append(
    factors: Factors, k: int, j: int, sign: float, coordinates: Floats, rest: Floats, length: float
) -> None:
    """Make column j active. `_orthogonalise` has split it into `coordinates` and `rest` (m,)."""
    Q, R, z, w, r, active, signs = factors
    active[k] = j
    signs[j] = sign
    for i in range(r.size):
        Q[k, i] = rest[i] / length
    for i in range(k):
        R[k, i] = coordinates[i]
    R[k, k] = length
    w[k] = (sign - _dot(coordinates, w, k)) / length
    z[k] = _dot(Q[k], r, r.size)
    _add_multiple(r, -z[k], Q[k], r.size)


@compiled
def _remove(factors: Factors, k: int, position: int) -> None:
    """Delete one of the k active columns, restoring the triangle by Givens rotations."""
    Q, R, z, w, r, active, signs = factors
    signs[active[position]] = 0.0
    cosines, sines = np.empty(k), np.empty(k)
    for j in range(position, k - 1):
        active[j] = active[j + 1]
        old, new = R[j + 1], R[j]
        for i in range(position):
            new[i] = old[i]
        carried = old[position]
        for i in range(position, j):
            new[i] = cosines[i] * carried + sines[i] * old[i + 1]
            carried = cosines[i] * old[i + 1] - sines[i] * carried
        new[j] = np.hypot(carried, old[j + 1])
        cosine, sine = carried / new[j], old[j + 1] / new[j]
        cosines[j], sines[j] = cosine, sine
        _rotate(Q[j], Q[j + 1], cosine, sine)
        z[j], z[j + 1] = cosine * z[j] + sine * z[j + 1], cosine * z[j + 1] - sine * z[j]
        w[j], w[j + 1] = cosine * w[j] + sine * w[j + 1], cosine * w[j + 1] - sine * w[j]
    _add_multiple(r, z[k - 1], Q[k - 1], r.size)


@compiled
def _next_to_enter(dual: Dual, signs: Floats, slopes: Floats, misfit: float) -> tuple[int, float]:
    """The first inactive column at which |c + step * slopes| reaches 1, and that step.

    A later column must be ahead of an earlier one by more than `TIE`. `misfit` is ‖r‖.
    """
    c, lengths = dual.c, dual.lengths
    floor = DEPENDENT * misfit
    first, step = -1, np.inf
    for j in range(c.size):
        speed = abs(slopes[j])
        slack = 1.0 - c[j] * np.copysign(1.0, slopes[j])
        if slack + TIE < step * speed and signs[j] == 0.0 and speed > floor * lengths[j]:
            if slack <= TIE:
                return j, 0.0
            first, step = j, slack / speed
    return first, step


@compiled
def _next_to_enter_quantised(
    dual: Dual, signs: Floats, r: Floats, misfit: float, backwards: bool,
    slopes: Floats, slope_errors: Floats,
) -> tuple[int, float]:  # fmt: skip
    """`_next_to_enter` from the codes. It fills in `slopes`, and `slope_errors` (n,).

    Some column must have entered by the step `latest`. Only those that may have are read from A,
    which makes their correlations and slopes exact. The column is -1 if they are too many, or if
    none enters.
    """
    A, lengths, codes, p, c, c_errors = dual
    m, n = A.shape
    unit_error = estimate_correlations(codes, lengths, signs, r, misfit, backwards, slopes)
    fastest = np.int64(0)  # the bits of the largest 1 / step: LLVM vectorises an integer maximum
    for j in range(n):
        slope_errors[j] = unit_error * lengths[j]
        slack = 1.0 - c[j] * np.copysign(1.0, slopes[j]) + c_errors[j]
        speed = abs(slopes[j]) - slope_errors[j]
        rate = speed / max(slack, TIE) if speed > DEPENDENT * misfit * lengths[j] else 0.0
        fastest = max(fastest, np.float64(rate).view(np.int64))
    first, step = -1, np.inf
    if fastest == 0:
        return first, step
    latest = 1.0 / np.int64(fastest).view(np.float64)
    possible, column = np.empty(n, np.bool_), np.empty(m)
    for j in range(n):
        reach = max(abs(c[j] + latest * slopes[j]) + latest * slope_errors[j], abs(c[j]))
        possible[j] = (reach + c_errors[j] >= 1.0 - SAFETY) & (signs[j] == 0.0)
    gathers = _FREE_GATHERS + n // _GATHER_COST
    for j in range(n):
        if not possible[j]:
            continue
        gathers -= 1
        if gathers < 0:
            return -1, np.inf
        for i in range(m):
            column[i] = A[i, j]
        correlation, slope = _dot(column, p, m), _dot(column, r, m)
        c[j], slopes[j] = correlation, slope
        c_errors[j] = slope_errors[j] = 0.0
        slack = 1.0 - correlation * np.copysign(1.0, slope)
        if slack + TIE < step * abs(slope) and abs(slope) > DEPENDENT * misfit * lengths[j]:
            if slack <= TIE:
                return j, 0.0
            first, step = j, slack / abs(slope)
    return first, step


@compiled
def follow_path(
    factors: Factors, dual: Dual, k: int, penalty: float,
    goal: tuple[float, float, int], drops: bool, residuals: Floats,
) -> tuple[int, float, int, bool]:  # fmt: skip
    """Lower the penalty, updating `factors` and `dual` in place. Columns leave only if `drops`.

    The `goal` is a penalty, a length of the residual and a number of active columns; the path
    arrives at whichever comes first. Between knots p moves along r, linearly in 1 / penalty, so it
    does not vanish with the penalty, and the last p is a certificate for basis pursuit. A column in
    the active span is orthogonal to r and never enters. Ties go to the smallest index, one pivot at
    a time, which is Murty's rule against cycling.

    The codes, if there are any, rule out all but a few columns at each knot, and change no pivot.
    Where they are not enough, A is read in full, for twice as many segments each time.

    Each segment puts ‖y − Ax‖ at its end in `residuals` (segments,). The path pauses when that is
    full, or after `WORK_PER_CALL`. Returns k, the penalty, the segments made, and if it arrived.
    """
    Q, R, z, w, r, active, signs = factors
    A, lengths, codes, p, c, c_errors = dual
    target, noise, max_active = goal
    m, n = A.shape
    slopes, slope_errors = np.zeros(n), np.zeros(n)  # Aᵀr, the rate at which c moves
    largest = np.inf  # of ‖r‖ since it was last orthogonalised
    resume, wait = 0, 1  # the segment at which to try the codes again, and the next pause
    segments = min(len(residuals), 1 + WORK_PER_CALL // (m * (n + 2 * active.size)))
    for segment in range(segments):
        misfit = np.sqrt(_dot(r, r, m))
        largest = max(largest, misfit)
        if misfit < _STALE * largest:
            largest = misfit = _orthogonalise(Q, k, r, z)

        entering, step = -1, np.inf  # the step is the growth of 1 / penalty
        slope_errors.fill(0.0)
        if misfit <= ROUND_OFF or k == m:
            misfit = 0.0
            r.fill(0.0)
        if misfit == 0.0 or k == active.size:
            slopes.fill(0.0)
        else:
            if codes.size and segment >= resume:
                entering, step = _next_to_enter_quantised(
                    dual, signs, r, misfit, segment % 2 == 1, slopes, slope_errors
                )
                if entering < 0:
                    np.dot(p, A, c)
                    c_errors.fill(0.0)
                    slope_errors.fill(0.0)
                    resume = segment + wait
                    wait *= 2
            if entering < 0:
                np.dot(r, A, slopes)
                entering, step = _next_to_enter(dual, signs, slopes, misfit)

        leaving = -1  # the place in `active` of a coefficient that reaches zero sooner
        if drops:
            fit, drift = _back_substitute_both(R, k, z, w)  # here x = fit − penalty·drift
            for i in range(k):
                j = active[i]
                overshoot = -signs[j] * fit[i]
                if overshoot * lengths[j] > ROUND_OFF:
                    ratio = signs[j] * (fit[i] - penalty * drift[i]) / overshoot
                    here = ratio / penalty if ratio > TIE else 0.0
                    rival = entering if leaving < 0 else active[leaving]
                    margin = TIE * (here + 1.0 / penalty)
                    if here + margin < step or (here - margin <= step and j < rival):
                        leaving, step = i, here

        stop = target
        if noise > misfit and k > 0:  # ‖y − Ax‖² = ‖r‖² + penalty²·‖w‖²
            stop = max(stop, np.sqrt((noise - misfit) * (noise + misfit) / _dot(w, w, k)))
        knot = penalty / (1.0 + penalty * step)
        arrived = knot <= stop * (1.0 + TIE)
        if arrived:
            knot = min(stop, penalty)
            step = 1.0 / knot - 1.0 / penalty if knot > 0.0 else 0.0
        penalty = knot
        residuals[segment] = np.hypot(misfit, penalty * np.sqrt(_dot(w, w, k)))
        _add_multiple(p, step, r, m)
        _add_multiple(c, step, slopes, n)
        if codes.size:
            _add_multiple(c_errors, step, slope_errors, n)
        if arrived or (leaving < 0 and k == max_active):
            return k, penalty, segment + 1, True

        # Without the casts, numba would compile each callee again for the literal -1.
        if leaving >= 0:
            _remove(factors, k, np.intp(leaving))
            k -= 1
        else:
            c[entering] = np.copysign(1.0, slopes[entering])
            coordinates, rest = np.zeros(k), A[:, entering].copy()
            length = _orthogonalise(Q, k, rest, coordinates)
            _append(factors, k, np.intp(entering), c[entering], coordinates, rest, length)
            k += 1
    return k, penalty, segments, False


@compiled
def admit_violators(
    factors: Factors, k: int, columns: Floats, candidates: Indices, lengths: Floats,
    residual: Floats, penalty: float, threshold: float, max_pivots: int,
) -> tuple[int, int]:  # fmt: skip
    """Goldfarb and Idnani's method on the Lasso's dual, among some candidate columns.

    `columns` (b, m) holds the columns numbered `candidates` (b,), and `residual` (m,) is y − Ax.
    While a candidate has a correlation with it above `threshold`, raise the coefficient of the
    worst until its correlation equals the penalty, keeping the active correlations fixed and
    dropping each coefficient that reaches zero. Every such move lowers the objective, so ties
    cannot make it cycle. Returns the number of active columns and the pivots.
    """
    Q, R, z, w, r, active, signs = factors
    pivots = 0
    while pivots < max_pivots:
        correlations = np.dot(columns, residual)
        best, worst = -1, 0.0
        for i in range(candidates.size):
            excess = (abs(correlations[i]) - threshold) / lengths[candidates[i]]
            if excess > worst * (1.0 + TIE) and signs[candidates[i]] == 0.0:
                best, worst = i, excess
        if best < 0:
            break
        j = candidates[best]
        sign = np.copysign(1.0, correlations[best])
        excess = abs(correlations[best]) - penalty
        coefficient = 0.0
        while True:
            pivots += 1
            coordinates, rest = np.zeros(k), columns[best].copy()
            length = _orthogonalise(Q, k, rest, coordinates)
            independent = length > DEPENDENT * lengths[j] and k < active.size
            step = excess / length**2 if independent else np.inf
            x = np.empty(k)
            for i in range(k):
                x[i] = z[i] - penalty * w[i] - sign * coefficient * coordinates[i]
            x = back_substitute(R, k, x)
            exchange = back_substitute(R, k, coordinates)  # what x gives up for a unit of column j
            leaving = -1
            for i in range(k):
                speed = sign * signs[active[i]] * exchange[i]
                size = max(signs[active[i]] * x[i], 0.0)
                if speed * lengths[active[i]] > DEPENDENT * lengths[j] and size < step * speed:
                    leaving, step = i, size / speed
            if step == np.inf:
                return k, pivots
            _add_multiple(residual, -sign * step, rest, r.size)
            if leaving < 0:
                _append(factors, k, j, sign, coordinates, rest, length)
                k += 1
                break
            coefficient += step
            excess -= step * length**2
            _remove(factors, k, np.intp(leaving))
            k -= 1
    return k, pivots
