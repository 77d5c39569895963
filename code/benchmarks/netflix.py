"""``python -m benchmarks.netflix``: problems of the Netflix Prize's size, beside cmfrec."""

import contextlib
import io
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import click
import numba
import numpy as np
import scipy.sparse

from benchmarks._memory import afresh, peak_bytes
from benchmarks._table import markdown
from benchmarks.scale import MOST_ERROR, NOISE, RANK, least_squares_error
from lowdim import lowrank
from lowdim._core.products import entries
from lowdim._core.provenance import hardware

MOST_GB = 8
ROWS_AT_ONCE = 1000
SKEW = 1.1, 1.8  # standard deviations of the logarithms of the rows' and columns' weights
HELD_OUT = 0.01

Shape = tuple[int, int]
Predict = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Run(NamedTuple):
    """What a solver took, and its root mean square error on held-out entries."""

    processor: float
    clock: float
    gigabytes: float
    error: float
    remark: str


def draw(folder: Path, shape: Shape, size: int, stars: bool) -> str:
    """Save `size` entries and some held-out ones, a block of rows at a time; describe the counts.

    A cell's chance grows with the product of log-normal weights of its row and its column.
    Held-out stars are noisy like the others; other held-out values are exact.
    """
    rng = np.random.default_rng(0)
    left, right = (rng.standard_normal((n, RANK)) / RANK**0.25 for n in shape)
    row_offsets, col_offsets = (0.4 * rng.standard_normal(n) for n in shape)
    activity, popularity = (
        np.exp(skew * rng.standard_normal(n).clip(-2, 3))
        for skew, n in zip(SKEW, shape, strict=True)
    )
    urn = np.repeat(np.arange(shape[1]), np.rint(4 * popularity / popularity.min()).astype(int))
    firsts = np.arange(0, shape[0], ROWS_AT_ONCE)
    quotas = rng.multinomial(size, np.add.reduceat(activity, firsts) / activity.sum())
    seen, held = [], []
    for first, quota in zip(firsts, quotas, strict=True):
        weights, wanted = activity[first : first + ROWS_AT_ONCE], round(quota * (1 + HELD_OUT))
        counts = rng.multinomial(3 * wanted // 2, weights / weights.sum())  # some are repeats
        cells = np.repeat(first + np.arange(len(weights)), counts) * shape[1]
        cells = np.sort(cells + rng.choice(urn, len(cells)))
        cells = rng.choice(cells[np.diff(cells, prepend=-1) > 0], wanted, replace=False)
        rows, cols = (index.astype(np.int32) for index in np.divmod(cells, shape[1]))
        values = entries(left, right, rows, cols)
        if stars:
            values = 3.5 + row_offsets[rows] + col_offsets[cols] + 0.5 * values
            values = np.rint(values + 0.75 * rng.standard_normal(wanted)).clip(1, 5)
        else:
            values[:quota] += NOISE * rng.standard_normal(quota)
        seen.append((rows[:quota], cols[:quota], values[:quota]))
        held.append((rows[quota:], cols[quota:], values[quota:]))
    for name, blocks in ("held", held), ("seen", seen):
        rows, cols, values = map(np.concatenate, zip(*blocks, strict=True))
        np.savez(folder / name, rows=rows, cols=cols, values=values)
    return "; ".join(
        "{} have {:,.0f} to {:,.0f} entries, with median {:,.0f}".format(
            name, *np.quantile(np.bincount(index, minlength=n), [0, 1, 0.5])
        )
        for name, index, n in zip(("rows", "columns"), (rows, cols), shape, strict=True)
    )


def load(folder: Path, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows, columns and values that `draw` saved as "seen" or "held"."""
    with np.load(folder / f"{name}.npz") as saved:
        return saved["rows"], saved["cols"], saved["values"]


def write_records(folder: Path) -> None:
    """The entries as a CSV file of records, and the held-out positions as one of pairs."""
    import pandas as pd

    for name, columns in ("seen", ["user", "film", "rating"]), ("held", ["user", "film"]):
        arrays = dict(zip(columns, load(folder, name), strict=False))
        pd.DataFrame(arrays).astype(int).to_csv(folder / f"{name}.csv", index=False)


def by_lowdim(
    folder: Path, shape: Shape, solver: Callable[..., Any], **options: Any
) -> tuple[Predict, str]:
    """A solver, which must converge."""
    fit = solver(lowrank.Observed(*load(folder, "seen"), shape), **options)
    if not fit.converged:
        raise click.ClickException(f"{solver.__name__} stopped for {fit.stop_reason}")
    rank = f", rank {fit.rank}" if solver is lowrank.complete else ""
    return fit.predict, f"{fit.iterations} iterations{rank}"


def by_command(folder: Path, shape: Shape) -> tuple[Predict, str]:
    """``lowdim complete``, from the file of records to a file of predictions."""
    import pandas as pd

    from lowdim.cli import main as command

    seen, held, output = (str(folder / f"{name}.csv") for name in ("seen", "held", "predicted"))
    with contextlib.redirect_stdout(io.StringIO()) as report:
        command(["complete", seen, "--pairs", held, "-o", output], standalone_mode=False)
    print(report.getvalue(), flush=True)
    return lambda rows, cols: pd.read_csv(output).iloc[:, 2].to_numpy(), "defaults"


def by_cmfrec(
    folder: Path, shape: Shape, text: bool = False, **setting: Any
) -> tuple[Predict, str]:
    """Alternating least squares in single precision, told the rank; with `text`, from the file."""
    import pandas as pd
    from cmfrec import CMF

    if text:
        data = pd.read_csv(folder / "seen.csv", header=0, names=["UserId", "ItemId", "Rating"])
    else:
        rows, cols, values = load(folder, "seen")
        data = scipy.sparse.coo_matrix((values.astype(np.float32), (rows, cols)), shape)
        del values
    model = CMF(
        k=RANK,
        finalize_chol=False,
        precompute_for_predictions=False,
        nthreads=numba.get_num_threads(),
        **setting,
    )
    return model.fit(data).predict, f"{setting['niter']} iterations"


def run(solver: Callable[[Path, Shape], tuple[Predict, str]], folder: Path, shape: Shape) -> Run:
    """Load, fit and predict."""
    warnings.simplefilter("ignore", lowrank.UnobservedWarning)
    rows, cols, truth = load(folder, "held")
    processor, clock = time.process_time(), time.perf_counter()
    predict, remark = solver(folder, shape)
    error = float(np.sqrt(np.mean((predict(rows, cols) - truth) ** 2)))
    seconds = time.process_time() - processor, time.perf_counter() - clock
    return Run(*seconds, peak_bytes() / 1e9, error, remark)


class Job(NamedTuple):
    """A problem for `draw`, and the solvers by name."""

    shape: Shape
    size: int
    stars: bool
    solvers: dict[str, Callable[[Path, Shape], tuple[Predict, str]]]


PLAIN: dict[str, Any] = {"user_bias": False, "item_bias": False, "center": False}
FOR_MATRIX = {"lambda_": 0.03, "use_cg": True, "niter": 8, **PLAIN}
FOR_STARS: dict[str, Any] = {"lambda_": 10.0, "use_cg": True, "niter": 10}
JOBS = {
    "matrix": Job(
        (480_000, 18_000),
        100_000_000,
        False,
        {
            "`complete`": partial(by_lowdim, solver=lowrank.complete, rank=RANK, robust=False),
            "cmfrec": partial(by_cmfrec, **FOR_MATRIX),
        },
    ),
    "ratings": Job(
        (70_000, 10_000),
        10_000_000,
        True,
        {
            "`complete_ratings`": partial(by_lowdim, solver=lowrank.complete_ratings),
            "cmfrec": partial(by_cmfrec, **FOR_STARS),
            "`lowdim complete`": by_command,
            "pandas and cmfrec": partial(by_cmfrec, text=True, **FOR_STARS),
        },
    ),
}


def compare(job: Job, folder: Path, shrink: int) -> dict[str, Run]:
    """Draw the problem, with 1/`shrink` of its rows and entries, and run each solver on it."""
    shape, size = (job.shape[0] // shrink, job.shape[1]), job.size // shrink
    print(f"{size:,} entries: {afresh(draw, folder, shape, size, job.stars)}", flush=True)
    if job.stars:
        afresh(write_records, folder)
    return {name: afresh(run, solver, folder, shape) for name, solver in job.solvers.items()}


def misses(job: Job, runs: dict[str, Run], shrink: int) -> list[str]:
    """The targets that `complete` has missed. The other runs are only reported."""
    if job.stars:
        return []
    ours = runs["`complete`"]
    floor = least_squares_error((job.shape[0] // shrink, job.shape[1]), job.size // shrink)
    print(f"The error is {ours.error / floor:.2f} times that of least squares, {floor:.4f}.\n")
    targets = {
        f"the peak memory is not under {MOST_GB} GB": ours.gigabytes < MOST_GB,
        f"the error is over {MOST_ERROR} times least squares'": ours.error <= MOST_ERROR * floor,
    }
    return [miss for miss, met in targets.items() if not met]


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(JOBS)))
@click.option("--tenth", is_flag=True, help="A tenth of the rows and entries, with no targets.")
def main(names: tuple[str, ...], tenth: bool) -> None:
    """Measure time, memory and error, each solver in a fresh process, and print the tables."""
    print(f"{hardware()}; {numba.get_num_threads()} threads\n", flush=True)
    header = ["Solver", "Processor, s", "Clock, s", "Peak memory, GB", "Error", "Run"]
    shrink, failures = 10 if tenth else 1, []
    for job in (JOBS[name] for name in names or JOBS):
        with tempfile.TemporaryDirectory() as folder:
            runs = compare(job, Path(folder), shrink)
        rows = [
            [name, *map(format, values, (".0f", ".0f", ".2f", ".4f", ""))]
            for name, values in runs.items()
        ]
        print(f"{markdown(header, rows)}\n", flush=True)
        failures += misses(job, runs, shrink)
    if failures and not tenth:
        raise click.ClickException("\n".join(failures))


if __name__ == "__main__":
    main()
