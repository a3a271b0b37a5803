"""What the page says: the answer, and the rows of each table."""

from typing import Any

import pandas as pd

from telefate.analysis.assumptions.table import assumption_warnings
from telefate.analysis.methods import CATCH_CURVE, JOINT, LIFE_HISTORY, RECORD, TAG_RETURNS
from telefate.analysis.sensitivity.result import overview
from telefate.checks.warning import causes_of
from telefate.figures.style import RATES, group_words
from telefate.likelihood.estimates import BOUNDARY, NOT_ESTIMABLE
from telefate.report import rate_tables
from telefate.report.cells import NO_ESTIMATE, TextTable, as_table, interval, number, with_interval
from telefate.report.headline import cautioned_by, of_all_fish
from telefate.report.tag_returns import tag_returns
from telefate.results import Results, observations_of, residences_of, study_of
from telefate.vocabulary import ALL_FISH, BASELINE, FATES

_OTHER_EVIDENCE = (CATCH_CURVE, LIFE_HISTORY, TAG_RETURNS, JOINT)
_ALLOWANCES = ("tag_failure", "tag_life", "release_deaths")


def answer(summary: pd.DataFrame) -> dict[str, Any]:
    """The headline rates, a row for each scenario and group. Cells point to numbered notes."""
    summary = summary.fillna({"note": "", "method": "", "flag": ""})
    notes = [note for note in summary["note"].unique() if note]
    if summary["note"].nunique() == 1:
        summary["note"] = ""  # a note on every rate needs no pointer
    parameters = [name for name in RATES if name in set(summary["parameter"])]
    # The assumptions are tested once, so each is named by the first rate that it bears on.
    is_known = summary["estimate"].notna()
    summary["caution"] = summary["caution"].where(is_known, "")
    summary["names_cautions"] = ~summary.duplicated(["parameter", "caution"])
    summary["method"] = summary["method"].replace(RECORD, "record model")
    rows: list[dict[str, Any]] = []
    first_methods = None
    for (scenario, group), headline in summary.groupby(["scenario", "group"], sort=False):
        rates = {rate.parameter: _rate(rate, notes) for rate in headline.itertuples()}
        by_method = headline.dropna(subset="estimate").groupby("method", sort=False)["parameter"]
        methods = [f"{', '.join(names)}: {method}" for method, names in by_method]
        if first_methods is None:
            first_methods = methods
        elif methods == first_methods:
            methods = []
        rows.append(
            {"scenario": scenario, "group": group_words(group), "rates": rates, "methods": methods}
        )
    return {
        "parameters": {name: RATES[name] for name in parameters},
        "rows": rows,
        "notes": notes,
        "grouped": set(summary["group"]) != {ALL_FISH},
    }


def _rate(row: Any, notes: list[str]) -> dict[str, Any]:
    known = row.flag != NOT_ESTIMABLE and pd.notna(row.estimate)
    return {
        "estimate": number(row.estimate) if known else "",
        "interval": interval(row.lower, row.upper) if known else "",
        "boundary": row.flag == BOUNDARY,
        "note": notes.index(row.note) + 1 if row.note else None,
        "cautions": cautioned_by(row.caution),
        "names_cautions": row.names_cautions,
    }


def fate_counts(fates: pd.DataFrame, changes: pd.DataFrame) -> dict[str, dict[str, float]]:
    """Fish by scenario and fate. Where a share is drawn, the count is the mean over draws."""
    counts = {}
    baseline = fates.loc[fates["scenario"] == BASELINE, "fate"].value_counts()
    for scenario, its_fates in fates.groupby("scenario", sort=False):
        count = its_fates["fate"].value_counts()
        moved = changes[changes["scenario"] == scenario]
        if (moved["chance"] < 1).any():
            gained, lost = (moved.groupby(end)["chance"].sum() for end in ("fate", "baseline"))
            count = baseline.add(gained, fill_value=0).sub(lost, fill_value=0)
        # Adding 0.0 turns a rounded -0.0 into 0.0.
        counts[scenario] = {fate: round(float(count.get(fate, 0)), 1) + 0.0 for fate in FATES}
    return counts


def warnings(checks: pd.DataFrame, assumptions: pd.DataFrame) -> list[list[str]]:
    """The warnings of each check and then its notes, so that one kind cannot hide another.

    Those of the assumptions are left out, since they stand beside the rates.
    """
    is_shown = checks["message"].isin([one.message for one in assumption_warnings(assumptions)])
    causes = causes_of(checks[~is_shown])
    notes = {cause.check: cause.lines for cause in causes if cause.severity == "info"}
    serious = [cause for cause in causes if cause.severity != "info"]
    return [cause.lines + notes.get(cause.check, []) for cause in serious]


def fish_list(results: Results) -> TextTable:
    """The baseline's fates, those that need review first."""
    fates = results.fates[results.fates["scenario"] == BASELINE]
    counts = residences_of(results).groupby("fish", observed=True)["count"].sum()
    not_counted = (" Not counted in the rates (" + fates["not_counted_because"] + ").").mask(
        fates["counted"], ""
    )
    table = fates.assign(
        detections=counts.reindex(fates["fish"], fill_value=0).to_numpy(),
        evidence=(fates["evidence"] + " " + fates["review_reason"]).str.strip() + not_counted,
    ).sort_values("review", ascending=False, kind="stable")
    table["review"] = table["review"].map({True: "review", False: ""})
    return as_table(table[["fish", "fate", "date", "review", "detections", "rule", "evidence"]])


