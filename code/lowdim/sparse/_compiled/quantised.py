"""Correlations with the columns of A, estimated from a copy of A quantised to small integers.

A product with a large matrix is limited by reading it, and the copy is an eighth or a quarter of
the size. Each estimate has a bound on its error. That rules out all but a few columns, which the
caller compares in double precision. The 8-bit `codes` have a row for each column of A, and
the 16-bit ones are in the panels of `panel_products`.
"""

import math

import numpy as np
from numpy.typing import NDArray

from lowdim._core._compiled.intrinsics import INTEGER_BLOCK, PANEL, integer_dot, panel_products
from lowdim._core.checks import Floats, Indices
from lowdim._core.jit import compiled

INT8_PEAK = 2**7 - 1  # the largest entry of a column in 8 bits
INT16_LENGTH = 2.0**15 - 1  # the length of a vector in 16 bits; a product of two fits in 32
ROUNDING = 1e-6  # times the bound of `shortlist`, far exceeds the round-off in ⟨a, r⟩
SAFETY = 1e-9  # added to the relative bound for 16 bits, to cover round-off likewise
RANGE = 1e100  # magnitudes within this factor of 1 neither overflow nor underflow in products
_LINE = 32  # 16-bit codes in a cache line, which no load should straddle
_TILE = 64  # rows transposed at a time: a cache line of 8-bit codes

_finite = compiled(fastmath={"nnan", "nsz"})  # which lets LLVM vectorise `max`


def int8_columns(A: Floats) -> tuple[NDArray[np.int8], Floats]:
    """The codes for `shortlist`, padded with zeros, and the largest magnitude in each column."""
    m, n = A.shape
    codes = np.zeros((n, m + -m % INTEGER_BLOCK), np.int8)
    peaks = np.zeros(n)
    if A.flags.f_contiguous:
        _quantise_rows(A.T, peaks, codes)
    else:
        A = np.ascontiguousarray(A)
        _column_peaks(A, peaks)
        _quantise_columns(A, INT8_PEAK / np.maximum(peaks, 1 / RANGE), codes)
    return codes, peaks


