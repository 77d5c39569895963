"""Variational Bayes for X = UVᵀ at a given width, and the changes of width that can be proposed.

The rows of U are N(0, A), those of V are N(0, B), and the noise is N(0, variance). Everything here
is in units in which the observed values have mean square 1. The constants are those of the
book's section "Completion without tuning", and a line is a row of U or of V.
"""

import copy
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy.sparse
import scipy.special

from lowdim._core.checks import Floats
from lowdim._core.products import entries
from lowdim.lowrank._bayes.mixture import Mixture
from lowdim.lowrank._compiled.row_solves import padded, residual_product
from lowdim.lowrank._compiled.sampled_product import sampled_product
from lowdim.lowrank._compiled.variational_pass import pack, unpack, update_lines
from lowdim.lowrank._factors import balancing, ratio, step_norm
from lowdim.lowrank._observed import Lines

LEAST_VARIANCE = 1e-20  # keeps ln τ finite on exact data
LINES_AT_ONCE = 4096  # whose covariances are unpacked together, to bound the memory
_ENTRIES_AT_ONCE = 1 << 20
# New columns need only a rough direction, and a τ that does not shrink them away at once.
_POWER_STEPS, _SPARE_VECTORS = 6, 4
_VARIANCE_DIVISOR = 10


class Data:
    """The observed entries divided by `scale`, without the rows and columns that have none."""

    def __init__(self, by_row: Lines, by_col: Lines, scale: float) -> None:
        self.scale = scale
        self.has_row, self.has_col = ~by_row.empty, ~by_col.empty
        self.by_row = _compact(by_row, self.has_col, scale)
        self.by_col = _compact(by_col, self.has_row, scale)
        self.shape = int(self.has_row.sum()), int(self.has_col.sum())
        self.size = len(by_row.data)
        self.mean_square = float(self.by_row.data @ self.by_row.data) / self.size

    @property
    def rows(self) -> np.ndarray:
        """The row of each entry of `by_row`."""
        return np.repeat(np.arange(self.shape[0], dtype=np.int32), np.diff(self.by_row.indptr))

    def residuals(self, U: Floats, V: Floats) -> Floats:
        """The entries of `by_row`, less those of UVᵀ."""
        indptr, cols, values = self.by_row
        return values - sampled_product(indptr, cols, *map(np.ascontiguousarray, (U, V)))

    def without(self, rows: np.ndarray, cols: np.ndarray) -> "Data":
        """The same shape, with the marked rows and columns emptied."""
        rest = copy.copy(self)
        rest.by_row = _emptied(self.by_row, rows, cols)
        rest.by_col = _emptied(self.by_col, cols, rows)
        rest.size = max(len(rest.by_row.data), 1)
        return rest


def _emptied(lines: Lines, own: np.ndarray, other: np.ndarray) -> Lines:
    kept = ~(np.repeat(own, np.diff(lines.indptr)) | other[lines.indices])
    return Lines(np.append(0, np.cumsum(kept))[lines.indptr], lines.indices[kept], lines.data[kept])


def _compact(lines: Lines, kept: np.ndarray, scale: float) -> Lines:
    indices = lines.indices if kept.all() else (np.cumsum(kept, dtype=np.int32) - 1)[lines.indices]
    return Lines(np.unique(lines.indptr), indices.astype(np.int32, copy=False), lines.data / scale)


class Scales(NamedTuple):
    """What the model of `weighted` adds. Each array multiplies a precision, and averages 1."""

    weights: Floats  # of the noise on each entry of `by_row`
    rows: Floats  # the parts g_i and h_j of the weights
    cols: Floats
    law: Mixture  # of the noise at level 1
    U: Floats  # of each line's prior
    V: Floats
    shapes: tuple[float, float] = (math.inf, math.inf)  # of the Gamma priors on `U` and `V`
    even: bool = False  # whether `rows` and `cols` are held at 1
    noise_variance: float = 1.0  # at weight 1, by `law`; a proposal may hold the posterior's lower


