"""MC-ARLS, MC-AIRWLS, MC-FARLS and MC-FAIRWLS: two penalties, each with two updates.

                 _exact_update   _majorised_update
    _Ridge       arls            farls
    _Reweighted  airwls          fairwls

`_steps` is the loop that they share.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lowdim._core import checks
from lowdim._core._compiled.threads import serial_blas
from lowdim._core.checks import Floats, Seed
from lowdim.lowrank._compiled.row_solves import (
    padded,
    residual_product,
    sampled_square,
    solve_lines,
)
from lowdim.lowrank._compiled.tall import added, cross, descent, mapped
from lowdim.lowrank._completion import Completion
from lowdim.lowrank._factors import balancing, ratio, step_norm
from lowdim.lowrank._iterate import Callback, Step, iterate
from lowdim.lowrank._observed import Lines, Observed, ObservedLike, as_observed
from lowdim.lowrank._start import Init, data_scale, starting_factors

_EPSILON = float(np.finfo(np.float64).eps)
_SMOOTHING = 1e-6  # the default η against the size of a factor's entries: small, but not rounding
_LEAST_WEIGHT = 1e-12  # of a diagonal entry of VᵀV, so that VᵀV + D can be inverted accurately
_MOST_SPREAD = 1e6  # of the singular values of X, for balancing: the Gram matrices square it


def arls(
    seen: ObservedLike,
    *,
    penalty: float,
    max_rank: int,
    tol: float = 1e-4,
    max_iter: int = 5000,
    init: Init = None,
    seed: Seed = 0,
    callback: Callback | None = None,
) -> Completion:
    """Complete a matrix by alternating ridge regressions (MC-ARLS).

    Minimises ½‖P_Ω(M − UVᵀ)‖_F² + (λ/2)(‖U‖_F² + ‖V‖_F²) over factors with L columns. An iteration
    replaces each row of U by (Σ_j v_j v_jᵀ + λI)⁻¹ Σ_j M_ij v_j, summed over that row's observed
    entries, and then each row of V likewise. It costs O(mL² + (n1 + n2)L³) for m entries.

    Parameters
    ----------
    seen : Observed, array with NaN, masked array or SciPy sparse array
        The observed entries of an n1×n2 matrix M.
    penalty : float
        λ > 0. Multiplying the data and λ by c multiplies the answer by c.
    max_rank : int
        The width L, at most min(n1, n2). Columns that shrink to rounding error are dropped.
    tol : float
        Stop when ‖X_new − X‖_F / ‖X‖_F < tol, where X = UVᵀ.
    max_iter : int
        Stop here at the latest, with a `ConvergenceWarning`.
    init : None, "normal" or (U, V)
        By default, Gaussian factors whose product has the size of the data. ``"normal"`` draws
        N(0, 1) entries, U first, whatever the data. Given factors have shapes (n1, L) and (n2, L).
        The parts for rows and columns never observed are set to zero.
    seed : int or Generator
        For the random start. An integer gives draws independent of ``default_rng(seed)``, so data
        made with the same seed do not leak into the start.
    callback : callable, optional
        Called with a `State` after each iteration; returning True stops the solver.

    Returns
    -------
    Completion

    Examples
    --------
    >>> from lowdim import datasets, lowrank
    >>> problem = datasets.completion_problem((60, 80), 3, observed=0.5, noise=0.01)
    >>> fit = lowrank.arls(problem.seen, penalty=0.5, max_rank=6)
    >>> fit.converged, fit.numerical_rank(0.01), lowrank.relative_error(fit, problem.truth) < 0.05
    (True, 3, True)
    """
    seen = as_observed(seen)
    term = _Ridge(checks.number("penalty", penalty))
    steps = _steps(seen, term, _start(seen, max_rank, init, seed))
    with serial_blas():
        return iterate("arls", steps, seen, tol, max_iter, callback)


def airwls(
    seen: ObservedLike,
    *,
    penalty: float,
    max_rank: int,
    smoothing: float | None = None,
    tol: float = 1e-4,
    max_iter: int = 5000,
    init: Init = None,
    seed: Seed = 0,
    callback: Callback | None = None,
) -> Completion:
    """Complete a matrix by alternating reweighted least squares (MC-AIRWLS).

    Minimises ½‖P_Ω(M − UVᵀ)‖_F² + δ Σ_i √(‖u_i‖² + ‖v_i‖² + η²), summed over the L columns of the
    factors. The penalty drives whole columns to zero, and so chooses the rank. An iteration is that
    of `arls` with D = diag(δ / √(‖u_i‖² + ‖v_i‖² + η²)) in place of λI. D is computed from the
    start, and again after both factors have moved. A dropped column still adds δη to the objective.

    Parameters
    ----------
    penalty : float
        δ > 0. Multiplying the data by c, δ by c^1.5 and η by √c multiplies the answer by c.
    smoothing : float, optional
        η > 0. By default 1e-6·√s, where s is the root mean square of the observed values.
    seen, max_rank, tol, max_iter, init, seed, callback
        As for `arls`.

    Returns
    -------
    Completion

    References
    ----------
    Giampouras, Rontogiannis and Koutroumbas, arXiv:1710.02004.

    Examples
    --------
    >>> from lowdim import datasets, lowrank
    >>> problem = datasets.completion_problem((60, 80), 3, observed=0.5, noise=0.01)
    >>> fit = lowrank.airwls(problem.seen, penalty=3.0, max_rank=6)
    >>> fit.converged, fit.numerical_rank(0.01), lowrank.relative_error(fit, problem.truth) < 0.05
    (True, 3, True)
    """
    seen = as_observed(seen)
    term = _Reweighted.checked(seen, penalty, smoothing)
    steps = _steps(seen, term, _start(seen, max_rank, init, seed))
    with serial_blas():
        return iterate("airwls", steps, seen, tol, max_iter, callback)


def farls(
    seen: ObservedLike,
    *,
    penalty: float,
    max_rank: int,
    line_search: bool = False,
    tol: float = 1e-4,
    max_iter: int = 5000,
    init: Init = None,
    seed: Seed = 0,
    callback: Callback | None = None,
) -> Completion:
    """Complete a matrix by minimising majorisers of the ridge objective (MC-FARLS).

    Minimises ½‖P_Ω(M − UVᵀ)‖_F² + (λ/2)(‖U‖_F² + ‖V‖_F²), as `arls` does. With R = P_Ω(M − UVᵀ), an
    iteration is U ← U + (RV − λU)(VᵀV + λI)⁻¹, then the same for V with the new R. All rows share
    one inverse, so it costs only O(mL + (n1 + n2)L²). The steps shorten with the fraction of
    entries observed: when that is small, use `line_search`, or lower `tol`.

    Parameters
    ----------
    line_search : bool
        Lengthen each step to the minimum of the objective along it, and after each iteration
        refactor UVᵀ so that UᵀU = VᵀV is diagonal, which lowers the penalty. An iteration costs
        about twice as much, but with a fraction p of the entries observed the steps are about 1/p
        times as long.
    seen, penalty, max_rank, tol, max_iter, init, seed, callback
        As for `arls`.

    Returns
    -------
    Completion

    Examples
    --------
    >>> from lowdim import datasets, lowrank
    >>> problem = datasets.completion_problem((60, 80), 3, observed=0.5, noise=0.01)
    >>> fit = lowrank.farls(problem.seen, penalty=0.5, max_rank=6)
    >>> fit.converged, fit.numerical_rank(0.01), lowrank.relative_error(fit, problem.truth) < 0.05
    (True, 3, True)
    """
    seen = as_observed(seen)
    term = _Ridge(checks.number("penalty", penalty))
    search = checks.flag("line_search", line_search)
    steps = _steps(seen, term, _start(seen, max_rank, init, seed), fast=True, search=search)
    with serial_blas():
        return iterate("farls", steps, seen, tol, max_iter, callback)


def fairwls(
    seen: ObservedLike,
    *,
    penalty: float,
    max_rank: int,
    smoothing: float | None = None,
    line_search: bool = False,
    tol: float = 1e-4,
    max_iter: int = 5000,
    init: Init = None,
    seed: Seed = 0,
    callback: Callback | None = None,
) -> Completion:
    """Complete a matrix by minimising majorisers of the reweighted objective (MC-FAIRWLS).

    Minimises ½‖P_Ω(M − UVᵀ)‖_F² + δ Σ_i √(‖u_i‖² + ‖v_i‖² + η²), as `airwls` does, and with the
    same D. With R = P_Ω(M − UVᵀ), an iteration is U ← U + (RV − UD)(VᵀV + D)⁻¹, then the same for
    V with the new R. It costs O(mL + (n1 + n2)L²). As with `farls`, use `line_search` or lower
    `tol` when only a small fraction of the entries is observed.

    Parameters
    ----------
    penalty, smoothing
        As for `airwls`.
    line_search : bool
        As for `farls`, with D held fixed along the step.
    seen, max_rank, tol, max_iter, init, seed, callback
        As for `arls`.

    Returns
    -------
    Completion

    References
    ----------
    Giampouras, Rontogiannis and Koutroumbas, arXiv:1710.02004.

    Examples
    --------
    >>> from lowdim import datasets, lowrank
    >>> problem = datasets.completion_problem((60, 80), 3, observed=0.5, noise=0.01)
    >>> fit = lowrank.fairwls(problem.seen, penalty=3.0, max_rank=6)
    >>> fit.converged, fit.numerical_rank(0.01), lowrank.relative_error(fit, problem.truth) < 0.05
    (True, 3, True)
    """
    seen = as_observed(seen)
    term = _Reweighted.checked(seen, penalty, smoothing)
    search = checks.flag("line_search", line_search)
    steps = _steps(seen, term, _start(seen, max_rank, init, seed), fast=True, search=search)
    with serial_blas():
        return iterate("fairwls", steps, seen, tol, max_iter, callback)


@dataclass(frozen=True)
class _Ridge:
    penalty: float

    def weights(self, energy: Floats) -> Floats:
        """The diagonal of D, from each column's energy ‖u_i‖² + ‖v_i‖²."""
        return np.full(len(energy), self.penalty)

    def value(self, energy: Floats, dropped: int) -> float:
        """The penalty on columns with these energies, and on `dropped` more that are zero."""
        return self.penalty / 2 * float(energy.sum())


