"""Variational sparse Bayesian learning (VSBL)."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from lowdim._core import checks
from lowdim._core._compiled.threads import serial_blas
from lowdim._core.checks import Floats, Seed
from lowdim._core.products import entries
from lowdim.lowrank._completion import Completion
from lowdim.lowrank._factors import core, ratio
from lowdim.lowrank._iterate import Callback, Step, iterate
from lowdim.lowrank._observed import Observed, ObservedLike, as_observed

_DEAD = 1e-8  # a column is dropped when its means hold less than this share of its second moment
_LEAST_VARIANCE = 1e-12  # in units of the data: keeps the systems invertible on exact data


def vsbl(
    seen: ObservedLike,
    *,
    max_rank: int | None = None,
    tol: float = 1e-6,
    max_iter: int = 5000,
    seed: Seed = 0,
    callback: Callback | None = None,
) -> Completion:
    """Complete a matrix by variational sparse Bayesian learning, which needs no penalty.

    The observed entries are those of UVᵀ plus Gaussian noise of precision β. The entries of column
    l of both factors have the prior N(0, 1/γ_l). The posterior of row i of U is approximated by
    N(a_i, A_i), and that of row j of V by N(b_j, B_j). An iteration sets::

        A_i = (β Σ_j (b_j b_jᵀ + B_j) + diag(γ))⁻¹,    a_i = β A_i Σ_j M_ij b_j,

    summed over the row's observed entries, then B_j and b_j likewise, and then::

        γ_l = (n1 + n2) / E(‖u_l‖² + ‖v_l‖²),    β = m / E‖P_Ω(M − UVᵀ)‖_F².

    Each update lowers the free energy, which is the ``"objective"`` of the history::

        (β/2) E‖P_Ω(M − UVᵀ)‖_F² + (m/2) ln(2π/β) + KL(approximation ‖ prior).

    The estimate is the product of the means. For m entries and L columns, an iteration takes
    O(mL² + (n1 + n2)L³) operations and O(m + (n1 + n2)L²) memory.

    Parameters
    ----------
    max_rank : int, optional
        The starting width L, at most min(n1, n2). By default, the largest rank that has no more
        degrees of freedom than there are entries. A smaller one saves time on large problems.
    seed : int or Generator
        For the partial SVD of the start. It affects the answer only through rounding and ties.
    seen, tol, max_iter, callback
        As for `arls`.

    Returns
    -------
    Completion

    Notes
    -----
    The updates are those of the paper, in the limit of flat hyperpriors on ln γ_l and ln β. The
    means start at the balanced leading singular factors of the zero-filled data. With c the root
    mean square of that matrix, the covariances start at cI, γ_l at 1/c and β at 1/c². The authors'
    program starts γ_l at c, which depends on the units of the data. It drops a column when γ_l
    exceeds 10⁴ times the least; here one is dropped when its means have vanished. The noise level
    is held above 10⁻⁶c. Weak components can be lost in the first iterations, and never return;
    a handful of entries may be explained as noise altogether, which gives rank 0.

    References
    ----------
    S. D. Babacan, M. Luessi, R. Molina and A. K. Katsaggelos, "Sparse Bayesian methods for
    low-rank matrix estimation", IEEE Transactions on Signal Processing 60(8), 2012.

    Examples
    --------
    >>> from lowdim import datasets, lowrank
    >>> problem = datasets.completion_problem((60, 80), 3, observed=0.5, noise=0.1)
    >>> fit = lowrank.vsbl(problem.seen)
    >>> fit.rank, lowrank.relative_error(fit, problem.truth) < 0.05
    (3, True)
    """
    seen = as_observed(seen)
    if max_rank is None:
        ranks = np.arange(1, min(seen.shape) + 1)
        max_rank = max(1, int(np.sum(ranks * (sum(seen.shape) - ranks) <= len(seen))))
    width = checks.count("max_rank", max_rank, at_most=min(seen.shape))
    rng = checks.solver_generator("seed", seed)
    with serial_blas():
        return iterate("vsbl", _steps(seen, width, rng), seen, tol, max_iter, callback)


class _Rows(NamedTuple):
    """Independent Gaussian rows of a factor: means (n, L) and covariances (n, L, L)."""

    mean: Floats
    cov: Floats

    def outer(self) -> Floats:
        return self.mean[:, :, None] * self.mean[:, None, :]

    def columns(self, keep: np.ndarray) -> "_Rows":
        return _Rows(self.mean[:, keep], self.cov[:, keep][:, :, keep])


def _steps(seen: Observed, width: int, rng: np.random.Generator) -> Iterator[Step]:
    """The iteration, in units that give the zero-filled data a mean square of 1."""
    n1, n2 = seen.shape
    m = len(seen)
    unit = float(np.linalg.norm(seen.values)) / math.sqrt(n1 * n2)
    while unit == 0:
        yield Step(np.zeros((n1, 0)), np.zeros((n2, 0)), 0.0, 0.0)
    values = seen.values / unit
    where = seen.rows, seen.cols
    Y = scipy.sparse.csr_array((values, where), shape=seen.shape)
    mask = scipy.sparse.csr_array((np.ones(m), where), shape=seen.shape)
    U, V = (_Rows(f, np.tile(np.eye(width), (len(f), 1, 1))) for f in _start(Y, width, rng))
    gamma, beta = np.ones(width), 1.0
    while True:
        old_left, old_right = U.mean, V.mean
        U = _update(_sums(mask, V.outer() + V.cov), Y @ V.mean, gamma, beta)
        U_cov = _sums(mask.T, U.cov)
        U_moment = _sums(mask.T, U.outer()) + U_cov
        V = _update(U_moment, Y.T @ U.mean, gamma, beta)

        squares = np.sum(U.mean**2, axis=0) + np.sum(V.mean**2, axis=0)
        moments = squares + np.einsum("ill->l", U.cov) + np.einsum("jll->l", V.cov)
        gamma = (n1 + n2) / moments
        # A sum of non-negative terms, so that nothing cancels when the fit is close.
        misfit = np.sum((values - entries(U.mean, V.mean, *where)) ** 2)
        misfit += np.vdot(U_moment, V.cov) + np.vdot(U_cov, V.outer())
        beta = 1 / max(float(misfit) / m, _LEAST_VARIANCE)
        # With this γ, the traces in the divergence cancel against its constant.
        log_volume = sum(np.linalg.slogdet(rows.cov).logabsdet.sum() for rows in (U, V))
        divergence = -(log_volume + (n1 + n2) * np.log(gamma).sum()) / 2
        energy = (beta * misfit + m * math.log(2 * math.pi * unit**2 / beta)) / 2 + divergence

        alive = squares > _DEAD * moments
        if not alive.all():
            U, V, gamma = U.columns(alive), V.columns(alive), gamma[alive]
        step = core(np.hstack([U.mean, -old_left]), np.hstack([V.mean, old_right]))
        size = core(old_left, old_right)
        change = ratio(float(np.linalg.norm(step)), float(np.linalg.norm(size)))
        yield Step(math.sqrt(unit) * U.mean, math.sqrt(unit) * V.mean, float(energy), change)


def _start(
    Y: scipy.sparse.csr_array, width: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Balanced factors of the best approximation to Y of rank `width`."""
    if 2 * width >= min(Y.shape):  # the dense matrix is at most twice the size of the factors
        left, s, right = np.linalg.svd(Y.toarray(), full_matrices=False)
    else:
        left, s, right = scipy.sparse.linalg.svds(Y, width, v0=rng.standard_normal(min(Y.shape)))
    top = np.argsort(-s)[:width]
    return left[:, top] * np.sqrt(s[top]), right[top].T * np.sqrt(s[top])


def _sums(mask: scipy.sparse.sparray, matrices: Floats) -> Floats:
    """For each row of `mask`, the sum of the matrices that it marks."""
    n, width, _ = matrices.shape
    total = mask @ matrices.reshape(n, width * width)
    return np.asarray(total).reshape(len(total), width, width)


def _update(moment: Floats, rhs: Floats, gamma: Floats, beta: float) -> _Rows:
    """The best Gaussian for each row, given the other factor's sums over its observed entries."""
    precision = beta * moment + np.diag(gamma)
    cov = np.linalg.inv(precision)
    # Solving again keeps the fit exact where a row has fewer entries than there are columns.
    mean = np.linalg.solve(precision, beta * rhs[:, :, None])[:, :, 0]
    return _Rows(np.asarray(mean, dtype=np.float64), (cov + cov.mT) / 2)
