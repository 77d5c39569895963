"""The one decorator for compiled code, with a cache that follows every source of that code.

Numba checks cached machine code against the file of the function alone, though it also holds the
kernels, intrinsics and constants of other files. It names a cache file after the function, so each
function's name is given a digest of its `kernel_sources`: after an edit to any of them, nothing
old is found.
"""

import functools
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import event


class _Notice(event.Listener):
    """Tells a terminal, once, that a kernel is being compiled."""

    said = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.said and module.startswith("lowdim.") and sys.stderr and sys.stderr.isatty():
            _Notice.said = True
            text = "lowdim: compiling the solver, which is kept for later runs."
            print(f"\r{text:79}", file=sys.stderr, flush=True)  # over any line of progress

    def on_end(self, ended: Any) -> None:
        """Only the start is announced."""


event.register("numba:compile", _Notice())


def kernel_sources(folder: Path) -> list[Path]:
    """This file, the shared compiled code beside it, and the modules of a `_compiled` folder."""
    this = Path(__file__)
    return [this, *sorted(this.parent.glob("_compiled/*.py")), *sorted(folder.glob("*.py"))]


@functools.cache
def _cache_key(folder: Path) -> str:
    # Numba numbers one function's cache files without a lock, so targets must not share a name.
    target = (numba.config.CPU_NAME, numba.config.CPU_FEATURES)  # type: ignore[attr-defined]
    sources = b"".join(path.read_bytes() for path in kernel_sources(folder))
    return hashlib.sha256(repr((target, numba.__version__)).encode() + sources).hexdigest()[:10]


def compiled(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """Compile a function on its first call, and cache it. `options` are those of ``numba.njit``.

    It releases the GIL, and divides by zero as NumPy does. It may use compiled functions and
    constants from the `kernel_sources` of its own folder only.
    """
    if function is None:
        return functools.partial(compiled, **options)
    function.__qualname__ += "_" + _cache_key(Path(function.__code__.co_filename).parent)
    return numba.njit(function, cache=True, nogil=True, error_model="numpy", **options)
