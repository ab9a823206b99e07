"""`describe`: how a result was found, as a paragraph for a paper."""

from collections.abc import Iterator

from citymds.analysis.diagnostics import diagnose
from citymds.data.text import counted
from citymds.errors import InputError
from citymds.results.comparison import Comparison
from citymds.results.result import Result, space_of
from citymds.results.summary import cautions_of
from citymds.results.tables import estimate, p_statement

# Each is listed if the paragraph holds its key.
REFERENCES = {
    "Borg & Groenen, 2005": "Borg, I., & Groenen, P. J. F. (2005). Modern Multidimensional Scaling: Theory and "
    "Applications (2nd ed.). Springer.",
    "Brusco, 2001": "Brusco, M. J. (2001). A simulated annealing heuristic for unidimensional and multidimensional "
    "(city-block) scaling of symmetric proximity matrices. Journal of Classification, 18(1), 3–33.",
    "Carroll & Chang, 1970": "Carroll, J. D., & Chang, J.-J. (1970). Analysis of individual differences in "
    "multidimensional scaling via an N-way generalization of “Eckart-Young” decomposition. Psychometrika, 35(3), "
    "283–319.",
    "Groenen et al., 1999": "Groenen, P. J. F., Heiser, W. J., & Meulman, J. J. (1999). Global optimization in "
    "least-squares multidimensional scaling by distance smoothing. Journal of Classification, 16(2), 225–254.",
    "Kruskal, 1964": "Kruskal, J. B. (1964). Multidimensional scaling by optimizing goodness of fit to a nonmetric "
    "hypothesis. Psychometrika, 29(1), 1–27.",
    "Ramsay, 1988": "Ramsay, J. O. (1988). Monotone regression splines in action. Statistical Science, 3(4), 425–441.",
    "Redondo et al., 2012": "Redondo, J. L., Ortigosa, P. M., & Žilinskas, J. (2012). Multimodal evolutionary "
    "algorithm for multidimensional scaling with city-block distances. Informatica.",
    "Vera et al., 2007": "Vera, J. F., Heiser, W. J., & Murillo, A. (2007). Global optimization in any Minkowski "
    "metric: A permutation-translation simulated annealing algorithm for multidimensional scaling. Journal of "
    "Classification, 24(2), 277–301.",
    "Žilinskas & Žilinskas, 2008": "Žilinskas, A., & Žilinskas, J. (2008). A hybrid method for multidimensional "
    "scaling using city-block distances. Mathematical Methods of Operations Research, 68(3), 429–443.",
}
_SEARCHES = {
    "auto": "a global search that combines distance smoothing (Groenen et al., 1999) with an evolutionary algorithm",
    "meal": "a reimplementation of the multimodal evolutionary algorithm MEAL (Redondo et al., 2012)",
    "exact": "an exact search",
    "multistart": "a local search (Redondo et al., 2012) from random starts",
    "smooth": "a reimplementation of distance smoothing (Groenen et al., 1999)",
    "anneal": "a reimplementation of simulated annealing (Vera et al., 2007)",
    "lattice": "a reimplementation of simulated annealing on a lattice (Brusco, 2001)",
    "hybrid": "a reimplementation of a hybrid evolutionary algorithm (Žilinskas & Žilinskas, 2008)",
}
_TARGETS = {
    "ratio": "the dissimilarities themselves (ratio level)",
    "interval": "a linear function of the dissimilarities (interval level)",
    "spline": "a monotone spline of the dissimilarities (quadratic, with two interior knots; Ramsay, 1988)",
    "ordinal": "the rank order of the dissimilarities (non-metric scaling, {} approach to ties; Kruskal, 1964)",
}
_ENDINGS = {
    "time_limit": "The search was stopped at a time limit.",
    "target": "The search was stopped on reaching a target.",
    "interrupted": "The run was interrupted before its end.",
    "checkpoint": "The search had not ended when this result was saved.",
    "out_of_memory": "The search ran out of memory before its end.",
    "edited": "The coordinates were edited afterwards, and the error is that of the edited ones.",
}


def describe(result: Result | Comparison) -> str:
    """A paragraph for the methods section of a paper, and after a blank line the works that it cites, one to a line.

    It covers the model, the search, the fit, and each analysis and warning that the result holds. A result does not
    know how its dissimilarities were collected or computed, so add that yourself.
    """
    if isinstance(result, Comparison):
        result = result.result
    if not isinstance(result, Result):
        raise InputError("describe needs the Result of a fit")
    paragraph = " ".join([*_model(result), *_choices(result), *_search(result), *_trust(result)])
    software = (
        "The citymds developers. citymds: Multidimensional scaling with city-block distances "
        f"(version {result.citymds_version}) [Computer software]."
    )
    cited = [entry for key, entry in REFERENCES.items() if key in paragraph]
    return "\n".join([paragraph, "", *cited, software])


