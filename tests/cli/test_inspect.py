import gzip
import inspect
import json
import subprocess
import sys
from dataclasses import fields

import pytest
from typer.testing import CliRunner

import citymds
from citymds.cli.app import build_app
from citymds.cli.reading import Reading, ReadingFlags

TEXT = "Sites\n;a;b;c\na;0;1,5;NA\nb;1,5;0;3\nc;NA;3;0\n"


@pytest.fixture
def path(tmp_path):
    (tmp_path / "sites.csv").write_text(TEXT)
    return str(tmp_path / "sites.csv")


def run(*arguments, **options):
    return CliRunner().invoke(build_app(), ["inspect", *arguments], catch_exceptions=False, **options).stdout


def test_it_lists_the_subjects_of_several_files_and_the_variables_of_a_table(tmp_path):
    for name, value in (("x", 1), ("y", 4)):
        (tmp_path / f"{name}.csv").write_text(f"a,b,{value}\nb,a,{value + 1}\nb,c,2\na,c,99\n")
    files = [str(tmp_path / name) for name in ("x.csv", "y.csv")]
    facts = json.loads(run(*files, "--json", "--missing", "99", "--missing", "none"))
    assert (facts["subjects"], facts["repeats"], facts["matrix"][0]) == (["x", "y"], 2, [0, 3, None])
    assert "subjects       2: 'x', 'y'" in run(*files)
    table = run("-", "--input", "features", input="name,kind,u,v\na,x,1,2\nb,y,3,5\n")
    assert "variables used 'u', 'v'" in table


def test_help_groups_the_flags_with_the_common_ones_first():
    text = CliRunner().invoke(build_app(), ["fit", "--help"]).stdout
    sections = text.split("Common options:\n")[1].split("\n\n")
    assert len(sections) == 7 and all(flag in sections[0] for flag in ("--dims", "--input", "--output"))
    assert "--censored" in next(part for part in sections if part.startswith("The values in FILE:"))


def test_it_says_what_was_read(path):
    said = {line[:15].strip(): line[15:] for line in run(path).splitlines()}
    expected = {"format": "csv", "encoding": "utf-8", "delimiter": "semicolon", "shape": "square"}
    expected |= {"objects": "3", "missing pairs": "1", "range": "1.5 to 3", "labels": "'a', 'b', 'c'"}
    assert expected.items() <= said.items()
    assert "'Sites'" in said["note"]


def test_json_from_compressed_standard_input():
    facts = json.loads(run("-", "--json", input=gzip.compress(TEXT.encode())))
    assert (facts["format"], facts["compression"], facts["labels"]) == ("csv", "gzip", ["a", "b", "c"])
    assert facts["matrix"] == [[0, 1.5, None], [1.5, 0, 3], [None, 3, 0]]


def test_json_of_features_holds_their_distances():
    flags = ["--input", "features", "--log10", "--transpose", "--ignore-columns", "z,w", "--json"]
    facts = json.loads(run("-", *flags, input="id,x,y,z,w\na,1,100,0,0\nb,10,100,0,0"))
    assert (facts["labels"], facts["matrix"]) == (["x", "y"], [[0, 3], [3, 0]])


def test_other_commands_get_one_line_and_every_warning(path, tmp_path, capsys):
    Reading(path, ReadingFlags()).read(quiet=False)
    (line,) = capsys.readouterr().err.splitlines()
    assert "3 objects, 1 missing pair, values 1.5 to 3" in line
    (tmp_path / "table.csv").write_text("x,kind\n1,u\n2,u\n3,v")
    Reading(str(tmp_path / "table.csv"), ReadingFlags(input="features")).read(quiet=True)
    (line,) = capsys.readouterr().err.splitlines()
    assert "warning" in line and "'kind'" in line


def test_each_keyword_of_read_is_a_flag():
    assert [item.name for item in fields(ReadingFlags)] == list(inspect.signature(citymds.read).parameters)[
        1:
    ]


def test_bad_input_is_one_message_and_status_2(citymds_command):
    done = citymds_command("inspect", "-", input="#NEXUS\n")
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert "NEXUS" in done.stderr


def test_a_small_csv_loads_no_heavy_library(path):
    heavy = {"scipy", "numba", "pandas", "charset_normalizer", "python_calamine"}
    code = f"import sys, citymds; citymds.read(sys.argv[1]); print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code, path], text=True) == "set()\n"
