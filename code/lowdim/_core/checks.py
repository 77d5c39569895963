"""Argument checks. Each returns the value in canonical form, or raises ValueError naming it."""

import math
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lowdim._core.last_bit import default_rng

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Numbers: TypeAlias = NDArray[Any]  # float64 or complex128
Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator | None


def number(name: str, value: Any, *, zero: bool = False, at_most: float = math.inf) -> float:
    """A finite real number above 0 (or equal to it, if `zero`) and no more than `at_most`."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite real number, got {value!r}")
    result = float(value)
    if result < 0 or (result == 0 and not zero):
        raise ValueError(f"{name} must be {'at least 0' if zero else 'positive'}, got {value}")
    if result > at_most:
        raise ValueError(f"{name} must be at most {at_most:g}, got {value}")
    return result


def count(name: str, value: Any, *, at_least: int = 1, at_most: int | None = None) -> int:
    """An integer within the given limits."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise ValueError(f"{name} must be an integer, got {value!r}")
    result = int(value)
    if result < at_least:
        raise ValueError(f"{name} must be at least {at_least}, got {result}")
    if at_most is not None and result > at_most:
        raise ValueError(f"{name} must be at most {at_most}, got {result}")
    return result


def flag(name: str, value: Any) -> bool:
    """True or False, and nothing that merely converts to one."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def matrix_shape(name: str, value: Any) -> tuple[int, int]:
    """A pair of positive integers that fit in 32 bits."""
    try:
        n1, n2 = value
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a pair (rows, columns), got {value!r}") from None
    limit = 2**31 - 1
    return count(f"{name}[0]", n1, at_most=limit), count(f"{name}[1]", n2, at_most=limit)


def real_array(name: str, value: ArrayLike, *, ndim: int, gaps: bool = False) -> Floats:
    """A fresh, C-ordered, finite float64 array; with `gaps`, NaN and masked entries become NaN."""
    try:
        given = np.ma.asarray(value) if np.ma.isMaskedArray(value) else np.asarray(value)
        if given.dtype.kind not in "biufO":
            raise TypeError(f"its type is {given.dtype}")
        array = np.array(np.ma.filled(given.astype(np.float64, copy=False), np.nan), order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}") from None
    if array.ndim != ndim:
        raise ValueError(f"{name} must be {ndim}-dimensional, got shape {array.shape}")
    bad = np.isinf(array) if gaps else ~np.isfinite(array)
    if bad.any():
        where = np.argwhere(bad)[0]
        cause = "NaN" if np.isnan(array[tuple(where)]) else "infinity"
        raise ValueError(f"{name} must be finite, but holds {cause} at {where.tolist()}")
    return array


def index_array(name: str, value: ArrayLike, size: int) -> Indices:
    """A fresh array of indices from 0 to `size` - 1. Floats must be whole numbers."""
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be an array of integers: {error}") from None
    kind = array.dtype.kind
    if kind not in "iuf" or (kind == "f" and not np.array_equal(array, np.floor(array))):
        raise ValueError(f"{name} must hold integers, got values of type {array.dtype}")
    if array.size and (array.min() < 0 or array.max() >= size):
        bad = array.min() if array.min() < 0 else array.max()
        raise ValueError(f"{name} must lie between 0 and {size - 1}, got {bad}")
    return array.astype(np.intp)


def generator(name: str, value: Seed) -> np.random.Generator:
    """A Generator from a seed; a Generator is returned as it is."""
    try:
        return default_rng(value)
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must be a non-negative integer or a Generator, got {value!r}"
        ) from None


def solver_generator(name: str, value: Seed) -> np.random.Generator:
    """Like `generator`, but an integer gives a stream independent of ``default_rng(integer)``.

    Otherwise a test problem drawn with the solver's seed would have its answer as the random start.
    """
    rng = generator(name, value)
    if isinstance(value, Integral):
        return np.random.default_rng(np.random.SeedSequence(int(value), spawn_key=(2**32 - 1,)))
    return rng


def finite_array(name: str, value: ArrayLike, *, ndim: int | None = None) -> Numbers:
    """A finite float64 or complex128 array. It may be the caller's own, so never write to it."""
    return finite(name, number_array(name, value, ndim=ndim))


def number_array(name: str, value: ArrayLike, *, ndim: int | None = None) -> Numbers:
    """As `finite_array`, but it may hold NaN and infinity."""
    if np.ma.isMaskedArray(value) and np.ma.is_masked(value):
        raise ValueError(f"{name} must not have masked entries")
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "biufcO":
            raise TypeError(f"its type is {array.dtype}")
        if array.dtype.kind == "O":
            array = array.astype(np.complex128)
            array = array if array.imag.any() else array.real.copy()
        array = array.astype(np.complex128 if array.dtype.kind == "c" else np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers: {error}") from None
    if ndim is not None and array.ndim != ndim:
        raise ValueError(f"{name} must be {ndim}-dimensional, got shape {array.shape}")
    return array


def finite(name: str, array: Numbers) -> Numbers:
    """The array itself, which must hold no NaN or infinity."""
    good = np.isfinite(array)
    if np.count_nonzero(good) < good.size:  # on a short array, a third of the time of `all`
        where = np.argwhere(~good)[0]
        cause = "NaN" if np.isnan(array[tuple(where)]) else "infinity"
        raise ValueError(f"{name} must be finite, but holds {cause} at {where.tolist()}")
    return array
