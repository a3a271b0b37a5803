"""The methods of a run in a paper's words, written from the settings that it used."""

from telefate.analysis.methods import CATCH_CURVE, JOINT, TAG_RETURNS
from telefate.analysis.occasions import Occasions, choose_occasions
from telefate.problems import in_words
from telefate.report import references
from telefate.report.methods_of_rates import about_headline, about_other_fits
from telefate.report.references import Citations
from telefate.results import Results, observations_of, scenarios_of, study_of
from telefate.vocabulary import BASELINE, FATES


def methods_text(results: Results) -> tuple[list[str], list[str]]:
    """The paragraphs, and the references that they cite."""
    observations = observations_of(results)
    occasions = choose_occasions(observations, scenarios_of(results).baseline.rules)
    cite = Citations()
    parts = [
        _detections(results),
        _fates(results, occasions, cite),
        about_headline(results, occasions, cite),
        [*about_other_fits(results, occasions, cite), *_other_evidence(results, cite)],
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
        longest_s = results.tag_account["max_lag_s"].max()
        by_delay = f", or up to {longest_s:g} s for tags with a known delay between pings"
        sentences.append(
            "A detection was taken as false if the same receiver did not hear the same tag again "
            f"within {settings.downloads.max_lag_s:g} s"
            f"{by_delay if longest_s > settings.downloads.max_lag_s else ''}."
        )
    return sentences


def _fates(results: Results, occasions: Occasions, cite: Citations) -> list[str]:
    rules = scenarios_of(results).baseline.rules
    fates = results.fates[results.fates["scenario"] == BASELINE]
    counts = [f"{n:,} {FATES[fate].words}" for fate, n in fates["fate"].value_counts().items()]
    limit = rules.thresholds
    between_fixes = ""
    if len(observations_of(results).detections.search_days):
        between_fixes = f", or {limit['search_still_days']:g} days between manual fixes"
    sentences = [
        f"Each fish was given a fate by an ordered set of rules ({rules.path.name}), after "
        f"{cite.in_text(references.BENNETT_2006)}.",
        f"The first {limit['probation_days']:g} days after release were left out.",
        f"A tag could be judged dead by its stillness after at least {limit['still_days']:g} days "
        f"at one place{between_fixes}.",
    ]
    if rules.harvest == "vanished" and "vanished_days" in limit:
        judged = "lost, to an unknown cause" if occasions.z_only_reason else "to have been removed"
        sentences.append(
            f"A fish silent for at least {limit['vanished_days']:g} days, last heard inside while "
            f"any exits were monitored, could be judged {judged}."
        )
    sentences.append(f"The fates were {in_words(counts)}.")
    if n_overridden := (results.evidence["override"] != "").sum():
        sentences.append(f"The analyst set {n_overridden:,} of them, each with a stated reason.")
    return sentences


def _other_evidence(results: Results, cite: Citations) -> list[str]:
    methods, sentences = set(results.estimates["method"]), []
    if (asked := study_of(results).settings.returns) and TAG_RETURNS in methods:
        how = "alone"
        if JOINT in methods:
            how += ", and jointly with the telemetry, sharing F and M "
            how += cite.in_brackets(references.POLLOCK_2004)
        model = results.estimates.query("method == @TAG_RETURNS")["model"].iloc[0]
        sentences.append(
            f"We fitted the model {model} to returns of conventional tags "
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
