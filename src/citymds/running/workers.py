"""Units of work, spread over threads or an executor, with their results in a fixed order."""

import os
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from itertools import chain

from citymds.errors import FitWarning
from citymds.running.budget import Budget, Stop
from citymds.running.queues import (
    AnyUnit,
    ExecutorLost,
    Outcome,
    Shared,
    Task,
    TaskQueue,
    ThreadQueue,
    WorkUnit,
)

POLL_SECONDS = 0.05


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """Even one job runs off the calling thread, which stays free to answer Ctrl-C and draw progress."""

    def __init__(self, jobs: int | None = None, executor: object = None) -> None:
        self._jobs = jobs or available_cores()
        self._threads: Executor | None = None
        self._elsewhere = None
        if executor is not None:
            from citymds.running.cluster.executors import adopt

            self._elsewhere = adopt(executor, self._jobs)

    @property
    def alone(self) -> bool:
        return self._jobs == 1 and self._elsewhere is None

    @property
    def have_spare_core(self) -> bool:
        """Whether this process's own threads do the work, and on more than one core."""
        return self._elsewhere is None and min(self._jobs, available_cores()) > 1

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._threads is not None:
            self._threads.shutdown(wait=False, cancel_futures=True)
        self._release_executor()

    def map(
        self,
        unit: WorkUnit[Shared, Task, Outcome],
        shared: Shared,
        tasks: Iterable[Task],
        budget: Budget,
        poll: Callable[[], None],
        *,
        local: bool = False,
    ) -> Iterator[Outcome]:
        """Yield each task's outcome, in the order of the tasks, calling `poll` while waiting.

        `tasks` may be endless. It is read ahead, by a distance that depends on the workers, so it must
        not depend on the outcomes nor share a generator with later work. Leaving the loop abandons the
        rest. When the budget ends, the outcomes of the units cut short are yielded, and Stop is raised.
        `local` keeps the units on this process's threads, for work that is not worth its transport.
        """
        remaining: Iterator[object] = iter(tasks)
        if local or self._elsewhere is None:
            queue = self._on_threads(unit, shared)
        else:
            queue = self._elsewhere.open(unit, shared, budget)
        try:
            while (reason := budget.reason_to_stop()) is None:
                outcomes: Iterable[Outcome] = ()
                try:
                    if not queue.fill(remaining):
                        return
                    poll()
                    outcomes = queue.take(min(POLL_SECONDS, max(budget.seconds_left(), 1e-3)))
                except KeyboardInterrupt:
                    budget.interrupted = True
                except ExecutorLost as lost:
                    queue.abandon()
                    self._release_executor()
                    queue, remaining = self._on_threads(unit, shared), chain(lost.tasks, remaining)
                    warnings.warn(f"{lost}; the work goes on in this process", FitWarning, stacklevel=2)
                yield from outcomes
            yield from queue.cut_short()
            raise Stop(reason)
        finally:
            queue.abandon()

    def _on_threads(self, unit: AnyUnit, shared: object) -> TaskQueue:
        if self._threads is None:
            self._threads = ThreadPoolExecutor(self._jobs, thread_name_prefix="citymds")
        return ThreadQueue(self._threads, self._jobs, unit, shared)

    def _release_executor(self) -> None:
        if self._elsewhere is not None:
            self._elsewhere.close()
            self._elsewhere = None
