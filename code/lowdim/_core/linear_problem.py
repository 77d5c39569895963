"""The checked arguments of a sparse solver, and one interface to every kind of matrix."""

import math
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator, aslinearoperator, eigsh

from lowdim._core import checks
from lowdim._core.checks import Floats, Indices, Numbers
from lowdim._core.norm import norm

MatrixLike: TypeAlias = ArrayLike | scipy.sparse.sparray | scipy.sparse.spmatrix | LinearOperator

_BLOCK_ENTRIES = 2**20  # the most that one block of unit vectors, or its image, may hold
_SMALL_SIDE = 64  # up to here an exact eigenvalue costs less than a Lanczos iteration
_SQUARABLE = 1e140  # within this factor of 1, a length is safe to find from a sum of squares


class Matrix:
    """A checked m × n matrix: dense, SciPy sparse or matrix-free, real or complex.

    Attributes
    ----------
    shape : tuple of int
    dtype : numpy.dtype
        float64 or complex128.
    dense : ndarray or None
        The entries, if an array was given. It may be the caller's own: never write to it.
    explicit : bool
        Whether the entries are stored, densely or sparsely, so that columns are cheap.
    less_means : bool
        Whether it stands for the `stored` columns less their means.
    """

    less_means = False

    def __init__(self, A: MatrixLike, name: str = "A", *, scan: bool = True) -> None:
        self._name = name
        self.dense: Numbers | None = None
        self.explicit = True
        self._forward: Any
        if scipy.sparse.issparse(A):
            self._forward = _checked_sparse(name, A)
        elif hasattr(A, "matvec"):
            self._forward = aslinearoperator(A)
            self.explicit = False
        else:
            self._forward = self.dense = checks.number_array(name, A, ndim=2)
            if scan:
                self.scan()
        m, n = self._forward.shape
        if not m or not n:
            raise ValueError(f"{name} must have a row and a column, got shape {(m, n)}")
        self.shape: tuple[int, int] = (int(m), int(n))
        self.is_complex: bool = np.dtype(self._forward.dtype).kind == "c"
        self.dtype: np.dtype[Any] = np.dtype(np.complex128 if self.is_complex else np.float64)
        self._transpose = self._forward.T if self.explicit else None

    def scan(self) -> None:
        """Refuse NaN and infinity in an array.

        A solver whose own first pass would meet them puts this off, with ``scan=False``.
        """
        if self.dense is not None:
            checks.finite(self._name, self.dense)

    @property
    def stored(self) -> Any:
        """The array or sparse array of an explicit matrix. Never write to it."""
        return self._forward

    def apply(self, x: Numbers) -> Numbers:
        """A x, for a vector or a block of columns."""
        if not self.explicit:
            return self._through(self._forward.dot, x)
        return self._forward @ x

    def adjoint(self, r: Numbers) -> Numbers:
        """Aᴴ r, for a vector or a block of columns."""
        if self._transpose is None:
            try:
                if r.ndim == 1:
                    return self._through(self._forward.rmatvec, r)
                return np.column_stack([self.adjoint(column) for column in r.T])
            except NotImplementedError:
                raise ValueError(f"{self._name} must define its adjoint, rmatvec") from None
        return (self._transpose @ r.conj()).conj() if self.is_complex else self._transpose @ r

    def columns(self, indices: Indices) -> Numbers:
        """The chosen columns, as a fresh dense array."""
        if self.dense is not None:
            return self.dense[:, indices]
        if self.explicit:
            return np.asarray(self._forward[:, indices].toarray())
        block = np.empty((self.shape[0], len(indices)), self.dtype, order="F")
        for place, index in enumerate(indices):
            block[:, place] = self.apply(_unit(self.shape[1], index))
        return block

    def rows(self, indices: Indices) -> "Matrix":
        """The chosen rows, which must be distinct, stored as this matrix is."""
        return Matrix(self._forward[indices]) if self.explicit else self._rows_of_products(indices)

    def _rows_of_products(self, indices: Indices) -> "Matrix":
        def forward(x: Numbers) -> Numbers:
            return self.apply(x.ravel())[indices]

        def backward(r: Numbers) -> Numbers:
            padded = np.zeros(self.shape[0], r.dtype)
            padded[indices] = r.ravel()
            return self.adjoint(padded)

        shape = len(indices), self.shape[1]
        return Matrix(LinearOperator(shape, forward, backward, dtype=self.dtype))

    def to_dense(self) -> Numbers:
        """All the entries. The array may be the caller's own: never write to it."""
        return self.dense if self.dense is not None else self.columns(np.arange(self.shape[1]))

    @cached_property
    def column_norms(self) -> Floats:
        """The Euclidean length of each column. An operator is applied min(m, n) times."""
        m, n = self.shape
        if self.dense is not None:
            return _column_norms(self.dense)
        lengths = np.zeros(n)
        if self.explicit:
            filled = np.flatnonzero(np.diff(self._forward.indptr))
            starts = self._forward.indptr[filled]
            lengths[filled] = np.hypot.reduceat(np.abs(self._forward.data), starts)
        elif n <= m:
            lengths[:] = [norm(self.apply(_unit(n, j))) for j in range(n)]
        else:
            for i in range(m):
                np.hypot(lengths, np.abs(self.adjoint(_unit(m, i))), out=lengths)
        return lengths

    @cached_property
    def spectral_norm(self) -> float:
        """The largest singular value, to a relative accuracy of about 1e-8 or better."""
        m, n = self.shape
        side = min(m, n)
        inner, outer = (self.adjoint, self.apply) if m <= n else (self.apply, self.adjoint)
        start = np.random.default_rng(0).standard_normal(side)
        scale = norm(inner(start)) / norm(start)
        if scale == 0:
            return 0.0

        def gram(v: Numbers) -> Numbers:
            return outer(inner(v) / scale) / scale

        if side <= _SMALL_SIDE or (self.dense is not None and side <= 4 * _SMALL_SIDE):
            if self.explicit and m * n <= _BLOCK_ENTRIES:
                entries = self.to_dense() / scale
                square = entries @ entries.conj().T if m <= n else entries.conj().T @ entries
            else:
                square = np.array([gram(_unit(side, i)) for i in range(side)])
            top = np.linalg.eigvalsh(square)[-1]
        else:
            operator = LinearOperator((side, side), matvec=gram, dtype=self.dtype)
            top = eigsh(operator, 1, v0=start, tol=1e-8, return_eigenvectors=False)[0]
        return scale * math.sqrt(top)

    def _through(self, product: Any, v: Numbers) -> Numbers:
        """Call an operator, which may handle only real input, or return its own argument."""
        if v.dtype.kind == "c" and not self.is_complex:
            real, imaginary = (self._through(product, part.copy()) for part in (v.real, v.imag))
            return real + 1j * imaginary
        image = np.asarray(product(v.astype(self.dtype, copy=False)))
        if image.dtype.kind == "c" and not self.is_complex:
            raise ValueError(f"{self._name} returns complex values, so its dtype must be complex")
        if not np.isfinite(image).all() and np.isfinite(v).all():
            raise ValueError(f"{self._name} must be finite, but returns NaN or infinity")
        return image.astype(self.dtype)


