"""Units of work, spread over threads or an executor, with their results in a fixed order."""

import os
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from itertools import chain, islice
from typing import Any, Protocol, TypeVar

import numpy as np

from citymds.arrays import StopFlag
from citymds.errors import FitWarning
from citymds.running.budget import Budget, Stop

Outcome = TypeVar("Outcome")
Unit = Callable[[Any, Any, StopFlag], Outcome]
"""unit(shared, task, stop): a module-level function, whose outcome depends on `shared` and `task` alone.
Once stop[0] is set it returns promptly with whatever it has."""

POLL_SECONDS = 0.05
GRACE_SECONDS = 0.4  # for running units to hand in what they have
QUEUED_PER_WORKER = 4


class Pipeline(Protocol):
    """The tasks of one `map` that are under way."""

    def fill(self, tasks: Iterator[Any]) -> bool:
        """Start as many tasks as keep the workers busy. False once none is under way."""

    def take(self, seconds: float) -> Iterable[Any]:
        """The outcomes that are next in order, or none if they take longer than this."""

    def cut_short(self) -> Iterator[Any]:
        """Stop the tasks, and yield what they hand in."""

    def abandon(self) -> None: ...


class ExecutorLost(Exception):
    """The executor failed, as opposed to a unit. `tasks` are those whose outcomes are still owed."""

    def __init__(self, cause: str, tasks: list[Any]) -> None:
        super().__init__(cause)
        self.tasks = tasks


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """Even one job runs off the calling thread, which stays free to answer Ctrl-C and draw progress."""

    def __init__(self, jobs: int | None = None, executor: Any = None) -> None:
        self._jobs = jobs or available_cores()
        self._threads: Executor | None = None
        self._elsewhere = None
        if executor is not None:
            from citymds.running.executors import adopt

            self._elsewhere = adopt(executor, self._jobs)

    @property
    def alone(self) -> bool:
        return self._jobs == 1 and self._elsewhere is None

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._threads is not None:
            self._threads.shutdown(wait=False, cancel_futures=True)
        self._release_executor()

    def map(
        self,
        unit: Unit[Outcome],
        shared: Any,
        tasks: Iterable[Any],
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
        remaining = iter(tasks)
        if local or self._elsewhere is None:
            pipeline = self._on_threads(unit, shared)
        else:
            pipeline = self._elsewhere.open(unit, shared, budget)
        try:
            while (reason := budget.reason_to_stop()) is None:
                outcomes: Iterable[Outcome] = ()
                try:
                    if not pipeline.fill(remaining):
                        return
                    poll()
                    outcomes = pipeline.take(min(POLL_SECONDS, max(budget.seconds_left(), 1e-3)))
                except KeyboardInterrupt:
                    budget.interrupted = True
                except ExecutorLost as lost:
                    pipeline.abandon()
                    self._release_executor()
                    pipeline, remaining = self._on_threads(unit, shared), chain(lost.tasks, remaining)
                    warnings.warn(f"{lost}; the work goes on in this process", FitWarning, stacklevel=2)
                yield from outcomes
            yield from pipeline.cut_short()
            raise Stop(reason)
        finally:
            pipeline.abandon()

    def _on_threads(self, unit: Unit[Any], shared: Any) -> Pipeline:
        if self._threads is None:
            self._threads = ThreadPoolExecutor(self._jobs, thread_name_prefix="citymds")
        return ThreadPipeline(self._threads, self._jobs, unit, shared)

    def _release_executor(self) -> None:
        if self._elsewhere is not None:
            self._elsewhere.close()
            self._elsewhere = None


class ThreadPipeline:
    """Threads see `shared` and the stop flag themselves, so nothing is packed or batched."""

    def __init__(self, pool: Executor, width: int, unit: Unit[Any], shared: Any) -> None:
        self._pool, self._unit, self._shared = pool, unit, shared
        self._capacity = QUEUED_PER_WORKER * width
        self._stop = np.zeros(1, np.uint8)
        self._pending: deque[Future[Any]] = deque()

    def fill(self, tasks: Iterator[Any]) -> bool:
        for task in islice(tasks, self._capacity - len(self._pending)):
            self._pending.append(self._pool.submit(self._unit, self._shared, task, self._stop))
        return bool(self._pending)

    def take(self, seconds: float) -> Iterable[Any]:
        try:
            self._pending[0].exception(seconds)
        except TimeoutError:
            return ()
        return (self._pending.popleft().result(),)

    def cut_short(self) -> Iterator[Any]:
        self.abandon()
        deadline = time.perf_counter() + GRACE_SECONDS
        for future in self._pending:
            if not future.cancelled() and wait([future], max(0.0, deadline - time.perf_counter())).done:
                yield future.result()

    def abandon(self) -> None:
        for future in reversed(self._pending):
            future.cancel()
        self._stop[0] = 1
