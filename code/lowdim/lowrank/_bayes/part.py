"""A part of the matrix that `complete` fits alone: all of it, or a group that no entry links."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lowdim._core.checks import Floats, Indices, Numbers
from lowdim.lowrank._bayes.complex_entries import complex_factors, real_form
from lowdim.lowrank._bayes.error_bars import ErrorBars
from lowdim.lowrank._bayes.fit_checks import Trouble, find_troubles
from lowdim.lowrank._bayes.high_rank import higher_rank
from lowdim.lowrank._bayes.model_search import energy, search_models
from lowdim.lowrank._bayes.noise import Noise, describe_noise
from lowdim.lowrank._bayes.rank_search import Progress, interpolate
from lowdim.lowrank._bayes.variational import Data, all_noise, noise_variance, relative_change
from lowdim.lowrank._groups import Groups
from lowdim.lowrank._iterate import Step
from lowdim.lowrank._observed import Observed
from lowdim.lowrank._start import data_scale

_MOST_PARTS = 50  # smaller groups than these share the last part, which bounds the time


class Uncertainty(NamedTuple):
    """What a result keeps of a part. `rows` and `cols` are its lines in the whole matrix."""

    rows: Indices
    cols: Indices
    copies: int
    scale: float
    bars: ErrorBars

    def std(self, rows: Indices, cols: Indices) -> Floats:
        """The root mean square of the modulus of the error, at positions within the part."""
        i, j = np.searchsorted(self.rows, rows), np.searchsorted(self.cols, cols)
        std = self.bars.std(i, j)
        if self.copies == 2:
            std = np.hypot(std, self.bars.std(i + len(self.rows), j))
        return self.scale * std


def std_of_parts(
    parts: tuple[Uncertainty, ...], groups: Groups | None, rows: Indices, cols: Indices
) -> Floats:
    """Error bars anywhere. Between groups they are the geometric mean of the two groups' sizes."""
    if groups is None:
        return parts[0].std(rows, cols)
    a, b = groups.rows[rows].clip(0), groups.cols[cols].clip(0)
    roots = np.sqrt([part.scale * math.sqrt(part.copies) for part in parts])
    std = roots.take(a, mode="clip") * roots.take(b, mode="clip")
    within = np.where(a == b, np.minimum(a, len(parts) - 1), -1)
    for k in np.unique(within[within >= 0]):
        std[within == k] = parts[k].std(rows[within == k], cols[within == k])
    return np.asarray(std)


