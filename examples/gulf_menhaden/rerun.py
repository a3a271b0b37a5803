"""Rerun Ahrenholz (1981), and print telefate's values beside the printed ones."""

from pathlib import Path

import pandas as pd

import telefate

HERE = Path(__file__).parent


def adults() -> dict[str, pd.DataFrame]:
    fit = telefate.recovery_regression(
        HERE / "adults.csv",
        tag_loss=0.2,
        years=3,
        leave_out=[1970],
        type_c=["Western 1969", "Eastern"],
        across_tag_loss=[0.1, 0.15, 0.2, 0.25, 0.3],
    )
    across, pooled = fit.across_tag_loss, fit.estimates.query("label == 'pooled'")
    limits = pooled[["parameter", "estimate", "lower", "upper"]].melt("parameter", var_name="label")
    plain = [
        telefate.recovery_regression(
            HERE / "adults.csv", tag_loss=0.2, leave_out=unused, weighted=False
        )
        .estimates.query("label == 'mean'")
        .assign(label=label)
        for label, unused in {"without 1970": [1970], "with 1970": []}.items()
    ]
    return {
        "Table 5": fit.estimates,
        "Table 6": across.assign(label=across["tag_loss"].map("{:.0%} loss".format)),
        "Table 7": limits.rename(columns={"value": "estimate"}),
        "Plain regressions": pd.concat(plain),
    }


def taggers() -> dict[str, pd.DataFrame]:
    """Start from the numbers tagged in 1969 before they were corrected."""
    paired = pd.read_csv(HERE / "taggers.csv")
    tagged = paired.groupby("area")["tagged"].sum()
    tagged["Western"] += 2500  # by tagger A, working alone
    releases = pd.read_csv(HERE / "adults.csv").query("release_year == 1969")
    releases = releases.assign(tagged=releases["area"].map(tagged))
    fit = telefate.recovery_regression(releases, taggers=paired, tag_loss=0.2, years=3)
    tests = fit.taggers.query("tagger == 'B'")
    return {
        "Table 2": tests.assign(parameter="chi_square", estimate=tests["chi_square"]),
        "Table 3": fit.groups.assign(parameter="tagged", estimate=fit.groups["tagged"]),
    }


def juveniles() -> dict[str, pd.DataFrame]:
    """Take M and u as printed, so that differences among the adults do not carry over."""
    table = telefate.sequential_analysis(
        HERE / "juveniles.csv", m_per_yr=1.0935, terminal_u=0.456, delay_yr=0.67
    )
    return {"Table 8": table, "Table 9": table}


def compare() -> pd.DataFrame:
    ours = pd.concat(taggers() | adults() | juveniles(), names=["table"]).reset_index("table")
    keys = ["table", "parameter", "label"]
    both = pd.read_csv(HERE / "printed.csv").merge(ours[[*keys, "estimate", "flag"]], "left", keys)
    both.insert(5, "difference", both["estimate"] - both["printed"])
    return both.fillna({"flag": ""})


if __name__ == "__main__":
    for title, rows in compare().groupby("table", sort=False):
        print(title, rows.drop(columns="table").round(4).to_string(index=False), "", sep="\n")
