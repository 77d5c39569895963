"""Finding the column most correlated with a vector, from a copy of A in 8-bit integers."""

from collections.abc import Callable

import numpy as np

from lowdim._core.checks import Floats
from lowdim._core.switch import use_kernel
from lowdim._core.ties import TIED
from lowdim.sparse._compiled.quantised import INT8_PEAK, RANGE, ROUNDING, int8_columns, shortlist
from lowdim.sparse._greedy.scaled import Scaled

ENTRY_SECONDS = 2e-10  # NumPy's time for each entry of A in a product
_LEAST_ENTRIES = 2**18  # a smaller matrix stays in the processor's cache as it is
_LEAST_SEARCHES = 12  # fewer do not repay the making of the copy
_MOST_ROWS = 2**16  # leaves the vector at least eight bits, with its products in 32
_GATHER_COST = 16  # gathering a column of a matrix stored by rows costs as much as scanning these


def int8_search(system: Scaled, searches: int) -> Callable[[Floats, list[int]], int | None] | None:
    """A function for so many searches, if the system allows one and it would save time.

    Given r and the columns chosen so far, it returns the other column that a scan of |Bᵀr| in
    double precision finds, or None if that is too close to call.
    """
    A = system.A.dense
    if A is None or system.b.dtype.kind == "c" or system.m > _MOST_ROWS:
        return None
    if A.size < _LEAST_ENTRIES or searches < _LEAST_SEARCHES:
        return None
    if not use_kernel(shortlist, searches * A.size * ENTRY_SECONDS):
        return None
    codes, peaks = int8_columns(A)
    if not ((peaks == 0) | ((peaks > 1 / RANGE) & (peaks < RANGE))).all():
        return None
    units = system.weights * peaks / INT8_PEAK
    room = np.empty(max(system.n // _GATHER_COST, 2), np.intp)

    def search(r: Floats, chosen: list[int]) -> int | None:
        if chosen:
            units[chosen[-1]] = 0.0  # the earlier ones were left out by earlier calls
        count, bound = shortlist(codes, units, r, room)
        if count <= 1:
            return int(room[0]) if count else None
        survivors = room[:count]
        scores = np.abs(r @ system.columns(survivors))
        errors = ROUNDING * bound * units[survivors]
        top = scores.argmax()
        rivals = np.count_nonzero(scores + errors >= (1 - TIED) * scores[top] - errors[top])
        return int(survivors[top]) if rivals == 1 else None

    return search
