"""What a notebook shows."""

import sys
from dataclasses import fields, is_dataclass, replace
from pathlib import Path

import numpy as np
import pytest

import citymds
from tests.plots.results import planted, with_findings

STORED = Path(__file__).parents[1] / "stored"


@pytest.mark.parametrize("dims", [1, 4])
def test_a_result_is_a_map_beside_its_summary_and_text_stays_text(dims):
    result = replace(with_findings(planted(5, dims)), warnings=("<script>",))
    html = result._repr_html_()
    assert html.count("data:image/png;base64,") == 1 and len(html) < 200_000
    assert f"{result.relative_error:.6f}" in html and "&lt;script&gt;" in html and "<script" not in html


def parts(value):
    yield value
    for item in fields(value):
        held = getattr(value, item.name)
        for part in held if isinstance(held, tuple) else [held]:
            yield from parts(part) if is_dataclass(part) else ()


def test_everything_that_is_returned_prints_briefly_and_without_arrays():
    result = with_findings(planted(30))
    returned = [result, citymds.diagnose(result), citymds.correlate_axes(result, {"x": np.arange(30)})]
    returned += [citymds.Result.load(path) for path in STORED.glob("result-*.json")]
    returned.append(citymds.scree(citymds.datasets.hypercube(2), 2, seed=0))
    texts = {type(part).__name__: repr(part) for value in returned for part in parts(value)}
    assert {"Scree", "GeometryFit", "RunnerUp", "Jackknife", "Pairs", "ConfidenceRegions"} <= texts.keys()
    assert [
        name for name, text in texts.items() if "array(" in text or " at 0x" in text or len(text) > 1500
    ] == []


@pytest.mark.filterwarnings("error")
def test_progress_needs_no_widgets(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    monkeypatch.setitem(sys.modules, "rich", None)  # whose bar asks for ipywidgets
    citymds.scree(citymds.datasets.hypercube(2), 2, seed=0, progress=True)
    shown = capsys.readouterr().err
    assert shown.startswith("\r") and "░" in shown and shown.count("\n") == 1