class Part:
    """The search on the entries `seen` of the lines `rows` and `cols`, in real form.

    `entries` says which of the caller's entries these are.
    """

    def __init__(
        self, seen: Observed, rows: Indices, cols: Indices, entries: Indices | slice
    ) -> None:
        self.rows, self.cols, self.entries, self.size = rows, cols, entries, len(seen)
        self.copies = 2 if np.iscomplexobj(seen.values) else 1  # of each line, in the real form
        self.seen = real_form(seen) if self.copies == 2 else seen
        self.scale = data_scale(self.seen)
        self.data = Data(self.seen._by_row, self.seen._by_col, self.scale or 1.0)
        self.last = Progress(all_noise(self.data), math.inf)
        self.proved = False  # whether `higher_rank` gave the fit
        n1, n2 = (n // self.copies for n in self.data.shape)
        self.tiny = n1 * n2 / 2 <= self.size <= n1 + n2  # to tell a component from noise

    def steps(
        self, rank: int | None, tol: float, robust: bool, check: bool, rng: np.random.Generator
    ) -> Iterator[Step]:
        """The iterates. Only the last has a `stop_reason`, or a change under `tol`."""
        data = self.data
        self.seen._forget_lines()  # `data` has its own copies of the values
        width = rank and min(self.copies * rank, *data.shape)
        progress: Iterator[tuple[Data, Progress]]
        if self.tiny and self.copies == 2 and self.scale:
            full = data.size == math.prod(data.shape)
            progress = ((data, p) for p in interpolate(data, width or (None if full else 2), rng))
        else:
            progress = search_models(self.seen, data, width, tol, rng, robust and not self.tiny)
        for stage in progress:
            self.data, self.last = stage
            if self.last.done or self.last.change < tol:
                break
            yield self._step()
        q, change, _ = self.last
        wider = higher_rank(self.data, q, width) if check and self.scale and not self.tiny else None
        if wider is not None:
            self.last = Progress(q, max(change, tol))
            yield self._step()
            q, change, self.proved = wider, relative_change(q, wider), True
        self.last = Progress(q, change, done=True)
        yield self._step()

    def _step(self) -> Step:
        q, change, done = self.last
        U, V = self._in_full(q.U, self.data.has_row), self._in_full(q.V, self.data.has_col)
        left, right = complex_factors(U, V) if self.copies == 2 else (U, V)
        objective = energy(self.data, q) / self.copies
        return Step(left, right, objective, change, stop_reason="tolerance" if done else "")

    def _in_full(self, factor: Floats, observed: np.ndarray) -> Floats:
        full = np.zeros((len(observed), factor.shape[1]))
        full[observed] = math.sqrt(self.data.scale) * factor
        return full

    def finish(
        self, rank: int | None, check: bool, rng: np.random.Generator
    ) -> tuple[Noise, Uncertainty, list[Trouble]]:
        """The noise, the error bars and the troubles, at the last iterate."""
        data, q = self.data, self.last.posterior
        if not self.proved:
            q = replace(q, variance=noise_variance(data, q))
        bars = ErrorBars(data, q, int(rng.integers(2**63)))
        troubles = []
        if check and self.last.done and not self.tiny:
            for trouble in find_troubles(data, q, rank and self.copies * rank, self.proved):
                rows = _in_whole(trouble.rows, data.has_row, self.rows)
                cols = _in_whole(trouble.cols, data.has_col, self.cols)
                troubles.append(replace(trouble, rows=rows, cols=cols))
        noise = describe_noise(self.seen, data, q)
        if self.copies == 2:
            rows, cols = (
                np.sqrt(np.mean(x.reshape(2, -1) ** 2, axis=0)) for x in (noise.rows, noise.cols)
            )
            outliers = np.logical_or.reduce(noise.outliers.reshape(4, -1))
            noise = Noise(math.sqrt(2) * noise.typical, rows, cols, outliers)
        scale = self.scale and data.scale
        return noise, Uncertainty(self.rows, self.cols, self.copies, scale, bars), troubles


def whole_noise(parts: list[Part], noises: Sequence[Noise], shape: tuple[int, int]) -> Noise:
    """The noise of all parts together. Between two parts it is the geometric mean of theirs."""
    sizes = [part.size for part in parts]
    typical = math.sqrt(np.average([noise.typical**2 for noise in noises], weights=sizes))
    rows, cols, outliers = np.ones(shape[0]), np.ones(shape[1]), np.zeros(sum(sizes), dtype=bool)
    for part, noise in zip(parts, noises, strict=True):
        root = math.sqrt(noise.typical / typical) if typical else 1.0
        rows[part.rows], cols[part.cols] = root * noise.rows, root * noise.cols
        outliers[part.entries] = noise.outliers
    outliers.flags.writeable = False
    return Noise(typical, rows, cols, outliers)


def _in_whole(lines: Indices, observed: np.ndarray, own: Indices) -> Indices:
    return np.unique(own[np.flatnonzero(observed)[lines] % len(own)])


def split(seen: Observed, groups: Groups | None) -> list[Part]:
    """A part for each group, largest first. The lines with no entry go with the first."""
    if groups is None:
        return [Part(seen, np.arange(seen.shape[0]), np.arange(seen.shape[1]), slice(None))]
    of_row, of_col = (np.clip(labels, 0, _MOST_PARTS - 1) for labels in groups)
    of_entry = of_row[seen.rows]
    parts = []
    for k in range(of_row.max() + 1):
        rows, cols, at = (np.flatnonzero(labels == k) for labels in (of_row, of_col, of_entry))
        i, j = np.searchsorted(rows, seen.rows[at]), np.searchsorted(cols, seen.cols[at])
        parts.append(Part(Observed(i, j, seen.values[at], (len(rows), len(cols))), rows, cols, at))
    return parts


def together(parts: list[Part], runs: list[Iterator[Step]]) -> Iterator[Step]:
    """Advance every unfinished part in each iteration. The parts share the factors' columns."""
    if len(parts) == 1:
        yield from runs[0]
        return
    steps = [next(run) for run in runs]
    while True:
        moving = [step.change for step in steps if not step.stop_reason]
        yield Step(
            _stacked([step.left for step in steps], [part.rows for part in parts]),
            _stacked([step.right for step in steps], [part.cols for part in parts]),
            sum(step.objective for step in steps),
            max(moving or [step.change for step in steps]),
            stop_reason="" if moving else "tolerance",
        )
        steps = [s if s.stop_reason else next(run) for s, run in zip(steps, runs, strict=True)]


def _stacked(factors: list[Numbers], lines: list[Indices]) -> Numbers:
    width = max(factor.shape[1] for factor in factors)
    whole = np.zeros((sum(map(len, lines)), width), factors[0].dtype)
    for factor, own in zip(factors, lines, strict=True):
        whole[own, : factor.shape[1]] = factor
    return whole
