"""The Lasso with a stored matrix: one signal, many signals, and a grid of penalties."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, Literal

import numpy as np
import scipy.sparse

from benchmarks._timing import Benchmark, Call, Contest, Inaccurate
from benchmarks.lasso_peers import coordinate_descents, homotopies, spams_lasso
from lowdim import datasets, sparse
from lowdim._core.checks import Floats

GAP = 1e-6
_NOISE = 0.01
_TOLERANCES = 10.0 ** -np.arange(2, 13, 0.5)

Draw = Callable[[int], tuple[Any, Floats]]  # from a seed to A and y


def relative_gap(A: Any, Y: Floats, penalties: Floats | float, X: Floats) -> float:
    """The worst duality gap over the objective, among the columns of X, from those alone."""
    residuals = Y - A @ X
    duals = residuals * np.minimum(1.0, penalties / np.abs(A.T @ residuals).max(axis=0))
    objectives = 0.5 * (residuals**2).sum(axis=0) + penalties * np.abs(X).sum(axis=0)
    return float(np.max(1 - (duals * (Y - 0.5 * duals)).sum(axis=0) / objectives))


def gaussian(m: int, n: int, k: int, order: Literal["C", "F"], seed: int) -> tuple[Any, Floats]:
    """Only our copy of A has this order."""
    problem = datasets.sparse_problem(m, n, k, noise=_NOISE, seed=seed)
    return np.asarray(problem.A, order=order), problem.y


def scattered(m: int, n: int, k: int, entries: int, skew: float, seed: int) -> tuple[Any, Floats]:
    """Unit columns with Gaussian entries at random. Column j has a share ∝ j^−skew, as words do."""
    rng = np.random.default_rng(seed)
    shares = np.arange(1, n + 1) ** -skew
    places = rng.integers(0, m, entries), rng.choice(n, entries, p=shares / shares.sum())
    rows, columns = (index.astype(np.int32) for index in places)
    A = scipy.sparse.csc_array((rng.standard_normal(entries), (rows, columns)), shape=(m, n))
    A.data /= np.repeat(np.sqrt((A * A).sum(axis=0)), np.diff(A.indptr))
    signal = A[:, rng.choice(n, k, replace=False)] @ rng.standard_normal(k)
    return A, signal + _NOISE * rng.standard_normal(m)


def one_signal(draw: Draw, fall: float, count: int, seed: int) -> Contest:
    """At the penalty ‖Aᵀy‖∞ / fall, or at `count` penalties from ‖Aᵀy‖∞ down to that."""
    A, y = draw(seed)
    penalties = np.abs(y @ A).max() * np.geomspace(1 / fall, 1, count)[::-1]
    gap_of = partial(relative_gap, A, y[:, None], penalties)
    passes: Call | None = None
    if count == 1:
        ours: Call = partial(sparse.lasso, A, y, penalties[0], tol=GAP)
        fit = sparse.lasso(A, y, penalties[0], tol=GAP)
        X, transposed = fit.x[:, None], A.T

        def passes() -> object:  # with the check and the first gradient
            return [transposed @ y for _ in range(fit.iterations + 2)]
    else:
        ours = partial(sparse.lasso_path, A, y, penalties)
        X = sparse.lasso_path(A, y, penalties).coefficients.T
    if not (gap := gap_of(X)) <= GAP:
        raise Inaccurate(f"lowdim's relative gap is {gap:.1e}")
    peers: dict[str, Call] = {}
    notes = [f"{np.count_nonzero(X[:, -1])} non-zero; relative gaps: lowdim {gap:.0e}"]
    exact = {} if scipy.sparse.issparse(A) else homotopies(A, y, penalties)
    for name, solve in (exact | coordinate_descents(A, y, penalties)).items():
        # A tighter tolerance is more accurate, so bisect for the loosest that is enough.
        low, high, note = 0, 1 if name in exact else len(_TOLERANCES), f"{name} missed"
        while low < high:
            middle = (low + high) // 2
            with warnings.catch_warnings(action="ignore"):
                gap = gap_of(solve(_TOLERANCES[middle])())
            if gap <= GAP:
                high, peers[name] = middle, partial(solve, _TOLERANCES[middle])
                note = f"{name} {gap:.0e}" + f" at tol {_TOLERANCES[middle]:.0e}" * (
                    name not in exact
                )
            else:
                low = middle + 1
        notes.append(note)
    if not peers:
        raise Inaccurate(f"no peer reached a relative gap of {GAP:g}")
    return Contest(ours, peers, ", ".join(notes), passes)


def many_signals(m: int, n: int, k: int, count: int, penalty: float, seed: int) -> Contest:
    """Noisy mixtures of k columns each, from one dictionary of unit columns."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((m, n))
    A /= np.linalg.norm(A, axis=0)
    codes = rng.permuted(rng.standard_normal((n, count)) * (np.arange(n) < k)[:, None], axis=0)
    Y = A @ codes + _NOISE * rng.standard_normal((m, count))
    ours = partial(sparse.lasso, A, Y, penalty, tol=GAP)
    peers = {
        name: partial(spams_lasso(A, Y, gram), penalty)
        for name, gram in (("SPAMS", False), ("SPAMS (Gram)", True))
    }
    answers = {"lowdim": ours().x} | {name: solve().toarray() for name, solve in peers.items()}
    gaps = {name: relative_gap(A, Y, penalty, X) for name, X in answers.items()}
    note = ", ".join(f"{name} {gap:.0e}" for name, gap in gaps.items())
    if not gaps["lowdim"] <= GAP:
        raise Inaccurate(f"the worst relative gaps are: {note}")
    size = np.count_nonzero(answers["lowdim"]) / count
    return Contest(ours, peers, f"{size:.1f} non-zero on average; worst relative gaps: {note}")


