"""Pool the errors of Liljestrand's scenarios, and take her even effort apart: compare.py [N].

N is the number of simulated studies of each of the 12 scenarios.
"""

import os
import sys
import tomllib
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pandas as pd

import telefate

HERE = Path(__file__).parent
OUT = HERE / "results-plan"


def pooled(table: pd.DataFrame) -> pd.DataFrame:
    """The RMSE over all 96 moves, as in her equation 8, and how M fares."""
    moves = table[table["parameter"] == "move"]
    is_winter = moves["label"].str.endswith("month 10")

    def rmse(rows: pd.DataFrame) -> pd.Series:
        return (rows["rmse"] ** 2).groupby(rows["design"], sort=False).mean(skipna=False) ** 0.5

    m = table[table["parameter"] == "M"].set_index("design")
    return m[["n_tags", "n_effort", "failed"]].assign(
        moves=rmse(moves),
        summer=rmse(moves[~is_winter]),
        winter=rmse(moves[is_winter]),
        M=m["estimate"],
        M_rmse=m["rmse"],
    )


def one_change_at_a_time() -> dict:
    """Her base scenario, with each part of her even effort or even releases by itself."""
    plan = tomllib.loads((HERE / "plan.toml").read_text(encoding="utf-8"))
    levels = plan.pop("grid")["effort_spread"]
    effort = pd.read_csv(HERE / "effort.csv")
    total, releases = effort["effort"].sum(), pd.read_csv(HERE / "releases.csv")
    base = levels["real"] | {"fishing": effort, "releases": releases}
    each_month = effort.groupby("region")["effort"].transform("mean")
    each_cell = round(releases["released"].sum() / 168)
    hers = {
        "her total effort": {"scale_effort": 8400 / total},
        "her catchability": {"truth": levels["even"]["truth"]},
        "her efficiency": {"efficiency": levels["even"]["efficiency"]},
    }
    changes = {
        "base": {},
        "even releases, same total": {"releases": None, "tags": each_cell, "release_every": 1},
        **hers,
        "those three together": {key: v for own in hers.values() for key, v in own.items()},
        "effort even over months": {"fishing": effort.assign(effort=each_month)},
        "effort even over months and regions": {"fishing": effort.assign(effort=total / 168)},
    }
    return plan | {"design": [base | own | {"name": name} for name, own in changes.items()]}


if __name__ == "__main__":
    tables = {"The parts, by expected information": telefate.design(one_change_at_a_time(), OUT)}
    for n in (0, *map(int, sys.argv[1:2])):
        title = f"{n} simulated studies" if n else "expected information"
        tables[f"The scenarios, by {title}"] = telefate.design(
            HERE / "plan.toml", OUT, replicates=n
        )
    for title, table in tables.items():
        print(title, pooled(table).round(4).to_string(), sep="\n", end="\n\n")