def int16_columns(A: Floats, lengths: Floats) -> NDArray[np.int16]:
    """The codes for `estimate_correlations`, given the lengths of the columns."""
    m, n = A.shape
    shape = -(-n // PANEL), -(-m // 2), 2 * PANEL
    room = np.empty(math.prod(shape) + _LINE, np.int16)
    codes = room[-room.ctypes.data // 2 % _LINE :][: math.prod(shape)].reshape(shape)
    codes[-1] = 0
    with np.errstate(over="ignore"):
        _quantise_panels(A, INT16_LENGTH / np.where(lengths > 0, lengths, 1.0), codes)
    return codes


@compiled
def largest_magnitude(values: Floats) -> float:
    """The largest magnitude among the values, none of which is NaN.

    Magnitudes are ordered as their bits are, and LLVM vectorises a maximum of integers only.
    """
    bits = np.int64(0)
    for i in range(len(values)):
        bits = max(bits, np.float64(abs(values[i])).view(np.int64))
    return float(np.int64(bits).view(np.float64))


@_finite
def _quantise_panels(A: Floats, gains: Floats, codes: NDArray[np.int16]) -> None:
    """Fill `codes` with the columns of A (m, n) times `gains` (n,). An odd last row is doubled."""
    m, n = A.shape
    for pair in range(codes.shape[1]):
        for panel in range(len(codes)):
            first = panel * PANEL
            upper, lower = A[2 * pair, first:], A[min(2 * pair + 1, m - 1), first:]
            gain, code = gains[first:], codes[panel, pair]
            for j in range(min(PANEL, n - first)):
                code[2 * j] = np.int32(np.rint(gain[j] * upper[j]))
                code[2 * j + 1] = np.int32(np.rint(gain[j] * lower[j]))


@_finite
def _quantise_rows(rows: Floats, peaks: Floats, codes: NDArray[np.int8]) -> None:
    """Fill `peaks` (n,) and `codes` (n, ≥ m) from `rows` (n, m), each while it is in the cache."""
    for j in range(len(rows)):
        row, code = rows[j], codes[j]
        peaks[j] = peak = largest_magnitude(row)
        gain = INT8_PEAK / max(peak, 1 / RANGE)
        for i in range(len(row)):
            code[i] = np.int32(np.rint(gain * row[i]))


@_finite
def _column_peaks(A: Floats, peaks: Floats) -> None:
    """Raise `peaks` (n,) to the largest magnitude in each column of A (m, n), in one pass."""
    for i in range(len(A)):
        for j in range(len(peaks)):
            peaks[j] = max(peaks[j], abs(A[i, j]))


@_finite
def _quantise_columns(A: Floats, gains: Floats, codes: NDArray[np.int8]) -> None:
    """Fill `codes` (n, ≥ m) with the columns of A (m, n) times `gains` (n,), reading A by rows."""
    m, n = A.shape
    tile = np.empty((_TILE, n | _TILE), codes.dtype)  # rows a power of two apart share cache sets
    for first in range(0, m, _TILE):
        height = min(_TILE, m - first)
        for i in range(height):
            row, rounded = A[first + i], tile[i]
            for j in range(n):
                rounded[j] = np.int32(np.rint(gains[j] * row[j]))
        for j in range(n):
            code = codes[j, first:]
            for i in range(height):
                code[i] = tile[i, j]


@_finite
def shortlist(
    codes: NDArray[np.int8], units: Floats, r: Floats, survivors: Indices
) -> tuple[int, float]:
    """List the columns that may be most correlated with r (m,); return their number and t·bound.

    Write a column as a = s·(q + d) and the vector as r = t·(p + e), where q and p hold integers,
    |qᵢ| ≤ 127 and |dᵢ| ≤ ½. `codes` (n, ≥ m) holds each q, and `units` (n,) each s. Then ⟨q, p⟩ is
    computed exactly, and

        |⟨a, r⟩ / (s·t) − ⟨q, p⟩| = |⟨d, r/t⟩ + ⟨q, e⟩| ≤ ½‖r/t‖₁ + 127‖e‖₁ = bound.

    The number is 0 if they do not fit in `survivors`, or if no correlation is certainly non-zero.
    """
    n, m = len(codes), len(r)
    peak = largest_magnitude(r)
    if peak < 1 / RANGE:
        return 0, 0.0
    gain = min(2**15 - 1, (2**31 - 1) // (INT8_PEAK * m)) / peak  # p fits 16 bits, and ⟨q, p⟩ 32
    p = np.zeros(codes.shape[1], np.int16)
    bound = 0.0
    for i in range(m):
        value = gain * r[i]
        p[i] = np.int32(np.rint(value))
        bound += abs(value) / 2 + INT8_PEAK * abs(value - p[i])
    bound *= 1 + ROUNDING

    ceilings = np.empty(n)
    floor = 0.0
    for j in range(n):
        size = abs(float(integer_dot(codes[j], p)))
        ceilings[j] = units[j] * (size + bound)
        floor = max(floor, units[j] * (size - bound))
    if floor == 0:
        return 0, 0.0
    count = 0
    for j in range(n):
        if ceilings[j] >= floor:
            if count == len(survivors):
                return 0, 0.0
            survivors[count] = j
            count += 1
    return count, bound / gain


@compiled
def estimate_correlations(
    codes: NDArray[np.int16], lengths: Floats, signs: Floats, r: Floats, size: float,
    backwards: bool, out: Floats,
) -> float:  # fmt: skip
    """Estimate Aᵀr in `out` where `signs` is 0; return the error's bound for a unit column.

    `lengths`, `signs` and `out` are (n,); r is (m,), and `size` is its length. A scan that goes
    `backwards` after one that did not begins with what is still in the cache.
    """
    m, panels = len(r), len(codes)
    direction, totals = np.zeros(2 * codes.shape[1], np.int16), np.empty(panels * PANEL, np.int32)
    for i in range(m):
        direction[i] = np.int32(np.rint(r[i] * (INT16_LENGTH / size)))
    for turn in range(panels):
        panel = panels - 1 - turn if backwards else turn
        panel_products(codes[panel], direction, totals[panel * PANEL :])
    unit = size / (INT16_LENGTH * INT16_LENGTH)
    for j in range(len(out)):
        estimate = totals[j] * unit * lengths[j]
        out[j] = estimate if signs[j] == 0.0 else 0.0
    # Rounding moves each of the two vectors by at most ½ in each of m entries.
    return ((1.0 + 0.5 * np.sqrt(m) / INT16_LENGTH) ** 2 - 1.0 + SAFETY) * size