@dataclass(frozen=True, eq=False)
class Posterior:
    """The distribution q, less the covariances of U, which an iteration replaces first."""

    U: Floats  # the means, (n1, width)
    V: Floats
    V_covariance: Floats  # the D_j, packed
    A: Floats  # the prior covariances, (width, width)
    B: Floats
    variance: float  # of the noise, τ
    free_energy: float = math.inf  # known only after an iteration
    scales: Scales | None = None

    @property
    def width(self) -> int:
        """Columns of each factor."""
        return int(self.U.shape[1])


def all_noise(data: Data) -> Posterior:
    """The model of width 0."""
    U, V, prior = np.zeros((data.shape[0], 0)), np.zeros((data.shape[1], 0)), np.zeros((0, 0))
    variance = max(data.mean_square, LEAST_VARIANCE)
    energy = data.size * (math.log(2 * math.pi * variance) + data.mean_square / variance) / 2
    return Posterior(U, V, V, prior, prior, variance, energy)


def update(
    data: Data, old: Posterior, relaxation: float = 1.0, ceiling: float = math.inf
) -> Posterior:
    """One iteration: lower the free energy over U, then V, and then A, B and τ ≤ `ceiling`."""
    if not old.width:
        return all_noise(data)
    n1, n2 = data.shape
    m = data.size
    options = old.variance, relaxation
    u = update_lines(data.by_row, old.U, old.V, old.V_covariance, np.linalg.inv(old.A), *options)
    v = update_lines(data.by_col, old.V, u.mean, u.covariance, np.linalg.inv(old.B), *options)
    A = (u.mean.T @ u.mean + unpack(u.covariance.sum(axis=0))) / n1
    B = (v.mean.T @ v.mean + unpack(v.covariance.sum(axis=0))) / n2
    squares = v.misfit + v.spread
    variance = max(min(squares / m, ceiling), LEAST_VARIANCE)
    priors = n1 * np.linalg.slogdet(A).logabsdet + n2 * np.linalg.slogdet(B).logabsdet
    twice = m * math.log(2 * math.pi * variance) + squares / variance
    twice += priors - u.log_det - v.log_det
    return Posterior(u.mean, v.mean, v.covariance, A, B, variance, float(twice) / 2)


def noise_variance(data: Data, q: Posterior) -> float:
    """The variance of the noise, with the w² ways of refactoring UVᵀ given back to the residual.

    A fixed point of `update` has variance = misfit / spare, where spare is m less the effective
    number of parameters. That number counts all of U and V, which is w² too many.
    """
    misfit = 1.0
    if q.scales is not None:
        misfit = float(q.scales.weights @ data.residuals(q.U, q.V) ** 2)
    elif q.width:
        _, misfit = residual_product(data.by_row, padded(q.U), padded(q.V))
    spare = max(misfit / q.variance, 1.0)
    return max(q.variance * spare / (spare + q.width**2), LEAST_VARIANCE)


def relative_change(old: Posterior, new: Posterior) -> float:
    """‖X_new − X_old‖_F / ‖X_old‖_F, for posteriors of any widths."""
    VtV = old.V.T @ old.V
    size = math.sqrt(max(float(np.vdot(old.U.T @ old.U, VtV)), 0))
    if old.width == new.width:
        distance = step_norm(new.U - old.U, old.V, new.U, new.V - old.V, VtV, new.U.T @ new.U)
    else:
        distance = step_norm(-old.U, old.V, new.U, new.V, VtV, new.U.T @ new.U)
    return ratio(distance, size)


def rotate(q: Posterior) -> Posterior:
    """The same posterior of X, in coordinates where A = B is diagonal and decreasing."""
    if not q.width:
        return q
    for_U, for_V, strengths = balancing(q.A, q.B)
    covariance = np.empty_like(q.V_covariance)
    for start in range(0, len(covariance), LINES_AT_ONCE):
        part = slice(start, start + LINES_AT_ONCE)
        covariance[part] = pack(for_V.T @ unpack(q.V_covariance[part]) @ for_V)
    prior = np.diag(strengths)
    U, V = q.U @ for_U, q.V @ for_V
    return replace(q, U=U, V=V, V_covariance=covariance, A=prior, B=prior)


