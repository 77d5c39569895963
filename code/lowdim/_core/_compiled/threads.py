"""When the kernels use threads, and how they keep clear of the threads of BLAS."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from itertools import pairwise

import numba
import numpy as np
from threadpoolctl import ThreadpoolController

from lowdim._core.checks import Indices

# Multiplications in a pass below which waking the threads costs more than it saves.
MIN_SHARED_WORK = 4_000_000
# Multiplications in one compiled call, which Ctrl-C cannot interrupt: a fraction of a second.
MOST_WORK = 200_000_000

Kernel = Callable[..., None]
Arguments = tuple[object, ...]  # those of a kernel, up to its range of lines

# Whoever holds a lock owns that pool. Some of numba's threading layers abort when two threads
# enter at once, or after a fork, so a solver that cannot have the lock runs on its own thread.
_numba_pool = threading.Lock()
_blas_pool = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _numba_pool.acquire(blocking=False))


@contextmanager
def _free_threads() -> Iterator[int]:
    """Hold numba's pool and give its size, or give 1 if another solver holds it."""
    if not _numba_pool.acquire(blocking=False):
        yield 1
        return
    try:
        yield numba.get_num_threads()
    finally:
        _numba_pool.release()


def _split(indptr: np.ndarray, count: int) -> Indices:
    """The bounds of `count` ranges of lines, with about as many entries in each."""
    entries = np.arange(1, count) * (indptr[-1] - indptr[0]) // count
    return np.concatenate([[0], np.searchsorted(indptr, indptr[0] + entries), [len(indptr) - 1]])


def pieces(indptr: np.ndarray, work_per_entry: int) -> Iterator[tuple[int, int]]:
    """Ranges of lines that cover them all, each short enough for one compiled call."""
    count = -(-int(indptr[-1]) * work_per_entry // MOST_WORK)
    return pairwise(_split(indptr, max(count, 1)).tolist())


def share_lines(
    serial: Kernel, shared: Kernel, given: Arguments, indptr: np.ndarray, work: int
) -> None:
    """Cover all lines with ``serial(*given, first, last)`` or ``shared(given, bounds)``.

    `work` counts the multiplications for each entry.
    """
    if indptr[-1] * work < MIN_SHARED_WORK:
        serial(*given, 0, len(indptr) - 1)
        return
    for first, last in pieces(indptr, work):
        with _free_threads() as threads:
            if threads > 1 and (indptr[last] - indptr[first]) * work >= MIN_SHARED_WORK:
                shared(given, first + _split(indptr[first : last + 1], threads))
            else:
                serial(*given, first, last)


def share_blocks(serial: Kernel, shared: Kernel, given: Arguments, count: int) -> None:
    """As `share_lines`, for `count` blocks of equal cost that are worth sharing."""
    with _free_threads() as threads:
        if threads > 1:
            shared(given, np.arange(threads + 1) * count // threads)
        else:
            serial(*given, 0, count)


def share_columns(solve: Callable[[int, int], None], count: int, width: int) -> None:
    """Call ``solve(first, last)`` on ranges of `width` that cover `count` independent problems.

    The calls share as many threads as numba has, so `solve` should spend its time in kernels and
    in BLAS. Neither the ranges nor BLAS's one thread depend on that number, so no bit does.
    Ctrl-C waits for the ranges that have begun.
    """
    firsts = range(0, count, width)
    lasts = [min(first + width, count) for first in firsts]
    with serial_blas(), _free_threads() as threads:
        if min(threads, len(firsts)) <= 1:
            list(map(solve, firsts, lasts))
        else:
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(solve, firsts, lasts))


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread: its idle threads spin on the cores that the kernels need."""
    if not _blas_pool.acquire(blocking=False):
        yield
        return
    try:
        with _controller().limit(limits=1, user_api="blas"):
            yield
    finally:
        _blas_pool.release()
