"""What is said beside the headline rates, in the same words on the page and in the terminal."""

from typing import NamedTuple

import pandas as pd

from telefate.analysis.assumptions.verdicts import IN_DOUBT
from telefate.analysis.ledger import ALL_TAGGED
from telefate.analysis.methods import CJS, HIGHTOWER, METHODS, MULTISTATE, RECORD
from telefate.analysis.summary import NO_METHOD, beside_headline
from telefate.problems import in_words
from telefate.results import Results, no_record_model_because, study_of
from telefate.vocabulary import ALL_FISH, BASELINE

# What each row of assumptions.csv assumes.
CLAIMS = {
    "tag_life": "Tags last until their stated end",
    "release_losses": "Tagging kills no fish after the probation",
    "closed_season": "What counts as harvest falls in the open season",
    "reports": "Fish vanish in proportion to the reported harvests",
    "stillness": "A live fish is never as still as a dead one",
    "silence": "A live fish is never as silent as a lost one",
    "ranges": "Tags are heard no further than the stated ranges",
    "search_coverage": "Searches reach every place where a tag could lie",
    "exits": "Every fish that leaves is heard leaving",
    "outside_deaths": "Fish that go out and never return have emigrated",
    "steady_rates": "One mean describes every year and season",
}
_CJS_MEANINGS = {
    "loss": "deaths and emigration together",
    "F": "loss less E and Hoenig's M",
}


class Doubt(NamedTuple):
    """An assumption that fails or is doubtful, and the rates with a number that it bears on."""

    name: str
    claim: str
    verdict: str
    evidence: str
    effect: str
    remedy: str
    rates: list[str]


def of_all_fish(table: pd.DataFrame) -> pd.DataFrame:
    """The baseline's rows for all fish."""
    return table[(table["scenario"] == BASELINE) & (table["group"] == ALL_FISH)]


def headline_method(summary: pd.DataFrame) -> str:
    """The name of the method behind the baseline's F, M and Z."""
    rows = of_all_fish(summary)
    methods = rows.loc[rows["parameter"] != "E", "method"]
    return methods.iloc[0].split()[0] if len(methods) else NO_METHOD


def method_sentence(results: Results) -> str:
    """Which method gave the headline and, if it is not the record model, why."""
    method = headline_method(results.summary)
    if method == NO_METHOD:
        return "No model could be fitted."
    rates = of_all_fish(results.summary).dropna(subset="estimate")["parameter"]
    given = [rate for rate in rates if rate != "E"]
    subject = f"{in_words(given) or 'The headline'} {'are' if len(given) > 1 else 'is'}"
    if method == RECORD:
        return (
            f"{subject} from the record model, which learns from this study how live and dead "
            "tags look, and does not take the rules' fates as certain."
        )
    certain = "the rules' dead tags" if method == MULTISTATE.name else "the rules' fates"
    sentence = f"{subject} from the {method_title(method)} model, which takes {certain} as certain."
    if (asked := study_of(results).settings.estimates.headline) not in (None, RECORD):
        return f'{sentence} study.toml asks for it, with headline = "{asked}".'
    return f"{sentence} The record model could not be used: {no_record_model_because(results)}."


def method_title(method: str) -> str:
    """As in the middle of a sentence, where only people's names keep their capitals."""
    title = METHODS[method].title
    return title if method in (HIGHTOWER.name, CJS.name) else title.lower()


def cautioned_by(caution: str) -> list[str]:
    """The assumptions in one cell of summary.csv's `caution`."""
    return [entry.split()[0] for entry in caution.split("; ") if entry]


def doubts(summary: pd.DataFrame, assumptions: pd.DataFrame) -> list[Doubt]:
    """Those that fail come first."""
    known = summary[summary["estimate"].notna()]
    bearing = {
        (name, row.parameter) for row in known.itertuples() for name in cautioned_by(row.caution)
    }
    return [
        Doubt(
            row.assumption,
            CLAIMS.get(row.assumption, row.assumption),
            verdict,
            row.evidence,
            row.effect,
            row.remedy,
            [rate for rate in "FMZE" if (row.assumption, rate) in bearing],
        )
        for verdict in IN_DOUBT
        for row in assumptions[assumptions["verdict"] == verdict].itertuples()
    ]


def verdict_counts(assumptions: pd.DataFrame) -> str:
    """Such as "Of 11 assumptions, 9 hold, 1 fails and 1 cannot be tested." """
    verbs = {
        "holds": ("holds", "hold"),
        "doubtful": ("is doubtful", "are doubtful"),
        "fails": ("fails", "fail"),
        "untestable": ("cannot be tested", "cannot be tested"),
    }
    counts = assumptions["verdict"].value_counts().reindex(verbs).dropna().astype(int)
    parts = [f"{n} {verbs[verdict][n > 1]}" for verdict, n in counts.items()]
    return f"Of {len(assumptions)} assumptions, {in_words(parts)}."


def ledger_by_reason(ledger: pd.DataFrame) -> pd.DataFrame:
    """One scenario's fish, and its deaths by fate, for each reason; the counted have none."""
    table = ledger.pivot_table("n", "not_counted_because", "of", "sum", fill_value=0, sort=False)
    order = sorted(table.index, key=lambda reason: (reason != "", -table[ALL_TAGGED][reason]))
    return table.loc[order].rename_axis(index=None, columns=None)


def counted_words(ledger: pd.DataFrame) -> str:
    """How many of the baseline's fish and deaths are counted: "61 of the 78 fish and ..."."""
    ledger = ledger[ledger["scenario"] == BASELINE]
    fish, deaths = ledger[ledger["of"] == ALL_TAGGED], ledger[ledger["of"] != ALL_TAGGED]
    parts = [
        f"{rows['n'][rows['counted']].sum():,} of the {rows['n'].sum():,} {words}"
        for words, rows in (("fish", fish), ("deaths that the rules find", deaths))
        if len(rows)
    ]
    return " and ".join(parts) or "no fish"


def ledger_sentence(results: Results) -> str:
    has_rates = of_all_fish(results.summary)["estimate"].notna().any()
    subject = "The headline counts" if has_rates else "There is no headline. It would count"
    sentence = f"{subject} {counted_words(results.ledger)}."
    if headline_method(results.summary) == RECORD and len(results.yearly):
        deaths = of_all_fish(results.yearly).query("parameter == 'Z'")["events"]
        if deaths.notna().any():
            sentence += f" The record model itself puts the deaths at about {deaths.sum():,.0f}."
    return sentence


def rates_by_rules(results: Results) -> pd.DataFrame:
    """Method, parameter, estimate, lower, upper and meaning, of the thesis's methods.

    A rate that the headline withholds is withheld here too: the reason holds for every method.
    """
    headline = of_all_fish(results.summary)
    given = set(headline.loc[headline["estimate"].notna(), "parameter"])
    if "Z" in given:
        given.add("loss")
    rows = beside_headline(results.estimates)
    rows = rows[rows["parameter"].isin(given)]
    meaning = rows["parameter"].map(_CJS_MEANINGS).where(rows["method"] == CJS.name)
    return rows.assign(meaning=meaning.fillna(""))
