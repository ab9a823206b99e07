"""When work must end, whatever the method thinks."""

import math
import time

from citymds.arrays import StopFlag
from citymds.running.compilation import compilation


class Stop(Exception):
    """Unwinds a search from wherever it is. `reason` becomes the result's `stopped_because`."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason


class Budget:
    """A clock that stands still while kernels compile. `cancel` is the stop flag of an enclosing unit."""

    def __init__(self, time_limit: float | None = None, cancel: StopFlag | None = None) -> None:
        compilation.watch()
        self.time_limit = time_limit
        self.interrupted = False
        self._cancel = cancel
        self._began = time.perf_counter() - compilation.seconds()

    def seconds(self) -> float:
        return max(0.0, time.perf_counter() - compilation.seconds() - self._began)

    def seconds_left(self) -> float:
        return math.inf if self.time_limit is None else self.time_limit - self.seconds()

    def reason_to_stop(self) -> str | None:
        if self.interrupted or (self._cancel is not None and self._cancel[0]):
            return "interrupted"
        return "time_limit" if self.seconds_left() <= 0 else None