@dataclass(frozen=True)
class _Reweighted:
    penalty: float
    smoothing: float

    @classmethod
    def checked(cls, seen: Observed, penalty: float, smoothing: float | None) -> "_Reweighted":
        if smoothing is None:
            smoothing = _SMOOTHING * math.sqrt(data_scale(seen) or 1.0)
        return cls(checks.number("penalty", penalty), checks.number("smoothing", smoothing))

    def weights(self, energy: Floats) -> Floats:
        return self.penalty / np.hypot(np.sqrt(energy), self.smoothing)

    def value(self, energy: Floats, dropped: int) -> float:
        live = float(np.hypot(np.sqrt(energy), self.smoothing).sum())
        return self.penalty * (live + dropped * self.smoothing)


class _Iterate(NamedTuple):
    """Factors of `width` columns, `padded` for the kernels, and products that the loop reuses."""

    U: Floats
    V: Floats
    UtU: Floats
    VtV: Floats
    width: int
    RV: Floats | None = None  # P_Ω(M − UVᵀ)·V, if the pass that found the misfit also gave it

    @classmethod
    def of(cls, U: Floats, V: Floats, width: int, RV: Floats | None = None) -> "_Iterate":
        return cls(U, V, cross(U, U), cross(V, V), width, RV)

    @property
    def energy(self) -> Floats:
        """‖u_i‖² + ‖v_i‖² for each column."""
        return (self.UtU.diagonal() + self.VtV.diagonal())[: self.width]


