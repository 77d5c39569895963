"""The Lasso for a large real matrix, by descent on the Gram matrix of a working set of columns.

A round makes one pass over A, brings the columns most correlated with the residual into the
working set, and solves the Lasso on that set. Coordinate descent finds the support, and Newton's
method the values on it. A Gram matrix squares the condition number, but each round starts from
correlations computed afresh, which refines the last round's answer and certifies it.
"""

import math

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from lowdim._core.checks import Floats, Indices
from lowdim._core.norm import norm
from lowdim._core.switch import use_kernel
from lowdim._core.ties import leading
from lowdim.sparse._compiled import working_set
from lowdim.sparse._compiled.coordinate_descent import descend
from lowdim.sparse._compiled.gram_homotopy import BORDER
from lowdim.sparse._convex.duality import Certificate, Run, certify_lasso

# These are heuristics, not derived. Whatever they are, the gap certifies the answer.
_BATCH = 32  # columns admitted in a round, or √n or half the support if that is more
_NEAR = 0.85  # a column is admitted from this fraction of the penalty, which may save a round
_FALL = 0.1  # the least ratio of a round's penalty to the largest correlation
_ROUGH = 0.05  # relative accuracy of the correlations in a round before the last few
_EXACT = 1e-11  # and in those
_SMALLEST = 1e-9  # below this fraction of ‖Aᵀy‖∞, a penalty is lost in that round-off
_RIDGE = 1e-10  # makes dependent columns factorisable; their step ends when one of them vanishes
SQUARES = 1e100  # squared lengths within this factor of 1 are safe to multiply
_ROUNDS = 100  # and one more for each `_LEAST_BATCH` columns that the support can hold
_LEAST_BATCH = 16  # columns admitted beyond twice the number of violators
_REFINEMENTS = 4  # rounds with no violator, after which round-off is to blame
_CYCLES = 40  # of coordinate descent and a Newton step, in a round
_SWEEPS = 12  # of coordinate descent, in a cycle
_WORK = 2**28  # products in one compiled call, so that an interrupt is soon seen


