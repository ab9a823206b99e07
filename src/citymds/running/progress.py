"""Telling the user how the work is going."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from citymds.errors import InputError
from citymds.running.budget import Budget
from citymds.running.compilation import compilation

COMPILING = "Compiling the search for this processor. It takes some seconds, once."
REPORT_SECONDS = 0.05
NOTEBOOK_SECONDS = 0.2  # a server drops output that comes much faster
BAR_LENGTH = 20


@dataclass(frozen=True)
class Progress:
    """What a `progress=` callback receives."""

    seconds: float
    relative_error: float | None = None  # the best so far
    fraction: float | None = None  # of the work, where that is known
    lower_bound: float | None = None
    note: str = ""


Callback = Callable[[Progress], object]


class Reporter:
    """Calls back no more often than is useful, and says so when the wait is for the compiler."""

    def __init__(self, callback: Callback | None, budget: Budget, state: Callable[[float], Progress]) -> None:
        self._callback, self._budget, self._state = callback, budget, state
        self._compiles_before, self._reported = compilation.compiles, -math.inf

    def poll(self) -> None:
        if self._callback and (
            compilation.busy() or self._budget.seconds() >= self._reported + REPORT_SECONDS
        ):
            self.report()

    def report(self) -> None:
        if self._callback is not None:
            self._reported = self._budget.seconds()
            progress = self._state(self._reported)
            compiling = compilation.busy() and compilation.compiles > self._compiles_before
            self._callback(replace(progress, note=COMPILING) if compiling else progress)


@contextmanager
def reporting(progress: bool | Callback | None) -> Iterator[Callback | None]:
    """The callback that a `progress=` argument stands for: True is a bar on standard error."""
    if callable(progress):
        yield progress
    elif progress not in (None, True, False):
        raise InputError(f"progress must be True, False or a function, not {progress!r}")
    elif not progress:
        yield None
    elif (in_notebook := "ipykernel" in sys.modules) or sys.stderr.isatty():
        with _plain_bar() if in_notebook else _bar() as callback:
            yield callback
    else:
        yield _CompileNotice(lambda text: print(text, file=sys.stderr, flush=True))


def stage(callback: Callback | None, start: float, end: float, note: str) -> Callback | None:
    """The callback for one stage of a longer run, which fills the bar from `start` to `end`, never backwards."""
    if callback is None:
        return None
    done = 0.0

    def report(progress: Progress) -> None:
        nonlocal done
        done = max(done, min(1.0, progress.fraction or 0.0))
        said = COMPILING if progress.note == COMPILING else note
        callback(replace(progress, fraction=start + done * (end - start), note=said))

    return report


class _CompileNotice:
    def __init__(self, say: Callable[[str], object]) -> None:
        self._say, self._said = say, False

    def __call__(self, progress: Progress) -> None:
        if progress.note == COMPILING and not self._said:
            self._said = True
            self._say(COMPILING)


@contextmanager
def _bar() -> Iterator[Callback]:
    from rich import progress as rich
    from rich.console import Console

    columns = (
        rich.BarColumn(BAR_LENGTH),
        rich.TimeElapsedColumn(),
        rich.TextColumn("{task.description}", markup=False),
    )
    with rich.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None)
        notice = _CompileNotice(bar.console.print)

        def show(progress: Progress) -> None:
            notice(progress)
            total = None if progress.fraction is None else 1.0
            bar.update(task, description=_describe(progress), total=total, completed=progress.fraction or 0.0)

        yield show


@contextmanager
def _plain_bar() -> Iterator[Callback]:
    """One line of text that overwrites itself. Every notebook can show that, with or without widgets."""
    began, shown_at, longest = time.monotonic(), -math.inf, 0

    def write(line: str) -> None:
        nonlocal longest
        longest = max(longest, len(line))
        print(f"\r{line:<{longest}}", end="", file=sys.stderr, flush=True)

    def show(progress: Progress) -> None:
        nonlocal shown_at
        if (seconds := time.monotonic() - began) >= shown_at + NOTEBOOK_SECONDS:
            shown_at, filled = seconds, round(BAR_LENGTH * min(1.0, progress.fraction or 0.0))
            bar = "" if progress.fraction is None else "█" * filled + "░" * (BAR_LENGTH - filled) + " "
            write(f"{bar}{seconds:.0f} s  {COMPILING if progress.note == COMPILING else _describe(progress)}")

    try:
        yield show
    finally:
        if longest:
            write(f"Ended after {time.monotonic() - began:.1f} s.")
            print(file=sys.stderr, flush=True)


def _describe(progress: Progress) -> str:
    parts = []
    if progress.relative_error is not None:
        parts.append(f"best error {progress.relative_error:.6f}")
        if progress.lower_bound is not None:
            parts.append(f"gap {progress.relative_error - progress.lower_bound:.6f}")
    if progress.note:
        parts.append("compiling" if progress.note == COMPILING else progress.note)
    return ", ".join(parts)
