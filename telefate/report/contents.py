"""What the page says: the answer, and the rows of each table."""

from typing import Any

import pandas as pd

from telefate.figures.style import FATES, RATES
from telefate.report.cells import NOT_ESTIMABLE, Table, as_table, interval, number
from telefate.results import Results
from telefate.study.settings import BASELINE

_SEVERITIES = {"error": 0, "warning": 1, "info": 2}
_OTHER_EVIDENCE = ("catch-curve", "life-history")


def answer(summary: pd.DataFrame) -> dict[str, Any]:
    """The headline rates, a row for each scenario and group. Cells point to numbered notes."""
    summary = summary.fillna({"note": "", "method": "", "flag": ""})
    notes = [note for note in summary["note"].unique() if note]
    if summary["note"].nunique() == 1:
        summary["note"] = ""  # a note on every rate needs no pointer
    parameters = [name for name in RATES if name in set(summary["parameter"])]
    rows = []
    for (scenario, group), mine in summary.groupby(["scenario", "group"], sort=False):
        rates = {rate.parameter: _rate(rate, notes) for rate in mine.itertuples()}
        by_method = mine[mine["method"] != ""].groupby("method", sort=False)["parameter"]
        methods = [f"{', '.join(names)}: {method}" for method, names in by_method]
        rows.append({"scenario": scenario, "group": group, "rates": rates, "methods": methods})
    return {
        "parameters": {name: RATES[name] for name in parameters},
        "rows": rows,
        "notes": notes,
        "grouped": set(summary["group"]) != {"all"},
    }


def _rate(row: Any, notes: list[str]) -> dict[str, Any]:
    known = row.flag != "not_estimable" and pd.notna(row.estimate)
    return {
        "estimate": number(row.estimate) if known else "",
        "interval": interval(row.lower, row.upper) if known else "",
        "boundary": row.flag == "boundary",
        "note": notes.index(row.note) + 1 if row.note else None,
    }


def fate_counts(fates: pd.DataFrame, changes: pd.DataFrame) -> dict[str, dict[str, float]]:
    """Fish by scenario and fate. Where a share is drawn, the count is the mean over draws."""
    counts = {}
    baseline = fates.loc[fates["scenario"] == BASELINE, "fate"].value_counts()
    for scenario, mine in fates.groupby("scenario", sort=False):
        count = mine["fate"].value_counts()
        moved = changes[changes["scenario"] == scenario]
        if (moved["chance"] < 1).any():
            gained, lost = (moved.groupby(end)["chance"].sum() for end in ("fate", "baseline"))
            count = baseline.add(gained, fill_value=0).sub(lost, fill_value=0)
        counts[scenario] = {fate: round(float(count.get(fate, 0)), 1) + 0.0 for fate in FATES}
    return counts


def tables(results: Results) -> dict[str, Table]:
    """Every plain table of the page, by the name that the template knows it by."""
    estimates = results.estimates
    other = estimates["method"].isin(_OTHER_EVIDENCE)
    fates = results.fates[results.fates["scenario"] == BASELINE]
    review = fates["review"].astype(bool)
    shown = ["fish", "fate", "date", "rule", "evidence"]
    checks = results.checks.sort_values("severity", key=lambda s: s.map(_SEVERITIES), kind="stable")
    frames = {
        "changes": _changes(results.changes),
        "review": fates.loc[review, [*shown, "review_reason"]],
        "settled": fates.loc[~review, shown],
        "models": _without_one_group(results.models),
        "yearly": _estimates(estimates[~other & (estimates["unit"] == "per year")]),
        "catch_curve": _estimates(estimates[estimates["method"] == "catch-curve"], brief=True),
        "life_history": _estimates(estimates[estimates["method"] == "life-history"], brief=True),
        "exits": results.exits,
        "account": _with_total(_without_zeros(results.account)),
        "checks": checks,
    }
    return {name: as_table(frame) for name, frame in frames.items()}


def _changes(changes: pd.DataFrame) -> pd.DataFrame:
    fish = changes.groupby(["scenario", "baseline", "fate", "chance"], sort=False)["fish"]
    return fish.agg(**{"count": "size", "fish changed": ", ".join}).reset_index()


def _without_one_group(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.drop(columns="group") if set(frame["group"]) <= {"all"} else frame


def _without_zeros(account: pd.DataFrame) -> pd.DataFrame:
    """Drop the reasons for setting a row aside that never applied."""
    always = ("file", "format", "rows", "used", "duplicate", "false")
    return account[[name for name in account if name in always or account[name].any()]]


def _with_total(account: pd.DataFrame) -> pd.DataFrame:
    if len(account) < 2:
        return account
    total = account.select_dtypes("number").sum().to_frame().T.assign(file="all files")
    return pd.concat([total, account])[account.columns]


def _estimates(rows: pd.DataFrame, *, brief: bool = False) -> pd.DataFrame:
    """`brief` is for estimates that owe nothing to the tags, and so to no scenario."""
    unknown = (rows["flag"] == "not_estimable") | rows["estimate"].isna()
    table = _without_one_group(rows[["scenario", "group", "method", "model", "parameter", "label"]])
    table = table.assign(
        estimate=rows["estimate"].map(number).where(~unknown, NOT_ESTIMABLE),
        se=rows["se"].where(~unknown),
        **{"95% interval": list(map(interval, rows["lower"], rows["upper"]))},
        flag=rows["flag"].where(~unknown, ""),
    )
    if brief:
        table = table.drop(columns=["scenario", "method"]).drop_duplicates()
    return table.loc[:, (table.notna() & (table != "")).any()]
