"""Simulated annealing over a regular lattice: our reimplementation, from an outline, of Brusco (2001)."""

from dataclasses import dataclass

from citymds.data.settings import positive_number, whole_number
from citymds.errors import public
from citymds.running.run import Run
from citymds.search.anneal import AnnealingSchedule, anneal_often
from citymds.search.method import Method

EXCHANGES = 0.3  # the share of moves in which two objects change places


@public
@dataclass(frozen=True)
class Lattice(Method):
    """`restarts` coolings over a lattice with `sites` places on each axis; then the QP of the orders found."""

    restarts: int = 200
    sweeps: int = 200
    hot: float = 0.7
    cold: float = 0.05
    sites: int = 64

    def __post_init__(self) -> None:
        whole_number("restarts", self.restarts, 1)
        whole_number("sweeps", self.sweeps, 1, 10_000_000)
        positive_number("cold", self.cold, positive_number("hot", self.hot, 1.5))
        whole_number("sites", self.sites, 2, 1_000_000)

    def _search(self, run: Run) -> str:
        schedule = AnnealingSchedule(self.sweeps, self.hot, self.cold, EXCHANGES, 1 / (self.sites - 1))
        return anneal_often(run, self.restarts, schedule)
