"""Units of work, spread over threads or an executor, with their results in a fixed order."""

import os
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import Any, Protocol, TypeVar

import numpy as np

from citymds.arrays import StopFlag
from citymds.running.budget import Budget, Stop

Outcome = TypeVar("Outcome")
Unit = Callable[[Any, Any, StopFlag], Outcome]
"""unit(shared, task, stop): a module-level function, whose outcome depends on `shared` and `task` alone.
Once stop[0] is set it returns promptly with whatever it has."""

POLL_SECONDS = 0.05
GRACE_SECONDS = 0.4  # for running units to hand in what they have
QUEUED_PER_WORKER = 4


class Backend(Protocol):
    width: int  # how many units can run at once

    def submit(self, unit: Unit[Any], shared: Any, task: Any, stop: StopFlag, seconds: float) -> Future[Any]:
        """Start a unit. Where `stop` cannot reach it, it is stopped after `seconds`."""

    def close(self) -> None: ...


class Threads:
    def __init__(self, jobs: int) -> None:
        self.width = jobs
        self._pool = ThreadPoolExecutor(jobs, thread_name_prefix="citymds")

    def submit(self, unit: Unit[Any], shared: Any, task: Any, stop: StopFlag, seconds: float) -> Future[Any]:
        return self._pool.submit(unit, shared, task, stop)

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """Even one job runs off the calling thread, which stays free to answer Ctrl-C and draw progress."""

    def __init__(self, jobs: int | None = None, executor: Any = None) -> None:
        self._backend: Backend = Threads(jobs or available_cores())

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *exception: object) -> None:
        self._backend.close()

    def map(
        self, unit: Unit[Outcome], shared: Any, tasks: Iterable[Any], budget: Budget, poll: Callable[[], None]
    ) -> Iterator[Outcome]:
        """Yield each task's outcome, in the order of the tasks, calling `poll` while waiting.

        `tasks` may be endless. It is read ahead, by a distance that depends on the workers, so it must
        not depend on the outcomes nor share a generator with later work. Leaving the loop abandons the
        rest. When the budget ends, the outcomes of the units cut short are yielded, and Stop is raised.
        """
        stop = np.zeros(1, np.uint8)
        pending: deque[Future[Outcome]] = deque()
        remaining = iter(tasks)
        try:
            while (reason := budget.reason_to_stop()) is None:
                try:
                    for task in islice(remaining, QUEUED_PER_WORKER * self._backend.width - len(pending)):
                        pending.append(self._backend.submit(unit, shared, task, stop, budget.seconds_left()))
                    if not pending:
                        return
                    poll()
                    ready = _await(pending[0], min(POLL_SECONDS, max(budget.seconds_left(), 1e-3)))
                except KeyboardInterrupt:
                    budget.interrupted, ready = True, False
                if ready:
                    yield pending.popleft().result()
            yield from _cut_short(pending, stop)
            raise Stop(reason)
        finally:
            _abandon(pending, stop)


def _await(future: Future[Any], seconds: float) -> bool:
    try:
        future.exception(seconds)
    except TimeoutError:
        return False
    return True


def _abandon(pending: deque[Future[Any]], stop: StopFlag) -> None:
    for future in reversed(pending):
        future.cancel()
    stop[0] = 1


def _cut_short(pending: deque[Future[Outcome]], stop: StopFlag) -> Iterator[Outcome]:
    _abandon(pending, stop)
    deadline = time.perf_counter() + GRACE_SECONDS
    for future in pending:
        if not future.cancelled() and wait([future], max(0.0, deadline - time.perf_counter())).done:
            yield future.result()
