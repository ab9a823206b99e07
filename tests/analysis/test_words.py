"""A result in words: its conclusions, and the paragraph of `describe`."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import citymds
from citymds.analysis.conclusions import conclusions
from citymds.results.findings import PermutationTest
from citymds.search import METHODS
from tests.plots.results import planted, planted_data, result_of, sampled, with_findings

STORED = Path(__file__).parents[1] / "stored"


def said(result, metadata=None):
    return " ".join(
        conclusions(result, citymds.diagnose(result), metadata and citymds.correlate_axes(result, metadata))
    )


def test_conclusions_claim_nothing_that_was_not_tested():
    assert not re.search("city-block|held-out|shuffl|left out|subjects", said(planted(8)))


def test_conclusions_name_an_axis_only_where_it_is_fixed_and_the_correlation_clear():
    result = planted(20)
    noise = {f"noise {at}": values for at, values in enumerate(np.random.default_rng(0).random((20, 20)))}
    metadata = noise | {"depth": -result.coordinates[:, 1]}
    assert "Axis 2 goes with 'depth' (r = -1.00)" in said(result, metadata) and "noise" not in said(
        result, metadata
    )
    assert "Axis" not in said(replace(result, p=2.0), metadata)
    assert "No outside variable" in said(result, noise)


def test_conclusions_caution_against_noise_and_other_dimensions():
    result = replace(
        with_findings(planted(8, 3)), permutation_test=PermutationTest(0.3, np.linspace(0.2, 0.4, 19), 0.5)
    )
    assert "nothing but noise" in said(result) and "favours 2" in said(result)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("level", ["ratio", "spline", "ordinal"])
def test_describe_lists_exactly_what_it_cites(method, level):
    paragraph, references = citymds.describe(replace(planted(6, level=level), method=method)).split("\n\n")
    *works, software = references.splitlines()
    cited = set(re.findall(r"(\w+)(?: & \w+| et al\.)?, (\d{4})", paragraph))
    assert cited == {re.match(r"(\w+),.*?\((\d{4})\)", work).groups() for work in works}
    assert "\n" not in paragraph and citymds.__version__ in software


def test_describe_states_the_model_the_gaps_and_the_warnings():
    layout, data = planted_data(6)
    matrix = data.matrix.copy()
    matrix[0, 1] = matrix[1, 0] = np.nan
    result = replace(result_of(layout, citymds.Dissimilarities(matrix)), warnings=("mind this",))
    for words in (
        "6 objects",
        "2 dimensions",
        "city-block",
        "15 pairs, 1 did not",
        f"{result.relative_error:.4f}",
        "seed 7",
        "mind this",
    ):
        assert words in citymds.describe(result)
    assert "sample of pairs" in citymds.describe(sampled(100))
    assert "INDSCAL" in citymds.describe(citymds.Result.load(STORED / "result-2-weighted.json"))
    assert "parametric bootstrap" in citymds.describe(
        citymds.Result.load(STORED / "result-2-comparison.json")
    )
    with pytest.raises(citymds.InputError, match="Result"):
        citymds.describe(data)
