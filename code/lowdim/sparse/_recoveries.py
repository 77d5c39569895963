"""What sparse solvers return for a matrix of right-hand sides."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from lowdim._core.checks import Floats, Indices, Numbers
from lowdim.sparse._recovery import Recovery


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Recoveries:
    """The attributes of a `Recovery` for each of N right-hand sides, along the last axis.

    Attributes
    ----------
    x : ndarray of shape (n, N)
        Column j is the estimate for column j of y.
    converged : ndarray of bool, of shape (N,)
    stop_reason : ndarray of str, of shape (N,)
    iterations : ndarray of int, of shape (N,)
    residual : ndarray of shape (N,)
    history : dict of str to ndarray
        A row for each iteration and a column for each right-hand side, with NaN once it has
        stopped.

    Examples
    --------
    >>> from lowdim.sparse import omp
    >>> result = omp(np.eye(3), [[1, 0], [2, 0], [3, 4]], k=2)
    >>> result.x.T
    array([[0., 2., 3.],
           [0., 0., 4.]])
    >>> result.iterations, result.stop_reason.tolist()
    (array([2, 1]), ['sparsity', 'zero_residual'])
    """

    x: Numbers
    converged: NDArray[np.bool_]
    stop_reason: NDArray[np.str_]
    iterations: Indices
    residual: Floats
    history: dict[str, Numbers]

    def _summary(self) -> str:
        n, count = self.x.shape
        sizes = np.count_nonzero(self.x, axis=0)
        return (
            f"{count} right-hand side{'s' * (count != 1)}, {_span(sizes, 'd')} of {n} entries "
            f"non-zero, residual={_span(self.residual, '.3g')}, {self.converged.sum()} converged, "
            f"stop_reason={_tally(self.stop_reason)}, iterations={_span(self.iterations, 'd')}"
        )

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._summary()})"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ConvexRecoveries(Recoveries):
    """`Recoveries` with the certificate of a `ConvexRecovery` for each right-hand side.

    Attributes
    ----------
    dual : ndarray of shape (m, N)
    gap : ndarray of shape (N,)
    objective : ndarray of shape (N,)
    method : ndarray of str, of shape (N,)
    intercept : ndarray of shape (N,)
    """

    dual: Numbers
    gap: Floats
    objective: Floats
    method: NDArray[np.str_]
    intercept: Numbers

    def _summary(self) -> str:
        return f"{super()._summary()}, gap≤{self.gap.max():.2g}, method={_tally(self.method)}"


Many = TypeVar("Many", bound=Recoveries)


def side_by_side(kind: type[Many], results: Sequence[Recovery]) -> Many:
    """The results for single right-hand sides, at least one, as one result of this kind."""
    stacked = {
        field.name: np.array([getattr(result, field.name) for result in results]).T
        for field in fields(kind)
        if field.name != "history"
    }
    history = {}
    for key in dict.fromkeys(key for result in results for key in result.history):
        records = [result.history.get(key, np.empty(0)) for result in results]
        history[key] = np.full((max(map(len, records)), len(records)), np.nan)
        for j, record in enumerate(records):
            history[key][: len(record), j] = record
    return kind(history=history, **stacked)


def _span(values: NDArray[Any], style: str) -> str:
    low, high = format(values.min(), style), format(values.max(), style)
    return low if low == high else f"{low} to {high}"


def _tally(names: NDArray[np.str_]) -> dict[str, int]:
    return dict(Counter(names.tolist()).most_common())
