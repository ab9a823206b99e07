"""The exceptions and warnings that citymds raises."""

from typing import Any


class InputError(ValueError):
    """The data or the settings cannot be used. The message names the cause."""


class FitWarning(UserWarning):
    """The fit went on, but its result needs care."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended the work. `result` holds the best that was found until then."""

    def __init__(self, result: Any) -> None:
        super().__init__("the best result so far is in this exception's `result`")
        self.result = result
