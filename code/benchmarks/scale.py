"""``python -m benchmarks.scale``: completion from ten million entries; fails on a missed target."""

import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import click
import numba
import numpy as np

from benchmarks._memory import afresh, peak_bytes
from benchmarks._table import markdown
from lowdim import datasets, lowrank
from lowdim._core.provenance import hardware

SHAPE, RANK, ENTRIES, NOISE = (100_000, 20_000), 10, 10_000_000, 0.1
MOST_GB, MOST_TIME_RATIO, MOST_MEMORY_RATIO, LEAST_THREAD_GAIN = 2, 12, 10, 1.6
MOST_ERROR = 1.2  # times the error of least squares, to first order in the noise
COVERAGE = 0.93, 0.97
STEPS = 4  # `complete` drops no column before its sixth
ROUNDS = 3  # on a shared host, a core can be slow for seconds at a time

SOLVERS: dict[str, Callable[..., lowrank.Completion]] = {
    "farls": partial(lowrank.farls, penalty=0.1, max_rank=RANK),
    "fairwls": partial(lowrank.fairwls, penalty=30.0, max_rank=RANK),
    "complete": partial(lowrank.complete, rank=RANK),
}


class Steps(NamedTuple):
    """The seconds for a step on one thread, then on two; and the peak memory."""

    seconds: list[float]
    gigabytes: float
    identical: bool


class Solve(NamedTuple):
    """A whole solve. The error is in units of that of least squares."""

    converged: bool
    iterations: int
    seconds: float
    gigabytes: float
    error: float
    coverage: float | None


def least_squares_error(shape: tuple[int, int], entries: int) -> float:
    """Its root mean square to first order in the noise, at positions drawn like the observed."""
    return float(NOISE * np.sqrt(RANK * (sum(shape) - RANK) / entries))


def time_steps(name: str, entries: int, threads: tuple[int, ...]) -> Steps:
    """The quickest of the first few steps, with each number of threads by turns."""
    seen = datasets.completion_problem(SHAPE, RANK, observed=entries, noise=NOISE).seen
    warnings.simplefilter("ignore", lowrank.UnobservedWarning)  # a few rows of the smaller sample
    seconds, fits = dict.fromkeys(threads, np.inf), []
    clock: list[float] = []

    def tick(state: lowrank.State) -> bool:
        clock.append(time.perf_counter())
        return state.iteration == (STEPS if name == "complete" else 3 * STEPS)

    for count in threads * ROUNDS:
        numba.set_num_threads(count)
        clock.clear()
        fits.append(SOLVERS[name](seen, tol=0, callback=tick).right)
        seconds[count] = min(seconds[count], float(np.diff(clock).min()))
    identical = all(np.array_equal(right, fits[0]) for right in fits)
    return Steps(list(seconds.values()), peak_bytes() / 1e9, identical)


def solve(name: str, threads: int) -> Solve:
    """Draw the problem, solve it, and judge the answer at a million random positions."""
    numba.set_num_threads(threads)
    problem = datasets.completion_problem(SHAPE, RANK, observed=ENTRIES, noise=NOISE)
    rng = np.random.default_rng(1)
    rows, cols = (rng.integers(n, size=1_000_000) for n in SHAPE)
    options = {} if name == "complete" else {"line_search": True}
    start = time.perf_counter()
    fit = SOLVERS[name](problem.seen, **options)
    std = fit.predict_std(rows, cols) if isinstance(fit, lowrank.BayesianCompletion) else None
    seconds = time.perf_counter() - start
    errors = fit.predict(rows, cols) - sum(
        u[rows] * v[cols] for u, v in zip(problem.left.T, problem.right.T, strict=True)
    )
    error = float(np.sqrt(np.mean(errors**2)) / least_squares_error(SHAPE, ENTRIES))
    coverage = None if std is None else float(np.mean(np.abs(errors) <= 1.96 * std))
    return Solve(fit.converged, fit.iterations, seconds, peak_bytes() / 1e9, error, coverage)


def measure(name: str, threads: tuple[int, ...]) -> dict[tuple[str, str], tuple[str, bool]]:
    """For each quantity and its target, the value as printed and whether the target is met."""
    small = afresh(time_steps, name, ENTRIES // 10, (1,))
    large = afresh(time_steps, name, ENTRIES, threads)
    whole = afresh(solve, name, threads[-1])
    peak = max(whole.gigabytes, large.gigabytes)
    slower, bigger = large.seconds[0] / small.seconds[0], large.gigabytes / small.gigabytes
    low, high = COVERAGE
    cells = {
        ("Peak memory, GB", f"< {MOST_GB}"): (f"{peak:.2f}", peak < MOST_GB),
        ("Iterations", "converges"): (str(whole.iterations), whole.converged),
        ("Whole solve, s", ""): (f"{whole.seconds:.1f}", True),
        ("Error over that of least squares", f"≤ {MOST_ERROR}"): (
            f"{whole.error:.2f}",
            whole.error <= MOST_ERROR,
        ),
        ("Coverage of 95% intervals", f"{low:.0%}–{high:.0%}"): (
            ("", True)
            if whole.coverage is None
            else (f"{whole.coverage:.1%}", low <= whole.coverage <= high)
        ),
        ("A step on one thread, ms", ""): (f"{1e3 * large.seconds[0]:,.0f}", True),
        ("Ten times the entries: time", f"≤ {MOST_TIME_RATIO}"): (
            f"{slower:.1f}",
            slower <= MOST_TIME_RATIO,
        ),
        ("Ten times the entries: memory", f"≤ {MOST_MEMORY_RATIO}"): (
            f"{bigger:.1f}",
            bigger <= MOST_MEMORY_RATIO,
        ),
    }
    if len(threads) > 1:
        gain = large.seconds[0] / large.seconds[1]
        cells["Speed-up on two threads", f"≥ {LEAST_THREAD_GAIN}"] = (
            f"{gain:.2f}",
            gain >= LEAST_THREAD_GAIN,
        )
        cells["The same bits on two threads", "yes"] = (
            "yes" if large.identical else "no",
            large.identical,
        )
    return cells


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(SOLVERS)))
def main(names: tuple[str, ...]) -> None:
    """Measure memory, accuracy and growth, each in a fresh process, and print the guide's table."""
    threads = (1, 2) if numba.get_num_threads() > 1 else (1,)
    print(f"{hardware()}\n", flush=True)
    columns = {name: measure(name, threads) for name in names or SOLVERS}
    rows, failures = [], []
    for quantity, target in next(iter(columns.values())):
        cells = {name: column[quantity, target] for name, column in columns.items()}
        texts = [text if met else f"{text}, missed" for text, met in cells.values()]
        rows.append([quantity, *texts, target])
        failures += [f"{name} missed: {quantity}" for name, (_, met) in cells.items() if not met]
    print(markdown(["Quantity", *(f"`{name}`" for name in columns), "Target"], rows))
    if len(threads) == 1:
        failures.append("numba has only one thread, so the gain from two was not measured")
    if failures:
        raise click.ClickException("\n".join(failures))


if __name__ == "__main__":
    main()
