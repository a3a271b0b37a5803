"""Yearly movement of sablefish, beside the authors': rerun.py FOLDER.

FOLDER holds releases.csv, recoveries.csv, fishing_rates.csv and authors_movement.csv. The tags are
from US and Canadian agencies, as compiled and analysed by L. A. Rogers and co-authors.
"""

import sys
from pathlib import Path

import pandas as pd

import telefate


def near(mean: float, weight: float = 200) -> dict:
    return {"beta": [mean * weight, (1 - mean) * weight]}


def sablefish_model(folder: Path) -> dict:
    """The priors' means are the authors'. Their spreads were not published with these files."""
    return {
        "areas": ["AK", "BC", "CC"],
        "step": "quarter",
        "releases": folder / "releases.csv",
        "recoveries": folder / "recoveries.csv",
        "fishing": folder / "fishing_rates.csv",
        "end": "2017",
        "first_step": 1,
        "last_step": 11,
        "movement": {"kind": "neighbours"},
        "priors": {
            "M": {"lognormal": [0.1, 0.1]},
            "tag_loss": 0.02,
            "tagging_loss": 0.1,
            "reporting": [near(0.4), near(0.5), near(0.3)],
        },
    }


def compare(folder: Path, model: dict) -> pd.DataFrame:
    ours = telefate.fit_movement(model, restarts=0).net_movement()
    theirs = pd.read_csv(folder / "authors_movement.csv", index_col=["from_region", "to_region"])
    table = ours.join(theirs["annual_rate"].rename("authors"), on=["from_area", "to_area"])
    return table.drop(columns="flag").assign(difference=table["estimate"] - table["authors"])


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    print(compare(folder, sablefish_model(folder)).round(3).to_string(index=False))
