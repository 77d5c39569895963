"""Duality gaps of the ℓ1 problems, and the run that reports them."""

import math
import sys
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lowdim._core.checks import Floats, Numbers
from lowdim._core.linear_problem import Matrix, MatrixLike, norm, problem
from lowdim._core.warnings import ConvergenceWarning, warn
from lowdim.sparse._recovery import Callback, ConvexRecovery, Monitor, State

_GAP_FLOOR = 1e-26  # the square of the round-off in a residual, when ‖y‖ is about 1


class Certificate(NamedTuple):
    """An estimate, a feasible dual point, and what they prove.

    `error`, which is compared with the tolerance, is the larger of the gap relative to the
    objective and any violation of the constraint relative to ‖y‖.
    """

    x: Numbers
    dual: Numbers
    residual: float
    objective: float
    gap: float
    error: float


def certify_lasso(
    x: Numbers, residual: Numbers, dual: Numbers, correlations: Numbers, penalty: float
) -> Certificate:
    """The Lasso's gap, given y − Ax and Aᴴ·dual. The dual point is shrunk until it is feasible."""
    shrinkage = penalty / max(float(np.abs(correlations).max()), penalty)
    dual = shrinkage * dual
    misfit = norm(residual)
    weighted = penalty * float(np.abs(x).sum())
    objective = 0.5 * misfit * misfit + weighted
    # Two non-negative terms, so that ‖y‖² does not have to cancel.
    distance = norm(residual - dual)
    gap = 0.5 * distance * distance
    gap += max(weighted - shrinkage * float(np.vdot(correlations, x).real), 0.0)
    error = 0.0 if gap <= _GAP_FLOOR else gap / objective
    return Certificate(x, dual, misfit, objective, gap, error)


def certify_pursuit(
    x: Numbers, residual: Numbers, dual: Numbers, correlations: Numbers, y: Numbers, noise: float
) -> Certificate:
    """The gap of basis pursuit, given y − Ax and Aᴴ·dual, which is shrunk until it is feasible."""
    dual = dual / max(float(np.abs(correlations).max()), 1.0)
    misfit = norm(residual)
    objective = float(np.abs(x).sum())
    bound = float(np.vdot(y, dual).real) - noise * norm(dual)
    gap = objective - bound
    error = abs(gap) / max(objective, abs(bound)) if gap else 0.0
    if misfit > noise:
        error = max(error, (misfit - noise) / norm(y))
    return Certificate(x, dual, misfit, objective, max(gap, 0.0), error)


class Run(Monitor):
    """A convex problem with y scaled to about unit length; reports in the caller's units."""

    quiet = False  # whether to leave warnings to the caller

    def __init__(
        self,
        name: str,
        A: MatrixLike | Matrix,
        y: ArrayLike,
        tol: float = 0.0,
        max_iter: int = sys.maxsize,
        callback: Callback | None = None,
    ) -> None:
        self.A, data = problem(A, y)
        # A power of two, so that the scaling rounds nothing, and within the range of a double.
        self.unit = math.ldexp(1.0, min(max(math.frexp(norm(data))[1], -1022), 1023))
        self.y = data / self.unit
        super().__init__(name, tol, max_iter, callback)
        if callback is not None:
            self.callback = lambda state: callback(State(state.iteration, state.x * self.unit))

    @property
    def remaining(self) -> int:
        """The iterations left before the cap."""
        return self.max_iter - self.iterations

    @property
    def history(self) -> dict[str, Numbers]:
        """The recorded values in the caller's units. Only the Lasso records more than residuals."""
        with np.errstate(over="ignore"):
            return {
                key: values * self.unit * (1.0 if key == "residual" else self.unit)
                for key, values in super().history.items()
            }

    def record_many(self, residuals: Floats) -> None:
        """Count iterations made in compiled code, when there is no callback."""
        self.iterations += len(residuals)
        self._records["residual"].extend(residuals.tolist())
        if len(residuals):
            self.show({"residual": residuals[-1]})

    def record_gap(self, found: Certificate) -> bool:
        """Record an iteration with its objective and gap; True if the callback asks to stop."""
        tracked = {"residual": found.residual, "objective": found.objective, "gap": found.gap}
        return self.record(found.x, relative_gap=found.error, **tracked)

    def show(self, values: dict[str, float]) -> None:
        """Report the residual as progress, in the caller's units."""
        super().show({"residual": self.unit * float(values["residual"])})

    def lasso(self, x: Numbers, penalty: float, dual: Numbers | None = None) -> Certificate:
        """Certify x for the Lasso from scratch; the dual point defaults to the residual."""
        residual = self.y - self.A.apply(x)
        dual = residual if dual is None else dual
        return certify_lasso(x, residual, dual, self.A.adjoint(dual), penalty)

    def pursuit(self, x: Numbers, noise: float, dual: Numbers) -> Certificate:
        """Certify x for basis pursuit from scratch."""
        residual = self.y - self.A.apply(x)
        return certify_pursuit(x, residual, dual, self.A.adjoint(dual), self.y, noise)

    def infeasible(self, noise: float, least: float) -> ValueError:
        """The error for a constraint that even the least-squares residual does not meet."""
        return ValueError(
            f"noise must be at least {least * self.unit:.6g}, the distance from y to the range of "
            f"A, got {noise * self.unit:g}: no x satisfies the constraint"
        )

    def finish(
        self, found: Certificate, reason: str, method: str, *, quadratic: bool
    ) -> ConvexRecovery:
        """The result and any warning. A `quadratic` objective scales as y², and its dual as y."""
        if reason != "callback" and found.error <= self.tol:
            reason = "gap"
        elif reason not in ("callback", "max_iter", "diverged"):
            reason = "round_off"
        if not self.quiet:
            self._warn(reason, found.error)
        unit = self.unit
        dual_unit = unit if quadratic else 1.0
        return ConvexRecovery(
            x=found.x * unit,
            converged=reason == "gap",
            stop_reason=reason,
            iterations=self.iterations,
            residual=found.residual * unit,
            history=self.history,
            dual=found.dual * dual_unit,
            gap=found.gap * unit * dual_unit,
            objective=found.objective * unit * dual_unit,
            method=method,
        )

    def _warn(self, reason: str, error: float) -> None:
        if reason == "max_iter":
            self.warn_at_cap("relative gap", error)
        elif reason == "diverged":
            self.warn_diverged("use a step of at most 1/‖A‖², or the default")
        elif reason == "round_off":
            warn(
                f"{self.name} was stopped by round-off with a relative gap of {error:.2g}, "
                f"not below tol={self.tol:g}",
                ConvergenceWarning,
            )
