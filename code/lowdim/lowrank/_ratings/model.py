"""Completion of ratings by a Bayesian factor model that also learns from who rated what."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lowdim._core import checks
from lowdim._core._compiled.threads import serial_blas
from lowdim._core.checks import Floats, Seed
from lowdim._core.products import entries
from lowdim._core.warnings import ConvergenceWarning, warn
from lowdim.lowrank._completion import Completion
from lowdim.lowrank._iterate import Callback, Step, iterate, read_only
from lowdim.lowrank._observed import ObservedLike, as_observed
from lowdim.lowrank._ratings.average import LowRankMean
from lowdim.lowrank._ratings.features import describe_mask
from lowdim.lowrank._ratings.gibbs import Population, draws
from lowdim.lowrank._ratings.spread import ThinnedDraws
from lowdim.lowrank._ratings.stopping import SLOW_MIXING, StoppingRule

_PROBES = 2000  # positions at which the Monte Carlo error is estimated
_MEAN_WIDTH = 3  # the rank of the stored mean, in widths of one draw


@dataclass(frozen=True, eq=False, repr=False)
class RatingsCompletion(Completion):
    """A `Completion` whose predictions are clipped to the range of the observed ratings.

    ``left @ right.T`` is the mean of the draws before clipping. Its rank is set by how the mean is
    stored, and is no estimate of a true rank.

    Attributes
    ----------
    limits : (float, float)
        The least and the greatest observed rating.
    noise : float
        The posterior mean of the noise's standard deviation.
    """

    limits: tuple[float, float]
    noise: float
    _draws: ThinnedDraws  # of the ratings less `_centre`, over `_spread`
    _residual_sizes: Floats
    _centre: float
    _spread: float

    def predict(self, rows: ArrayLike, cols: ArrayLike) -> Floats:
        """The clipped estimate at the given positions, which broadcast against each other."""
        return np.clip(super().predict(rows, cols), *self.limits)

    def to_dense(self) -> Floats:
        """The whole clipped estimate. Observed entries are estimated too, not copied."""
        return np.clip(super().to_dense(), *self.limits)

    def predict_std(self, rows: ArrayLike, cols: ArrayLike) -> Floats:
        """The posterior standard deviation of the noiseless entries, before clipping.

        It is the root mean square distance from the estimate of at most 63 evenly spaced draws, 32
        at least if the chain kept so many, so each value has a sampling error of 10% or more. For
        a row or a column never observed it includes the prior variance of the traits. For a new
        rating use `predict_interval`.
        """
        i, j = self._positions(rows, cols)
        centres = (super().predict(i.ravel(), j.ravel()) - self._centre) / (self._spread or 1)
        squares = self._draws.mean_square(i.ravel(), j.ravel(), centres)
        return (self._spread * np.sqrt(squares)).reshape(i.shape)[()]

    def predict_interval(
        self, rows: ArrayLike, cols: ArrayLike, level: float = 0.95
    ) -> tuple[Floats, Floats]:
        """The ends (low, high) of an interval for a new rating at each of the given positions.

        They are the unclipped estimate ∓ z · hypot(`predict_std`, `noise`), clipped to `limits`.
        The multiplier z is the `level` quantile of the sizes of the draws' residuals, scaled to
        mean square 1. So it is about 1.96 at 0.95 if the noise is Gaussian, and follows the data
        if not.

        Of many new ratings, at positions like the observed ones, a share of about `level` should
        have ``low <= rating <= high``. That is an average over positions, and no promise for each.
        The ends are not rounded: on a scale of whole stars, (2.3, 4.6) stands for 3 or 4.
        A row or column never observed is taken to be like the least observed ones, and where it is
        not, the share can be much lower.

        Examples
        --------
        >>> rng = np.random.default_rng(0)
        >>> stars = np.round(rng.normal(3, 0.6, (40, 50)) + rng.normal(0, 1, 50)).clip(1, 5)
        >>> hidden = rng.random(stars.shape) < 0.5
        >>> fit = complete_ratings(np.where(hidden, np.nan, stars))
        >>> low, high = fit.predict_interval(*np.nonzero(hidden), level=0.9)
        >>> round(float(np.mean((low <= stars[hidden]) & (stars[hidden] <= high))), 1)
        0.9
        """
        level = checks.number("level", level)
        if level >= 1:
            raise ValueError(f"level must be below 1, as in 0.95, got {level:g}")
        z = np.quantile(self._residual_sizes, level)
        middle = super().predict(rows, cols)
        margin = z * np.hypot(self.predict_std(rows, cols), self.noise)
        return np.clip(middle - margin, *self.limits), np.clip(middle + margin, *self.limits)


def complete_ratings(
    seen: ObservedLike,
    *,
    factors: int = 7,
    mask_features: int = 30,
    burn_in: int = 30,
    tol: float = 0.03,
    max_iter: int = 10_000,
    seed: Seed = 0,
    callback: Callback | None = None,
) -> RatingsCompletion:
    """Predict ratings by the posterior mean of a factor model, with no penalty to choose.

    The ratings, standardised to mean 0 and variance 1, are modelled as

        y_ij ~ N(a_i + b_j + u_i·v_j, 1/τ),   (a_i, u_i)_k ~ N(f_i·w_k, 1/λ_k),   w_k ~ N(0, I/β_k),

    and likewise for (b_j, v_j), with a Gamma(½, rate 0.005) prior on every precision. The features
    f_i describe which entries of row i were observed. A Gibbs sampler draws each unknown in turn,
    and an iteration costs O(observed · factors² + (n1 + n2) · factors · (factors² +
    mask_features)). The draws of the matrix are averaged, their sum being truncated to rank
    3 (factors + 2) as it grows. All of this runs on one thread.

    Parameters
    ----------
    seen : Observed, array with NaN, masked array or SciPy sparse array, shape (n1, n2)
        The ratings, on any scale: the answer shifts and rescales with them.
    factors : int
        The length of u_i and v_j. With 0 only the offsets remain. The default suits about 100,000
        ratings; larger data sets may reward more.
    mask_features : int
        How many features of the mask are used: the logarithm of one plus the number of entries,
        then coordinates along leading singular vectors. With 0 all rows have one prior mean.
    burn_in : int
        Iterations left out of the average.
    tol : float
        The sampler reports `converged` once its estimated Monte Carlo error is below `tol` standard
        deviations of the ratings. The estimate, kept in ``history["change"]``, is half the root
        mean square difference between the averages of the first and second halves of the draws, at
        2,000 random positions. It cannot detect a mode that was never visited, and is not the
        error of the predictions.

        Where the data leave many entries undetermined, that would take very long and gain nothing.
        So with m ratings, and c = m + 30 (n1 + n2) as the cost of an iteration, a chain that has
        kept m / (c · tol²) draws has also converged if the error is below 5 · `tol` times the
        standard deviation of a new rating. By default the error then adds at most 1.1% to the RMSE.

        A chain that meets neither test in min(1, 2 max(m, 80,000) / c) / tol² draws stops with a
        warning and the `stop_reason` ``"slow_mixing"``. A smaller `tol` lets it run longer, and 0
        until `max_iter`.
    max_iter : int
        The cap on the iterations, burn-in included. A run that ends in the burn-in returns its
        last draw.
    seed : int or Generator
        The source of all randomness.
    callback : callable, optional
        Called after each iteration with a `State` that holds its draw, not the average; the
        objective is half the sum of squared residuals. It may return True to stop.

    Returns
    -------
    RatingsCompletion
        A row or column never observed gets the average prior mean of the least observed tenth of
        the others, and is marked by `is_fallback`. `predict_interval` gives intervals for new
        ratings, there too.

    References
    ----------
    Salakhutdinov and Mnih, "Bayesian probabilistic matrix factorization using Markov chain Monte
    Carlo", ICML 2008. Agarwal and Chen, "Regression-based latent factor models", KDD 2009.

    Examples
    --------
    >>> stars = np.add.outer(np.arange(30) % 3, np.arange(40) % 3) + 1.0
    >>> stars[1, 2] = np.nan
    >>> fit = complete_ratings(stars)
    >>> round(float(fit.predict(1, 2))), fit.converged
    (4, True)
    """
    seen = as_observed(seen)
    factors = checks.count("factors", factors, at_least=0)
    mask_features = checks.count("mask_features", mask_features, at_least=0)
    burn_in = checks.count("burn_in", burn_in, at_least=0)
    tol = checks.number("tol", tol, zero=True)
    rng = checks.solver_generator("seed", seed)

    by_row, by_col = seen._by_row, seen._by_col
    limits = float(seen.values.min()), float(seen.values.max())
    centre = float(np.clip(by_row.data.mean(), *limits))
    spread = float(np.sqrt(np.mean((by_row.data - centre) ** 2)))
    mean = LowRankMean(_MEAN_WIDTH * (factors + 2))
    sample = ThinnedDraws(by_row.empty, by_col.empty)
    noises: list[float] = []
    rule = StoppingRule(tol, len(seen), sum(seen.shape), _PROBES)

    def steps() -> Iterator[Step]:
        users, films = (
            Population(
                lines._replace(data=(lines.data - centre) / (spread or 1)),
                describe_mask(lines, length, mask_features, rng),
                factors,
                rng,
            )
            for lines, length in ((by_row, seen.shape[1]), (by_col, seen.shape[0]))
        )
        # Rows and columns are probed as often as they are rated.
        probes = [rng.choice(lines.indices, _PROBES).astype(np.intp) for lines in (by_col, by_row)]
        for done, draw in enumerate(draws(users, films, rng)):
            if done <= burn_in:
                mean.clear()
                sample.clear()
                noises.clear()
            mean.add(draw.left, draw.right)
            sample.add(draw)
            noises.append(draw.noise)
            reason = ""
            if done >= burn_in:
                # Constant ratings are predicted without error, whatever is drawn.
                probed = entries(draw.left, draw.right, *probes) if spread else np.zeros(_PROBES)
                reason = rule.add(probed, draw.noise)
            left = spread * draw.left
            left[:, 0] += centre
            objective = spread**2 * draw.squares / 2
            yield Step(left, draw.right, objective, rule.error, stop_reason=reason)

    with serial_blas():
        run = iterate("complete_ratings", steps(), seen, tol, max_iter, callback)
        left, right = mean.factors()
    if run.stop_reason == SLOW_MIXING:
        warn(
            f"complete_ratings stopped after {run.iterations} iterations with its average still "
            f"moving: the Monte Carlo error is {rule.error / rule.predictive_std:.0%} of the "
            "uncertainty of a new rating. The ratings may be too few to fix the factors; "
            "lower tol for a longer chain, or use fewer factors",
            ConvergenceWarning,
        )
    averaged: dict[str, Any] = {
        "left": read_only(np.insert(spread * left, 0, centre, axis=1)),
        "right": read_only(np.insert(right, 0, 1, axis=1)),
    }
    noise = spread * float(np.mean(noises))
    rows = np.repeat(np.arange(seen.shape[0]), np.diff(by_row.indptr))
    cols = by_row.indices.astype(np.intp)
    sizes = sample.residual_sizes(rows, cols, (by_row.data - centre) / (spread or 1))
    return RatingsCompletion(
        **vars(run) | averaged,
        limits=limits,
        noise=noise,
        _draws=sample,
        _residual_sizes=sizes,
        _centre=centre,
        _spread=spread,
    )
