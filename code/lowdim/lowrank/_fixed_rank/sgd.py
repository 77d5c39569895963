"""Stochastic gradient descent on the factors, one entry at a time."""

import math
from collections.abc import Iterator

import numpy as np

from lowdim._core import checks
from lowdim._core._compiled.threads import serial_blas
from lowdim._core.checks import Floats, Seed
from lowdim.lowrank._compiled.stochastic_pass import stochastic_pass
from lowdim.lowrank._completion import Completion
from lowdim.lowrank._factors import core, ratio, step_norm
from lowdim.lowrank._iterate import Callback, Step, iterate
from lowdim.lowrank._nuclear.partial_svd import Factors, Sample
from lowdim.lowrank._observed import Observed, ObservedLike, as_observed
from lowdim.lowrank._start import Init, starting_factors

# Rules of thumb, for data of mean square 1.
_SMALL = 0.1  # the default start, against factors whose product has the size of the data
_STEP = 0.1  # over √rank, which is about the squared length of a row of a factor
_GROWTH = 1.05
_MAX_HALVINGS = 60  # a step that fails so often is lost in rounding
_DIVERGED = 1e8  # an objective this many times that of the start


def sgd(
    seen: ObservedLike,
    rank: int,
    *,
    penalty: float = 0.0,
    step: float | None = None,
    decay: float | None = None,
    tol: float = 1e-6,
    max_iter: int = 5000,
    init: Init = None,
    seed: Seed = 0,
    callback: Callback | None = None,
) -> Completion:
    """Fit a matrix of a given rank by stochastic gradient descent.

    Lowers ½‖P_Ω(M − UVᵀ)‖_F² + ½λ(‖U‖_F² + ‖V‖_F²). An iteration is one pass over the entries in a
    fresh random order, in O(mr) operations. Each entry moves one row of U and one of V against the
    gradient of its own term, in which a row's penalty is shared equally among its entries.

    Parameters
    ----------
    rank : int
        r, at most min(n1, n2).
    penalty : float
        λ ≥ 0. Multiplying the data and λ by c multiplies the answer by c.
    step : float, optional
        The first step, for the data divided by their root mean square. By default 0.1/√r.
    decay : float, optional
        If given, the step is multiplied by this number, at most 1, after every pass. Too fast a
        decay halts the iterates, and so meets `tol`, short of a minimum. By default the step grows
        by 5% after a pass that lowers the objective, and any other pass is undone, not counted,
        and tried again with half the step.
    init : None, "normal" or (U, V)
        By default, small random factors. Otherwise as for `arls`.
    seen, tol, max_iter, seed, callback
        As for `arls`. The seed also decides the order of the entries.

    Returns
    -------
    Completion
        If a pass with a given `decay` blows up, the solver warns and returns the iterate before
        it, with the `stop_reason` ``"diverged"``.

    References
    ----------
    Recht and Ré, Parallel stochastic gradient algorithms for large-scale matrix completion, 2013.

    Examples
    --------
    >>> from lowdim import datasets, lowrank
    >>> problem = datasets.completion_problem((30, 40), 2, observed=0.5)
    >>> fit = lowrank.sgd(problem.seen, rank=2)
    >>> fit.converged, lowrank.relative_error(fit, problem.truth) < 1e-4
    (True, True)
    """
    seen = as_observed(seen)
    rank = checks.count("rank", rank, at_most=min(seen.shape))
    penalty = checks.number("penalty", penalty, zero=True)
    step = _STEP / math.sqrt(rank) if step is None else checks.number("step", step, at_most=1e6)
    if decay is not None:
        decay = checks.number("decay", decay, at_most=1)
    rng = checks.solver_generator("seed", seed)
    U, V = starting_factors(seen, rank, init, rng)
    if init is None:
        U, V = _SMALL * U, _SMALL * V
    with serial_blas():
        steps = _steps(seen, U, V, penalty, step, decay, rng)
        return iterate("sgd", steps, seen, tol, max_iter, callback)


def _steps(
    seen: Observed,
    U: Floats,
    V: Floats,
    penalty: float,
    step: float,
    decay: float | None,
    rng: np.random.Generator,
) -> Iterator[Step]:
    sample = Sample(seen)
    unit, penalty = math.sqrt(sample.scale), penalty / sample.scale
    U, V = U / unit, V / unit
    pattern = sample.matrix(sample.values).tocoo()
    rows, cols = pattern.coords
    shares = [penalty / np.maximum(np.bincount(lines), 1) for lines in (rows, cols)]

    def objective(U: Floats, V: Floats) -> float:
        residual = sample.residual(Factors(U, V))
        with np.errstate(over="ignore", invalid="ignore"):  # a pass may blow up
            return float(residual @ residual + penalty * (np.vdot(U, U) + np.vdot(V, V))) / 2

    value = start = objective(U, V)
    while True:
        limit = value if decay is None else _DIVERGED * (start + len(seen))
        for _ in range(_MAX_HALVINGS if decay is None else 1):
            order = rng.permutation(len(seen))
            P, Q = U.copy(), V.copy()
            stochastic_pass(rows[order], cols[order], sample.values[order], P, Q, step, *shares)
            new_value = objective(P, Q)
            if new_value <= limit:
                break
            step /= 2
        else:
            yield Step(unit * U, unit * V, unit**4 * value, math.inf, stop_reason="diverged")
            return
        distance = step_norm(P - U, V, P, Q - V, V.T @ V, P.T @ P)
        change = ratio(distance, float(np.linalg.norm(core(U, V))))
        U, V, value = P, Q, new_value
        step *= decay or _GROWTH
        yield Step(unit * U, unit * V, unit**4 * value, change)
