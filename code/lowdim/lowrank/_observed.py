"""The observed entries of a matrix."""

from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

from lowdim._core import checks
from lowdim._core.checks import Floats, Indices


class Lines(NamedTuple):
    """Entries in compressed rows (CSR) or columns: line i has ``indptr[i]:indptr[i + 1]``."""

    indptr: NDArray[np.int64]
    indices: NDArray[np.int32]
    data: Floats

    @property
    def empty(self) -> NDArray[np.bool_]:
        """Which lines have no entry."""
        return self.indptr[1:] == self.indptr[:-1]


class Observed:
    """Some entries of a matrix. The data are copied and cannot be changed afterwards.

    Parameters
    ----------
    rows, cols : array_like of int, shape (m,)
        Positions, counted from 0. No position may occur twice.
    values : array_like, shape (m,)
        Finite numbers. A zero is an observation like any other. Of the solvers, only `complete`
        takes complex ones.
    shape : (int, int)
        Size of the whole matrix.

    Examples
    --------
    >>> seen = Observed([0, 1, 1], [0, 0, 1], [1, 2, 0], (2, 2))
    >>> seen
    Observed(3 entries of a 2×2 matrix)
    >>> seen.to_dense()
    array([[ 1., nan],
           [ 2.,  0.]])
    """

    rows: Indices
    cols: Indices
    values: Floats
    shape: tuple[int, int]

    def __init__(
        self, rows: ArrayLike, cols: ArrayLike, values: ArrayLike, shape: tuple[int, int]
    ) -> None:
        shape = checks.matrix_shape("shape", shape)
        i = checks.index_array("rows", rows, shape[0])
        j = checks.index_array("cols", cols, shape[1])
        y = _numbers("values", values, ndim=1)
        if not i.shape == j.shape == y.shape:
            raise ValueError(
                "rows, cols and values must be vectors of one length, "
                f"got shapes {i.shape}, {j.shape} and {y.shape}"
            )
        flat = np.sort(i * shape[1] + j)
        repeated = flat[1:][flat[1:] == flat[:-1]]
        if len(repeated):
            raise ValueError(
                f"rows and cols give the entry {divmod(int(repeated[0]), shape[1])} twice; "
                "keep one value or their mean"
            )
        for array in (i, j, y):
            array.flags.writeable = False
        vars(self).update(rows=i, cols=j, values=y, shape=shape)

    @classmethod
    def from_array(cls, array: Any) -> "Observed":
        """Collect the entries of an array that are neither NaN nor masked.

        In a SciPy sparse array the stored entries are the observed ones, stored zeros included.
        """
        return _collect("array", array)

    def to_dense(self) -> Floats:
        """The matrix, with NaN where nothing was observed."""
        dense = np.full(self.shape, np.nan, self.values.dtype)
        dense[self.rows, self.cols] = self.values
        return dense

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return f"Observed({len(self):,} entries of a {self.shape[0]}×{self.shape[1]} matrix)"

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("Observed is immutable; make a new one")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("Observed is immutable; make a new one")

    def __reduce__(self) -> tuple[Any, ...]:
        return Observed, (self.rows, self.cols, self.values, self.shape)

    @cached_property
    def _by_row(self) -> Lines:
        return _group(self.rows, self.cols, self.values, self.shape)

    @cached_property
    def _by_col(self) -> Lines:
        return _group(self.cols, self.rows, self.values, self.shape[::-1])

    def _forget_lines(self) -> None:
        """Free `_by_row` and `_by_col`, which are made again if they are asked for."""
        for name in ("_by_row", "_by_col"):
            vars(self).pop(name, None)


ObservedLike: TypeAlias = Observed | ArrayLike | scipy.sparse.sparray | scipy.sparse.spmatrix


def as_observed(seen: ObservedLike, *, allow_complex: bool = False) -> Observed:
    """Check a solver's argument `seen`."""
    observed = seen if isinstance(seen, Observed) else _collect("seen", seen)
    if np.iscomplexobj(observed.values) and not allow_complex:
        raise ValueError("seen must hold real numbers; for complex ones use lowrank.complete")
    if not len(observed):
        raise ValueError("seen has no observed entry")
    largest = np.abs(observed.values).max()
    if largest and not 1e-100 <= largest <= 1e100:
        raise ValueError(
            f"seen has values of size {largest:.1e}, whose squares may leave the range of "
            "float64; rescale them to between 1e-100 and 1e100"
        )
    return observed


def _numbers(name: str, value: Any, *, ndim: int, gaps: bool = False) -> Any:
    """`checks.real_array`, applied to both parts of a complex array."""
    try:
        given = np.asanyarray(value)
    except ValueError:  # Ragged, which the check explains.
        return checks.real_array(name, value, ndim=ndim)
    if given.dtype.kind != "c":
        return checks.real_array(name, given, ndim=ndim, gaps=gaps)
    real, imag = (
        checks.real_array(name, x, ndim=ndim, gaps=gaps) for x in (given.real, given.imag)
    )
    return real + 1j * imag


def _collect(name: str, array: Any) -> Observed:
    if not scipy.sparse.issparse(array):
        dense = _numbers(name, array, ndim=2, gaps=True)
        rows, cols = np.nonzero(~np.isnan(dense))
        values, shape = dense[rows, cols], dense.shape
    elif array.ndim != 2:
        raise ValueError(f"{name} must be 2-dimensional, got shape {array.shape}")
    elif array.format == "dia":  # whose conversions drop stored zeros
        stored = scipy.sparse.dia_array((np.ones(array.data.shape), array.offsets), array.shape)
        rows, cols = stored.tocoo().coords
        values, shape = scipy.sparse.csr_array(array)[rows, cols], array.shape
    else:
        stored = array.tocoo()
        rows, cols, values, shape = stored.row, stored.col, stored.data, array.shape
    try:
        return Observed(rows, cols, values, shape)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _group(lines: Indices, indices: Indices, values: Floats, shape: tuple[int, int]) -> Lines:
    matrix = scipy.sparse.csr_array((values, (lines, indices)), shape=shape)
    return Lines(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data)