def gram_lasso(run: Run, penalty: float) -> tuple[Certificate, str]:
    """The estimate, and why it stopped; after "ill_conditioned", pivoting must take over."""
    A, y = run.A.to_dense(), run.y
    if not (A.flags.c_contiguous or A.flags.f_contiguous):
        A = np.ascontiguousarray(A)
    x = np.zeros(A.shape[1])
    residual, correlations = y, y @ A
    working = _Columns(A)
    reason = "ill_conditioned"
    reachable = penalty >= _SMALLEST * np.abs(correlations).max()
    refinements = 0
    # The Gram matrix of √n columns costs about as much as a pass over A.
    usual_batch = min(max(_BATCH, math.isqrt(len(x))), len(y) // 4 + 1)
    for _ in range(_ROUNDS + min(A.shape) // _LEAST_BATCH if reachable else 0):
        sizes = np.abs(correlations)
        level = max(penalty, _FALL * sizes.max())
        inside = working.indices
        near, violators = working.outsiders(sizes, inside, _NEAR * level, penalty * (1 + _EXACT))
        if not violators and working.is_solved(x, correlations, penalty):
            if working.is_unambiguous(x, correlations, penalty):
                reason = "arrived"
            break
        if not run.remaining:
            reason = "max_iter"
            break
        batch = max(usual_batch, int(np.count_nonzero(x[inside])) // 2)
        if violators:
            entering = near[leading(sizes[near], min(batch, 2 * violators + _LEAST_BATCH))]
            if len(entering) and not working.admit(entering, x, correlations):
                break
        elif level == penalty and (refinements := refinements + 1) > _REFINEMENTS:
            break
        rough = level > penalty or violators > batch
        solved = working.solve(x, correlations, level, _ROUGH if rough else _EXACT / 4)
        residual = y - working.apply(x)
        correlations = residual @ A
        if run.record(x, residual=norm(residual)):
            reason = "callback"
            break
        if not solved:
            break
    return certify_lasso(x, residual, residual, correlations, penalty), reason


class _Columns:
    """The working set: its indices in A, its columns as contiguous rows, and their Gram matrix."""

    def __init__(self, A: Floats) -> None:
        self._A = A
        self.indices: Indices = np.zeros(0, np.intp)
        self._rows = np.empty((min(A.shape[1], 12 * _BATCH), A.shape[0]))
        self._gram = np.empty((0, 0))
        kernels = [descend, working_set.outsiders, working_set.exchange, working_set.is_solved]
        if not use_kernel(descend, 2e-6 * min(A.shape) ** 2 + 1e-5 * A.shape[1]):
            kernels = [_descend, *(kernel.py_func for kernel in kernels[1:])]
        self._descend, self.outsiders, self._exchange, self._is_solved = kernels

    def apply(self, x: Floats) -> Floats:
        """A x, for an x that is zero outside the set."""
        return np.asarray(x[self.indices] @ self._rows[: len(self.indices)])

    def admit(self, entering: Indices, x: Floats, correlations: Floats) -> bool:
        """Drop the idle columns and add others. False if their squares are unsafe."""
        self.indices, self._gram = self._exchange(
            self.indices, self._rows, self._gram, entering, x, correlations
        )
        A, gram, size = self._A, self._gram, len(self.indices)
        kept = size - len(entering)
        if size > len(self._rows):
            held = self._rows
            self._rows = np.empty((min(2 * size, A.shape[1]), len(A)))
            self._rows[:kept] = held[:kept]
        rows, new = self._rows[:size], self._rows[kept:size]
        if A.flags.c_contiguous:
            new[:] = A.take(entering, axis=1).T
        else:
            A.T.take(entering, axis=0, out=new, mode="clip")  # the default mode would buffer
        # The product is made in parts, for interrupts to be seen.
        stride = max(256, 8 * _WORK // (size * len(entering)))
        with np.errstate(all="ignore"):
            np.matmul(new[:, :stride], rows[:, :stride].T, out=gram[kept:])
            for start in range(stride, len(A), stride):
                gram[kept:] += new[:, start : start + stride] @ rows[:, start : start + stride].T
        gram[:kept, kept:] = gram[kept:, :kept].T
        squares = gram.diagonal()[kept:].tolist()
        return bool(min(squares) > 1 / SQUARES and max(squares) < SQUARES)

    def is_solved(self, x: Floats, correlations: Floats, penalty: float) -> bool:
        """Whether the optimality conditions hold on the set."""
        inside = self.indices
        return bool(self._is_solved(self._gram, x[inside], correlations[inside], penalty, _EXACT))

    def is_unambiguous(self, x: Floats, correlations: Floats, penalty: float) -> bool:
        """Whether the minimiser x is clearly the only one, with no entry on the verge of zero.

        Otherwise round-off has chosen its support, whereas pivoting chooses by a rule.
        """
        support = np.flatnonzero(x[self.indices])
        if np.count_nonzero(np.abs(correlations) >= (1 - BORDER) * penalty) > len(support):
            return False
        if not len(support):
            return True
        block = self._gram[support].take(support, axis=1)
        squares = block.diagonal().copy()
        shares = np.abs(x[self.indices[support]]) * np.sqrt(squares)
        factor, failed = dpotrf(block.T, lower=True, clean=False, overwrite_a=True)
        independent = not failed and np.all(factor.diagonal() ** 2 > BORDER * squares)
        return bool(independent and shares.min() > BORDER * shares.max())

    def solve(self, x: Floats, correlations: Floats, penalty: float, accuracy: float) -> bool:
        """Lower the objective over the set, updating x; say whether it reached the minimum."""
        values, gradient = x[self.indices], correlations[self.indices]
        sweeps = min(_SWEEPS, 1 + _WORK // max(self._gram.size, 1))
        solved = False
        for _ in range(_CYCLES):
            self._descend(self._gram, values, gradient, penalty, sweeps)
            if solved := self._is_solved(self._gram, values, gradient, penalty, accuracy):
                break
            _newton(self._gram, values, gradient, penalty)
        x[self.indices] = values
        return solved


def _descend(gram: Floats, x: Floats, correlations: Floats, penalty: float, sweeps: int) -> None:
    """`descend` in NumPy, for a problem too small to be worth compiling."""
    for _ in range(sweeps):
        for j, row in enumerate(gram):
            partial = correlations[j] + row[j] * x[j]
            value = (partial - min(max(partial, -penalty), penalty)) / row[j]
            if value != x[j]:
                correlations -= (value - x[j]) * row
                x[j] = value


def _newton(gram: Floats, x: Floats, correlations: Floats, penalty: float) -> None:
    """Minimise with the signs of x fixed, holding at zero each entry that reaches it; in place."""
    support = np.flatnonzero(x)
    if not len(support):
        return
    block = gram[support].take(support, axis=1)
    block.flat[:: len(support) + 1] *= 1 + _RIDGE
    factor, failed = dpotrf(block.T, lower=True, clean=False, overwrite_a=True)
    if failed:
        return
    values, signs = x[support], np.sign(x[support])
    slope = correlations[support] - penalty * signs
    step = dpotrs(factor, slope, lower=True)[0]
    # With some entries held, the inverse of the block is less by heldᵀ·held.
    held = np.empty((len(support), len(support)))
    for count in range(len(support)):
        crossing = np.flatnonzero(signs * (values + step) < 0)
        if not len(crossing):
            values += step
            break
        fractions = -values[crossing] / step[crossing]
        first, fraction = crossing[fractions.argmin()], fractions.min()
        values += fraction * step
        values[first] = signs[first] = 0.0
        column = np.zeros(len(support))
        column[first] = 1.0
        column = dpotrs(factor, column, lower=True)[0] - held[:count, first] @ held[:count]
        if not column[first] > 0:
            break
        held[count] = column / np.sqrt(column[first])
        step = (1 - fraction) * (step - step[first] / column[first] * column)
    move = np.zeros(len(x))
    move[support] = np.where(signs * values > 0, values, 0.0) - x[support]
    change = gram @ move
    if move[support] @ slope > 0.5 * (move @ change):  # the objective falls
        x += move
        correlations -= change
