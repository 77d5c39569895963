"""Orthogonal matching pursuit on a real, dense matrix, with each run inside one compiled call."""

import numpy as np

from lowdim._core._compiled.threads import serial_blas, share_columns
from lowdim._core.checks import Floats
from lowdim._core.linear_problem import Matrix
from lowdim._core.progress import report, showing
from lowdim._core.switch import use_kernel
from lowdim._core.ties import NOISE, TIED
from lowdim.sparse._compiled.matching import REASONS, pursue, weigh
from lowdim.sparse._greedy.int8_search import ENTRY_SECONDS
from lowdim.sparse._greedy.scaled import DEPENDENT
from lowdim.sparse._recoveries import Recoveries
from lowdim.sparse._recovery import Recovery

_MOST_WORK = 10**9  # multiplications in one compiled call, which Ctrl-C cannot interrupt
_MOST_ENTRIES = 2**22  # a larger matrix is scanned faster in 8 bits, step by step
_WIDTH = 128  # the most right-hand sides in one call; their correlations stay in the cache
_MOST_GRAM_SIDE = 4096  # a Gram matrix of 67 MB
_GRAM_COST = 0.125  # forming the Gram matrix takes as long as this many products for each column
_STEP_SECONDS = 3e-5  # NumPy's time for a step, beside its product with A

_NO_GRAM = np.empty((0, 0), np.float32)


def dense_omp(
    matrix: Matrix, y: Floats, k: int, tol: float, normalise: bool
) -> Recovery | Recoveries | None:
    """The result for a checked vector or matrix y, or None if the kernel is not the way to it.

    A need not have been scanned for NaN and infinity: the answer is then None.
    """
    A = matrix.dense
    if A is None or y.dtype.kind == "c":
        return None
    m, n = A.shape
    count, most = y.size // m, min(k, m)
    work, steps = A.size * max(most, 1), count * most
    with_gram = count > 1 and steps >= _GRAM_COST * n and n <= _MOST_GRAM_SIDE
    if work > _MOST_WORK or (A.size > _MOST_ENTRIES and not with_gram):
        return None
    seconds = steps * (_STEP_SECONDS + A.size * ENTRY_SECONDS)
    if not use_kernel(pursue, seconds):
        return None

    by_columns = with_gram or A.flags.f_contiguous
    stored = np.ascontiguousarray(A.T if by_columns else A).view()
    stored.setflags(write=False)  # so that a read-only A needs no second compilation
    lengths, weights, copy = np.zeros(n), np.zeros(n), np.empty(stored.shape, np.float32)
    if not weigh(stored, by_columns, bool(normalise), lengths, weights, copy):
        return None
    gram = _NO_GRAM
    if with_gram:
        atoms = copy * weights.astype(np.float32)[:, None]
        with serial_blas():  # or its idle threads would spin beside ours
            gram = atoms @ atoms.T

    given = (stored, by_columns, lengths, weights, copy, gram), (k, tol, TIED, NOISE, DEPENDENT)
    x, history, outcomes = np.zeros((count, n)), np.empty((count, most)), np.empty((count, 3))
    if y.ndim == 1:
        pursue(*given, y[None].copy(), x, history, outcomes)
        return _one(x[0], history[0], *outcomes[0].tolist())

    def solve(first: int, last: int) -> None:
        part = slice(first, last)
        pursue(*given, y[:, part].T.copy(), x[part], history[part], outcomes[part])

    history.fill(np.nan)
    share_columns(solve, count, min(_WIDTH, _MOST_WORK // work, count // 8 + 1))
    iterations = outcomes[:, 0].astype(np.intp)
    report("omp", int(iterations.sum()), residual=outcomes[:, 2].max())
    return Recoveries(
        x=x.T,
        converged=np.ones(count, bool),
        stop_reason=np.array(REASONS)[outcomes[:, 1].astype(np.intp)],
        iterations=iterations,
        residual=outcomes[:, 2].copy(),
        history={"residual": history.T[: iterations.max()]},
    )


def _one(x: Floats, history: Floats, steps: float, reason: float, residual: float) -> Recovery:
    history = history[: int(steps)]
    if showing():
        for iteration, value in enumerate(history.tolist(), 1):
            report("omp", iteration, residual=value)
    return Recovery(
        x=x,
        converged=True,
        stop_reason=REASONS[int(reason)],
        iterations=len(history),
        residual=residual,
        history={"residual": history},
    )
