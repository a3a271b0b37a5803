"""The methods of a run in a paper's words, written from the settings that it used."""

import pandas as pd

from telefate.analysis.methods import (
    CATCH_CURVE,
    CJS,
    HIGHTOWER,
    JOINT,
    MULTISTATE,
    POOLED_Z,
    REWARD,
    TAG_RETURNS,
    headline_method,
    leading_model,
)
from telefate.analysis.occasions import Occasions, choose_occasions
from telefate.analysis.summary import NO_METHOD
from telefate.problems import in_words
from telefate.results import Results, observations_of, scenarios_of, study_of
from telefate.vocabulary import BASELINE, FATES

# A reference is listed if its key appears in the text.
_REFERENCES = {
    "Aalen and Johansen 1978": "Aalen, O. O., and S. Johansen. 1978. An empirical transition "
    "matrix for non-homogeneous Markov chains based on censored observations. Scandinavian "
    "Journal of Statistics 5:141-150.",
    "Bennett 2006": "Bennett, J. P. 2006. Using acoustic telemetry to estimate natural and fishing "
    "mortality of common snook in Sarasota Bay, Florida. MS thesis, University of Florida.",
    "Burnham and Anderson 2002": "Burnham, K. P., and D. R. Anderson. 2002. Model selection and "
    "multimodel inference, 2nd edition. Springer, New York.",
    "Chapman and Robson 1960": "Chapman, D. G., and D. S. Robson. 1960. The analysis of a catch "
    "curve. Biometrics 16:354-368.",
    "Hightower and Harris 2017": "Hightower, J. E., and J. E. Harris. 2017. Estimating fish "
    "mortality rates using telemetry and multistate models. Fisheries 42:210-219.",
    "Hightower et al. 2001": "Hightower, J. E., J. R. Jackson, and K. H. Pollock. 2001. Use of "
    "telemetry methods to estimate natural and fishing mortality of striped bass in Lake Gaston, "
    "North Carolina. Transactions of the American Fisheries Society 130:557-567.",
    "Hoenig 1983": "Hoenig, J. M. 1983. Empirical use of longevity data to estimate mortality "
    "rates. Fishery Bulletin 81:898-903.",
    "Jiang 2005": "Jiang, H. 2005. Age-dependent tag return models for estimating fishing "
    "mortality, natural mortality and selectivity. PhD dissertation, North Carolina State "
    "University.",
    "Lebreton et al. 1992": "Lebreton, J.-D., K. P. Burnham, J. Clobert, and D. R. Anderson. "
    "1992. Modeling survival and testing biological hypotheses using marked animals: a unified "
    "approach with case studies. Ecological Monographs 62:67-118.",
    "Pollock et al. 1989": "Pollock, K. H., S. R. Winterstein, C. M. Bunck, and P. D. Curtis. "
    "1989. Survival analysis in telemetry studies: the staggered entry design. Journal of "
    "Wildlife Management 53:7-15.",
    "Pollock et al. 2004": "Pollock, K. H., H. Jiang, and J. E. Hightower. 2004. Combining "
    "telemetry and fisheries tagging models to estimate fishing and natural mortality rates. "
    "Transactions of the American Fisheries Society 133:639-648.",
    "Rubin 1987": "Rubin, D. B. 1987. Multiple imputation for nonresponse in surveys. Wiley, "
    "New York.",
}
_HEADLINES = {
    HIGHTOWER: "We estimated instantaneous fishing (F) and natural (M) mortality with the "
    "relocation model of Hightower et al. (2001), in a form that lets a dead tag missed once be "
    "found later",
    REWARD: "We estimated instantaneous fishing (F) and natural (M) mortality with a relocation "
    "model after Hightower et al. (2001), taking harvest from anglers' reports at a reporting "
    "rate of {reporting:.0%} and every other loss as natural mortality",
    POOLED_Z: "The design could not separate fishing from natural mortality, so we estimated "
    "total instantaneous mortality (Z) with the model of Hightower et al. (2001), causes pooled",
    MULTISTATE: "We estimated instantaneous mortality and emigration with a multistate model "
    "after Hightower and Harris (2017), in which no fate is assumed",
}
_ADVERBS = {"day": "daily"}


def methods_text(results: Results) -> tuple[list[str], list[str]]:
    """The paragraphs, and the references that they cite."""
    observations = observations_of(results)
    occasions = choose_occasions(observations, scenarios_of(results).baseline.rules)
    parts = [_detections(results), _fates(results), _models(results, occasions), _checks(results)]
    paragraphs = [" ".join(sentences) for sentences in parts if sentences]
    text = " ".join(paragraphs).replace("(", "")
    return paragraphs, [full for key, full in _REFERENCES.items() if key in text]


