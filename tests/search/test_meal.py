import numpy as np
import pytest

import citymds
from citymds import datasets
from citymds.fitting import build_problem
from citymds.running.budget import Budget
from citymds.running.run import Run
from citymds.running.workers import Workers
from citymds.search import meal
from tests import naive


@pytest.fixture
def run():
    with Workers(1) as workers:
        yield Run(build_problem(naive.noise(9, 0), 2), 0, workers, Budget())


def random_population(count, seed):
    rng = np.random.default_rng(seed)
    return meal.Population(rng.random((count, 3, 1)), rng.random(count), rng.random(count))


@pytest.mark.parametrize("radius", [0.01, 0.15, 0.4, 2.0])
def test_merging_agrees_with_the_obvious_loop(radius):
    population = random_population(300, 1)
    survivors = []
    for centre, error, own in sorted(zip(*population), key=lambda individual: individual[1]):
        host = next((other for other in survivors if np.linalg.norm(other[0] - centre) < radius), None)
        if host is None:
            survivors.append([centre, error, own])
        else:
            host[2] = max(host[2], own)
    for merged, expected in zip(meal.merge_individuals(population, radius), zip(*survivors)):
        assert np.array_equal(merged, expected)


def test_selection_keeps_the_best_centre_and_the_largest_radius():
    population = random_population(500, 2)
    selected = meal.select_new_population(population, 0.001, 7)
    assert 1 < len(selected.errors) <= 7
    assert (selected.errors.min(), selected.radii.max()) == (population.errors.min(), population.radii.max())


def test_radii_fall_geometrically_from_the_diameter_to_the_smallest():
    radii = [citymds.Meal(max_iter=5, min_radius=0.02)._radius(iteration, 6.0) for iteration in range(1, 6)]
    assert radii == pytest.approx(np.geomspace(6.0, 0.02, 5))


def test_offspring_come_from_every_trial_point_and_every_midpoint(run):
    parent = meal.init_population(run)
    offspring = meal.generate_offspring(run, parent, 0.5, 12)
    assert run.counts["local_searches"] == 1 + 12 + 66
    assert offspring.radii.tolist() == [parent.radii[0]] + [0.5] * (len(offspring.radii) - 1)
    assert offspring.errors[0] == offspring.errors.min() == run.best_error < parent.errors[0]
    delta = run.problem.dense.delta
    assert offspring.errors == pytest.approx(
        [naive.relative_error(delta, centre) for centre in offspring.centres]
    )


def test_trial_points_stay_within_the_radius():
    population = random_population(4, 3)
    steps = (
        meal._trial_points(np.random.default_rng(0), population, 50).reshape(4, 50, 3)
        - population.centres[:, None, :, 0]
    )
    assert (np.linalg.norm(steps, axis=2) <= population.radii[:, None]).all()


@pytest.mark.parametrize(
    ("data", "dims", "published"),
    [
        (datasets.unit_simplex(8), 2, 0.2569),
        (datasets.standard_simplex(8), 3, 0.1250),
        (datasets.hypercube(3), 2, 0.2245),
    ],
)
def test_reaches_table_1_of_the_paper(data, dims, published):
    assert (
        round(citymds.fit(data, dims, method=citymds.Meal(max_pop=5), seed=0).relative_error, 4) == published
    )


def test_the_final_population_gives_runners_up():
    result = citymds.fit(naive.noise(10, 1), method=citymds.Meal(max_pop=8), seed=0)
    assert 2 <= len(result.runners_up) <= 7


def test_cola_gives_the_papers_error(outside_data):
    cola = citymds.read(outside_data / "paper" / "cola.csv")
    assert round(citymds.fit(cola, method="meal", seed=0, target=0.16755).relative_error, 4) == 0.1675
