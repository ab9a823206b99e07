"""The manual's examples run, and its links lead somewhere."""

import re
import shutil

import pytest

import citymds
from tests.manual import ROOT, WALKTHROUGHS, blocks, commands_in, run_examples

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# The other pages' examples need the reader's own files, a cluster, or many seconds.
RUNNABLE = [
    ROOT / "README.md",
    *(
        ROOT / "docs" / f"{name}.md"
        for name in "fitting results methods meal levels diagnostics subjects geometry notebooks plots report".split()
    ),
]
pytestmark = pytest.mark.filterwarnings("ignore::citymds.FitWarning")


@pytest.fixture
def in_a_clone(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.stem)
def test_examples_run(page, in_a_clone):
    run_below = [
        line for other in WALKTHROUGHS for _, block in blocks(other, "sh") for line in commands_in(block)
    ]
    assert run_examples(page, skipped=run_below)


@pytest.mark.parametrize("page", WALKTHROUGHS, ids=lambda page: page.stem)
def test_a_walkthrough_prints_what_it_quotes_and_draws_what_it_shows(page, in_a_clone, tmp_path, capsys):
    run_examples(page)
    printed, text = "".join(capsys.readouterr()), page.read_text(encoding="utf-8")
    quoted = [line for _, block in blocks(page, "text") for line in block.splitlines()]
    assert quoted and [line for line in quoted if line not in printed] == []
    pictures = re.findall(r"\.\./images/([\w.-]+)", text)
    assert pictures and all((tmp_path / name).exists() for name in pictures)
    files = "".join(path.read_text() for path in (ROOT / "examples").glob("*.csv"))
    assert all(
        line.removesuffix("...") in files for _, block in blocks(page, "csv") for line in block.splitlines()
    )


def test_the_citation_and_the_changelog_are_of_this_version():
    assert f"\nversion: {citymds.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert f"\n## {citymds.__version__}\n" in (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


@pytest.mark.parametrize("name", [name for name in citymds.__all__ if name != "__version__"])
def test_every_public_name_exists_and_is_in_the_manual(name):
    assert getattr(citymds, name).__doc__
    assert f"::: citymds.{name}\n" in (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
