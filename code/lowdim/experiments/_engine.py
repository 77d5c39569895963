"""Runs a sweep's trials, one thread each, so that where they run changes no result."""

import functools
import warnings
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any, TextIO

import joblib
from tqdm import tqdm

from lowdim._core.switch import always_compiled
from lowdim.experiments._backlog import Backlog
from lowdim.experiments._batch import Report, Warned, one_thread, pack, run_batch
from lowdim.experiments._cluster import run_on_cluster
from lowdim.experiments._plan import Plan, Row


def _run_on_processes(packed: bytes, backlog: Backlog, jobs: int) -> Generator[Report, None, None]:
    # Always `jobs` processes, however few the tasks, so that joblib keeps them for the next sweep.
    while backlog:  # tasks may be handed back after the last batch has gone out
        with joblib.parallel_config("loky", inner_max_num_threads=1):
            parallel = joblib.Parallel(jobs, return_as="generator_unordered", batch_size=1)
        batches = iter(functools.partial(backlog.take, jobs), [])
        reports = parallel(joblib.delayed(run_batch)(packed, batch) for batch in batches)
        try:
            for report in reports:  # noqa: UP028 - closed below, without joblib's warning
                yield report
        finally:
            with warnings.catch_warnings(action="ignore"):
                reports.close()


@dataclass
class Engine:
    """Where trials run: on the workers of ``scheduler``, or without one in ``jobs`` processes.

    ``progress`` is where the bar is drawn, and ``machines`` collects the workers' hardware.
    """

    jobs: int
    scheduler: str | None
    progress: TextIO | None
    machines: set[str] = field(default_factory=set)

    def run(
        self, plan: Plan, tasks: Sequence[int], extra: dict[str, Any] | None = None
    ) -> Iterator[tuple[int, list[Row]]]:
        """Yield each task with its rows as it finishes. ``extra`` is passed to every trial."""
        here = not tasks or (self.scheduler is None and min(self.jobs, len(tasks)) == 1)
        to_log = self.progress is not None and not self.progress.isatty()
        yield from tqdm(
            (self._here if here else self._on_workers)(plan, tasks, extra or {}),
            desc=plan.id,
            total=len(tasks),
            unit="trial",
            file=self.progress,
            delay=3,  # seconds, so that a cheap sweep shows no bar
            mininterval=30 if to_log else 1,  # a log keeps every drawing
            maxinterval=60,
            leave=False,
        )

    def _here(
        self, plan: Plan, tasks: Sequence[int], extra: dict[str, Any]
    ) -> Iterator[tuple[int, list[Row]]]:
        with one_thread(), always_compiled():
            for task in tasks:
                yield task, plan.run(task, **extra)

    def _on_workers(
        self, plan: Plan, tasks: Sequence[int], extra: dict[str, Any]
    ) -> Iterator[tuple[int, list[Row]]]:
        packed, backlog = pack(plan, extra), Backlog(tasks, plan.trials)
        if self.scheduler is None:
            reports = _run_on_processes(packed, backlog, self.jobs)
        else:
            reports = run_on_cluster(self.scheduler, plan, packed, backlog, self.progress)
        shown: set[Warned] = set()
        with closing(reports):
            for report in reports:
                backlog.learn(report)
                self.machines.add(report.hardware)
                yield from report.rows.items()
                for warning, task in report.warned.items():
                    if warning not in shown:
                        shown.add(warning)
                        text, category, file, line = warning
                        text += f" (in experiment '{plan.id}', at {plan.key(task)})"
                        warnings.warn_explicit(text, category, file, line)
