"""What people reported or decided, set against what the rules infer.

An override that agrees with the rules only confirms their fate. It brings no new fact, so it must
change no estimate.
"""

import pandas as pd

from telefate.fates.rule_files import Rule, RuleSet
from telefate.fates.rules import add_definitions, apply_rules
from telefate.vocabulary import (
    BY_OVERRIDE,
    BY_REPORT,
    BY_RULES,
    CENSORED_AT_DATE,
    GivenBy,
    censoring_of_chosen,
)

_NEAR_DAYS = 3
# In a short study, whose thresholds are short too, three days would be a real difference.
_NEAR_SHARE_OF_STILL_DAYS = 0.1
_REPORTED_DATES = ("report_date", "seen_alive")


def decide_fates(
    evidence: pd.DataFrame, rules: RuleSet, baseline: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Each fish's fate by the rules, the reports and the overrides.

    Under a scenario's thresholds, `baseline` has the fates at the study's own, which are the
    ones that the analyst confirmed or overruled.
    """
    decided = _with_sources(evidence, rules).assign(confirmed=False)
    is_overridden = decided["given_by"] == BY_OVERRIDE
    if not is_overridden.any():
        return decided
    inferred = _with_sources(_without_overrides(evidence, rules), rules)
    agrees = is_overridden & _agree(decided, inferred, rules)
    gives_way = agrees if baseline is None else baseline["confirmed"]

    confirmed = decided.assign(
        **inferred.drop(columns=["review", "review_reason"]), confirmed=True
    ).assign(evidence=decided["evidence"] + " The rules agree. " + inferred["evidence"])
    confirmed["cause"] = decided["cause"].mask(decided["cause"] == "", inferred["cause"])
    by_rules = confirmed.where(agrees, inferred.assign(confirmed=False), axis="index")
    return decided.mask(gives_way, by_rules, axis="index")


def inferred_fates(evidence: pd.DataFrame, rules: RuleSet) -> pd.DataFrame:
    """The fates that the rules give when no override, and no report of a fate, is heeded."""
    blank = evidence.assign(
        report="", report_date=_no_dates(evidence), report_note="", report_cause=""
    )
    return _with_sources(_without_overrides(blank, rules), rules)


def rule_shown(fates: pd.DataFrame) -> pd.Series:
    """The rule that result files name: the override, where one confirms the rules' fate."""
    return fates["rule"].mask(fates["confirmed"], BY_OVERRIDE)


def _with_sources(evidence: pd.DataFrame, rules: RuleSet) -> pd.DataFrame:
    fates = apply_rules(evidence, rules)
    given_by = fates["rule"].map({rule.name: _source_of(rule) for rule in rules.rules})
    # An override can name any fate, so its effect on the sample follows from that fate.
    follows_fate = (given_by == BY_OVERRIDE) & (fates["censor"] == CENSORED_AT_DATE)
    censor = fates["censor"].mask(follows_fate, fates["fate"].map(censoring_of_chosen))
    return fates.assign(censor=censor, given_by=given_by)


def _source_of(rule: Rule) -> GivenBy:
    if rule.fate == "override" or rule.date == "override_date":
        return BY_OVERRIDE
    if rule.fate == "report" or rule.date in _REPORTED_DATES:
        return BY_REPORT
    return BY_RULES


def _without_overrides(evidence: pd.DataFrame, rules: RuleSet) -> pd.DataFrame:
    blank = evidence.assign(
        override="", override_date=_no_dates(evidence), override_reason="", override_cause=""
    )
    return add_definitions(blank, rules)


def _no_dates(evidence: pd.DataFrame) -> pd.Series:
    return pd.Series(pd.NaT, evidence.index, evidence["released"].dtype)


def _agree(decided: pd.DataFrame, inferred: pd.DataFrame, rules: RuleSet) -> pd.Series:
    """The same fate, at about the same date if it is one that happens on a date."""

    def days(fates: pd.DataFrame) -> pd.Series:
        return fates["date"].dt.tz_localize(None).dt.normalize()

    near_days = min(_NEAR_DAYS, _NEAR_SHARE_OF_STILL_DAYS * rules.thresholds["still_days"])
    is_near = (days(decided) - days(inferred)).dt.days.abs() <= near_days
    # The rules' "alive" holds to the end, unless it rests on a sighting, which a later one extends.
    is_to_the_end = (inferred["fate"] == "alive") & (inferred["given_by"] == BY_RULES)
    has_no_date = is_to_the_end | (inferred["fate"] == "excluded")
    return (decided["fate"] == inferred["fate"]) & (is_near | has_no_date)