def problem(A: MatrixLike | Matrix, y: ArrayLike) -> tuple[Matrix, Numbers]:
    """The checked matrix and a fresh copy of y, which is complex if either argument is."""
    matrix = A if isinstance(A, Matrix) else Matrix(A)
    data = checks.finite_array("y", y, ndim=1)
    if len(data) != matrix.shape[0]:
        raise ValueError(
            f"y must have one entry for each of the {matrix.shape[0]} rows of A, got {len(data)}"
        )
    return matrix, data.astype(np.promote_types(matrix.dtype, data.dtype))


def has_columns(y: ArrayLike) -> bool:
    """Whether y is meant as a matrix of right-hand sides, for `problems`, and not as a vector."""
    try:
        return np.ndim(y) == 2
    except ValueError:  # ragged, which `problem` reports
        return False


def problems(A: MatrixLike | Matrix, y: ArrayLike) -> tuple[Matrix, Numbers]:
    """The checked matrix and an m × N matrix y, which is complex if either argument is.

    The array may be the caller's own, in any order: never write to it.
    """
    matrix = A if isinstance(A, Matrix) else Matrix(A)
    data = checks.finite_array("y", y, ndim=2)
    if len(data) != matrix.shape[0] or not data.shape[1]:
        raise ValueError(
            f"y must have one row for each of the {matrix.shape[0]} rows of A, and a column for "
            f"each right-hand side, got shape {data.shape}"
        )
    return matrix, data.astype(np.promote_types(matrix.dtype, data.dtype), copy=False)


def sparsity(k: int, A: Matrix, name: str = "k") -> int:
    """A number of non-zero entries, from 0 to the number of columns."""
    k = checks.count(name, k, at_least=0)
    if k > A.shape[1]:
        raise ValueError(
            f"{name} must be at most {A.shape[1]}, the number of columns of A, got {k}"
        )
    return k


def _checked_sparse(name: str, A: Any) -> Any:
    if A.ndim != 2:
        raise ValueError(f"{name} must be 2-dimensional, got shape {A.shape}")
    dtype = np.complex128 if A.dtype.kind == "c" else np.float64
    stored = scipy.sparse.csc_array(A.astype(dtype, copy=False))
    if not stored.has_canonical_format:
        stored = stored.copy()
        stored.sum_duplicates()
    if not np.isfinite(stored.data).all():
        entries = stored.tocoo()
        bad = np.argmin(np.isfinite(entries.data))
        cause = "NaN" if np.isnan(entries.data[bad]) else "infinity"
        where = [int(entries.row[bad]), int(entries.col[bad])]
        raise ValueError(f"{name} must be finite, but holds {cause} at {where}")
    return stored


def _column_norms(A: Numbers) -> Floats:
    parts = (A.real, A.imag) if A.dtype.kind == "c" else (A,)
    with np.errstate(over="ignore", under="ignore"):
        lengths: Floats = np.sqrt(sum(np.einsum("ij,ij->j", part, part) for part in parts))
    for j in np.flatnonzero((lengths < 1 / _SQUARABLE) | (lengths > _SQUARABLE)):
        lengths[j] = norm(A[:, j])
    return lengths


def _unit(size: int, index: int) -> Floats:
    vector = np.zeros(size)
    vector[index] = 1.0
    return vector
