"""Whether a call takes a compiled kernel or plain NumPy, so that a small problem compiles nothing.

The variable LOWDIM_COMPILE is "auto" (the default), "always" or "never". The two ways agree up to
rounding, so whatever must be repeatable to the last bit runs under `always_compiled`.
"""

import functools
import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

VARIABLE = "LOWDIM_COMPILE"
PATIENCE = 1.0  # seconds of NumPy in place of one kernel; compiling it takes one to five

_spent: defaultdict[Any, float] = defaultdict(float)
_holds: list[None] = []  # one for each open `always_compiled`, which threads may close in any order


def use_kernel(kernel: Any, seconds: float, *, patience: float | None = None) -> bool:
    """Whether to call `kernel`, in place of NumPy code that would take about `seconds`.

    Yes if the kernel is loaded or on disk, or once the `seconds` of this process's calls, this one
    included, pass `PATIENCE`. So a large problem compiles at once, and a loop of small ones soon.
    Estimate `seconds` from the sizes, within a factor of three or so: with no clock involved, a
    program takes the same way each time. Ask about the outermost kernel, just before calling it.
    One that is slow to compile may give its own `patience`.
    """
    mode = "always" if _holds else os.environ.get(VARIABLE) or "auto"
    if mode in ("always", "never"):
        return mode == "always"
    if mode != "auto":
        raise ValueError(f"{VARIABLE} must be 'auto', 'always' or 'never', got {mode!r}")
    _spent[kernel] += seconds
    if _spent[kernel] > (patience or PATIENCE):
        return True
    if not hasattr(kernel, "signatures"):  # a plain function, under NUMBA_DISABLE_JIT
        return True
    return bool(kernel.signatures) or _is_on_disk(kernel)


@functools.cache
def _is_on_disk(kernel: Any) -> bool:
    """Whether Numba has an index of the kernel's machine code that is newer than its source."""
    function = kernel.py_func
    source = Path(function.__code__.co_filename)
    indexes = Path(kernel.stats.cache_path).glob(f"{source.stem}.{function.__qualname__}-*.nbi")
    return any(index.stat().st_mtime >= source.stat().st_mtime for index in indexes)


@contextmanager
def always_compiled() -> Iterator[None]:
    """Take every kernel meanwhile, in all threads, whatever the variable says."""
    _holds.append(None)
    try:
        yield
    finally:
        _holds.pop()
