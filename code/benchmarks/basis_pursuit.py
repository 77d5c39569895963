"""Benchmarks of `basis_pursuit`, for a Gaussian matrix and exact measurements."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from benchmarks._timing import Benchmark, Contest, Inaccurate
from benchmarks.lasso_peers import spams_lasso
from lowdim import datasets, sparse
from lowdim._core.checks import Floats

Solve = Callable[[], Floats]
Peers = Mapping[str, Callable[[Floats, Floats], Iterable[Solve]]]

ACCURACY = 1e-6
_CERTAINTY = 1e-10  # to which the reference must meet the conditions for optimality
_LARS_GAIN = 1e6  # scikit-learn's tolerances are absolute, and end the path early for ‖y‖ near 1
_SPGL1_STEPS = 1500  # by when spgl1 has taken several times as long as LARS
_SCS_STEPS = 2000  # by when SCS has taken longer than Clarabel


def contest(m: int, n: int, k: int, peers: Peers, seed: int) -> Contest:
    """Find the minimiser to 1e-6. Each peer runs at the first of its settings that gets there."""
    problem = datasets.sparse_problem(m, n, k, seed=seed)
    A, y = problem.A, problem.y
    fit = sparse.basis_pursuit(A, y)
    best = minimiser(A, y, fit.x, fit.dual)

    def error(x: Floats) -> float:
        return float(np.linalg.norm(x - best) / np.linalg.norm(best))

    if not error(fit.x) <= ACCURACY:
        raise Inaccurate(f"lowdim is {error(fit.x):.0e} from the minimiser")
    notes, calls = [f"lowdim {error(fit.x):.0e}"], {}
    for name, settings in peers.items():
        for solve in settings(A, y):
            if (distance := error(solve())) <= ACCURACY:
                calls[name] = solve
                break
        notes.append(f"{name} {distance:.0e}{'' if name in calls else ' (left out)'}")
    if not calls:
        raise Inaccurate(f"no peer found the minimiser: {', '.join(notes)}")
    which = "the measured vector" if error(problem.x) <= ACCURACY else "not the measured vector"
    return Contest(
        lambda: sparse.basis_pursuit(A, y),
        calls,
        f"distance from the minimiser, which is {which}: {', '.join(notes)}",
        passes=lambda: [y @ A for _ in range(fit.iterations)],
    )


def minimiser(A: Floats, y: Floats, guess: Floats, dual: Floats) -> Floats:
    """The fit of y on the support of `guess`, once `dual` has proved that it is the only minimiser.

    The dual vector of a path lies on a face of the feasible set, so its correlations may be ±1 off
    the support too. Every minimiser lives on those columns, and it is unique if they are
    independent.
    """
    correlations = A.T @ dual
    face = np.flatnonzero((np.abs(correlations) >= 1 - 10 * _CERTAINTY) | (guess != 0))
    x = np.zeros_like(guess)
    x[face], _, rank, _ = np.linalg.lstsq(A[:, face], y)
    flaws = (
        np.linalg.norm(A @ x - y) / np.linalg.norm(y),
        np.abs(correlations).max() - 1,
        abs(1 - y @ dual / np.abs(x).sum()),
    )
    if rank < len(face) or not all(flaw <= _CERTAINTY for flaw in flaws):
        raise Inaccurate("lowdim's dual vector does not certify a unique minimiser")
    return x


def _lars(A: Floats, y: Floats) -> Iterator[Solve]:
    """Stopped ever later, and at last with the Gram matrix, which is slower but steadier."""
    from sklearn.linear_model import lars_path

    columns, scaled = np.asfortranarray(A), _LARS_GAIN * y

    def solve(penalty: float, gram: bool | None) -> Floats:
        with warnings.catch_warnings(action="ignore"):
            *_, x = lars_path(
                columns, scaled, Gram=gram, alpha_min=_LARS_GAIN * penalty / len(y),
                method="lasso", max_iter=100_000, return_path=False,
            )  # fmt: skip
        return np.asarray(x / _LARS_GAIN)

    for penalty, gram in ((1e-7, None), (1e-9, None), (1e-11, None), (0.0, True)):
        yield partial(solve, penalty, gram)


def _spams(gram: bool, A: Floats, y: Floats) -> Iterator[Solve]:
    """The Lasso at ever smaller penalties."""
    call = spams_lasso(A, y[:, None], gram)

    def solve(penalty: float) -> Floats:
        return np.asarray(call(penalty).toarray()[:, 0])

    for penalty in 10.0 ** -np.arange(6, 13):
        yield partial(solve, penalty)


def _spgl1(A: Floats, y: Floats) -> Iterator[Solve]:
    from spgl1 import spg_bp

    capped = False

    def solve(tol: float) -> Floats:
        nonlocal capped
        x, _, _, report = spg_bp(A, y, opt_tol=tol, bp_tol=tol / 10, iter_lim=_SPGL1_STEPS)
        capped = report["niters"] >= _SPGL1_STEPS
        return np.asarray(x)

    for tol in (1e-5, 3e-6, 1e-6, 1e-7, 1e-8):
        if not capped:
            yield partial(solve, tol)


def _cvxpy(solver: str, ladder: list[dict[str, float]], A: Floats, y: Floats) -> Iterator[Solve]:
    """The solver's own work: cvxpy has put the problem into its conic form beforehand."""
    import cvxpy as cp

    x = cp.Variable(A.shape[1])
    problem: Any = cp.Problem(cp.Minimize(cp.norm1(x)), [A @ x == y])
    data, chain, inverse = problem.get_problem_data(solver, solver_opts={})

    def solve(options: dict[str, float]) -> Floats:
        solution = chain.solve_via_data(problem, data, solver_opts=dict(options))
        with warnings.catch_warnings(action="ignore"):
            problem.unpack_results(solution, chain, inverse)
        return np.asarray(x.value)

    for options in ladder:
        if problem.status in (None, cp.OPTIMAL):
            yield partial(solve, options)


_SPECIALISTS: Peers = {
    "SPAMS": partial(_spams, False),
    "SPAMS (Gram)": partial(_spams, True),
    "scikit-learn LARS": _lars,
    "spgl1": _spgl1,
}
_CONIC: Peers = {
    "cvxpy SCS": partial(
        _cvxpy, "SCS", [{"eps": eps, "max_iters": _SCS_STEPS} for eps in (1e-4, 1e-6)]
    ),
    "cvxpy Clarabel": partial(
        _cvxpy,
        "CLARABEL",
        [
            dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), t)
            for t in (1e-8, 1e-10, 1e-12)
        ],
    ),
}


def _row(
    m: int, n: int, k: int, peers: Peers, target: float | None = None, seeds: int | None = None
) -> Benchmark:
    job = f"basis pursuit, {m}×{n}, k = {k}, to 1e-6"
    return Benchmark(job, target, partial(contest, m, n, k, peers), seeds)


BENCHMARKS = {
    "bp-80": _row(400, 1000, 80, _SPECIALISTS, 3),
    "bp-130": _row(400, 1000, 130, _SPECIALISTS, 1.5),
    "bp-80-cvxpy": _row(400, 1000, 80, _CONIC, 50, seeds=2),
    "bp-130-cvxpy": _row(400, 1000, 130, _CONIC, 50, seeds=2),
    "bp-small": _row(100, 200, 30, _SPECIALISTS),
    "bp-large": _row(1000, 4000, 150, _SPECIALISTS, seeds=2),
}