def tables(results: Results) -> dict[str, list[TextTable]]:
    """The titled tables of each section of the page. Those with no rows are left out."""
    estimates, since_last = results.estimates, results.since_last
    method = estimates["method"]
    is_allowance = (method == RECORD) & estimates["parameter"].isin(_ALLOWANCES)
    is_rate = ~method.isin(_OTHER_EVIDENCE) & (estimates["unit"] == "per year") & ~is_allowance
    sensitivity = overview(results.sensitivity) if results.sensitivity else {}
    sections = {
        "other_methods": [rate_tables.other_methods(results)],
        "years": rate_tables.by_year(results.yearly),
        "assumptions": [rate_tables.assumptions(results.assumptions)],
        "ledger": rate_tables.ledgers(results.ledger),
        "since_last": [
            as_table(since_last, "Fates that changed since the last run")
        ] if since_last is not None else [],
        "scenarios": [
            as_table(
                _changes(results.changes), "Which fish changed",
                "Each moves from its baseline fate to the scenario's with the chance shown.",
            ),
        ],
        "sensitivity": [_with_intervals(rows, title) for title, rows in sensitivity.items()],
        "models": [
            as_table(
                _without_one_group(results.models), "Models",
                "Compare AICc only within one scenario, group and method.",
            ),
            as_table(
                _without_one_group(results.goodness), "Goodness of fit",
                "A small p, or a ĉ well above 1, says that the model does not fit. These test the "
                "encounter histories, not the record model. Tests on few fish have little power.",
            ),
            _estimates(estimates[is_rate], "Rates per year, by every model"),
            _estimates(
                of_all_fish(estimates[is_allowance]), "What the record model allowed for",
                "Tags that fail, per year; the share of fish that tagging kills after the "
                "probation; and a batch's tag life in days, where enough tags wore out to show it. "
                "With few such losses, these are mostly the priors.", brief=True,
            ),
            tag_returns(results),
            _estimates(
                estimates[method == CATCH_CURVE], "Catch curve",
                "From the ages of sampled fish, not from the tags. Z is per year.", brief=True,
            ),
            _estimates(
                estimates[method == LIFE_HISTORY], "Natural mortality from life history",
                "From longevity and growth, not from the tags. M is per year.", brief=True,
            ),
        ],
        "data": [
            as_table(
                results.exits, "Exits",
                "An exit is closed when receiver ranges cover its whole line, and deaf while it "
                "has no receiver.",
            ),
            as_table(_outages(results), "Outages taken out of the deployments"),
            as_table(_with_total(_without_zeros(results.account)), "The account of every log row"),
            as_table(results.checks, "Checks"),
        ],
    }  # fmt: skip
    return {name: [table for table in section if table.rows] for name, section in sections.items()}


def _outages(results: Results) -> pd.DataFrame:
    outages, timezone = observations_of(results).listening.outages, study_of(results).zone
    return outages.drop(columns="row").assign(
        **{end: outages[end].dt.tz_convert(timezone) for end in ("start", "end")},
        cause=[cause.replace("_", " ") for cause in outages["cause"]],
    )


def _with_intervals(table: pd.DataFrame, title: str) -> TextTable:
    """Each rate and its limits in one cell."""
    joined = {}
    for rate in RATES:
        if f"{rate}_lower" in table:
            parts = [rate, f"{rate}_lower", f"{rate}_upper"]
            cells = [with_interval(*values) for values in table[parts].to_numpy()]
            joined[f"{rate} (95% interval)"] = cells
            table = table.drop(columns=parts)
    return as_table(table.assign(**joined), title, numeric=joined)


def _changes(changes: pd.DataFrame) -> pd.DataFrame:
    fish = changes.groupby(["scenario", "baseline", "fate", "chance"], sort=False)["fish"]
    return fish.agg(**{"count": "size", "fish changed": ", ".join}).reset_index()


def _without_one_group(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.drop(columns="group") if set(frame["group"]) <= {ALL_FISH} else frame


def _without_zeros(account: pd.DataFrame) -> pd.DataFrame:
    """Drop the reasons for setting a row aside that never applied."""
    always = ("file", "format", "rows", "used", "duplicate", "false")
    return account[[name for name in account if name in always or account[name].any()]]


def _with_total(account: pd.DataFrame) -> pd.DataFrame:
    if len(account) < 2:
        return account
    total = account.select_dtypes("number").sum().to_frame().T.assign(file="all files")
    return pd.concat([total, account])[account.columns]


def _estimates(
    rows: pd.DataFrame, title: str, about: str = "", *, brief: bool = False
) -> TextTable:
    """`brief` is for estimates that are the same in every scenario."""
    unknown = (rows["flag"] == NOT_ESTIMABLE) | rows["estimate"].isna()
    table = _without_one_group(rows[["scenario", "group", "method", "model", "parameter", "label"]])
    table = table.assign(
        estimate=rows["estimate"].map(number).where(~unknown, NO_ESTIMATE),
        se=rows["se"].where(~unknown),
        **{"95% interval": list(map(interval, rows["lower"], rows["upper"]))},
        flag=rows["flag"].where(~unknown, ""),
    )
    if brief:
        table = table.drop(columns=["scenario", "method"]).drop_duplicates()
    is_filled = (table.notna() & (table != "")).any()
    return as_table(table.loc[:, is_filled], title, about, numeric=["estimate", "95% interval"])
