"""Posterior standard deviations of the entries of UVᵀ, from the linearised model."""

import math
from functools import cached_property

import numpy as np

from lowdim._core._compiled.intrinsics import LANES
from lowdim._core._compiled.threads import serial_blas
from lowdim._core.checks import Floats, Indices
from lowdim.lowrank._bayes import weighted
from lowdim.lowrank._bayes.variational import Data, Posterior
from lowdim.lowrank._compiled import error_bar_passes as passes

_DRAWS = 64  # which leave a standard deviation with a relative error of 1/√(2·64), or 9%
_LEAST_VARIANCE = 1e-12  # below it, rounding hides the prior of a line with few entries
_TOLERANCE, _MOST_STEPS = 3e-3, 500  # of conjugate gradients: far under the sampling error
_MOST_STORED = 1 << 23  # numbers in the plain draws, 64 MiB
_MOST_LEVERAGE = 0.5  # past which the correction for a law that is not Gaussian means little
_PROBES = 2000  # random positions at which the sampled share of the variance is measured
_ROWS_AT_ONCE = 256  # whose entries' noise is held in memory together


class ErrorBars:
    """Draws of the perturbation (δU, δV), made on first use; U is stacked on V throughout.

    With J the derivative of the observed entries and Λ the prior precision, the linearised
    posterior has covariance τH⁻¹, where H = JᵀJ + τΛ. A draw solves H δ = b for b ~ N(0, τH).

    A large problem cannot afford 64 draws. There each line is split into its mean given all the
    others and a remainder, whose covariance C is known. Only the first is sampled, and it is small
    when the lines have many entries. The remainders of two lines are independent of each other and
    of both means, unless an observed entry joins the lines.

    In the robust model each row of J is multiplied by the root of its entry's weight, and τ is
    divided by the efficiency of the noise's law, so that JᵀJ/τ is the information in the mean.
    """

    def __init__(self, data: Data, posterior: Posterior, seed: int) -> None:
        self._data, self._seed = data, seed
        self._U, self._V, self._A, self._B = posterior.U, posterior.V, posterior.A, posterior.B
        self._variance = max(posterior.variance, _LEAST_VARIANCE)
        self._scales = posterior.scales
        if self._scales is not None:
            leverage = min(posterior.width * sum(data.shape) / data.size, _MOST_LEVERAGE)
            self._variance /= self._scales.law.efficiency(leverage)

    @cached_property
    def _weights(self) -> Floats:
        return np.ones(self._data.size) if self._scales is None else self._scales.weights

    @cached_property
    def _levels(self) -> Floats:
        """What multiplies the prior precision of each line, with the shape (lines, 1, 1)."""
        if self._scales is None:
            return np.ones((len(self._U) + len(self._V), 1, 1))
        # With its level unknown, a line has a Student prior, which is this much less informative.
        a, b = (1 - 1 / (shape + self._U.shape[1] / 2 + 1) for shape in self._scales.shapes)
        return np.concatenate([a * self._scales.U, b * self._scales.V])[:, None, None]

    def std(self, rows: Indices, cols: Indices) -> Floats:
        """Standard deviations at the positions given by two vectors."""
        if not self._U.shape[1]:
            return np.zeros(len(rows))
        data = self._data
        n1, n2 = data.shape
        # Lines never observed share two last places, where the mean is 0 and the prior holds.
        i = np.where(data.has_row, np.cumsum(data.has_row) - 1, n1 + n2)[rows]
        j = np.where(data.has_col, np.cumsum(data.has_col) - 1 + n1, n1 + n2 + 1)[cols]
        if (n1 + n2) * self._U.shape[1] * _DRAWS <= _MOST_STORED:
            means, covariances = self._moments
            variances = passes.traces(i, j, covariances)
            passes.add_squares(i, j, means, self._draws, 1 / _DRAWS, variances)
            return np.sqrt(np.maximum(variances, 0.0))
        known, sampled = self._split(i, j, self._shifts)
        return np.sqrt(known + sampled)

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        """Means, and covariances of each line given all the others."""
        data, U, V = self._data, self._U, self._V
        width = U.shape[1]
        a, b = np.split(self._levels, [len(U)])
        with serial_blas():
            W = weighted.on_pattern(data, self._weights)
            blocks = [
                weighted.covariances(W, V, a * np.linalg.inv(self._A), self._variance),
                weighted.covariances(W.T, U, b * np.linalg.inv(self._B), self._variance),
            ]
        priors = [self._A * np.mean(1 / a), self._B * np.mean(1 / b)]
        covariances = np.ascontiguousarray(np.concatenate([*blocks, priors]))
        return np.vstack([U, V, np.zeros((2, width))]), covariances

    @cached_property
    def _draws(self) -> Floats:
        rng = np.random.default_rng(self._seed)
        means, covariances = self._moments
        width = means.shape[1]
        draws = np.empty((len(means), width, _DRAWS))
        with serial_blas():
            shocks = rng.standard_normal((2, width, _DRAWS))
            draws[-2:] = np.linalg.cholesky(covariances[-2:]) @ shocks
            for start in range(0, _DRAWS, passes.BATCH):
                draws[:-2, :, start : start + passes.BATCH] = self._draw(passes.BATCH, rng)[0]
        return draws

    @cached_property
    def _shifts(self) -> list[Floats]:
        """Batches of draws of each line's mean given all the others.

        If these carry a share s of a variance, 64·s² of them are as precise as 64 plain draws.
        There are enough for 99% of the positions.
        """
        rng = np.random.default_rng(self._seed)
        n1, n2 = self._data.shape
        probes = rng.integers(n1, size=_PROBES), n1 + rng.integers(n2, size=_PROBES)
        shifts: list[Floats] = []
        needed = 2.0 * LANES
        with serial_blas():
            while len(shifts) * LANES < needed:
                whole, local = self._draw(LANES, rng)
                shifts.append(np.zeros((n1 + n2 + 2, *whole.shape[1:])))
                np.subtract(whole, local, out=shifts[-1][:-2])
                known, sampled = self._split(*probes, shifts)
                share = float(np.quantile(sampled / (known + sampled), 0.99))
                needed = max(2 * LANES, _DRAWS * share**2)
        return shifts

    def _split(self, i: Indices, j: Indices, shifts: list[Floats]) -> tuple[Floats, Floats]:
        """The part of each variance that is known exactly, and the part that is sampled."""
        means, covariances = self._moments
        indptr, indices, _ = self._data.by_row
        known = passes.local_variances(
            i, j, means, covariances, indptr, indices, self._weights, self._variance
        )
        known += np.maximum(passes.traces(i, j, covariances), 0.0)
        sampled = np.zeros(len(i))
        for batch in shifts:
            passes.add_squares(i, j, means, batch, 1.0, sampled)
        return known, sampled / (LANES * len(shifts))

    def _draw(self, batch: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """A batch of draws, by conjugate gradients, and the draws less their conditional means."""
        means, preconditioner = self._moments[0], self._moments[1][:-2]
        n1 = len(self._U)
        indptr, indices, _ = self._data.by_row
        ridges = [self._variance * np.linalg.inv(prior) for prior in (self._A, self._B)]

        def by_factor(matrices: list[Floats], x: Floats) -> Floats:
            return np.concatenate([matrices[0] @ x[:n1], matrices[1] @ x[n1:]])

        def dot(x: Floats, y: Floats) -> Floats:
            return np.asarray(np.einsum("ikd,ikd->d", x, y))

        x = np.zeros((*preconditioner.shape[:2], batch))
        # The right side is b/√τ, whose covariance is H: a term for the prior, and Jᵀ·noise.
        residual = by_factor([np.linalg.cholesky(r) for r in ridges], rng.standard_normal(x.shape))
        residual *= np.sqrt(self._levels)
        for first in range(0, n1, _ROWS_AT_ONCE):
            bounds = indptr[first : first + _ROWS_AT_ONCE + 1]
            noise = rng.standard_normal((bounds[-1] - bounds[0], batch))
            noise *= np.sqrt(self._weights[bounds[0] : bounds[-1], None])
            passes.add_adjoint(bounds, indices, first, n1, means, noise, residual)
        direction = local = preconditioner @ residual
        size = initial = dot(residual, direction)
        for _ in range(_MOST_STEPS):
            image = self._levels * by_factor(ridges, direction)
            passes.add_normal(indptr, indices, self._weights, means, direction, image)
            step = size / dot(direction, image)
            x += step * direction
            residual -= step * image
            scaled = preconditioner @ residual
            previous = size
            size = dot(residual, scaled)
            if size.sum() < _TOLERANCE**2 * initial.sum():
                break
            direction = scaled + size / previous * direction
        # The preconditioner is τ times the inverse of the diagonal blocks of H.
        return math.sqrt(self._variance) * x, local / math.sqrt(self._variance)
