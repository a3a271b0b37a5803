"""The page's tables about the headline: other methods, years, assumptions and the ledger."""

from typing import Any

import pandas as pd

from telefate.analysis.ledger import ALL_TAGGED
from telefate.analysis.methods import CJS, METHODS, MULTISTATE, POOLED_Z, RECORD
from telefate.figures.style import group_words
from telefate.figures.years import FEWEST_DEATHS
from telefate.report.cells import NO_ESTIMATE, TextTable, as_table, interval, number, with_interval
from telefate.report.headline import (
    CLAIMS,
    headline_method,
    ledger_by_reason,
    of_all_fish,
    rates_by_rules,
)
from telefate.results import Results
from telefate.vocabulary import BASELINE, FATES

_TITLES = {name: method.title for name, method in METHODS.items()}
_TITLES |= {RECORD: "Record model", POOLED_Z.name: "Hightower, causes pooled"}
_VERDICT_ORDER = {"fails": 0, "doubtful": 1, "untestable": 2, "holds": 3}
_YEARLY_HEADINGS = {"F": "F", "M": "M", "Z": "Z", "S": "survival", "exploitation": "exploitation"}
DEATHS_HEADINGS = {"F": "harvests", "M": "natural deaths", "Z": "all deaths"}
WHOLE_YEAR = "whole year"


def other_methods(results: Results) -> TextTable:
    """The headline, and below it the thesis's methods, a row each."""
    others = rates_by_rules(results)
    if others.empty:
        return as_table(others)
    headline, method = of_all_fish(results.summary), headline_method(results.summary)
    rows = pd.concat(
        [
            headline.dropna(subset="estimate").assign(method=f"{_TITLES[method]} (the headline)"),
            others.assign(method=others["method"].map(_TITLES)),
        ]
    )
    table = (
        rows.assign(cell=_cells(rows))
        .pivot(index="method", columns="parameter", values="cell")
        .reindex(index=rows["method"].unique(), columns=["F", "M", "Z", "E", "loss"])
        .dropna(axis="columns", how="all")
    )
    by_rules = "The rows below the first" if method in (RECORD, MULTISTATE.name) else "All rows"
    about = f"The baseline, for all fish. {by_rules} take the rules' fates as certain."
    if method == RECORD and "E" in set(headline.dropna(subset="estimate")["parameter"]):
        about += " So does the headline's E, which is emigrants per fish-year."
    if meanings := [
        f"{row.parameter} is {row.meaning}" for row in others.itertuples() if row.meaning
    ]:
        about += f" In the {CJS.title} row, {'; '.join(meanings)}."
    return as_table(table.reset_index(), "By other methods", about, numeric=list(table))


def by_year(yearly: pd.DataFrame) -> list[TextTable]:
    """A table for each scenario and group, with a row for each year and season."""
    if yearly.empty:
        return []
    is_grouped = yearly["group"].nunique() > 1
    return [
        _years_and_seasons(rows, f"{scenario} · {group_words(group)}" if is_grouped else scenario)
        for (scenario, group), rows in yearly.groupby(["scenario", "group"], sort=False)
    ]


def about_years(results: Results) -> str:
    if headline_method(results.summary) == RECORD:
        how = (
            "Deaths and fish-years are the record model's expected numbers. A year or season with "
            "few deaths is drawn towards the study's mean, so it says little by itself."
        )
    else:
        how = (
            "Each is deaths over fish-years, with the rules' fates taken as certain, so they need "
            "not average to the headline."
        )
    return (
        "Rates are per year, with 95% intervals; with under half a death, only a limit is given. "
        f"{how} Exploitation is the share of the fish alive at a year's start that is harvested "
        "in it. Where the days covered are only part of a year or season, they stand for all of "
        "it; a year that misses a season has no rate."
    )


def _years_and_seasons(rows: pd.DataFrame, title: str) -> TextTable:
    names = rows["parameter"].str.partition("_")
    rows = rows.assign(rate=names[0], season=names[2].replace("", WHOLE_YEAR))
    rows["cell"] = [_yearly_cell(row) for row in rows.itertuples()]
    by_rate = {rate: its.set_index(["year", "season"]) for rate, its in rows.groupby("rate")}
    table = by_rate["Z"][["days", "fish", "fish_years"]].set_axis(
        ["days covered", "fish followed", "fish-years"], axis="columns"
    )
    table["fish-years"] = table["fish-years"].map("{:,.1f}".format)
    # A rate that is withheld throughout has no column; the headline says why.
    given = [rate for rate in _YEARLY_HEADINGS if by_rate[rate]["estimate"].notna().any()]
    for rate in [rate for rate in "FM" if rate in given] or ["Z"]:
        deaths = by_rate[rate]["events"]
        table[DEATHS_HEADINGS[rate]] = deaths.map("{:,.1f}".format, na_action="ignore")
    for rate in given or ["Z"]:
        table[_YEARLY_HEADINGS[rate]] = by_rate[rate]["cell"]
    numeric = list(table)
    return as_table(table.reset_index().astype({"year": str}), title, numeric=numeric)


def _yearly_cell(row: Any) -> str:
    """The interval goes on a line of its own. With no death, only one limit was measured."""
    if pd.isna(row.estimate):
        return NO_ESTIMATE
    if row.events < FEWEST_DEATHS:
        return f"over {number(row.lower)}" if row.rate == "S" else f"under {number(row.upper)}"
    return f"{number(row.estimate)}\n{interval(row.lower, row.upper)}"


def assumptions(table: pd.DataFrame) -> TextTable:
    """The worst first. The effect and remedy of one that holds would read as a finding."""
    table = table.sort_values("verdict", key=lambda s: s.map(_VERDICT_ORDER), kind="stable")
    is_open = table["verdict"] != "holds"
    claims = [
        f"{CLAIMS[name]} ({name})" if name in CLAIMS else name for name in table["assumption"]
    ]
    shown = table[["verdict", "evidence"]].assign(
        effect=table["effect"].where(is_open, ""), remedy=table["remedy"].where(is_open, "")
    )
    shown.insert(0, "assumption", claims)
    return as_table(shown, "Assumptions")


def ledgers(ledger: pd.DataFrame) -> list[TextTable]:
    """A table for each scenario, whose rows add up to its fish and its deaths."""
    tables = []
    for scenario, rows in ledger.groupby("scenario", sort=False):
        table = ledger_by_reason(rows)
        table.index = [f"not counted ({why})" if why else "counted" for why in table.index]
        table.loc["all"] = table.sum()
        headings = {name: f"of them, {fate.words}" for name, fate in FATES.items()}
        table = table.rename(columns=headings | {ALL_TAGGED: "tagged fish"})
        about = "" if scenario == BASELINE else "Where fates are drawn, this is the first draw."
        tables.append(as_table(table.reset_index(names="in the rates"), str(scenario), about))
    return tables


def _cells(rows: pd.DataFrame) -> list[str]:
    return [with_interval(*values) for values in rows[["estimate", "lower", "upper"]].to_numpy()]
