"""What a worker process does, here or on a cluster: a batch of trials, each on one thread."""

import functools
import pickle
import sys
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any

import joblib
from threadpoolctl import threadpool_limits

from lowdim._core.provenance import hardware
from lowdim._core.switch import always_compiled
from lowdim.experiments._plan import Plan, Row

# Seconds after which a worker starts no more of a batch, and hands the rest back.
_LIMIT = 1.0

# Thread limits and warning filters belong to the whole process, so its trials take turns.
_turn = threading.Lock()

# A warning's text, category, file and line.
Warned = tuple[str, type[Warning], str, int]


@dataclass
class Report:
    """The outcome of a batch. ``warned`` gives the first task that raised each warning."""

    hardware: str
    rows: dict[int, list[Row]] = field(default_factory=dict)
    seconds: dict[int, float] = field(default_factory=dict)
    warned: dict[Warned, int] = field(default_factory=dict)
    unstarted: Sequence[int] = ()


@contextmanager
def one_thread() -> Iterator[None]:
    """Hold BLAS, OpenMP and numba to one thread, since their rounding can depend on the count."""
    with ExitStack() as stack:
        if numba := sys.modules.get("numba"):  # first, since asking it may load OpenMP
            stack.callback(numba.set_num_threads, numba.get_num_threads())
            numba.set_num_threads(1)
        stack.enter_context(threadpool_limits(1))
        yield


def pack(plan: Plan, extra: dict[str, Any]) -> bytes:
    """The plan, with the notebook's functions and data that its trial names."""
    return pickle.dumps(joblib.wrap_non_picklable_objects((plan, extra), keep_wrapper=False))


_unpack = functools.lru_cache(maxsize=2)(pickle.loads)  # once a sweep, and not once a batch


def run_batch(packed: bytes, tasks: Sequence[int]) -> Report:
    """Run the first of ``tasks``, and as many more as can be started within the time limit."""
    report = Report(hardware())
    thread = threading.get_ident()  # a Dask worker's other threads may warn too

    def record(message: Any, category: type[Warning], filename: str, lineno: int, *_: Any) -> None:
        if threading.get_ident() == thread:
            report.warned.setdefault((str(message), category, filename, lineno), task)

    with _turn:
        plan, extra = _unpack(packed)
        with one_thread(), always_compiled(), warnings.catch_warnings(action="always"):
            warnings.showwarning = record  # type: ignore[assignment]
            deadline = time.perf_counter() + _LIMIT
            for task in tasks:
                start = time.perf_counter()
                report.rows[task] = plan.run(task, **extra)
                report.seconds[task] = time.perf_counter() - start
                if time.perf_counter() > deadline:
                    break
    report.unstarted = tasks[len(report.rows) :]
    return report
