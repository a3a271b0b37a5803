"""What `run` prints: the fates, who is counted, the rates, and what to doubt in them."""

import shutil
import textwrap

import pandas as pd

from telefate.analysis.ledger import ALL_TAGGED
from telefate.checks.warning import what_was_read
from telefate.cli.printing import print_table
from telefate.problems import in_words
from telefate.report import headline, rate_tables
from telefate.report.cells import interval, number
from telefate.results import Results
from telefate.vocabulary import BASELINE, FATES

_CHANGES_SHOWN = 20
_WIDEST_PROSE = 100


def print_run(results: Results) -> None:
    """The answer comes last, where a terminal leaves it in sight."""
    _print_what_was_read(results)
    counts = results.fates.groupby(["scenario", "fate"], sort=False).size().unstack(fill_value=0)
    counts = counts[[fate for fate in FATES if fate in counts]]
    print_table(counts.reset_index(), "Fish by fate, as the rules give them")
    if (changed := results.since_last) is not None and changed.empty:
        print("No fate changed since the last run.\n")
    elif changed is not None:
        title = f"Fates that changed since the last run: {len(changed)} (all in since_last.csv)"
        print_table(changed.head(_CHANGES_SHOWN), title)
    _print_years(results)
    _print_ledger(results)
    print_rates(results.summary)
    _say(headline.method_sentence(results))
    _print_doubts(results)
    if len(others := headline.rates_by_rules(results)):
        shown = _with_intervals(others, ["method", "parameter"]).assign(meaning=others["meaning"])
        print_table(shown, "For comparison, with the rules' fates taken as certain", digits=3)


def print_rates(rates: pd.DataFrame) -> None:
    """The rows of summary.csv, each with its cautions and the number of its note."""
    varied = [key for key in ("scenario", "group") if rates[key].nunique() > 1]
    keys = [*(varied or ["scenario"]), "parameter"]
    # A rate that no scenario or group has is listed once.
    is_given = rates.groupby("parameter")["estimate"].transform("count") > 0
    is_repeat = ~is_given & rates.duplicated("parameter")
    nowhere = list(rates.loc[is_repeat, "parameter"].unique())
    rates = rates[~is_repeat]
    table = _with_intervals(rates, keys)
    for n, key in enumerate(keys[:-1], start=1):
        table[key] = table[key].mask(rates.duplicated(keys[:n]), "")
    if "change" in rates:
        table["change"] = rates["change"]
    notes = [note for note in rates["note"].unique() if note]
    table["note"] = [str(notes.index(note) + 1) if note else "" for note in rates["note"]]
    cautions = rates["caution"].where(rates["estimate"].notna(), "")
    if (cautions != "").any():
        # The assumptions are tested once, so each rate's are spelled out once.
        is_repeat = rates.assign(caution=cautions).duplicated(["parameter", "caution"])
        table["caution"] = cautions.mask(is_repeat & (cautions != ""), "as above")
        table["caution"] = table["caution"].str.replace("; ", "\n")
    print_table(table, "Rates per year", digits=3)
    for n, note in enumerate(notes, start=1):
        _say(note, f"{n:>2}. ")
    if nowhere:
        print(f"Not estimable in any scenario or group: {', '.join(nowhere)}.")
    print()


def _with_intervals(rates: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    return rates[keys].assign(
        estimate=rates["estimate"].map(number).replace("", "not estimable"),
        **{"95% interval": list(map(interval, rates["lower"], rates["upper"]))},
    )


def _print_what_was_read(results: Results) -> None:
    print("What was read")
    for cause in what_was_read(results.checks):
        for line in cause.lines:
            _say(line, "  - ")
    print()


def _print_years(results: Results) -> None:
    """The page's table for the baseline, in two parts that fit 80 columns."""
    if results.yearly.empty:
        return
    (text,) = rate_tables.by_year(headline.of_all_fish(results.yearly))
    table = pd.DataFrame(text.rows, columns=text.headings).rename(columns={"days covered": "days"})
    is_whole = table["season"] == rate_tables.WHOLE_YEAR
    table["year"] += (" " + table["season"]).mask(is_whole, "")
    rates = [rate for rate in "FM" if rate in table] or ["Z"]
    deaths = table[[rate_tables.DEATHS_HEADINGS[rate] for rate in rates]]
    table["deaths"] = deaths.agg(" + ".join, axis="columns")
    title = "The baseline by year, with 95% intervals"
    if len(rates) > 1:
        title += f" (deaths are {' + '.join(deaths)})"
    print_table(table[["year", "days", "fish-years", "deaths", *rates]], title)
    if shares := [name for name in ("survival", "exploitation") if name in table]:
        title = "Over a whole year, at the pace of the days covered"
        print_table(table.loc[is_whole, ["year", "days", *shares]], title)


def _print_ledger(results: Results) -> None:
    table = headline.ledger_by_reason(results.ledger[results.ledger["scenario"] == BASELINE])
    left_out = table.drop(index="", errors="ignore")
    _say(headline.ledger_sentence(results))
    if len(left_out):
        print("Fish that are not counted:")
    for reason, row in left_out.iterrows():
        n_deaths = row.drop(ALL_TAGGED).sum()
        deaths = f" ({n_deaths} of the deaths)" if n_deaths else ""
        print(f"{row[ALL_TAGGED]:>6}  {reason}{deaths}")
    print()


def _print_doubts(results: Results) -> None:
    print()
    _say(f"{headline.verdict_counts(results.assumptions)} assumptions.csv has the remedies.")
    for doubt in headline.doubts(results.summary, results.assumptions):
        rates = f", on {in_words(doubt.rates)}" if doubt.rates else ""
        _say(f"{doubt.name} ({doubt.verdict}){rates}: {doubt.evidence} {doubt.effect}", "  - ")
    print()


def _say(text: str, marker: str = "") -> None:
    width = min(shutil.get_terminal_size((_WIDEST_PROSE, 0)).columns, _WIDEST_PROSE)
    indent = " " * len(marker)
    print(textwrap.fill(marker + text, width, subsequent_indent=indent, break_on_hyphens=False))
