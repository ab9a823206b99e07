"""How far a result can be trusted, in plain sentences, for the terminal and the report alike."""

from citymds.result import Result

_CUT_SHORT = {
    "time_limit": "The search stopped at the time limit.",
    "target": "The search stopped on reaching the target.",
    "interrupted": "The search was interrupted; this is the best layout found until then.",
    "checkpoint": "This is a checkpoint of a search that had not ended. Go on from it with --init.",
}


def account(result: Result) -> list[str]:
    sentences = [_CUT_SHORT[result.stopped_because]] if result.stopped_because in _CUT_SHORT else []
    if result.proven_optimal:
        sentences.append(
            f"Proven optimal: no {result.dims}-D city-block layout has a relative error lower by more than 0.000001."
        )
    elif result.lower_bound is not None:
        gap = result.relative_error - result.lower_bound
        sentences.append(
            f"Not proven: no layout has a relative error below {result.lower_bound:.6f}, a gap of {gap:.6f}. "
            "A longer --time-limit narrows the gap; the layout may already be the best there is."
        )
    elif result.stopped_because == "perfect_fit":
        sentences.append("The distances match the dissimilarities to within round-off.")
    else:
        sentences.append(_agreement(result))
    if result.standard_error is not None:
        sentences.append(
            f"The relative error is estimated from a sample of pairs; its standard error is "
            f"{result.standard_error:.2g}."
        )
    return sentences


def _agreement(result: Result) -> str:
    more = "try another --seed" if result.method != "auto" else "give it more time with --time-limit"
    if result.searches_at_best > 1:
        return (
            f"{result.searches_at_best:,} of {result.searches:,} independent searches reached this fit "
            f"(within {result.agreement:.1g}). That is evidence, not proof, that no better layout exists."
        )
    if result.searches > 1 and result.searches_at_best == 1:
        return (
            f"Only 1 of {result.searches:,} independent searches reached this fit, so a better layout may "
            f"exist: {more}."
        )
    return f"No independent search has confirmed this fit, so a better layout may exist: {more}."
