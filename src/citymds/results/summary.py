"""What a result is, and how far it can be trusted, in plain sentences, for the terminal and the report alike."""

import numpy as np

from citymds.model.space import MAX_DIMS, Space
from citymds.results.findings import CrossValidation, Scree
from citymds.results.poor_subjects import FAR_WORSE
from citymds.results.result import Result, space_of
from citymds.results.tables import estimate

NO_REGIONS = "there are no confidence regions"
NOT_BY_ERROR = "The lower error does not tell which geometry the data have: `citymds compare` tests that."
_CUT_SHORT = {
    "time_limit": "The search stopped at the time limit.",
    "target": "The search stopped on reaching the target.",
    "interrupted": "The search was interrupted; this is the best layout found until then.",
    "checkpoint": "This is a checkpoint of a search that had not ended. Go on from it with --init.",
    "out_of_memory": "The search ran out of memory; this is the best layout found until then.",
}
_PERFECT = {
    "ratio": "The distances match the dissimilarities to within round-off.",
    "interval": "The distances are a linear function of the dissimilarities, to within round-off.",
    "spline": "The distances are a smooth rising function of the dissimilarities, to within round-off.",
    "ordinal": "No two distances are in the opposite order to their dissimilarities, to within round-off.",
}


def caption(result: Result) -> str:
    """What any picture of the map must say of it."""
    weights = " with subject weights" * (result.model == "weighted")
    error = estimate(result.relative_error, result.standard_error, ".4f")
    return f"{space_of(result).heading} map{weights}, {result.level} level, relative error {error}."


def fit_summary(result: Result) -> list[str]:
    facts = [space_of(result).name] * (result.p != 1) + ["weighted model"] * (result.model == "weighted")
    facts += [f"{result.level} level"] * (result.level != "ratio")
    facts += [f"method {result.method}", f"seed {result.seed}", f"{result.seconds:.2f} s"]
    lines = [
        f"Relative error {result.relative_error:.6f} in {result.dims}-D ({', '.join(facts)}).",
        *evidence(result),
    ]
    if space_of(result).rotates:
        lines.append(
            "Any rotation of a Euclidean map fits as well: these axes are just the directions of most spread."
        )
    if (errors := result.subject_errors) is not None:
        lines.append(
            f"The {len(errors):,} subjects' own errors run from {np.nanmin(errors):.3f} to {np.nanmax(errors):.3f}."
        )
    return lines


def stability_summary(result: Result) -> list[str]:
    lines = fit_summary(result)
    lines += ["Only the refits that were finished count."] * (result.stopped_because == "interrupted")
    if (regions := result.regions) is not None:
        reach = np.sqrt(np.linalg.eigvalsh(regions.shapes)[:, -1].clip(0))
        lines.append(
            f"Subjects resampled {len(regions.layouts):,} times: the {regions.confidence:.0%} regions reach "
            f"{reach.mean():.3g} from their objects on average, and that of {result.labels[reach.argmax()]!r} "
            f"furthest, {reach.max():.3g}."
        )
    if (jackknife := result.jackknife) is not None:
        spread = jackknife.spread
        lines.append(
            f"Jackknife, {len(jackknife.left_out):,} refits: objects move by {spread.mean():.3g} on average, "
            f"and {result.labels[spread.argmax()]!r} most, by {spread.max():.3g}."
        )
    if (test := result.permutation_test) is not None:
        lines.append(str(test))
    return lines + [str(found) for found in (result.cross_validation, result.model_validation) if found]


def scree_summary(found: Scree, interrupted: bool) -> list[str]:
    lines = ["Interrupted: these are the fits that were finished."] if interrupted else []
    model = " with subject weights" * (found.model == "weighted")
    name = Space(2, found.p).name
    lines.append(f"Relative errors of {name} maps{model} at the {found.level} level (seed {found.seed}).")
    if found.euclidean_error is not None:
        lines.append(NOT_BY_ERROR)
    if found.why_no_euclidean is not None:
        lines.append(f"There is no Euclidean fit beside them: {found.why_no_euclidean}.")
    if (validation := found.cross_validation) is not None:
        lines.append(f"Cross-validation over {validation.folds} folds chooses {validation.best_dims}-D.")
    return lines


def evidence(result: Result) -> list[str]:
    sentences = [_CUT_SHORT[result.stopped_because]] if result.stopped_because in _CUT_SHORT else []
    if result.stopped_because == "edited":
        sentences.append("These coordinates were edited: no search has found or confirmed them.")
    elif result.proven_optimal:
        sentences.append(
            f"Proven optimal: no {result.dims}-D {space_of(result).name} layout has a relative error "
            "lower by more than 0.000001."
        )
    elif result.lower_bound is not None:
        gap = result.relative_error - result.lower_bound
        sentences.append(
            f"Not proven: no layout has a relative error below {result.lower_bound:.6f}, a gap of {gap:.6f}. "
            "A longer --time-limit narrows the gap."
        )
    elif result.stopped_because == "perfect_fit":
        sentences.append(
            _PERFECT[result.level] + " See the warning on what that is worth." * _has_warning_of_fit(result)
        )
    elif result.stopped_because == "precision_limit":
        sentences.append(
            "The error is too small for the search to lower, but the fit is not perfect: the smallest "
            "dissimilarities are not matched, and count for nothing beside the largest."
        )
    else:
        sentences.append(_agreement(result))
    if result.standard_error is not None:
        sentences.append(
            f"The relative error is estimated from a sample of pairs; its standard error is "
            f"{result.standard_error:.2g}."
        )
    return sentences


def cautions_of(result: Result) -> list[str]:
    """Its warnings, and then those of its comparison that do not repeat them."""
    further = () if result.comparison is None else result.comparison.warnings
    return [*result.warnings, *(text for text in further if not text.endswith(result.warnings))]


def limit_of_choice(validation: CrossValidation) -> str | None:
    """A warning if cross-validation chose the most dimensions that it tried."""
    if validation.best_dims < validation.dims.max():
        return None
    advice = ": raise --max-dims" * (validation.best_dims < MAX_DIMS)
    return f"cross-validation chose {validation.best_dims}-D, the highest that it tried, so more may do better{advice}"


def _has_warning_of_fit(result: Result) -> bool:
    """Those about an analysis, or about some subjects, say nothing of what the error is worth."""
    about_dims = result.cross_validation and limit_of_choice(result.cross_validation)
    return any(
        text != about_dims and NO_REGIONS not in text and FAR_WORSE not in text for text in result.warnings
    )


def _agreement(result: Result) -> str:
    more = "try another --seed" if result.method != "auto" else "give it more time with --time-limit"
    more = "see the warning first" if _has_warning_of_fit(result) else more
    agreeing, searches = result.searches_at_best, result.searches
    if agreeing and result.core_size is not None:
        return (
            f"{agreeing:,} of {searches:,} searches reached the best fit of a random core of {result.core_size:,} "
            f"objects (within {result.agreement:.1g}). The others were placed afterwards, so that says nothing "
            f"of whether a better layout of all {len(result.labels):,} exists."
        )
    if agreeing > 1:
        return (
            f"{agreeing:,} of {searches:,} independent searches reached this fit "
            f"(within {result.agreement:.1g}). That is evidence, not proof, that no better layout exists."
        )
    if searches > 1 and agreeing == 1:
        return f"Only 1 of {searches:,} independent searches reached this fit, so a better layout may exist: {more}."
    return f"No independent search has confirmed this fit, so a better layout may exist: {more}."
