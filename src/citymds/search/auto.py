"""The default search."""

from dataclasses import dataclass

from citymds.running.run import Run
from citymds.search.method import Method
from citymds.search.multistart import Multistart


@dataclass(frozen=True)
class Auto(Method):
    effort: float = 1.0

    def _search(self, run: Run) -> str:
        return settle(run, self.effort)


def settle(run: Run, effort: float = 1.0) -> str:
    """Search a small problem until the evidence suffices, even if time is left."""
    return Multistart(max(4, int(effort * 2e6 / (run.problem.size * run.problem.dims) ** 2)))._search(run)
