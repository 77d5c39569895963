"""``python -m benchmarks [NAME ...]``: fails if an accuracy or a target is missed."""

import os
from importlib import import_module

import click
import numba
from threadpoolctl import threadpool_limits

from benchmarks import _table, first_call
from benchmarks._timing import Benchmark, Inaccurate
from lowdim._core.provenance import hardware, versions
from lowdim.datasets import DatasetUnavailable

BENCHMARKS: dict[str, Benchmark] = {
    name: benchmark
    for module in ("basis_pursuit", "omp", "lasso", "lasso_operators", "completion", "ratings")
    for name, benchmark in import_module(f"benchmarks.{module}").BENCHMARKS.items()
}


@click.command()
@click.argument("names", nargs=-1, type=click.Choice([*BENCHMARKS, "first-call"]))
@click.option(
    "--seeds", default=5, show_default=True, type=click.IntRange(1), help="Problems each."
)
@click.option("--threads", default=1, show_default=True, type=click.IntRange(1), help="For all.")
def main(names: tuple[str, ...], seeds: int, threads: int) -> None:
    """Time lowdim beside its peers, and print the guide's tables."""
    packages = ", ".join(f"{name} {version}" for name, version in versions().items())
    print(f"{hardware()}; {packages}; threads: {threads}")
    # For the libraries that the peers load later, which threadpoolctl cannot yet see.
    os.environ.update(dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], str(threads)))
    numba.set_num_threads(threads)
    rows, failures = [], []
    for name in (name for name in names or BENCHMARKS if name in BENCHMARKS):
        try:
            with threadpool_limits(limits=threads):
                row, met = _table.run(name, BENCHMARKS[name], seeds)
        except (Inaccurate, DatasetUnavailable) as error:
            failures.append(f"{name}: {error}")
        except ModuleNotFoundError as error:
            failures.append(f"{name}: {error.name} is missing; `make bench` installs the peers")
        else:
            rows.append(row)
            failures += [] if met else [f"{name}: the target was missed"]
    if rows:
        print(f"\n{_table.markdown(_table.HEADER, rows)}", flush=True)
    if not names or "first-call" in names:
        print(f"\n{_table.markdown(first_call.HEADER, first_call.rows())}")
    if failures:
        raise click.ClickException("\n".join(failures))


if __name__ == "__main__":
    main()