def _row(
    matrix: str, draw: Draw, fall: int, count: int, target: float | None, seeds: int | None
) -> Benchmark:
    name, where = ("Lasso", "") if count == 1 else ("Lasso path", f"{count} penalties to ")
    job = f"{name}, {matrix}, {where}λmax/{fall}, gap 1e-6"
    return Benchmark(job, target, partial(one_signal, draw, fall, count), seeds)


def _dense(
    m: int, n: int, k: int, fall: int, order: Literal["C", "F"] = "C",
    count: int = 1, target: float | None = None, seeds: int | None = None,
) -> Benchmark:  # fmt: skip
    matrix = f"{m}×{n} in {order} order, k = {k}"
    return _row(matrix, partial(gaussian, m, n, k, order), fall, count, target, seeds)


def _sparse(
    m: int, n: int, k: int, entries: int, skew: float, fall: int,
    count: int = 1, target: float | None = None, seeds: int | None = None,
) -> Benchmark:  # fmt: skip
    matrix = f"{m}×{n} with {entries:,} {'skewed ' * bool(skew)}entries, k = {k}"
    return _row(matrix, partial(scattered, m, n, k, entries, skew), fall, count, target, seeds)


def _many(
    m: int, n: int, k: int, count: int, penalty: float, target: float | None = None
) -> Benchmark:
    job = f"Lasso, {count:,} signals, {m}×{n}, k = {k}, λ = {penalty:g}, gap 1e-6"
    return Benchmark(job, target, partial(many_signals, m, n, k, count, penalty), 3)


BENCHMARKS = {
    "lasso": _dense(1000, 5000, 100, 100, target=1.5, seeds=3),
    "lasso-fortran": _dense(1000, 5000, 100, 100, "F", target=1.5, seeds=2),
    "lasso-small": _dense(200, 1000, 20, 100, target=2),
    "lasso-tiny": _dense(100, 300, 10, 100),
    "lasso-large": _dense(2000, 10_000, 200, 100, seeds=1),
    "lasso-heavy": _dense(1000, 5000, 100, 10, seeds=3),
    "lasso-light": _dense(500, 2500, 50, 1000, seeds=1),
    "lasso-many": _many(64, 256, 6, 2000, 0.1, target=1.5),
    "lasso-many-light": _many(64, 256, 6, 2000, 0.02),
    "lasso-many-large": _many(256, 1024, 20, 1000, 0.1),
    "lasso-path": _dense(500, 2500, 50, 100, count=100, target=1.5, seeds=2),
    "lasso-path-small": _dense(200, 1000, 20, 100, count=100, seeds=3),
    "lasso-path-light": _dense(200, 1000, 20, 1000, count=100, seeds=1),
    "lasso-sparse": _sparse(10_000, 50_000, 500, 1_000_000, 0.0, 100, target=1.5, seeds=3),
    "lasso-sparse-skewed": _sparse(5000, 20_000, 200, 500_000, 0.8, 100, seeds=3),
    "lasso-sparse-path": _sparse(5000, 20_000, 200, 400_000, 0.0, 100, count=100, seeds=1),
}
