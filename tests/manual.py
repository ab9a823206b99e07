"""Runs the examples on a page of the manual, for the tests and for its pictures."""

import re
import shlex
from pathlib import Path

from citymds.cli.app import build_app

ROOT = Path(__file__).parents[1]
WALKTHROUGHS = sorted((ROOT / "docs" / "walkthroughs").glob("*.md"))


def blocks(page, language):
    """Each fenced block in one of these languages, such as "sh|python", as (language, text)."""
    text = page.read_text(encoding="utf-8")
    return re.findall(rf"^```({language})\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def commands_in(block):
    return [line for line in block.replace("\\\n", " ").splitlines() if line.startswith("citymds")]


def run_examples(page, skipped=()):
    """In their order, in the working folder, which must hold `examples`. Returns how many were run."""
    names, count = {}, 0
    for language, block in blocks(page, "sh|python"):
        if language == "python":
            exec(block, names)
            count += 1
            continue
        for command in commands_in(block):
            if command not in skipped:
                assert build_app()(shlex.split(command, comments=True)[1:], standalone_mode=False) is None
                count += 1
    return count
