"""Keeping the best result so far on disk."""

import math
import time
import warnings
from collections.abc import Callable
from os import PathLike

from citymds.errors import FitWarning, InputError
from citymds.result import Result
from citymds.running.run import Run

CHECKPOINT_SECONDS = 1.0


class Checkpoint:
    """Saves each new best layout, but spends at most a tenth of the time on that."""

    def __init__(self, run: Run, conclude: Callable[[], Result], path: str | PathLike[str]) -> None:
        self._run, self._conclude, self._path = run, conclude, path
        self._saved_error, self._due = math.inf, 0.0

    def __call__(self) -> None:
        began = time.perf_counter()
        if self._run.best_error < self._saved_error and began >= self._due:
            self._saved_error = self._run.best_error
            save_checkpoint(self._conclude(), self._path)
            self._due = began + max(CHECKPOINT_SECONDS, 10 * (time.perf_counter() - began))


def save_checkpoint(result: Result, path: str | PathLike[str]) -> None:
    try:
        result.save(path)
    except InputError as error:  # a full disk must not end the search
        warnings.warn(f"no checkpoint was saved: {error}", FitWarning, stacklevel=2)
