"""Jiang's (2005) analyses of striped bass, beside the printed values: python rerun.py.

The data are the Maryland Department of Natural Resources', from Tables A.1 and A.2 of
Jiang, H. 2005. Age-dependent tag return models for estimating fishing mortality, natural mortality
and selectivity. PhD dissertation, North Carolina State University.

`returned` is Table A.1 and the two columns after it are Table A.2; they disagree in nine cells, as
printed. Age 8 stands for 8 and older. printed.csv holds the dissertation's estimates, by table.
"""

from pathlib import Path

import pandas as pd

import telefate

HERE = Path(__file__).resolve().parent
FOUR_M = "M(ages=6*breaks=1999)"
ANALYSES = {
    "1.5a": {"model": f"F(breaks=1995*new) {FOUR_M}", "full_age": 6},
    "2.5a age 3": {"model": "F(t) M(.)", "full_age": 6, "ages": (3, 3)},
    "2.5a ages 3-4": {"model": "F(t) M(.)", "full_age": 6, "ages": (3, 4)},
    "2.5a all ages": {"model": "F(t) M(.)", "full_age": 6},
    "3.2a": {"model": "F(t) Fr(t) M(breaks=2000)", "ages": (6, 8)},
    "3.2b": {"model": "F(breaks=1995) Fr(t) M(breaks=2000)", "ages": (6, 8)},
    "3.6a": {"model": f"F(t) Fr(t) {FOUR_M}", "full_age": 6},
    "3.6b": {"model": f"F(breaks=1995) Fr(t) {FOUR_M}", "full_age": 6},
}


def rerun(table: str) -> tuple[telefate.ReturnsFit, pd.DataFrame]:
    """The fit of one of the dissertation's tables, and its estimates beside the printed ones."""
    files = HERE / "striped_bass_releases.csv", HERE / "striped_bass_returns.csv"
    fit = telefate.fit_returns(*files, reporting=0.43, **ANALYSES[table])
    printed = pd.read_csv(HERE / "printed.csv", index_col=["parameter", "label"])
    printed = printed.loc[printed["table"] == table, ["estimate", "se"]].add_prefix("printed_")
    ours = fit.estimates.set_index(["parameter", "label"])
    return fit, printed.join(ours[["estimate", "se", "flag"]])


if __name__ == "__main__":
    for table in ANALYSES:
        fit, rows = rerun(table)
        most = (rows["estimate"] - rows["printed_estimate"]).abs().max()
        print(f"Table {table}: {fit.model}, log-likelihood {fit.log_likelihood:.3f}")
        print(rows.to_string(float_format="{:.3f}".format, na_rep=""))
        print(f"The largest difference is {most:.4f}.\n")
