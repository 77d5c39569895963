"""Completion with nothing to tune."""

from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lowdim._core import checks
from lowdim._core._compiled.threads import serial_blas
from lowdim._core.checks import Floats, Seed
from lowdim._core.warnings import FitWarning, warn
from lowdim.lowrank._bayes.fit_checks import Trouble, summary
from lowdim.lowrank._bayes.noise import Noise
from lowdim.lowrank._bayes.part import Uncertainty, split, std_of_parts, together, whole_noise
from lowdim.lowrank._completion import Completion
from lowdim.lowrank._groups import unlinked_groups
from lowdim.lowrank._iterate import Callback, iterate
from lowdim.lowrank._observed import ObservedLike, as_observed


@dataclass(frozen=True, eq=False, repr=False)
class BayesianCompletion(Completion):
    """A `Completion` that also knows the level of the noise, and how uncertain each entry is.

    Between unlinked `groups` it predicts 0. There ``left @ right.T`` is only one of the many
    matrices that agree within the groups, and `rank` is the largest rank of a group.

    Attributes
    ----------
    noise : float
        The estimated standard deviation of the noise on a typical observed entry, outliers aside.
        It is never put below about 1e-10 times the size of the observed values. For complex data
        it is the root mean square of the noise's modulus.
    model : str
        ``"gaussian"``, or ``"robust"`` if the data called for outliers, heavy tails, uneven noise,
        or rows or columns of very different sizes.
    troubles : tuple of Trouble
        What the solver's checks found, as the `FitWarning` reported it.

    Examples
    --------
    >>> from lowdim import datasets
    >>> problem = datasets.completion_problem((40, 50), 2, observed=0.6, noise=0.1)
    >>> fit = complete(problem.seen)
    >>> fit.rank, round(fit.noise, 1)
    (2, 0.1)
    """

    noise: float
    troubles: tuple[Trouble, ...]
    model: str
    _parts: tuple[Uncertainty, ...]
    _noise: Noise

    @property
    def outliers(self) -> NDArray[np.bool_]:
        """Which observed entries the fit has set aside, in the order of ``seen.values``.

        For an array that is row by row. They are those with under a tenth of the usual weight.
        """
        return self._noise.outliers

    def noise_at(self, rows: ArrayLike, cols: ArrayLike) -> Floats:
        """The standard deviation of the noise at the given positions, outliers aside."""
        i, j = self._positions(rows, cols)
        return (self.noise * self._noise.rows[i] * self._noise.cols[j])[()]

    def predict(self, rows: ArrayLike, cols: ArrayLike) -> Floats:
        """The estimate at the given positions. `rows` and `cols` broadcast against each other."""
        values = super().predict(rows, cols)
        return (
            values if self.groups is None else np.where(self.is_fallback(rows, cols), 0, values)[()]
        )

    def to_dense(self) -> Floats:
        """The whole estimate. Observed entries are estimated too, not copied from the data."""
        dense = super().to_dense()
        if self.groups is not None:
            dense[self.groups.rows[:, None] != self.groups.cols] = 0
        return dense

    def _factors(self) -> tuple[Floats, Floats]:
        if self.groups is None:
            return self.left, self.right
        labels = range(self.groups.number)
        left, right = (
            np.hstack([factor * (own == k)[:, None] for k in labels])
            for factor, own in zip((self.left, self.right), self.groups, strict=True)
        )
        return left, right

    def predict_std(self, rows: ArrayLike, cols: ArrayLike) -> Floats:
        """The posterior standard deviation of the noiseless entries at the given positions.

        ``predict ± 1.96 * predict_std`` is a 95% interval for the true entry. For a new noisy
        observation use ``np.hypot(predict_std, noise_at)``. The rank is taken as known, so at rank
        0 the answer is 0; and noise under 1e-6 times the size of the data counts as that much. For
        complex data this is the root mean square of the error's modulus, and the disc of radius
        ``1.73 * predict_std`` covers 95%. Between unlinked groups it is the size of the data.

        The first call draws 64 samples from the posterior linearised at the estimate, which can
        cost a few times as much as the fit. Each value has a sampling error of about 9%. Where
        (n1 + n2)·rank exceeds 131,072, most of each variance is computed exactly, and only as many
        samples are drawn, 8 at least, as give that precision at 99% of the positions.
        """
        i, j = self._positions(rows, cols)
        return std_of_parts(self._parts, self.groups, i.ravel(), j.ravel()).reshape(i.shape)[()]