def _detections(results: Results) -> list[str]:
    observations = observations_of(results)
    settings, account = observations.study.settings, results.account
    n_stations = observations.array.deployments["station"].nunique()
    n_searches = len(observations.detections.search_days)
    effort = [f"receivers at {n_stations:,} stations"] * bool(n_stations)
    effort += [f"manual tracking on {n_searches:,} days"] * bool(n_searches)
    sentences = [
        f"We followed {len(observations.study.fish):,} tagged fish from {settings.study.start} to "
        f"{settings.study.end}, by {in_words(effort) or 'telemetry'}, and analysed the records "
        f"with telefate {results.manifest['version']}."
    ]
    rows, used, duplicate, false = (
        int(account[name].sum()) for name in ("rows", "used", "duplicate", "false")
    )
    removed = {"duplicates": duplicate, "likely false detections": false}
    removed["rows for other reasons"] = rows - used - duplicate - false
    if counts := in_words([f"{n:,} {words}" for words, n in removed.items() if n]):
        sentences.append(f"Of {rows:,} logged rows we used {used:,}, after removing {counts}.")
    else:
        sentences.append(f"We used all {rows:,} logged rows.")
    if false:
        sentences.append(
            "A detection was taken as false if the same receiver did not hear the same tag again "
            f"within {settings.downloads.max_lag_s:g} s."
        )
    return sentences


def _fates(results: Results) -> list[str]:
    rules = scenarios_of(results).baseline.rules
    fates = results.fates[results.fates["scenario"] == BASELINE]
    counts = [f"{n:,} {FATES[fate].words}" for fate, n in fates["fate"].value_counts().items()]
    limit = rules.thresholds
    sentences = [
        f"Each fish was given a fate by an ordered set of rules ({rules.path.name}), after "
        "Bennett (2006).",
        f"The first {limit['probation_days']:g} days after release were left out.",
        f"A tag could be judged dead by its stillness after at least {limit['still_days']:g} days "
        f"at one place, or {limit['search_still_days']:g} days between manual fixes.",
    ]
    if rules.harvest == "vanished" and "vanished_days" in limit:
        sentences.append(
            f"A fish silent for at least {limit['vanished_days']:g} days, last heard inside while "
            "the exits were monitored, could be judged to have been removed."
        )
    sentences.append(f"The fates were {in_words(counts)}.")
    if n_overridden := (results.evidence["override"] != "").sum():
        sentences.append(f"The analyst set {n_overridden:,} of them, each with a stated reason.")
    return sentences


def _models(results: Results, occasions: Occasions) -> list[str]:
    settings = study_of(results).settings.estimates
    if (results.summary["method"] == NO_METHOD).all():
        return ["The records were too short for a model of mortality."]
    method = headline_method(occasions, settings)
    how_often = _ADVERBS.get(occasions.step, f"{occasions.step}ly")
    sentences = [
        _HEADLINES[method].format(reporting=settings.reporting_rate) + ".",
        f"The model, {leading_model(method, occasions)}, was chosen beforehand and fitted by "
        f"maximum likelihood to {occasions.count} {how_often} occasions.",
    ]
    if method is MULTISTATE:
        known = {"leavers were heard": settings.exit_hearing}
        known["dead tags could be found"] = settings.dead_findable
        if shares := [f"{share:.0%} of {words}" for words, share in known.items() if share]:
            sentences.append(f"We took it as known that {in_words(shares)}.")
    elif settings.emigrants == "drop":
        sentences.append("Fish that emigrated were left out.")
    else:
        sentences.append("Fish were censored while at or beyond an exit.")
    sentences.append(
        "Rates are per year, with 95% intervals from the delta method on the log scale, or from "
        "the profile likelihood for a rate of zero."
    )
    if settings.c_hat > 1:
        sentences.append(f"Variances were inflated by a c-hat of {settings.c_hat:g}.")
    if others := [name for name in results.summary["scenario"].unique() if name != BASELINE]:
        sentences.append(
            "We repeated the analysis under other assumptions about the fates "
            f"({'; '.join(others)})."
        )
    if (results.changes["chance"] < 1).any():
        sentences.append(
            f"Where a share of fish was reassigned, we averaged {settings.draws} random draws and "
            "added the variance between them (Rubin 1987)."
        )
    return sentences


def _checks(results: Results) -> list[str]:
    methods, sentences = set(results.estimates["method"]), []
    if CJS.name in methods:
        sentences.append(
            "For comparison we fitted Cormack-Jolly-Seber models (Lebreton et al. 1992), and "
            "ranked each method's models by AICc (Burnham and Anderson 2002)."
        )
    total = results.goodness.query("test == 'total' and group == 'all'")
    for row in total[pd.notna(total["p"])].itertuples():
        sentences.append(
            f"Tests 2 and 3 gave a chi-square of {row.statistic:.1f} on {row.df:g} degrees of "
            f"freedom (P = {row.p:.2g})."
        )
    if results.fates["p_alive"].notna().any():
        sentences.append(
            "A multistate model (Hightower and Harris 2017) gave each fish's chance of each fate."
        )
    if len(results.survival):
        sentences.append(
            "Survival curves allow for staggered entry (Pollock et al. 1989) and competing "
            "causes (Aalen and Johansen 1978)."
        )
    if (asked := study_of(results).settings.returns) and TAG_RETURNS in methods:
        jointly = ", and jointly with the telemetry, sharing F and M (Pollock et al. 2004)"
        sentences.append(
            f"We fitted the model {asked.model} to returns of conventional tags (Jiang 2005), "
            f"alone{jointly * (JOINT in methods)}."
        )
        if asked.reporting is not None:
            sentences.append("Their reporting rate was taken as known.")
    if CATCH_CURVE in methods:
        sentences.append(
            "We also estimated Z from ages, by catch curves and the method of Chapman and Robson "
            "(1960)."
        )
    if study_of(results).settings.life_history.max_age_yr:
        sentences.append("M was also predicted from longevity (Hoenig 1983).")
    return sentences
