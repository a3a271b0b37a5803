"""Fit the 1966-69 Atlantic menhaden tagging: rerun.py FOLDER [--json].

FOLDER holds releases_effort.csv, recoveries.csv and authors_fit.json. The data are the US National
Marine Fisheries Service's, and the model is that of Liljestrand, Wilberg and Schueller (2019).
"""

import argparse
import json
import os
import sys
import warnings
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pandas as pd

import telefate


def menhaden_model(folder: Path) -> dict:
    """The authors' model, with the magnet efficiencies of the file."""
    authors = json.loads((folder / "authors_fit.json").read_text(encoding="utf-8"))
    table = pd.read_csv(folder / "releases_effort.csv")
    table.attrs["source"] = str(folder / "releases_effort.csv")
    areas = sorted(table["region"].unique().tolist())
    # The authors hold catchability at 0 in a few months and regions that have some effort.
    if by_month := authors.get("fit", {}).get("catchability_by_calendar_month"):
        pairs = zip(table["month"], table["region"], strict=True)
        table["effort"] *= [by_month[str(int(m[5:]))][areas.index(r)] > 0 for m, r in pairs]
    return {
        "areas": areas,
        "releases": table,
        "fishing": table,
        "recoveries": folder / "recoveries.csv",
        "movement": {
            "months": [[month] for month in range(5, 11)],  # October's stands for the winter
            "prior": np.transpose(authors["movement_prior_monthly"]).tolist(),
            "prior_in": {10: np.transpose(authors["movement_prior_winter"]).tolist()},
            "weight": authors["dirichlet_weight"],
        },
        "priors": {
            "tagging_loss": [1 - share for share in authors["tagging_survival_by_region"]],
            "k": authors["negative_binomial_k"],
        },
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--restarts", type=int, default=2)
    options = parser.parse_args()
    warnings.showwarning = lambda message, *_: print(f"Warning: {message}", file=sys.stderr)
    fit = telefate.fit_movement(menhaden_model(options.folder), restarts=options.restarts)
    m = fit.estimates.set_index("parameter").loc["M"]
    document = {
        "objective": fit.objective,
        "m_per_year": m["estimate"],
        "m_se": m["se"],
        "converged": fit.converged,
        "recoveries": fit.account,
        "optima": fit.optima.to_dict("records"),
        "net_movement": fit.net_movement(5).to_dict("records"),
    }
    print(json.dumps(document, indent=2) if options.json else f"{fit}\n\n{fit.net_movement(5)}")


if __name__ == "__main__":
    try:
        main()
    except (telefate.InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
