"""Orthogonal matching pursuit against SPAMS, and scikit-learn's plain and Gram forms."""

from functools import partial

import numpy as np

from benchmarks._timing import Benchmark, Call, Contest, Inaccurate
from lowdim import datasets, sparse
from lowdim._core.checks import Floats

_AGREEMENT = 1e-10
_SLACK = 1.05  # our residual over that of SPAMS, whose rule for choosing a column is another
_COMPARED = 200  # the signals whose columns are compared with scikit-learn's
_LEAST_WORK = 10**7  # multiplications in one timing; a smaller job is repeated


def _one(m: int, n: int, k: int, seed: int, *, noise: float = 0.0) -> Contest:
    problem = datasets.sparse_problem(m, n, k, noise=noise, seed=seed)
    return _contest(problem.A, problem.y, k)


def _many(m: int, n: int, k: int, count: int, seed: int) -> Contest:
    """Gaussian signals, which like patches have no exact short code, so that all take k steps."""
    rng = np.random.default_rng(seed)
    return _contest(rng.standard_normal((m, n)), rng.standard_normal((m, count)), k)


def _contest(A: Floats, y: Floats, k: int) -> Contest:
    import spams
    from sklearn import config_context
    from sklearn.linear_model import orthogonal_mp

    # The peers assume unit columns, and work on them in Fortran order.
    A = np.ascontiguousarray(A / np.linalg.norm(A, axis=0))
    by_columns, Y = np.asfortranarray(A), np.asfortranarray(y.reshape(len(y), -1))
    n, count = A.shape[1], Y.shape[1]

    def ours() -> Floats:
        return np.asarray(sparse.omp(A, y, k).x)

    def scikit(gram: bool) -> Floats:
        with config_context(assume_finite=True, skip_parameter_validation=True):
            return np.asarray(
                orthogonal_mp(by_columns, Y[:, :_COMPARED], n_nonzero_coefs=k, precompute=gram)
            )

    forward = partial(spams.omp, Y, by_columns, L=k, numThreads=1)
    peers: dict[str, Call] = {"SPAMS": forward}
    if count == 1:  # on many signals scikit-learn loops in Python, and is far behind
        peers["scikit-learn"] = partial(scikit, False)
        if n <= 1000:  # beyond that, forming the Gram matrix takes longer than the rest
            peers["scikit-learn, Gram"] = partial(scikit, True)

    X = ours().reshape(n, count)
    if not np.array_equal(scikit(False).reshape(n, -1) != 0, X[:, :_COMPARED] != 0):
        raise Inaccurate("lowdim and scikit-learn chose different columns")
    residual = _residual("lowdim", A, Y, X, k)
    theirs = _residual("SPAMS", A, Y, forward().toarray(), k)
    accuracy = f"a relative residual of {residual:.4g}, and {theirs:.4g} for SPAMS"
    if residual > _SLACK * theirs + _AGREEMENT:
        raise Inaccurate(f"lowdim has {accuracy}")

    def passes() -> None:
        for _ in range(k):
            y.T @ A

    repeats = max(_LEAST_WORK // (A.size * k * count), 1)
    return Contest(
        _repeated(ours, repeats),
        {name: _repeated(call, repeats) for name, call in peers.items()},
        f"scikit-learn's columns, least squares on them, {accuracy}",
        _repeated(passes, repeats),
        repeats,
    )


def _residual(name: str, A: Floats, Y: Floats, X: Floats, k: int) -> float:
    """‖AX − Y‖ / ‖Y‖, where each column of X must be a least-squares fit with at most k entries."""
    for x, y in zip(X.T, Y.T, strict=True):
        support = np.flatnonzero(x)
        fit = np.linalg.lstsq(A[:, support], y)[0]
        error = np.linalg.norm(x[support] - fit) / np.linalg.norm(fit)
        if not (len(support) <= k and error <= _AGREEMENT):
            raise Inaccurate(f"{name} is {error:.1e} from the fit on its {len(support)} columns")
    return float(np.linalg.norm(A @ X - Y) / np.linalg.norm(Y))


def _repeated(call: Call, repeats: int) -> Call:
    return lambda: [call() for _ in range(repeats)]


BENCHMARKS = {
    "omp": Benchmark("OMP, 1000×4000, k = 100", 3, partial(_one, 1000, 4000, 100)),
    "omp-signals": Benchmark(
        "OMP, 2,000 signals, 64×256, k = 6", 1.5, partial(_many, 64, 256, 6, 2000)
    ),
    "omp-tiny": Benchmark("OMP, 100×400, k = 10", 1, partial(_one, 100, 400, 10)),
    "omp-least": Benchmark("OMP, 50×100, k = 4", None, partial(_one, 50, 100, 4)),
    "omp-small": Benchmark("OMP, 400×1000, k = 40", None, partial(_one, 400, 1000, 40)),
    "omp-large": Benchmark(
        "OMP, 2000×8000, k = 200, noisy", None, partial(_one, 2000, 8000, 200, noise=0.01), seeds=2
    ),
    "omp-signals-small": Benchmark(
        "OMP, 5,000 signals, 32×64, k = 3", None, partial(_many, 32, 64, 3, 5000), seeds=3
    ),
    "omp-signals-large": Benchmark(
        "OMP, 500 signals, 256×1024, k = 20", None, partial(_many, 256, 1024, 20, 500), seeds=3
    ),
}
