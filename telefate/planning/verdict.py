"""Which designs meet the target, and which of those is the smallest."""

from collections.abc import Mapping

import pandas as pd

from telefate.problems import InputError, listed, suggest

_MOST_FAILED = 0.05
_SLIM = 0.9  # small studies do somewhat worse than the information says


def value_names(table: pd.DataFrame) -> pd.Series:
    return table["parameter"] + "(" + table["label"] + ")"


def with_targets(table: pd.DataFrame, targets: Mapping[str, float]) -> pd.DataFrame:
    """The RMSE and the error that fits report must both be within the target's share of the truth.

    The first keeps a biased design from passing, and the second one that rests on a lucky prior.
    """
    known = [*table["parameter"].unique(), *value_names(table).unique()]
    if wrong := [name for name in targets if name not in known]:
        raise InputError(
            f"{wrong[0]} is estimated in no design. {suggest(wrong[0], known)}", setting="[target]"
        )
    target = value_names(table).map(targets).fillna(table["parameter"].map(targets)).astype(float)
    is_close = table[["rmse", "reported_se"]].le(target * table["truth"], axis=0).all(axis=1)
    is_sure = table["failed"].fillna(0) <= _MOST_FAILED * table["replicates"]
    meets = (is_close & is_sure & table["_is_estimable"]).astype("boolean")
    return table.assign(target=target, meets_target=meets.where(target.notna()))


def sentences(table: pd.DataFrame) -> list[str]:
    """What the table of `evaluate_plan` comes to: an answer for each set of true values."""
    verdicts = []
    aimed = table[table["target"].notna()]
    for assuming, rows in aimed.groupby("assuming", sort=False):
        answer = _answer(rows)
        verdicts.append(f"If {assuming}: {answer}" if assuming else answer[0].upper() + answer[1:])
    if len(lost := table[~table["_is_estimable"]]):
        verdicts.append(f"{_share(lost, table)} cannot estimate {_listed(value_names(lost))}.")
    asked = aimed if len(aimed) else table
    if len(rough := asked[asked["_needs_simulation"]]):
        verdicts.append(
            f"{_share(rough, table)} need simulation for {_listed(value_names(rough))}; the notes "
            "say why. Add --replicates 500."
        )
    if len(failed := table[(table["failed"].fillna(0) > 0) & table["_is_estimable"]]):
        verdicts.append(
            f"{_share(failed, table)} had failed fits, up to {failed['failed'].max()} of "
            f"{failed['replicates'].max()}. The other figures describe the fits that worked."
        )
    return verdicts


def _answer(rows: pd.DataFrame) -> str:
    sizes = [name for name in rows if name.startswith("n_")]
    excess = rows[["rmse", "reported_se"]].max(axis=1) / rows["truth"] / rows["target"]
    rows = rows.assign(excess=excess.fillna(float("inf")))
    rows = rows.sort_values("excess", ascending=False, kind="stable")
    # A design that takes a targeted parameter as known does not estimate it.
    by_design = rows.groupby("design")
    meets = by_design["meets_target"].transform("all").astype(bool)
    meets &= by_design["parameter"].transform("nunique") == rows["parameter"].nunique()
    worst = rows.assign(meets=meets).drop_duplicates("design")
    has_cost = "cost" in rows
    order = ["cost", *sizes] if has_cost else sizes
    passing = worst[worst["meets"]].sort_values([*order, "excess"], kind="stable")
    best = (passing if len(passing) else worst.sort_values("excess", kind="stable")).iloc[0]
    if not len(passing) and best["excess"] == float("inf"):
        return "no design meets the target, or gives an error for all that it names."
    size = ", ".join(
        f"{best[name]:,.0f} {name[2:].replace('_', '-')}" for name in sizes if best[name]
    )
    if has_cost:
        size += f"; cost {best['cost']:,.0f}"
    error = best["excess"] * best["target"]
    found = (
        f"{best['design']} ({size}), with an error of {error:.1%} in "
        f"{best['parameter']}({best['label']}) against {best['target']:.1%}."
    )
    if not len(passing):
        return f"no design meets the target. The nearest is {found}"
    best_rows = rows[rows["design"] == best["design"]]
    if best_rows["_needs_simulation"].any():
        found += " Check this by simulation."
    elif not best["replicates"] and best["excess"] > _SLIM:
        found += " The margin is slim, so check it by simulation."
    elif (
        best_rows["rmse"] + 2 * best_rows["rmse_mcse"] > best_rows["target"] * best_rows["truth"]
    ).any():
        found += " The margin is within the Monte Carlo error."
    kind = "cheapest" if has_cost else "smallest"
    return f"the {kind} design that meets the target is {found}"


def _share(rows: pd.DataFrame, table: pd.DataFrame) -> str:
    return f"{rows['design'].nunique()} of {table['design'].nunique()} designs"


def _listed(names: pd.Series) -> str:
    return listed(list(names.unique()), 4)
