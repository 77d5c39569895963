"""Gradient descent on the factors, scaled by their Gram matrices."""

import math
from collections.abc import Iterator

import numpy as np

from lowdim._core import checks
from lowdim._core._compiled.threads import serial_blas
from lowdim._core.checks import Floats, Seed
from lowdim.lowrank._completion import Completion
from lowdim.lowrank._factors import ratio, step_norm
from lowdim.lowrank._fixed_rank.start import spectral
from lowdim.lowrank._iterate import Callback, Step, iterate
from lowdim.lowrank._nuclear.partial_svd import Factors, Sample
from lowdim.lowrank._observed import ObservedLike, as_observed

_DIVERGED = 1e6  # a residual this many times that of X = 0; a run can return from less
_GROWTH, _HALVINGS = 1.1, 40
_RCOND = 1e-14  # eigenvalues of a Gram matrix this far below the largest are rounding error


def scaled_gd(
    seen: ObservedLike,
    rank: int,
    *,
    step: float = 0.5,
    backtrack: bool = False,
    radius: float | None = None,
    tol: float = 1e-8,
    max_iter: int = 5000,
    seed: Seed = 0,
    callback: Callback | None = None,
) -> Completion:
    """Fit a matrix of a given rank by scaled gradient descent (ScaledGD).

    Minimises ½‖P_Ω(M − UVᵀ)‖_F². With R = P_Ω(M − UVᵀ) and a share p of entries seen, both factors
    move at once: U ← U + (step/p)·RV(VᵀV)⁻¹ and V ← V + (step/p)·RᵀU(UᵀU)⁻¹. They start as the
    balanced factors of the truncated SVD of P_Ω(M)/p. Near the answer, the rate does not depend on
    the condition number. An iteration takes O(mr + (n1 + n2)r²) operations.

    Parameters
    ----------
    rank : int
        At most min(n1, n2).
    step : float
        Positive. The default is the paper's, and diverges if a row has few entries.
    backtrack : bool
        Halve the step for as long as it would raise the objective, and let it grow back by a
        tenth in each iteration, up to `step`. Otherwise it is held fixed.
    radius : float, optional
        If given, the start and every step are followed by the paper's scaled projection. It
        shortens row i of U by the factor that would bring row i of UVᵀ within `radius` times the
        typical length, √n2 times the root mean square of the data; and likewise V, for columns.
        This guards against divergence, but the true rows and columns must be within the limit.
    tol : float
        Stop when ‖X_new − X‖_F / ‖X‖_F < tol.
    seen, max_iter, seed, callback
        As for `arls`. The seed only starts the Lanczos iteration of the SVD.

    Returns
    -------
    Completion
        If the residual grows without bound, the solver warns and ends with the `stop_reason`
        ``"diverged"``.

    References
    ----------
    Tong, Ma and Chi, Accelerating ill-conditioned low-rank matrix estimation via scaled gradient
    descent, 2021.

    Examples
    --------
    >>> from lowdim import datasets, lowrank
    >>> problem = datasets.completion_problem((60, 80), 3, observed=0.6, condition=10)
    >>> fit = lowrank.scaled_gd(problem.seen, 3)
    >>> fit.converged, lowrank.relative_error(fit, problem.truth) < 1e-6
    (True, True)
    """
    seen = as_observed(seen)
    rank = checks.count("rank", rank, at_most=min(seen.shape))
    rate = checks.number("step", step) * math.prod(seen.shape) / len(seen)
    backtrack = checks.flag("backtrack", backtrack)
    if radius is not None:
        radius = checks.number("radius", radius)
    rng = checks.solver_generator("seed", seed)
    sample = Sample(seen)
    with serial_blas():
        U, s, V = spectral(seen, rank, rng)
        roots = np.sqrt(s / sample.scale)
        start = Factors(U * roots, V * roots)
        sample.clear_unobserved(start)
        steps = _steps(sample, *_projected(*start, radius), rate, backtrack, radius)
        return iterate("scaled_gd", steps, seen, tol, max_iter, callback)


def _steps(
    sample: Sample, U: Floats, V: Floats, most: float, backtrack: bool, radius: float | None
) -> Iterator[Step]:
    R = sample.matrix(sample.residual(Factors(U, V)))
    Rt = R.T  # shares its values with R
    UtU, VtV = U.T @ U, V.T @ V
    rate, misfit = most, float(R.data @ R.data)
    while True:
        inverses = np.linalg.pinv(np.array([UtU, VtV]), rcond=_RCOND, hermitian=True)
        dU, dV = R @ V @ inverses[1], Rt @ U @ inverses[0]
        for _ in range(_HALVINGS):
            U_new, V_new = _projected(U + rate * dU, V + rate * dV, radius)
            R.data[:] = sample.residual(Factors(U_new, V_new))
            if not backtrack or R.data @ R.data <= misfit:
                break
            rate /= 2
        size = math.sqrt(max(float(np.vdot(UtU, VtV)), 0.0))
        UtU = U_new.T @ U_new
        change = ratio(step_norm(U_new - U, V, U_new, V_new - V, VtV, UtU), size)
        U, V, VtV = U_new, V_new, V_new.T @ V_new
        rate, misfit = min(_GROWTH * rate, most), float(R.data @ R.data)
        reason = "diverged" if misfit > _DIVERGED**2 * R.nnz else ""
        yield Step(sample.scale * U, V, sample.scale**2 * misfit / 2, change, stop_reason=reason)


def _projected(U: Floats, V: Floats, radius: float | None) -> tuple[Floats, Floats]:
    """The scaled projection, for data whose mean square is 1."""
    if radius is None:
        return U, V

    def shortened(own: Floats, other: Floats) -> Floats:
        squares = np.einsum("ik,ik->i", own @ (other.T @ other), own) / len(other)
        return own / np.sqrt(np.maximum(squares / radius**2, 1.0))[:, None]

    return shortened(U, V), shortened(V, U)
