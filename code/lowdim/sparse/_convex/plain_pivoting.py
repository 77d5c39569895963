"""The homotopy of `_compiled.pivoting` in NumPy, for problems too small to be worth compiling.

The functions take the same arguments, without the quantised codes, and make the same pivots.
"""

import numpy as np
from scipy.linalg import solve_triangular

from lowdim._core.checks import Floats
from lowdim._core.norm import norm
from lowdim.sparse._compiled.pivoting import DEPENDENT, ROUND_OFF, TIE, Dual, Factors


def back_substitute(R: Floats, k: int, b: Floats) -> Floats:
    """The coefficients of the active columns that give the vector ``b[:k] @ Q[:k]``."""
    if not k:
        return np.zeros(0)
    return np.asarray(solve_triangular(R[:k, :k].T, b[:k], check_finite=False))


def follow_path(
    factors: Factors, dual: Dual, k: int, penalty: float,
    goal: tuple[float, float, int], drops: bool, residuals: Floats,
) -> tuple[int, float, int, bool]:  # fmt: skip
    """Lower the penalty; return k, the penalty, the segments made, and whether it arrived."""
    Q, _, z, w, r, active, signs = factors
    A, lengths, _, p, c, _ = dual
    target, noise, max_active = goal
    for segment in range(len(residuals)):
        z[:k] += _orthogonalise(Q[:k], r)
        if norm(r) <= ROUND_OFF or k == len(r):
            r.fill(0.0)
        misfit, speed = norm(r), norm(w[:k])
        slopes = r @ A if k < len(active) else np.zeros_like(c)
        free = (signs == 0) & (np.abs(slopes) > DEPENDENT * misfit * lengths)
        entering, step = _next_to_enter(c, slopes, free)
        leaving = -1
        if drops:
            leaving, step = _next_to_leave(factors, k, lengths, penalty, entering, step)

        stop = target
        if noise > misfit and k > 0:
            stop = max(stop, np.sqrt((noise - misfit) * (noise + misfit)) / speed)
        knot = penalty / (1.0 + penalty * step)
        arrived = knot <= stop * (1.0 + TIE)
        if arrived:
            knot = min(stop, penalty)
            step = 1.0 / knot - 1.0 / penalty if knot > 0.0 else 0.0
        penalty = float(knot)
        residuals[segment] = np.hypot(misfit, penalty * speed)
        p += step * r
        c += step * slopes
        if arrived or (leaving < 0 and k == max_active):
            return k, penalty, segment + 1, True

        if leaving >= 0:
            _remove(factors, k, leaving)
            k -= 1
        else:
            c[entering] = np.sign(slopes[entering])
            _append(factors, k, entering, c[entering], A[:, entering].copy())
            k += 1
    return k, penalty, len(residuals), False


def _next_to_enter(c: Floats, slopes: Floats, free: np.ndarray) -> tuple[int, float]:
    """The first free column at which |c + step * slopes| reaches 1, and that step."""
    candidates = np.flatnonzero(free)
    if not len(candidates):
        return -1, np.inf
    speeds = np.abs(slopes[candidates])
    slacks = 1.0 - c[candidates] * np.sign(slopes[candidates])
    steps = np.where(slacks > TIE, slacks / speeds, 0.0)
    first = np.argmax(steps <= ((np.maximum(slacks, 0.0) + TIE) / speeds).min())
    return int(candidates[first]), float(steps[first])


def _next_to_leave(
    factors: Factors, k: int, lengths: Floats, penalty: float, entering: int, step: float
) -> tuple[int, float]:
    """The place in `active` of a coefficient that reaches zero before `step`, or -1; its step."""
    _, R, z, w, _, active, signs = factors
    fit, drift = (signs[active[:k]] * back_substitute(R, k, b) for b in (z, w))
    leaving = -1
    for i in np.flatnonzero(-fit * lengths[active[:k]] > ROUND_OFF):
        ratio = (penalty * drift[i] - fit[i]) / fit[i]
        here = ratio / penalty if ratio > TIE else 0.0
        rival = entering if leaving < 0 else active[leaving]
        margin = TIE * (here + 1.0 / penalty)
        if here + margin < step or (here - margin <= step and active[i] < rival):
            leaving, step = int(i), here
    return leaving, step


def _orthogonalise(Q: Floats, v: Floats) -> Floats:
    """Take from v, in place, its part in the span of the rows of Q; return that part's weights."""
    coordinates = np.zeros(len(Q))
    for _ in range(2):
        overlaps = Q @ v
        v -= overlaps @ Q
        coordinates += overlaps
    return coordinates


def _append(factors: Factors, k: int, j: int, sign: float, column: Floats) -> None:
    Q, R, z, w, r, active, signs = factors
    active[k], signs[j] = j, sign
    R[k, :k] = _orthogonalise(Q[:k], column)
    R[k, k] = norm(column)
    Q[k] = column / R[k, k]
    w[k] = (sign - R[k, :k] @ w[:k]) / R[k, k]
    z[k] = Q[k] @ r
    r -= z[k] * Q[k]


def _remove(factors: Factors, k: int, position: int) -> None:
    Q, R, z, w, r, active, signs = factors
    signs[active[position]] = 0.0
    active[position : k - 1] = active[position + 1 : k]
    later = np.tril(R[position + 1 : k, :k], position + 1)
    rotation, triangle = np.linalg.qr(later[:, position:].T, mode="complete")
    R[position : k - 1, :k] = np.hstack([later[:, :position], triangle.T])
    for rotated in (Q, z, w):
        rotated[position:k] = rotation.T @ rotated[position:k]
    r += z[k - 1] * Q[k - 1]
