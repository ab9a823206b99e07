"""What every global method is: frozen settings that can search."""

from abc import ABC, abstractmethod

from citymds.errors import InputError
from citymds.problem import Problem
from citymds.running.run import Run

MAX_QP_VARIABLES = 1000  # a dense QP costs the cube of this


class Method(ABC):
    @property
    def _name(self) -> str:
        return type(self).__name__.lower()

    def _check(self, problem: Problem, time_limit: float | None) -> None:
        """Refuse a problem before any work. By default: the ratio level, at a size that the QP can take."""
        if problem.level != "ratio":
            raise InputError(
                f"method {self._name} fits only the ratio level: use auto for {problem.level} fits"
            )
        most = MAX_QP_VARIABLES // problem.dims
        if problem.size > most:
            raise InputError(
                f"method {self._name} handles at most {most:,} objects in {problem.dims}-D, "
                f"and these are {problem.size:,}: use auto"
            )

    @abstractmethod
    def _search(self, run: Run) -> str:
        """Offer layouts to the run, and return why the search ended."""