def mean_fractions(q: Posterior) -> Floats:
    """The book's ρ: the fraction of each rotated column's second moment that is in its means."""
    a, b = (1.0, 1.0) if q.scales is None else (q.scales.U[:, None], q.scales.V[:, None])
    squares = np.maximum(np.mean(a * q.U**2, axis=0), np.mean(b * q.V**2, axis=0))
    return squares / np.diag(q.A)


def keep_columns(q: Posterior, keep: np.ndarray) -> Posterior:
    """The posterior of the columns marked in `keep`."""
    covariance = np.ascontiguousarray(q.V_covariance[:, pack(np.outer(keep, keep))])
    A, B = (prior[np.ix_(keep, keep)] for prior in (q.A, q.B))
    return Posterior(q.U[:, keep], q.V[:, keep], covariance, A, B, q.variance, scales=q.scales)


def find_outliers(q: Posterior) -> tuple[np.ndarray, np.ndarray]:
    """The lines of a rotated posterior whose means pass a length that the prior expects of one."""
    bound = scipy.special.chdtri(q.width, 1 / (len(q.U) + len(q.V)))
    weights = 1 / np.diag(q.A)
    return q.U**2 @ weights > bound, q.V**2 @ weights > bound


def zero_lines(q: Posterior, rows: np.ndarray, cols: np.ndarray) -> Posterior:
    """A start in which the marked lines are zero, so that they have no say in the next update."""
    U = np.where(rows[:, None], 0.0, q.U)
    V, covariance = (np.where(cols[:, None], 0.0, x) for x in (q.V, q.V_covariance))
    return replace(q, U=U, V=V, V_covariance=covariance, free_energy=math.inf)


def _divide_by_root_lengths(residual: Floats, lines: np.ndarray) -> None:
    """In place, and by blocks, which bounds the memory. `lines` has the line of each entry."""
    blocks = [slice(k, k + _ENTRIES_AT_ONCE) for k in range(0, len(lines), _ENTRIES_AT_ONCE)]
    squares = np.zeros(lines.max() + 1)
    for block in blocks:
        np.add.at(squares, lines[block], residual[block] ** 2)
    roots = np.sqrt(np.sqrt(squares + squares.mean() + LEAST_VARIANCE**2))
    for block in blocks:
        residual[block] /= roots[lines[block]]


def add_columns(data: Data, q: Posterior, extra: int, rng: np.random.Generator) -> Posterior:
    """Add columns along the leading singular vectors of the residual.

    Rows and columns of the residual are first divided by the roots of their lengths: with few
    entries, the singular vectors would otherwise sit on the few longest lines.
    """
    n1, n2 = data.shape
    indptr, cols, values = data.by_row
    rows = data.rows
    residual = entries(q.U, q.V, rows, cols)
    np.subtract(values, residual, out=residual)
    if q.scales is not None:  # Bring the lines to one level, and damp the outliers.
        residual *= q.scales.weights / np.sqrt(q.scales.rows[rows] * q.scales.cols[cols])
    for index in (rows, cols):
        _divide_by_root_lengths(residual, index)
    R = scipy.sparse.csr_array((residual, cols, indptr), shape=data.shape)
    V = rng.standard_normal((n2, min(extra + _SPARE_VECTORS, n1, n2)))
    for _ in range(_POWER_STEPS):
        V = R.T @ np.linalg.qr(R @ V).Q
    V = np.linalg.svd(V, full_matrices=False).U[:, :extra]
    if q.scales is not None:
        V /= np.sqrt(q.scales.V)[:, None]

    strength = math.sqrt(q.variance / extra)  # together they could explain all the noise
    width = q.width + extra
    A, B = strength * np.eye(width), strength * np.eye(width)
    A[:-extra, :-extra], B[:-extra, :-extra] = q.A, q.B
    covariance = np.zeros((n2, width * (width + 1) // 2))
    covariance[:, : q.V_covariance.shape[1]] = q.V_covariance
    U = np.hstack([q.U, np.zeros((n1, extra))])
    V = np.hstack([q.V, math.sqrt(n2 * strength) * V])
    return Posterior(U, V, covariance, A, B, q.variance / _VARIANCE_DIVISOR, scales=q.scales)
