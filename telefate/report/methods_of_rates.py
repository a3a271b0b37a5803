"""The part of the methods that says how the rates were estimated: only what this run did."""

from telefate.analysis.draws import Draw, ScenarioAnalysis
from telefate.analysis.methods import (
    CJS,
    HIGHTOWER,
    METHODS,
    MULTISTATE,
    POOLED_Z,
    RECORD,
    REWARD,
    Method,
    leading_model,
    method_by_rules,
)
from telefate.analysis.occasions import Occasions
from telefate.analysis.records.inputs import inputs_of
from telefate.analysis.records.watch import watch_of
from telefate.analysis.summary import NO_METHOD
from telefate.models.records.hazards import Uncertain
from telefate.problems import in_words
from telefate.report import references
from telefate.report.headline import counted_words, doubts, headline_method, of_all_fish
from telefate.report.references import Citations
from telefate.results import (
    Results,
    no_record_model_because,
    observations_of,
    scenarios_of,
    study_of,
)
from telefate.vocabulary import BASELINE

_BY_CAUSE = "instantaneous fishing (F) and natural (M) mortality"
_TOTAL = "total instantaneous mortality (Z)"
_MODELS = {
    HIGHTOWER: (
        "the relocation model of {source}, in a form that lets a dead tag missed once be found "
        "later"
    ),
    REWARD: (
        "a relocation model after {source}, taking harvest from anglers' reports at a reporting "
        "rate of {reporting:.0%} and every other loss as natural mortality"
    ),
    POOLED_Z: "the model of {source}, causes pooled",
    MULTISTATE: "a multistate model, in which no fate is assumed for a fish that vanished",
}
_DAYS_OF_A_WHOLE_YEAR = 350
_ADVERBS = {"day": "daily"}


def about_headline(results: Results, occasions: Occasions, cite: Citations) -> list[str]:
    if (method := headline_method(results.summary)) == NO_METHOD:
        return ["The records were too short for a model of mortality."]
    settings = study_of(results).settings.estimates
    sentences = []
    if occasions.z_only_reason:
        sentences.append("The design could not separate fishing from natural mortality.")
    rates = _TOTAL if occasions.z_only_reason else _BY_CAUSE
    if method == RECORD:
        sentences += _by_record(results, rates)
    else:
        sentences += _by_histories(results, METHODS[method], occasions, rates, cite)
    if settings.c_hat > 1:
        sentences.append(f"Variances were inflated by a c-hat of {settings.c_hat:g}.")
    return [*sentences, *_what_was_given(results), *_scenarios(results)]


def _by_record(results: Results, rates: str) -> list[str]:
    observations, baseline = observations_of(results), scenarios_of(results).baseline
    step = watch_of(observations, baseline.rules.thresholds["probation_days"]).step
    yearly = of_all_fish(results.yearly)
    varied = {
        "year": yearly["year"].nunique() > 1,
        "season": yearly["parameter"].str.contains("_").any(),
    }
    levels = in_words([level for level, does_vary in varied.items() if does_vary])
    return [
        f"We estimated {rates} with a hidden Markov model of each fish's record, in {step}ly "
        "periods from its first detection after the probation.",
        "The model learned from the study how often live and dead tags were detected, and how "
        "their records looked. Reports and the analyst's decisions bound it, but the fates that "
        "the rules inferred did not.",
        "It allowed for live fish that stayed still or went unheard, tags that failed or wore out, "
        "and deaths soon after release.",
        *_record_inputs(results),
        *(
            [f"The rates varied by {levels}, with priors that drew them together."]
            if levels
            else []
        ),
        "The estimates are those at the posterior mode.",
        "We give each rate's mean over a year, with each calendar day counted once.",
        "The 95% intervals are from the curvature at the mode, on the log scale, with the upper "
        "limit held to that of a Poisson count of the same precision.",
        *_dropped_emigrants(results),
    ]


def _record_inputs(results: Results) -> list[str]:
    """What the records cannot show, and the model was told."""
    baseline = scenarios_of(results).baseline
    analysis = ScenarioAnalysis.of(observations_of(results), baseline)
    inputs = inputs_of(Draw(analysis, baseline.fates))
    shares = {"dead tags that stayed where they could be detected": inputs.findable}
    if inputs.reporting.value:
        shares["harvests that were reported"] = inputs.reporting
    vague = [words for words, share in shares.items() if share.se >= share.value]
    told = [
        f"the share of {words} was {_share(share)}"
        for words, share in shares.items()
        if words not in vague
    ]
    has_seasons = analysis.study.settings.seasons is not None
    if inputs.reporting.value and inputs.reporting_when_closed < 1 and has_seasons:
        told.append(
            f"harvests were {inputs.reporting_when_closed:g} times as likely to be reported in the "
            "closed season"
        )
    if (shedding := inputs.shedding_per_yr).value:
        error = f" (SE {shedding.se:g})" if shedding.se else ""
        told.append(f"tags were shed at {shedding.value:g}{error} per year")
    if inputs.exit_hearing < 1:
        told.append(f"exits heard {inputs.exit_hearing:.0%} of the fish that left")
    sentences = [f"We assumed that {in_words(told)}."] if told else []
    return sentences + [f"The share of {words} had only a vague prior." for words in vague]


def _share(given: Uncertain) -> str:
    return f"{given.value:.0%}" + (f" (SE {given.se:.0%})" if given.se else "")


