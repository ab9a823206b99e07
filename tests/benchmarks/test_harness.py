"""The benchmarks' journal, options and tables."""

import sys

import pytest

import citymds
from benchmarks import conditions, harness
from benchmarks.charts import dots
from benchmarks.journal import Journal
from benchmarks.tables import long_tables_last, table

INPUTS = ["citymds/__init__.py", "citymds/search/meal.py", "benchmarks/race.py", "data/paper/cola.csv"]


@pytest.fixture
def measure():
    def measure(number):
        measure.calls.append(number)
        return [[number], number**2]

    measure.calls = []
    return measure


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Start a benchmark in a miniature project."""
    for name in INPUTS:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("before")
    monkeypatch.setattr(citymds, "__file__", str(tmp_path / INPUTS[0]))
    monkeypatch.setattr(conditions, "ROOT", tmp_path)
    monkeypatch.setattr(harness, "ROOT", tmp_path)

    def start(*options):
        monkeypatch.setattr(sys, "argv", ["trial", "--data", str(tmp_path / "data"), *options])
        return harness.Benchmark("trial", None, data="required")

    return start


def test_a_second_run_measures_only_what_is_missing(start, measure):
    start().journal.get(measure, 2)
    journal = start().journal
    assert [journal.get(measure, 2), journal.get(measure, 3)] == [[[2], 4], [[3], 9]]
    assert measure.calls == [2, 3]


@pytest.mark.parametrize("name", INPUTS)
def test_a_changed_file_drops_the_old_entries(start, measure, tmp_path, name):
    start().journal.get(measure, 2)
    (tmp_path / name).write_text("after")
    start().journal.get(measure, 2)
    assert measure.calls == [2, 2]


@pytest.mark.parametrize(("name", "value"), [("CORES", 999), ("distributions", list)])
def test_another_machine_or_other_libraries_drop_the_old_entries(start, measure, monkeypatch, name, value):
    start().journal.get(measure, 2)
    monkeypatch.setattr(conditions, name, value)
    start().journal.get(measure, 2)
    assert measure.calls == [2, 2]


def test_a_last_line_cut_anywhere_costs_only_its_own_entry(tmp_path, measure):
    path = tmp_path / "journal.jsonl"
    for number in (2, 3):
        Journal(path).get(measure, number)
    whole = path.read_text()
    for end in range(whole.rindex("\n"), len(whole)):
        path.write_text(whole[:end])
        measure.calls.clear()
        for number in (2, 3, 3):
            assert Journal(path).get(measure, number) == [[number], number**2]
        assert measure.calls == [3]


def test_other_processes_fill_the_same_journal(tmp_path):
    path = tmp_path / "journal.jsonl"
    Journal(path).get(pow, 2, 3)
    assert Journal(path).get_in_processes(pow, {"old": (2, 3), "new": (3, 2)}, 1) == {"old": 8, "new": 9}
    assert Journal(path).get_in_fresh_process(pow, 3, 2) == 9
    assert path.read_text().count("pow") == 2


def test_quick_leaves_the_journal_and_the_page_alone(start, measure, tmp_path, capsys):
    def files():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    full = start()
    full.journal.get(measure, 2)
    full.lead("Found.", "Dots", dots(["a"], {"b": [1]}, "c"))
    full.publish("Title", "Full.")
    before, quick = files(), start("--quick")
    quick.journal.get(measure, 2)
    quick.lead("Found.", "Dots", None)
    quick.publish("Title", "Quick.")
    assert measure.calls == [2, 2]
    assert capsys.readouterr().out.endswith("\n\nQuick.\n")
    assert files() == before
    assert (
        (tmp_path / "docs/benchmarks/trial.md")
        .read_text()
        .startswith("# Title\n\nFound.\n\n![Dots](trial.png)")
    )
    assert (tmp_path / "docs/benchmarks/trial.png").exists()


def test_a_table_has_names_on_the_left_and_figures_on_the_right():
    assert table(["case", "n"], [["cola", 10]]) == "| case | n |\n| --- | --: |\n| cola | 10 |"


def test_only_long_tables_move_to_the_end():
    short, long = (table(["n"], [[row] for row in range(rows)]) for rows in (3, 30))
    page = long_tables_last(f"## Our cases\n\n{long}\n\n## Others\n\n{short}")
    assert "(#table-1-our-cases)" in page and page.endswith(
        f"{short}\n\n## Tables\n\n### Table 1: Our cases\n\n{long}"
    )
