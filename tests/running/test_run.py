import numpy as np
import pytest

import citymds
from citymds.model.space import Space
from citymds.running.archive import CAPACITY, Archive
from citymds.running.progress import COMPILING, Progress, reporting
from tests import naive


def test_mirrored_and_swapped_layouts_are_one_entry():
    archive, layout = Archive(Space(3)), np.random.default_rng(0).random((6, 3))
    archive.add(layout, 0.2)
    archive.add(-layout[:, ::-1] + 4, 0.1)
    archive.add(layout[::-1], 0.3)
    assert [entry.error for entry in archive.entries] == [0.1, 0.3]


def test_the_archive_keeps_the_best():
    archive, rng = Archive(Space(2)), np.random.default_rng(0)
    errors = rng.random(40)
    for error in errors:
        archive.add(rng.random((6, 2)), error)
    assert [entry.error for entry in archive.entries] == sorted(errors)[:CAPACITY]


@pytest.mark.parametrize("jobs", [1, 2])
def test_an_interrupt_carries_the_best_layout(jobs):
    seen = []

    def press_ctrl_c(progress):
        if progress.relative_error is not None and not seen:
            seen.append(progress.relative_error)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        citymds.fit(naive.noise(20, 0), time_limit=300, jobs=jobs, progress=press_ctrl_c)
    assert isinstance(caught.value, citymds.Interrupted)
    assert caught.value.result.relative_error <= seen[0] + 1e-9


@pytest.mark.parametrize("method", ["auto", "meal", "hybrid", "anneal", "lattice", "smooth", "multistart"])
def test_a_time_limit_ends_every_method_with_a_layout(method):
    result = citymds.fit(naive.noise(80, 0), 3, method=method, time_limit=0.05, seed=0)
    assert result.stopped_because == "time_limit"
    assert np.isfinite(result.relative_error)


def test_compiling_is_announced_once(capsys):
    with reporting(True) as callback:
        for note in ("", COMPILING, COMPILING):
            callback(Progress(0.0, note=note))
    assert capsys.readouterr().err == COMPILING + "\n"