def _start(seen: Observed, max_rank: int, init: Init, seed: Seed) -> tuple[Floats, Floats]:
    width = checks.count("max_rank", max_rank, at_most=min(seen.shape))
    return starting_factors(seen, width, init, seed)


def _steps(
    seen: Observed,
    term: _Ridge | _Reweighted,
    start: tuple[Floats, Floats],
    *,
    fast: bool = False,
    search: bool = False,
) -> Iterator[Step]:
    """Iterate for ever, with two passes over the entries an iteration, and two more to `search`."""
    max_rank = start[0].shape[1]
    rounding = _EPSILON * float(np.linalg.norm(seen.values))
    X = _Iterate.of(padded(start[0]), padded(start[1]), max_rank)
    while True:
        D = term.weights(X.energy)
        new, misfit = _majorised_update(seen, X, D, search) if fast else _exact_update(seen, X, D)
        change = _change(X, new)
        if search:
            new = _balanced(new)
        X = _pruned(new, X.energy, rounding)
        objective = misfit / 2 + term.value(X.energy, dropped=max_rank - X.width)
        yield Step(X.U[:, : X.width], X.V[:, : X.width], objective, change)


def _exact_update(seen: Observed, X: _Iterate, D: Floats) -> tuple[_Iterate, float]:
    """A ridge regression for each row of U, then of V; and the new ‖P_Ω(M − UVᵀ)‖_F²."""
    U, _ = solve_lines(seen._by_row, X.V, D, misfit=False)
    V, misfit = solve_lines(seen._by_col, U, D, misfit=True)
    return _Iterate.of(U, V, X.width), misfit