def complete(
    seen: ObservedLike,
    rank: int | None = None,
    *,
    tol: float = 1e-13,
    max_iter: int = 5000,
    seed: Seed = 0,
    callback: Callback | None = None,
    robust: bool = True,
    check: bool = True,
) -> BayesianCompletion:
    """Complete a matrix, learning its rank and the level of the noise from the data.

    The model is y_ij = u_i·v_j + N(0, τ), with u_i ~ N(0, A) and v_j ~ N(0, B). Variational Bayes
    minimises the free energy F = E_q[−ln p(y | U, V)] + KL(q ‖ prior) over τ, A, B, the width, and
    distributions q that make the rows independent Gaussians N(ū_i, C_i) and N(v̄_j, D_j). An
    iteration sets C_i = τ(τA⁻¹ + Σ_j (v̄_j v̄_jᵀ + D_j))⁻¹, over-relaxes ū_i towards
    C_i Σ_j y_ij v̄_j / τ, does the same for V, and sets A, B and τ to the mean second moments of
    u_i, v_j and the residuals. Columns are dropped or added when that lowers F. At width w an
    iteration costs O(m w² + (n1 + n2) w³), and the dense matrix is never formed.

    If that fit leaves residuals or factors that its model does not expect, a robust model is
    fitted too, and kept if its F is lower. It learns a mixture of Gaussians for the noise, a level
    of noise for each row and column, and a size for each u_i and v_j. The iterations that test it
    count as one.

    A mean is not removed: it counts as one more component. A single row, or a matrix as small as
    2×2 (precisely, n1·n2/2 ≤ m ≤ n1 + n2), has too few entries to tell a component from noise,
    and is taken to be exact.

    The entries may be complex. Groups of rows and columns that no entry links are fitted one by
    one. The search needs m > r(n1 + n2) entries for rank r. If its answer suggests a higher rank,
    a quarter of the entries are seen and n1·n2·min(n1, n2) ≤ 500³, a last stage looks for that
    rank by reweighted least squares on the dense matrix. It counts as one iteration, and leaves
    the objective as it was. A `FitWarning` says if the answer fails a check; see `Trouble`.

    Parameters
    ----------
    rank : int, optional
        The rank, if known. It is an upper limit: a component that cannot be told from the noise
        is still shrunk to zero.
    tol : float
        The solver has converged when none of its proposals lowers F, and one of three things
        holds: the relative change of X in an iteration is under `tol`; that change is under a
        thousandth of √(τ w (n1 + n2) / Σ y²), which is about the relative error that the noise
        causes, and τ changes by under a thousandth; or the noise has reached its lower limit.
    max_iter : int
        The most iterations. A change of width, with the iterations that tested it, counts as one.
    seed : int or Generator
        For the starts of subspace iterations, and the draws behind the error bars.
    robust : bool
        If false, only the Gaussian model is fitted.
    check : bool
        If false, all the entries go through one search, whose answer is returned with no stage
        for high rank and no checks. This is for callers that validate the fit themselves.
    seen, callback
        As for `arls`.

    Returns
    -------
    BayesianCompletion
        The estimate is ŪV̄ᵀ, and ``history["objective"]`` is F.

    References
    ----------
    Ilin and Raiko (2010), Practical approaches to principal component analysis in the presence of
    missing values. Babacan, Luessi, Molina and Katsaggelos (2012), Sparse Bayesian methods for
    low-rank matrix estimation.

    Examples
    --------
    >>> from lowdim import datasets
    >>> problem = datasets.completion_problem((60, 80), 3, observed=0.4, noise=0.1)
    >>> fit = complete(problem.seen)
    >>> fit.rank, round(fit.noise, 2)
    (3, 0.1)
    """
    seen = as_observed(seen, allow_complex=True)
    if rank is not None:
        rank = checks.count("rank", rank, at_most=min(seen.shape))
    tol = checks.number("tol", tol, zero=True)
    rng = checks.solver_generator("seed", seed)
    for name, flag in ("robust", robust), ("check", check):
        if not isinstance(flag, bool | np.bool_):
            raise ValueError(f"{name} must be True or False, got {flag!r}")
    parts = split(seen, unlinked_groups(seen) if check else None)
    steps = together(parts, [part.steps(rank, tol, robust, check, rng) for part in parts])
    with serial_blas():
        run = iterate("complete", steps, seen, tol, max_iter, callback)
        noises, bars, found = zip(*(part.finish(rank, check, rng) for part in parts), strict=True)
    noise = whole_noise(parts, noises, seen.shape)
    model = "robust" if any(part.last.posterior.scales for part in parts) else "gaussian"
    troubles = tuple(chain(*found))
    if troubles:
        warn(summary(troubles), FitWarning)
    return BayesianCompletion(
        **vars(run), noise=noise.typical, troubles=troubles, model=model, _parts=bars, _noise=noise
    )
