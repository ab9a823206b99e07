"""One search in the lanes: anneal random layouts, breed the best distinct ones, and refine the winners."""

from typing import NamedTuple

import numpy as np

from citymds.arrays import Floats
from citymds.kernels.lanes.breeding import Breeding
from citymds.kernels.lanes.descent import LANES
from citymds.search.lanes import schedules
from citymds.search.lanes.descents import Descents
from citymds.search.lanes.population import LanePopulation
from citymds.search.lanes.schedules import Cooling
from citymds.search.local import minimise

FOUNDING_SHARE, REFINING_SHARE = 0.12, 0.35  # of a search's steps; a long search refines for less
FIRST_STEPS, LONGEST_ANNEALING = 60, 1500
MOST_MEMBERS = 64
LONG_SEARCH = 8000  # steps
WIDEST_SMOOTHING = 1.5  # of a random layout, in units of the reach
KICKED = 0.2
SAME_MINIMUM = 0.01  # a separation, in typical residuals
REFINING = Breeding(kicked=0.35, reversed=0.35, least_smoothing=0.03, most_smoothing=1.0, favour=2.0)
EXACT_BREEDING = REFINING._replace(kicked=0.7, reversed=0.15)


class Manner(NamedTuple):
    """Searches differ in this, so that they do not all share one blind spot."""

    least_smoothing: float  # of a random layout, in units of the reach
    founding: Cooling
    tie_width: float  # of the last descents
    sharp_steps: int


MANNERS = (
    Manner(0.06, Cooling(0.3, 1.0, 0.1, 0.95), 0.5, 80),
    Manner(0.1, Cooling(1.0, 2.0, 0.2, 0.95), 0.5, 80),
    Manner(0.01, Cooling(0.3, 0.3, 0.1, 0.95), 0.25, 100),
    Manner(0.06, Cooling(0.1, 1.0, 0.1, 0.93), 1.0, 60),
    Manner(0.06, Cooling(0.3, 1.0, 0.3, 0.96), 0.5, 40),
)


class Pace(NamedTuple):
    separation: float  # between the first members, in typical residuals
    cooling: Cooling  # of a child


# A long search can afford to keep its members further apart, and to shake its children harder.
HASTY, PATIENT = Pace(0.45, Cooling(0.005, 0.5, 0.1, 0.94)), Pace(0.8, Cooling(0.03, 0.7, 0.2, 0.96))