def _majorised_update(
    seen: Observed, X: _Iterate, D: Floats, search: bool
) -> tuple[_Iterate, float]:
    """The minimum of the majoriser in U, then in V; and the new ‖P_Ω(M − UVᵀ)‖_F²."""
    RV = residual_product(seen._by_row, X.U, X.V)[0] if X.RV is None else X.RV
    U = _majorised_half(seen._by_row, X.U, X.V, RV, X.VtV, D, search)
    UtU = cross(U, U)
    RtU, _ = residual_product(seen._by_col, X.V, U)
    V = _majorised_half(seen._by_col, X.V, U, RtU, UtU, D, search)
    RV, misfit = residual_product(seen._by_row, U, V)
    return _Iterate(U, V, UtU, cross(V, V), X.width, RV), misfit


def _majorised_half(
    lines: Lines, U: Floats, V: Floats, RV: Floats, VtV: Floats, D: Floats, search: bool
) -> Floats:
    """U + t·(RV − UD)(VᵀV + D)⁻¹, where t is 1 unless `search`. For V, exchange the factors."""
    diagonal = np.ones(len(VtV))  # ones for the padding, to keep the system invertible
    diagonal[: len(D)] = D
    # A larger matrix still majorises, so a D lost in rounding can be raised without moving the
    # fixed points; this keeps the inverse accurate when V has dependent columns.
    system = VtV + np.diag(np.maximum(diagonal, _LEAST_WEIGHT * VtV.diagonal()))
    step = descent(RV, U, diagonal, np.asarray(np.linalg.inv(system), float))
    length = 1.0
    if search:
        # Along the step the objective is a parabola, and the negative gradient is step @ system.
        moments = cross(step, step)
        curvature = sampled_square(lines, step, V) + float(moments.diagonal() @ diagonal)
        if curvature > 0:
            length = float(np.vdot(moments, system)) / curvature
    return added(U, length, step)


def _change(old: _Iterate, new: _Iterate) -> float:
    """‖X_new − X‖_F / ‖X‖_F, from the factors alone."""
    dU, dV = added(new.U, -1, old.U), added(new.V, -1, old.V)
    size = math.sqrt(max(float(np.vdot(old.UtU, old.VtV)), 0.0))
    return ratio(step_norm(dU, old.V, new.U, dV, old.VtV, new.UtU), size)


def _balanced(X: _Iterate) -> _Iterate:
    """The same product, with UᵀU = VᵀV diagonal if rounding allows.

    Of all factors with the same product these have the least penalty. Long steps would otherwise
    zigzag towards them for thousands of iterations.
    """
    live = np.s_[: X.width, : X.width]
    S, T = np.zeros((2, *X.UtU.shape))
    try:
        S[live], T[live], values = balancing(X.UtU[live], X.VtV[live])
    except np.linalg.LinAlgError:
        return X
    if not (X.width and values[0] < _MOST_SPREAD * values[-1]):
        return X
    RV = None if X.RV is None else mapped(X.RV, T)
    return _Iterate.of(mapped(X.U, S), mapped(X.V, T), X.width, RV)


def _pruned(X: _Iterate, energy_before: Floats, rounding: float) -> _Iterate:
    """X without the columns that are shrinking, and whose u_i v_iᵀ is lost in `rounding`.

    Removing them moves the misfit by rounding error alone, and lowers the penalty.
    """
    squares = (X.UtU.diagonal() * X.VtV.diagonal())[: X.width]
    dead = (squares <= rounding**2) & (X.energy <= energy_before)
    if not dead.any():
        return X
    live = np.flatnonzero(~dead)
    RV = None if X.RV is None else padded(X.RV[:, live])
    return _Iterate.of(padded(X.U[:, live]), padded(X.V[:, live]), len(live), RV)
