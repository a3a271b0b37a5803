"""The methods of a run in a paper's words, written from the settings that it used."""

import pandas as pd

from telefate.analysis.fate_probabilities import PROBABILITY_COLUMNS
from telefate.analysis.methods import (
    CATCH_CURVE,
    CJS,
    HIGHTOWER,
    JOINT,
    MULTISTATE,
    POOLED_Z,
    REWARD,
    TAG_RETURNS,
    history_method,
    leading_model,
)
from telefate.analysis.occasions import Occasions, choose_occasions
from telefate.analysis.summary import NO_METHOD
from telefate.problems import in_words
from telefate.report import references
from telefate.report.references import Citations
from telefate.results import Results, observations_of, scenarios_of, study_of
from telefate.vocabulary import ALL_FISH, BASELINE, FATES

# Each headline method's sentence, and the work that it cites.
_HEADLINES = {
    HIGHTOWER: (
        "We estimated instantaneous fishing (F) and natural (M) mortality with the relocation "
        "model of {source}, in a form that lets a dead tag missed once be found later.",
        references.HIGHTOWER_2001,
    ),
    REWARD: (
        "We estimated instantaneous fishing (F) and natural (M) mortality with a relocation model "
        "after {source}, taking harvest from anglers' reports at a reporting rate of "
        "{reporting:.0%} and every other loss as natural mortality.",
        references.HIGHTOWER_2001,
    ),
    POOLED_Z: (
        "The design could not separate fishing from natural mortality, so we estimated total "
        "instantaneous mortality (Z) with the model of {source}, causes pooled.",
        references.HIGHTOWER_2001,
    ),
    MULTISTATE: (
        "We estimated instantaneous mortality and emigration with a multistate model after "
        "{source}, in which no fate is assumed.",
        references.HIGHTOWER_2017,
    ),
}
_ADVERBS = {"day": "daily"}


def methods_text(results: Results) -> tuple[list[str], list[str]]:
    """The paragraphs, and the references that they cite."""
    observations = observations_of(results)
    occasions = choose_occasions(observations, scenarios_of(results).baseline.rules)
    cite = Citations()
    parts = [
        _detections(results),
        _fates(results, cite),
        _models(results, occasions, cite),
        _checks(results, cite),
    ]
    return [" ".join(sentences) for sentences in parts if sentences], cite.references()


def _detections(results: Results) -> list[str]:
    observations = observations_of(results)
    settings, account = observations.study.settings, results.account
    n_stations = observations.array.deployments["station"].nunique()
    n_searches = len(observations.detections.search_days)
    effort = []
    if n_stations:
        effort.append(f"receivers at {n_stations:,} stations")
    if n_searches:
        effort.append(f"manual tracking on {n_searches:,} days")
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


def _fates(results: Results, cite: Citations) -> list[str]:
    rules = scenarios_of(results).baseline.rules
    fates = results.fates[results.fates["scenario"] == BASELINE]
    counts = [f"{n:,} {FATES[fate].words}" for fate, n in fates["fate"].value_counts().items()]
    limit = rules.thresholds
    sentences = [
        f"Each fish was given a fate by an ordered set of rules ({rules.path.name}), after "
        f"{cite.in_text(references.BENNETT_2006)}.",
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


def _models(results: Results, occasions: Occasions, cite: Citations) -> list[str]:
    settings = study_of(results).settings.estimates
    if (results.summary["method"] == NO_METHOD).all():
        return ["The records were too short for a model of mortality."]
    method = history_method(occasions, settings)
    how_often = _ADVERBS.get(occasions.step, f"{occasions.step}ly")
    headline, source = _HEADLINES[method]
    sentences = [
        headline.format(source=cite.in_text(source), reporting=settings.reporting_rate),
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
            f"added the variance between them {cite.in_brackets(references.RUBIN_1987)}."
        )
    return sentences


def _checks(results: Results, cite: Citations) -> list[str]:
    methods, sentences = set(results.estimates["method"]), []
    if CJS.name in methods:
        sentences.append(
            "For comparison we fitted Cormack-Jolly-Seber models "
            f"{cite.in_brackets(references.LEBRETON_1992)}, and ranked each method's models by "
            f"AICc {cite.in_brackets(references.BURNHAM_2002)}."
        )
    goodness = results.goodness
    total = goodness[(goodness["test"] == "total") & (goodness["group"] == ALL_FISH)]
    for row in total[pd.notna(total["p"])].itertuples():
        sentences.append(
            f"Tests 2 and 3 gave a chi-square of {row.statistic:.1f} on {row.df:g} degrees of "
            f"freedom (P = {row.p:.2g})."
        )
    if results.fates[PROBABILITY_COLUMNS].notna().any(axis=None):
        sentences.append(
            f"A multistate model {cite.in_brackets(references.HIGHTOWER_2017)} gave each fish's "
            "chance of each fate."
        )
    if len(results.survival):
        sentences.append(
            "Survival curves allow for staggered entry "
            f"{cite.in_brackets(references.POLLOCK_1989)} and competing causes "
            f"{cite.in_brackets(references.AALEN_1978)}."
        )
    if (asked := study_of(results).settings.returns) and TAG_RETURNS in methods:
        how = "alone"
        if JOINT in methods:
            how += ", and jointly with the telemetry, sharing F and M "
            how += cite.in_brackets(references.POLLOCK_2004)
        sentences.append(
            f"We fitted the model {asked.model} to returns of conventional tags "
            f"{cite.in_brackets(references.JIANG_2005)}, {how}."
        )
        if asked.reporting is not None:
            sentences.append("Their reporting rate was taken as known.")
    if CATCH_CURVE in methods:
        sentences.append(
            "We also estimated Z from ages, by catch curves and the method of "
            f"{cite.in_text(references.CHAPMAN_1960)}."
        )
    if study_of(results).settings.life_history.max_age_yr:
        sentences.append(
            f"M was also predicted from longevity {cite.in_brackets(references.HOENIG_1983)}."
        )
    return sentences
