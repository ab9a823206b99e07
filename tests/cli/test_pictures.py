import csv
import json
import subprocess
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

from citymds import InputError, diagnose
from citymds.cli.app import build_app
from citymds.cli.pictures import Look, Pictures
from citymds.formats.writing import table_csv
from tests.plots.results import AWKWARD, planted_data, result_of, with_findings

LAYOUT, DATA = planted_data(8, labels=AWKWARD)
RESULT = with_findings(result_of(LAYOUT, DATA))


def write_table(path, header, rows):
    path.write_text(table_csv(["label", *header], [[name, *row] for name, row in zip(AWKWARD, rows)]))


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    RESULT.save("result.json")
    write_table(tmp_path / "data.csv", AWKWARD, DATA.matrix)
    write_table(tmp_path / "about.csv", ["kind", "width"], zip(["soft", "hard"] * 4, LAYOUT[:, 0]))
    write_table(tmp_path / "other.csv", ["x", "y"], 100 * LAYOUT)


def run(line, **options):
    """In this process, which saves starting Python and Matplotlib each time."""
    outcome = CliRunner().invoke(build_app(), line.split(), catch_exceptions=False, **options)
    assert outcome.exit_code == 0
    return outcome.stdout


def test_fit_ends_with_a_map_and_a_report(tmp_path):
    look = "--metadata about.csv --color-by kind --outline hull --arrows"
    run(f"fit data.csv --seed 3 --plot map.svg --report page.html {look}")
    for shown in (">hard</text>", ">width</text>", "convex hull"):
        assert shown in (tmp_path / "map.svg").read_text(encoding="utf-8")
    assert "citymds fit data.csv --dims 2 --seed 3" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_plot_needs_neither_pyplot_nor_a_search(tmp_path):
    program = (
        "import sys; from citymds.cli.app import build_app;"
        "build_app()(['plot', 'result.json', '-o', 'map.png'], standalone_mode=False);"
        "print({'matplotlib.pyplot', 'citymds.fitting'} & sys.modules.keys())"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "set()\n"
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "shown"),
    [
        ("--label %{x} --axes 2,1 --title Mine", ">Mine<"),
        ("--kind shepard", "Dissimilarity"),
        ("--kind stress-by-object", "An equal share"),
        ("--kind progress", "Lower bound"),
        ("--kind runners-up", "Runner-up 1"),
        ("--kind permutation-test", "19 shuffles"),
        ("--kind cross-validation", "Held-out pairs"),
    ],
)
def test_plot_draws_each_kind(tmp_path, flags, shown):
    run(f"plot - -o picture.svg {flags}", input=RESULT.to_json())
    assert shown in (tmp_path / "picture.svg").read_text(encoding="utf-8")


def test_report_works_from_the_saved_result_alone(tmp_path):
    result_of(LAYOUT, DATA).save("result.json")
    (tmp_path / "data.csv").unlink()
    run("report result.json -o page.html")
    assert f"{RESULT.relative_error:.6f}" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_diagnose_writes_figures_and_tables(tmp_path):
    stored = json.loads(run("diagnose result.json --json --metadata about.csv --pairs p.csv --objects o.csv"))
    assert stored["stress_1"] == diagnose(RESULT).stress_1
    assert stored["correlations"]["pearson"]["width"][0] == pytest.approx(1)
    pairs, objects = (
        list(csv.DictReader((tmp_path / name).read_text().splitlines())) for name in ("p.csv", "o.csv")
    )
    assert sum(float(row["residual"]) ** 2 for row in pairs) == pytest.approx(RESULT.stress)
    assert objects[-1]["label"] == "'=1+1"
    np.testing.assert_array_equal([float(row["share"]) for row in objects], RESULT.object_share)


def test_diagnose_scores_the_layout_of_another_tool():
    assert (
        run("diagnose data.csv --layout other.csv --rescale").count(f"{diagnose(RESULT).stress_1:.6f}") == 2
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("plot data.csv -o a.png", "not a saved citymds result"),
        ("plot result.json -o a.png --kind pie", "--kind"),
        ("plot result.json -o a.png --kind shepard --axes 1", "no axes option"),
        ("plot result.json -o a.png --axes x", "such as 1,3"),
        ("report result.json -o result.json", "also an input"),
        ("diagnose data.csv", "--layout"),
        ("diagnose result.json --rescale", "need --layout"),
    ],
)
def test_commands_refuse(line, message):
    with pytest.raises(InputError, match=message):
        run(line)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"plot": "map.bmp"}, "must end in"),
        ({"report": "none/page.html"}, "does not exist"),
        ({"plot": "map.png", "color_by": "kind"}, "--metadata"),
        ({"plot": "map.png", "color_by": "age", "metadata": "about.csv"}, "'kind', 'width'"),
        ({"plot": "map.png", "metadata": "absent.csv"}, "absent.csv"),
        ({"color_by": "kind", "metadata": "about.csv"}, "add --plot or --report"),
    ],
)
def test_what_would_fail_after_the_search_fails_before_it(flags, message):
    with pytest.raises(InputError, match=message):
        Pictures(flags.pop("plot", None), flags.pop("report", None), Look(**flags)).check(AWKWARD)