def evolve(
    lanes: Descents, steps: int, manner: Manner, parents: Floats | None = None
) -> tuple[LanePopulation, Floats]:
    """Spend about so many steps, from random layouts or else from `parents`.

    Returns the last population, and the ranked layouts of halfway, when its members still differed much.
    """
    population = LanePopulation(lanes, min(MOST_MEMBERS, max(LANES, int(2.5 * steps**0.25))))
    pace = PATIENT if steps > LONG_SEARCH else HASTY
    if parents is None:
        _found(lanes, population, int(FOUNDING_SHARE * steps), manner, pace)
    else:
        _adopt(lanes, population, parents, pace)
    until = int(steps - min(REFINING_SHARE * steps, REFINING_SHARE * LONG_SEARCH + steps / 20))
    # Members must differ much at first, and ever less, so that no one family takes over early.
    _breed(lanes, population, (lanes.steps + until) // 2, pace, (pace.separation, pace.separation / 2))
    halfway = population.ranked()[0]
    _breed(lanes, population, until, pace, (pace.separation / 2, 2 * SAME_MINIMUM))
    return _refine(lanes, population, steps, manner), halfway


def explore(lanes: Descents, steps: int, manner: Manner) -> LanePopulation:
    """The same, but the members stay far apart, and are not refined."""
    population, pace = LanePopulation(lanes, LANES), PATIENT if steps > LONG_SEARCH else HASTY
    _found(lanes, population, int(FOUNDING_SHARE * steps), manner, pace)
    _breed(lanes, population, steps, pace, (pace.separation, pace.separation))
    return population


def _found(lanes: Descents, population: LanePopulation, until: int, manner: Manner, pace: Pace) -> None:
    length = min(LONGEST_ANNEALING, 20 * (until // 20 + 2))  # rounded, so that searches share schedules
    annealing = schedules.annealing(length, manner.founding, lanes.prepared.rate)
    while not lanes.steps or (lanes.steps + length <= until and not lanes.stop[0]):
        lanes.scatter(manner.least_smoothing, WIDEST_SMOOTHING)
        lanes.follow(schedules.descent(FIRST_STEPS, 0.8))
        residual = lanes.prepared.residual(float(lanes.stresses.min()))
        lanes.smoothing[:] = residual * _widening(lanes, residual)
        lanes.follow(annealing, residual)
        population.select(pace.separation)


def _adopt(lanes: Descents, population: LanePopulation, parents: Floats, pace: Pace) -> None:
    for first in range(0, len(parents), LANES):
        lanes.load(parents[first : first + LANES])
        lanes.follow(schedules.descent(0))
        population.select(pace.separation)


def _breed(
    lanes: Descents, population: LanePopulation, until: int, pace: Pace, separations: tuple[float, float]
) -> None:
    """The separation goes from the first to the second."""
    span = until - lanes.steps
    length = min(
        200, max(40, 20 * int(4 * (max(span, 0) / 1300) ** 0.3))
    )  # longer searches cool each child for longer
    annealing = schedules.annealing(length, pace.cooling, lanes.prepared.rate)
    while lanes.steps < until and not lanes.stop[0]:
        width = _widening(lanes, population.residual)
        population.breed(Breeding(KICKED, 0.0, width / 2, width * 2, 1.0))
        lanes.follow(annealing, population.residual)
        left = max(0, until - lanes.steps) / span
        population.select(separations[0] * left + separations[1] * (1 - left))


def _widening(lanes: Descents, residual: float) -> float:
    """In typical residuals. The minima of a close fit lie further apart than its residuals would suggest."""
    spacing = 0.4 if lanes.prepared.problem.dims < 4 else 1.0
    return max(1.0, spacing * lanes.prepared.reach / max(residual, 1e-9)) ** 0.5


def _refine(lanes: Descents, parents: LanePopulation, until: int, manner: Manner) -> LanePopulation:
    """Sharper descents, among layouts that may differ in the order of just two coordinates."""
    population, sharp = (
        LanePopulation(lanes, LANES),
        schedules.descent(manner.sharp_steps, tie_width=manner.tie_width),
    )
    lanes.load(parents.ranked()[0])
    lanes.follow(sharp, parents.residual)
    population.select(SAME_MINIMUM)
    while lanes.steps < until and not lanes.stop[0]:
        population.breed(REFINING)
        lanes.follow(sharp, population.residual)
        population.select(SAME_MINIMUM)
    return population


def breed_exactly(lanes: Descents, layouts: Floats, generations: int) -> LanePopulation:
    """Generations whose descent is Algorithm 1, which smooths nothing.

    On data far from any metric, every smoothed descent can pass the best minimum by. So every other time,
    most of the first generation are random layouts.
    """
    problem, population = lanes.prepared.problem, LanePopulation(lanes, LANES)
    lanes.load(layouts)
    if lanes.rng.random() < 0.5:
        lanes.scatter(1.0, 1.0)
        lanes.layouts[:, :, : len(layouts[:4])] = layouts[:4].transpose(1, 2, 0)
    for generation in range(generations):
        if generation:
            population.breed(EXACT_BREEDING)
        minima, errors = minimise(problem, (lanes.layouts.transpose(2, 0, 1), -1.0), lanes.stop)
        lanes.load(minima)
        lanes.stresses[:] = errors[np.arange(LANES) % len(errors)] ** 2 * problem.dense.total
        population.select(SAME_MINIMUM)
    return population
