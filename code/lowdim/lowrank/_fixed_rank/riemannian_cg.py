"""Conjugate gradients on the manifold of matrices of one rank."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lowdim._core import checks
from lowdim._core._compiled.threads import serial_blas
from lowdim._core.checks import Floats, Seed
from lowdim.lowrank._compiled.sampled_product import sampled_product
from lowdim.lowrank._completion import Completion
from lowdim.lowrank._factors import ratio, truncated
from lowdim.lowrank._fixed_rank.start import spectral
from lowdim.lowrank._iterate import Callback, Step, iterate
from lowdim.lowrank._nuclear.partial_svd import Factors, Sample, SparsePlusLowRank
from lowdim.lowrank._observed import Observed, ObservedLike, as_observed

_ARMIJO = 1e-4  # the share of the first-order decrease that a step must achieve
_HALVINGS = 30
_COSINE = 0.1  # a direction with no more than this cosine to the steepest one is replaced by it


def riemannian_cg(
    seen: ObservedLike,
    rank: int,
    *,
    stall: float | None = None,
    tol: float = 1e-8,
    max_iter: int = 5000,
    seed: Seed = 0,
    callback: Callback | None = None,
) -> Completion:
    """Fit a matrix of a given rank by Riemannian conjugate gradients (LRGeomCG).

    Minimises f(X) = ½‖P_Ω(M − X)‖_F² over matrices of that rank, from the truncated SVD of
    P_Ω(M)/p for a share p of entries seen. With P_T the projection on the tangent space at X, an
    iteration takes G = P_T P_Ω(M − X) and the direction D = G + β·P_T(D_old), where
    β = max(0, ⟨G, G − P_T(G_old)⟩ / ‖G_old‖²). It resets D to G if their cosine is at most 0.1.
    The new X is the truncated SVD of X + tD, where t minimises f(X + tD) and is then halved until
    f falls by 1e-4·t⟨G, D⟩. So f never rises. An iteration takes O(mr + (n1 + n2)r²) operations.

    Parameters
    ----------
    rank : int
        At most min(n1, n2).
    stall : float, optional
        If given, the rank starts at 1 and rises in stages, as in Riemannian pursuit, which is far
        better for an ill-conditioned matrix. An iteration that lowers f by less than this share,
        such as 0.01, also adds the best multiple of the leading singular pair of the part of
        P_Ω(M − X) outside the tangent space. The conjugate directions then start afresh.
    tol : float
        Stop when ‖X_new − X‖_F / ‖X‖_F < tol.
    seen, max_iter, seed, callback
        As for `arls`. The seed only starts the Lanczos iterations.

    Returns
    -------
    Completion

    References
    ----------
    Vandereycken, Low-rank matrix completion by Riemannian optimization, 2013.
    Tan, Tsang, Wang, Vandereycken and Pan, Riemannian pursuit for big matrix recovery, 2014.

    Examples
    --------
    >>> from lowdim import datasets, lowrank
    >>> problem = datasets.completion_problem((60, 80), 3, observed=0.4, condition=1000)
    >>> fit = lowrank.riemannian_cg(problem.seen, 3, stall=0.01)
    >>> fit.converged, fit.rank, lowrank.relative_error(fit, problem.truth) < 1e-6
    (True, 3, True)
    """
    seen = as_observed(seen)
    rank = checks.count("rank", rank, at_most=min(seen.shape))
    if stall is not None:
        stall = checks.number("stall", stall, at_most=1)
    rng = checks.solver_generator("seed", seed)
    with serial_blas():
        steps = _steps(seen, rank, stall, tol, rng)
        return iterate("riemannian_cg", steps, seen, tol, max_iter, callback)


class _Point(NamedTuple):
    """X = U diag(s) Vᵀ, and the data minus X on the observed positions."""

    U: Floats
    s: Floats
    V: Floats
    residual: Floats

    @property
    def factors(self) -> Factors:
        return Factors(self.U * self.s, self.V)

    @property
    def misfit(self) -> float:
        return float(self.residual @ self.residual) / 2

    def project(self, ZV: Floats, ZtU: Floats) -> Floats:
        """P_T(Z) = AVᵀ + UBᵀ with B ⊥ V, as A on top of B. This form keeps inner products."""
        return np.vstack([ZV, ZtU - self.V @ (self.V.T @ ZtU)])

    def expand(self, tangent: Floats) -> Factors:
        """A tangent vector as a product of two factors."""
        n1 = len(self.U)
        return Factors(np.hstack([tangent[:n1], self.U]), np.hstack([self.V, tangent[n1:]]))

    def transport(self, tangent: Floats, origin: "_Point") -> Floats:
        """The projection of a vector that is tangent at `origin`."""
        left, right = origin.expand(tangent)
        return self.project(left @ (right.T @ self.V), right @ (left.T @ self.U))


def _point(sample: Sample, U: Floats, s: Floats, V: Floats) -> _Point:
    return _Point(U, s, V, sample.residual(Factors(U * s, V)))


def _steps(
    seen: Observed, rank: int, stall: float | None, tol: float, rng: np.random.Generator
) -> Iterator[Step]:
    sample = Sample(seen)
    U, s, V = spectral(seen, rank if stall is None else 1, rng)
    X = _point(sample, U, s / sample.scale, V)
    R = sample.matrix(X.residual.copy())
    Rt = R.T  # shares its values with R
    last: tuple[_Point, Floats, Floats] | None = None
    while True:
        R.data[:] = X.residual
        steepest = X.project(R @ X.V, Rt @ X.U)
        direction = steepest if last is None else _conjugate(X, steepest, *last)
        new, distance = _search(seen, sample, X, direction)
        last = X, steepest, direction
        size = float(np.linalg.norm(X.s))
        growing = stall is not None and len(X.s) < rank
        if growing and (ratio(new.misfit, X.misfit) >= 1 - (stall or 0) or distance < tol * size):
            new, last = _widened(seen, sample, new, rng), None
            distance = new.factors.distance(X.factors)
        X = new
        shown = Factors(X.U * (sample.scale * X.s), X.V.copy())
        sample.clear_unobserved(shown)
        yield Step(*shown, sample.scale**2 * X.misfit, ratio(distance, size))


def _conjugate(
    X: _Point, steepest: Floats, old: _Point, old_steepest: Floats, old_direction: Floats
) -> Floats:
    """The direction of Polak and Ribière."""
    gain = float(np.vdot(steepest, steepest - X.transport(old_steepest, old)))
    scale = float(np.vdot(old_steepest, old_steepest))
    if gain <= 0 or scale == 0:
        return steepest
    direction = steepest + gain / scale * X.transport(old_direction, old)
    lengths = np.linalg.norm(direction) * np.linalg.norm(steepest)
    return direction if np.vdot(direction, steepest) > _COSINE * lengths else steepest


def _best_multiple(seen: Observed, X: _Point, D: Factors) -> tuple[float, float]:
    """The t that minimises f(X + tD), and the rate at which f falls at t = 0."""
    sampled = sampled_product(seen._by_row.indptr, seen._by_row.indices, *D)
    slope, curvature = float(sampled @ X.residual), float(sampled @ sampled)
    return slope / curvature if curvature else 0.0, slope


def _search(seen: Observed, sample: Sample, X: _Point, direction: Floats) -> tuple[_Point, float]:
    """The next point and its distance from X. It is X if rounding hides every decrease."""
    t, slope = _best_multiple(seen, X, X.expand(direction))
    here = np.vstack([X.U * X.s, np.zeros_like(X.V)])  # X lies in its own tangent space
    for _ in range(_HALVINGS):
        new = _point(sample, *truncated(*X.expand(here + t * direction), len(X.s)))
        if X.misfit - new.misfit >= _ARMIJO * t * slope:
            return new, new.factors.distance(X.factors)
        t /= 2
    return X, 0.0


def _widened(seen: Observed, sample: Sample, X: _Point, rng: np.random.Generator) -> _Point:
    """X plus the best multiple of the leading singular pair of the residual's normal part."""
    R = sample.matrix(X.residual)
    left, right = X.expand(X.project(R @ X.V, R.T @ X.U))
    normal = SparsePlusLowRank(R, Factors(-left, right))
    _, v = normal.leading(rng)
    u = normal.times(v)
    t, _ = _best_multiple(seen, X, Factors(u, np.ascontiguousarray(v)))
    wider = np.hstack([X.U * X.s, t * u]), np.hstack([X.V, v])
    return _point(sample, *truncated(*wider, len(X.s) + 1))
