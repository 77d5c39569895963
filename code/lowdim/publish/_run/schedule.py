"""Decides which notebooks must run, in what order, and how many at a time."""

import json
import shutil
from collections.abc import Generator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from hashlib import sha256
from typing import Any

import joblib
from jupyter_core.utils import ensure_event_loop

from lowdim._core.locations import PACKAGE
from lowdim.experiments import current_commit, source_digest
from lowdim.publish._book import Book, Page
from lowdim.publish._run.execute import Execution, execute, last_execution, saved_execution
from lowdim.publish._run.jupyter_kernels import Kernels

Runs = Mapping[Page, dict[str, Any]]

# All that can affect a notebook's outputs in ``publish``. The rest of it only reads them.
_RUNNERS = {"_book.py", "execute.py", "fork_server.py", "jupyter_kernels.py", "schedule.py"}


def _inputs(book: Book) -> str:
    """A digest of the code, the versions and the data that a notebook can depend on."""
    files = [
        path
        for path in (*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.mplstyle"))
        if path.relative_to(PACKAGE).parts[0] not in ("cli", "publish")
        or (path.is_relative_to(PACKAGE / "publish") and path.name in _RUNNERS)
    ]
    return source_digest([*files, *book.root.glob("*.lock"), *book.root.glob("data/*/[!.]*.*")])


def _proofs(book: Book, page: Page) -> list[str]:
    """A digest of the other pages' theorems and proofs, for a page that reads them."""
    if "proof_graph(" not in page.text:
        return []
    from lowdim.report import proof_graph  # which loads Matplotlib

    graph = proof_graph(book.root / "book")
    return [sha256(repr([[*graph.nodes(data=True)], [*graph.edges]]).encode()).hexdigest()]


def _stored_sweeps(page: Page) -> int:
    """Judged from the text, which is enough for scheduling: a miscount changes no result."""
    return page.text.count("stored=True")


def _expected_seconds(book: Book, page: Page) -> float:
    """The last run's, or a guess: one to start, one for a figure, three for a stored sweep."""
    if last := saved_execution(book, page):
        return last.seconds
    return 1 + page.text.count("{glue:figure}") + 3 * _stored_sweeps(page)


def run_pages(
    book: Book, runs: Runs, jobs: int | None, env: Mapping[str, str], **settings: Any
) -> Generator[tuple[Page, Execution], None, None]:
    """Run each page with its parameters, and yield the outcomes as they come.

    "verify" reuses a run of the same cells on the same inputs, unless it failed. Pages run side by
    side, the longest first. Those that recompute stored sweeps follow one at a time, each with all
    the cores, so that nothing disturbs their timings. Closing the generator ends the kernels.
    They have the variables ``env``, and ``settings`` are fields of their `BuildContext`.
    """
    jobs = jobs or joblib.cpu_count()
    commit, inputs = current_commit(book.root), _inputs(book)
    shared: list[tuple[Page, str, bool]] = []
    alone: list[tuple[Page, str, bool]] = []
    for page, parameters in runs.items():
        key = json.dumps([parameters, inputs, *_proofs(book, page)], sort_keys=True)
        full = parameters["profile"] == "full"
        last = None if full else last_execution(book, page)
        if last and last.key == key and last.holds_at(commit) and not last.failed:
            yield page, last
            continue
        changed = any(page.defaults[n] != v for n, v in parameters.items() if n != "profile")
        if full and not changed:
            shutil.rmtree(book.pending(page), ignore_errors=True)
        queue = alone if (full or changed) and _stored_sweeps(page) else shared
        queue.append((page, key, changed))
    if not shared and not alone:
        return
    shared.sort(key=lambda task: -_expected_seconds(book, task[0]))

    def attempt(page: Page, key: str, changed: bool, cores: int) -> Execution:
        if kernels.closed:  # so the page keeps its last run
            return Execution(key, [], {}, [], 0.0, error="the build was stopped")
        context = book.context(page, jobs=cores, commit=commit, changed=changed, **settings)
        try:
            return execute(book, page, runs[page], context, key, kernels)
        finally:
            ensure_event_loop().close()  # papermill opens one in each thread, and leaves it open

    with ExitStack() as pools, Kernels(env, warm=len(shared) + len(alone) > 2) as kernels:
        for tasks, width in ((shared, min(jobs, len(shared), kernels.room)), (alone, 1)):
            if tasks:
                # The threads only wait for kernels, which are therefore ended before them.
                pool = ThreadPoolExecutor(width)
                pools.callback(pool.shutdown, cancel_futures=True)
                pages = {pool.submit(attempt, *task, jobs // width): task[0] for task in tasks}
                for future in as_completed(pages):
                    yield pages[future], future.result()
