import pytest

import citymds
from citymds.cli.commands.compile import compile
from citymds.kernels.compiling import cache
from citymds.search import warm_up


def test_it_runs_every_step_and_says_where_the_code_is(monkeypatch, capsys):
    done = []
    monkeypatch.setattr(warm_up, "all_steps", lambda: [("one", done.append), ("two", done.append)])
    compile()
    said = capsys.readouterr().err
    assert len(done) == 2 and "2 of 2: two" in said and str(cache.writable_place()) in said


def test_it_refuses_where_nothing_could_be_kept(monkeypatch):
    monkeypatch.setattr(cache, "_can_write", lambda folder: False)
    with pytest.raises(citymds.InputError, match="NUMBA_CACHE_DIR"):
        compile()