def _model(result: Result) -> Iterator[str]:
    space, size, pairs = space_of(result), len(result.labels), result.pairs
    judges = f", judged by {counted(len(result.subjects), 'subject')}," * bool(result.subjects)
    yield (
        f"The dissimilarities between {size:,} objects{judges} were mapped in {counted(result.dims, 'dimension')} by "
        f"least-squares multidimensional scaling (Borg & Groenen, 2005) with {space.name} distances, using citymds "
        f"{result.citymds_version}."
    )
    if space.weighted:
        yield (
            "The subjects shared one map, and each had their own weight for each axis, as in INDSCAL "
            "(Carroll & Chang, 1970)."
        )
    elif result.subjects:
        yield "The map was fitted to the subjects' mean."
    target = _TARGETS[result.level].format("primary" if result.ties == "free" else "secondary")
    separately = ", separately for each subject" * (space.weighted and result.level != "ratio")
    yield f"The distances were fitted to {target}{separately}."
    possible = size * (size - 1) // 2 * (len(result.subjects) if space.weighted else 1)
    if pairs.complete and len(pairs) < possible:
        yield (
            f"Of the {possible:,} {'judgements' if space.weighted else 'pairs'}, {possible - len(pairs):,} did not "
            "enter the fit, being missing or of weight zero."
        )
    if pairs.weight is not None and pairs.weight.min() < pairs.weight.max():
        yield "The pairs had unequal weights."


def _choices(result: Result) -> Iterator[str]:
    if (found := result.cross_validation) is not None:
        method = (
            f"{found.folds}-fold cross-validation over the pairs, in 1 to {found.dims[-1]} dimensions with the "
            "one-standard-error rule"
        )
        names = {"dims": "the number of dimensions", "level": "the level (ratio or spline)"}
        if chosen := [name for key, name in names.items() if key in result.chosen]:
            yield f"{' and '.join(chosen).capitalize()} {'were' if len(chosen) > 1 else 'was'} chosen by {method}."
        else:
            yield f"A {method}, favoured {counted(found.best_dims, 'dimension')}."
    if (comparison := result.comparison) is not None and len(comparison.cityblock.simulated):
        outcome = {
            "cityblock": "favoured city-block distances",
            "euclidean": "favoured Euclidean distances",
            "undecided": "did not decide between them",
        }[comparison.verdict]
        city, euclid = comparison.cityblock, comparison.euclidean
        yield (
            f"City-block and Euclidean maps were compared by a parametric bootstrap, with {len(city.simulated)} "
            f"simulated data sets from each, which {outcome} ({p_statement(city.p_value)} if the data are city-block, "
            f"{p_statement(euclid.p_value)} if they are Euclidean)."
        )


def _search(result: Result) -> Iterator[str]:
    yield f"The stress was minimised by {_SEARCHES.get(result.method, 'a global search')}, with seed {result.seed}."
    if result.stopped_because in _ENDINGS:
        yield _ENDINGS[result.stopped_because]
    found = diagnose(result)
    stress = estimate(found.stress_1, found.standard_errors.get("stress_1"), ".3f")
    sampled = ", estimated from a sample of pairs" * (result.standard_error is not None)
    yield (
        "The relative error, which is the square root of the normalised stress, was "
        f"{estimate(result.relative_error, result.standard_error, '.4f')}{sampled} "
        f"(stress-1 = {stress}; Kruskal, 1964)."
    )
    if result.proven_optimal:
        yield "It was proven to be the global minimum, to within 0.000001."
    elif result.lower_bound is not None:
        yield f"No map can have an error below {result.lower_bound:.4f}."
    elif result.searches_at_best and result.searches > 1:
        core = "" if result.core_size is None else f" on a random subset of {result.core_size:,} objects"
        yield f"Of {result.searches:,} independent searches{core}, {result.searches_at_best:,} reached this fit."
    if space_of(result).rotates:
        yield "The map was rotated to its principal axes."


def _trust(result: Result) -> Iterator[str]:
    if (test := result.permutation_test) is not None:
        yield f"A permutation test with {len(test.shuffled):,} shuffles of the values gave {p_statement(test.p_value)}."
    if (jackknife := result.jackknife) is not None:
        yield f"Stability was assessed by {len(jackknife.left_out):,} jackknife refits, each without one object."
    if (regions := result.regions) is not None:
        yield (
            f"The objects' {regions.confidence:.0%} confidence regions came from {len(regions.layouts):,} bootstrap "
            "samples of the subjects."
        )
    if (models := result.model_validation) is not None:
        yield (
            f"Subject weights {'predicted' if models.weights_help else 'did not predict'} held-out judgements "
            f"{'' if models.weights_help else 'clearly '}better than the mean did (relative errors "
            f"{models.weighted_error:.3f} and {models.mean_error:.3f})."
        )
    if cautions := cautions_of(result):
        yield f"[To resolve or report: {'; '.join(cautions)}.]"
