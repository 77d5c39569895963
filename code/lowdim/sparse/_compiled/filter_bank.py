"""One level of a periodic orthonormal wavelet transform, compiled.

With filters of length L, entry i of a band is the sum over j of ``taps[j] * x[2i + j + 1 - L/2]``,
and indices wrap round: this is PyWavelets' "periodization". Splitting x into its even and odd
samples makes every term a multiple of a contiguous run of numbers, whichever axis is filtered.

Against ``pywt.dwt`` and ``pywt.idwt``, it makes the whole Lasso 1.8 times as fast in the benchmark
`mri`, and 1.2 to 1.3 times in `deblurring`, whose Haar filters are short.
"""

import math

import numpy as np
import pywt
from numba import uintp

from lowdim._core.checks import Floats, Numbers
from lowdim._core.jit import compiled
from lowdim._core.switch import use_kernel

_RUN = uintp(512)  # numbers filtered at a time, which stay in the fastest cache


def filter_level(stack: Numbers, bank: Floats, *, inverse: bool) -> Numbers:
    """Split every axis but the first into a low and a high half, or merge them; may overwrite.

    The rows of `bank` are the low-pass and the high-pass reconstruction filter.
    """
    stack = np.ascontiguousarray(stack)
    if not use_kernel(_filter_lines, 3e-5 + 1e-9 * stack.nbytes * stack.ndim):
        return _filter_level_twin(stack, bank, inverse)
    numbers = stack.view(np.float64)
    for axis in range(1, stack.ndim):
        width = math.prod(stack.shape[axis + 1 :]) * stack.itemsize // 8
        _filter_lines(numbers.reshape(-1, stack.shape[axis] * width), width, bank, inverse)
    return stack


def _filter_level_twin(stack: Numbers, bank: Floats, inverse: bool) -> Numbers:
    wavelet = pywt.Wavelet(filter_bank=[*bank[:, ::-1], *bank])
    for axis in range(1, stack.ndim):
        if inverse:
            stack = pywt.idwt(*np.split(stack, 2, axis), wavelet, "periodization", axis)
        else:
            stack = np.concatenate(pywt.dwt(stack, wavelet, "periodization", axis), axis)
    return stack


@compiled(fastmath={"contract"})
def _filter_lines(lines: Floats, width: int, bank: Floats, inverse: bool) -> None:
    """Transform each row of `lines` (count, samples·width) in place, given `bank` (2, L).

    A sample is `width` consecutive numbers. The inputs `first` and `second` are the even and odd
    samples, and the outputs `upper` and `lower` the two bands; for the inverse it is the reverse.
    """
    one, two = uintp(1), uintp(2)  # unsigned indices cannot wrap, so the loops vectorise
    step = uintp(width)
    pairs = bank.shape[1] // 2
    samples = lines.shape[1] // width
    half = samples // 2
    size = uintp(lines.shape[1] // 2)
    # Where the samples of the two padded inputs lie in a line, and those of the two outputs.
    sources, targets = np.empty((2, half + pairs - 1), np.uintp), np.empty((2, half), np.uintp)
    weights = np.empty((pairs, 2, 2))
    for p in range(2):
        for i in range(half + pairs - 1):
            place = p * half + (i + 1 - pairs) % half if inverse else 2 * i + p + 1 - pairs
            sources[p, i] = place % samples * width
        for i in range(half):
            targets[p, i] = (2 * i + p + 1 - pairs if inverse else p * half + i) % samples * width
        for j in range(pairs):
            for q in range(2):
                tap = bank[q, 2 * (pairs - 1 - j) + p] if inverse else bank[p, 2 * j + q]
                weights[j, p, q] = tap
    first, second = np.empty((half + pairs - 1) * width), np.empty((half + pairs - 1) * width)
    upper, lower = np.empty(size), np.empty(size)
    for line in lines:
        for i in range(half + pairs - 1):
            at, left, right = uintp(i) * step, sources[0, i], sources[1, i]
            if step <= two:  # one real or complex number, too few to repay starting a loop
                first[at], second[at] = line[left], line[right]
                last = step - one
                first[at + last], second[at + last] = line[left + last], line[right + last]
            else:
                for t in range(step):
                    first[at + t], second[at + t] = line[left + t], line[right + t]
        for start in range(uintp(0), size, _RUN):
            begin = uintp(start)
            count = min(_RUN, size - begin)
            for t in range(count):
                upper[begin + t] = lower[begin + t] = 0.0
            for j in range(pairs):
                a, b, c, d = weights[j, 0, 0], weights[j, 0, 1], weights[j, 1, 0], weights[j, 1, 1]
                at = begin + uintp(j) * step
                for t in range(count):
                    u, v = first[at + t], second[at + t]
                    upper[begin + t] = upper[begin + t] + a * u + b * v
                    lower[begin + t] = lower[begin + t] + c * u + d * v
        for i in range(half):
            at, left, right = uintp(i) * step, targets[0, i], targets[1, i]
            if step <= two:
                line[left], line[right] = upper[at], lower[at]
                last = step - one
                line[left + last], line[right + last] = upper[at + last], lower[at + last]
            else:
                for t in range(step):
                    line[left + t], line[right + t] = upper[at + t], lower[at + t]