def _by_histories(
    results: Results, method: Method, occasions: Occasions, rates: str, cite: Citations
) -> list[str]:
    settings = study_of(results).settings.estimates
    how_often = _ADVERBS.get(occasions.step, f"{occasions.step}ly")
    sentences = [
        f"We estimated {rates} with {_model_words(results, method, cite)}.",
        f"The model, {leading_model(method, occasions)}, was chosen beforehand and fitted by "
        f"maximum likelihood to {occasions.count} {how_often} occasions.",
    ]
    if method is MULTISTATE:
        known = {"leavers were heard": settings.exit_hearing}
        known["dead tags could be found"] = settings.dead_findable
        if shares := [f"{share:.0%} of {words}" for words, share in known.items() if share]:
            sentences.append(f"We took it as known that {in_words(shares)}.")
    else:
        sentences.append("It took the rules' fates as certain.")
        sentences += _dropped_emigrants(results) or [
            "Fish were censored while at or beyond an exit."
        ]
    sentences.append(
        "Rates are per year, with 95% intervals from the delta method on the log scale, or from "
        "the profile likelihood for a rate of zero."
    )
    if len(results.yearly):
        sentences.append("The rates of single years and seasons are deaths over fish-years.")
    return sentences


def _model_words(results: Results, method: Method, cite: Citations) -> str:
    source = "" if method is MULTISTATE else cite.in_text(references.HIGHTOWER_2001)
    reporting = study_of(results).settings.estimates.reporting_rate
    return _MODELS[method].format(source=source, reporting=reporting)


def _dropped_emigrants(results: Results) -> list[str]:
    are_dropped = study_of(results).settings.estimates.emigrants == "drop"
    return ["Fish that emigrated were left out."] if are_dropped else []


def _what_was_given(results: Results) -> list[str]:
    rates = of_all_fish(results.summary).set_index("parameter")
    sentences = [f"The model counted {counted_words(results.ledger)}."]
    methods = rates.loc[rates["estimate"].notna(), "method"]
    if len(results.yearly) and "Z" in methods:
        n_days = of_all_fish(results.yearly).query("parameter == 'Z'")["days"].sum()
        if n_days < _DAYS_OF_A_WHOLE_YEAR:
            sentences.append(f"The rates per year are extrapolated from {n_days} days.")
    if "E" in methods and not methods["E"].startswith(MULTISTATE.name):
        sentences.append("Emigration (E) is the rules' emigrants per fish-year.")
    if withheld := list(rates.index[rates["estimate"].isna()]):
        sentences.append(f"We could not estimate {in_words(withheld)}.")
    n_tested = (results.assumptions["verdict"] != "untestable").sum()
    in_doubt = [
        f"{doubt.name.replace('_', ' ')} ({'failed' if doubt.verdict == 'fails' else 'doubtful'})"
        for doubt in doubts(results.summary, results.assumptions)
    ]
    verdicts = f"those in doubt were {in_words(in_doubt)}" if in_doubt else "none was in doubt"
    sentences.append(f"We tested {n_tested} assumptions against the data; {verdicts}.")
    return sentences


def _scenarios(results: Results) -> list[str]:
    sentences = []
    if others := [name for name in results.summary["scenario"].unique() if name != BASELINE]:
        sentences.append(
            "We repeated the analysis under other assumptions about the fates "
            f"({'; '.join(others)})."
        )
    if (results.changes["chance"] < 1).any():
        sentences.append(
            "Where a share of fish was reassigned, we averaged "
            f"{study_of(results).settings.estimates.draws} random draws and added the variance "
            "between them (multiple imputation)."
        )
    return sentences


def _p_words(p: float) -> str:
    return "> 0.99" if p > 0.99 else "< 0.001" if p < 0.001 else f"= {p:.2g}"


def about_other_fits(results: Results, occasions: Occasions, cite: Citations) -> list[str]:
    """The models of the same fish that did not give the headline."""
    methods, sentences = set(results.estimates["method"]), []
    if CJS.name in methods:
        fitted = f"Cormack-Jolly-Seber models {cite.in_brackets(references.LEBRETON_1992)}"
        if (by_rules := method_by_rules(occasions)).name != headline_method(results.summary):
            fitted += f" and {_model_words(results, by_rules, cite)}"
        sentences += [
            f"For comparison, with the rules' fates taken as certain, we fitted {fitted}.",
            "We ranked each such method's models by AICc "
            f"{cite.in_brackets(references.BURNHAM_2002)}.",
        ]
    goodness = of_all_fish(results.goodness)
    for row in goodness[(goodness["test"] == "total") & goodness["p"].notna()].itertuples():
        sentences.append(
            f"On the encounter histories, Tests 2 and 3 gave a chi-square of {row.statistic:.1f} "
            f"on {row.df:g} degrees of freedom (P {_p_words(row.p)})."
        )
    if results.fates["p_dead"].notna().any():
        model = "A hidden Markov model of each fish's record"
        if no_record_model_because(results):
            model = "A multistate model"
        elif headline_method(results.summary) == RECORD:
            model = "The hidden Markov model also"
        sentences.append(f"{model} gave each fish's probability of each fate.")
    if len(results.survival):
        sentences.append(
            "Survival curves of the rules' fates allow for staggered entry (Kaplan-Meier) and "
            "competing causes (Aalen-Johansen)."
        )
    return sentences
