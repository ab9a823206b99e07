"""citymds report, of a data file"""

import os
import pty
import shlex
import subprocess
import sys
import termios
from dataclasses import replace
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

import citymds
from citymds.cli.app import build_app
from tests.plots.results import planted

DIGITS = Path(__file__).parents[2] / "examples" / "digits.csv"
BRIEF = "--p 1 --folds 0 --jackknife 0 --permutations 0"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def pages(monkeypatch):
    """The results that a report is asked for, without the seconds that drawing it takes."""
    results = []
    monkeypatch.setattr("citymds.report.write_report", lambda result, *_, **__: results.append(result))
    return results


def run(line, **options):
    return CliRunner().invoke(build_app(), shlex.split(line), catch_exceptions=False, **options)


@pytest.mark.filterwarnings("ignore::citymds.FitWarning")
def test_the_command_in_the_result_repeats_it(pages):
    done = run(
        f"report {DIGITS} -o a.html --folds 3 --simulations 0 --permutations 0 --no-labels --plot a.svg --save a.csv"
    )
    assert (done.exit_code, done.stdout) == (0, "") and "held-out pairs" in done.stderr
    run(pages[0].command.removeprefix("citymds"))
    assert pages[1].coordinates.tolist() == pages[0].coordinates.tolist()
    assert Path("a.csv").read_text().startswith("label,axis1")


@pytest.mark.parametrize("saved", [False, True])
def test_data_and_results_are_told_apart_on_standard_input_and_in_a_pipe(pages, saved):
    text, flags = (planted(10).to_json(), "") if saved else (DIGITS.read_text(), BRIEF)
    run(f"report - -o a.html {flags}", input=text)
    reading, writing = os.pipe()
    os.write(writing, text.encode())
    os.close(writing)
    run(f"report /dev/fd/{reading} -o a.html {flags}")
    os.close(reading)
    assert [page.labels[0] for page in pages] == ["item 0" if saved else "zero"] * 2


def test_if_the_page_cannot_be_written_the_result_is_not_lost(monkeypatch, capsysbinary):
    def refuse(*_, **__):
        raise citymds.InputError("the disk is full")

    monkeypatch.setattr("citymds.report.write_report", refuse)
    with pytest.raises(citymds.InputError, match="disk is full; the result went to standard output"):
        build_app()(shlex.split(f"report {DIGITS} -o a.html {BRIEF}"), standalone_mode=False)
    assert len(citymds.Result.from_json(capsysbinary.readouterr().out).labels) == 10


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("report saved.json -o a.html --dims 3", "--dims needs a data file"),
        ("report absent.csv -o a.html", "cannot read absent.csv"),
        (f"report {DIGITS} -o a.pdf", "End its name in .html"),
        (f"report {DIGITS} -o a.html --save a.xlsx", "cannot be .xlsx"),
        (f"report {DIGITS} -o a.html --outline hull", "needs groups"),
        (f"fit {DIGITS} --plot a.png --arrows", "need the metadata"),
        (f"fit {DIGITS} --plot a.png --axes 1,3", "from 1 to 2"),
        (f"fit {DIGITS} --plot a.png --label eleven", "no object 'eleven'"),
        (f"fit {DIGITS} --plot a.png --kind permutation-test", "citymds stability"),
        (f"fit {DIGITS} --plot a.png --kind subject-errors", "several subjects"),
        (f"fit {DIGITS} --report a.html --panels", "add --plot$"),
    ],
)
def test_refusals_come_before_the_search(line, message, monkeypatch):
    planted(4).save("saved.json")
    monkeypatch.delattr("citymds.fitting._search")
    with pytest.raises(citymds.InputError, match=message):
        run(line)


def test_fit_takes_every_flag_of_plot():
    commands = typer.main.get_command(build_app()).commands
    plot, fit = (
        {flag for item in commands[name].params for flag in item.opts if flag[0] == "-"}
        for name in ("plot", "fit")
    )
    assert plot <= fit
    run(f"fit {DIGITS} --plot a.svg --kind shepard")
    assert "Dissimilarity" in Path("a.svg").read_text(encoding="utf-8")


def test_on_a_terminal_lines_break_between_words():
    def say(stream):
        program = "from citymds.cli.terminal import say; say('city-block searches ' * 9)"
        return subprocess.run([sys.executable, "-c", program], stderr=stream).stderr

    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 47))
    say(terminal)
    lines = os.read(screen, 4096).decode().splitlines()
    os.close(screen)
    os.close(terminal)
    assert max(map(len, lines)) < 47 and " ".join(lines).split() == ["city-block", "searches"] * 9
    assert say(subprocess.PIPE).count(b"\n") == 1


def test_after_ctrl_c_the_report_is_written_and_its_warnings_are_shown(pages, monkeypatch):
    saved = citymds.Result.load(Path(__file__).parents[1] / "stored" / "result-2-comparison.json")

    def interrupted(*_, **__):
        raise citymds.Interrupted(
            replace(saved, comparison=replace(saved.comparison, warnings=("mind this",)))
        )

    monkeypatch.setattr("citymds.analysis.automatic.run_comparison", interrupted)
    with pytest.warns(citymds.FitWarning, match="mind this"):
        assert run(f"report {DIGITS} -o a.html --folds 0").exit_code == 130
    assert len(pages) == 1
