"""What a column's name says that it holds. Letter case never matters, other than to part the words of camelCase."""

import re
from typing import Literal

Meaning = Literal["dissimilarities", "similarities", "weights", "values", "subjects", "trials", "asides"]

_NUMBERING = r"(id|no|nr|num|number|code|name|index)?"
_SUBJECTS = re.compile(
    r"(subj?|subject|participant|part|ppt?|pid|sid|ss|rater|judge|observer|respondent|worker|listener|panell?ist"
    r"|assessor|annotator|coder|informant|user|person|vp|vpn|proband|sujet|sujeto|prolificp?)"
    rf"(private|public|external)?{_NUMBERING}"
)
_TRIALS = re.compile(
    rf"(trials?|row|index|order|block|session|run|rep|repeat|repetition|replicate|pair|unnamed)n?{_NUMBERING}|no|nr"
)
# By whole words, or by any part of the name where a word is long enough to be unmistakable.
_SIGNS: dict[Meaning, tuple[str, str]] = {
    "weights": ("wts?|weights?", ""),
    "asides": (
        "rts?|times?|ms|secs?|date|age|p|pval|se|sem|sd|std|var|ci|n|num|counts?|len|length|errors?|snps?|nsnps?|sites|trials?",
        "(response|reaction|resp)time|latency|duration|timestamp|onset|elapsed|pvalue|evalue|coverage|variance",
    ),
    "dissimilarities": ("dist|dissim|fst", "dissimilarit|distance"),
    "similarities": ("sim|corr|ani|aai|pident|ibs", "similarit|identity|correlation"),
    "values": (
        "values?|resp|scores?|answer|mean|p?k[id]|p?[ie]c50",
        "rating|respon[sc]e|judge?ment|abundance|affinity",
    ),
}
_UNIT = re.compile(r"(?i)(?<=\w)\s*[(\[].*[)\]]$|[ _.][npuµ]m$")
_IDENTIFIERS = re.compile(r"[a-z]?id|code|accession|barcode|zip|no|nr|index")
_SIDES = (
    ("1", "2"), ("0", "1"), ("a", "b"), ("i", "j"), ("x", "y"), ("l", "r"), ("left", "right"), ("first", "second"),
    ("from", "to"), ("source", "target"), ("origin", "destination"), ("row", "col"), ("row", "column"),
    ("query", "subject"), ("query", "target"), ("query", "ref"), ("query", "reference"),
)  # fmt: skip


def words_of(name: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)]


def meaning_of(name: str) -> Meaning | None:
    """The first that fits, so that "distance weight" is a weight, and "response time" no response."""
    words = words_of(_UNIT.sub("", name))
    joined = "".join(words)
    if _SUBJECTS.fullmatch(joined):
        return "subjects"
    if _TRIALS.fullmatch(joined):
        return "trials"
    if re.fullmatch(r"(?i)var\d", name):  # R's name for a dimension of an array
        return None
    for meaning, (whole, part) in _SIGNS.items():
        # A distance may be counted in SNPs, or be a p-distance.
        named = meaning == "asides" and re.search("snps?dist|pdist", joined)
        if not named and (
            any(re.fullmatch(whole, word) for word in words) or (part and re.search(part, joined))
        ):
            return meaning
    return None


def subject_stem(name: str) -> str | None:
    """The word in a name such as rater3 or S03."""
    match = re.fullmatch(r"([a-z]+)[ _.#-]*\d+", name.lower())
    return match[1] if match and (match[1] in ("s", "p") or _SUBJECTS.fullmatch(match[1])) else None


def is_identifier(name: str) -> bool:
    words = words_of(name)
    return bool(words and _IDENTIFIERS.fullmatch(words[-1])) or meaning_of(name) in ("subjects", "trials")


def are_twins(name: str, other: str) -> bool:
    """Such as stim1 and stim2, or from and to."""
    name, other = name.lower(), other.lower()
    for one, two in _SIDES:
        for first, second in ((name, other), (other, name)):
            if first.startswith(one) and second == two + first[len(one) :]:
                return True
            if first.endswith(one) and second == first[: -len(one)] + two:
                return True
            if one.isdigit() and one in first and second == first.replace(one, two, 1):
                return True
    return False
