"""Simulate recoveries of Stewart's releases, and fit them: simulate.py [--seed N] [--nuts].

The simulation is written out here month by month, and shares no code with the model.
"""

import argparse
import os
import tomllib
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pandas as pd

import telefate

HERE = Path(__file__).resolve().parent
MODEL = tomllib.loads((HERE / "model.toml").read_text(encoding="utf-8"))
TRUTH = {"north": 0.02, "south": 0.04, "F_median": 0.3, "tag_loss": 0.5, "reporting": 0.6, "k": 2.0}


def expected_recoveries(release: pd.Series, f_per_yr: float) -> pd.Series:
    """By time and area, as far as the release's resolution tells them apart."""
    areas = np.array(MODEL["areas"])
    moves = TRUTH["north"] * np.eye(len(areas), k=1) + TRUTH["south"] * np.eye(len(areas), k=-1)
    moves += np.diag(1 - moves.sum(axis=1))
    z_per_yr = f_per_yr + MODEL["priors"]["M"] + TRUTH["tag_loss"]
    alive, rows = release["released"] * (areas == release["area"]), []
    places = areas
    if release["resolution"] == 4:
        places = np.where(areas == release["area"], "inside", "outside")
    for month in pd.period_range(release["time"], f"{release['last']}-12", freq="M"):
        lost = alive * (1 - np.exp(-z_per_yr / 12))
        if str(month) != release["time"]:
            time = {1: str(month), 2: str(month.month)}.get(release["resolution"], "")
            found = lost * f_per_yr / z_per_yr * TRUTH["reporting"]
            rows += [(time, place, n) for place, n in zip(places, found, strict=True)]
        alive = (alive - lost) @ moves
    table = pd.DataFrame(rows, columns=["time", "area", "recovered"])
    return table.groupby(["time", "area"])["recovered"].sum()


def simulated_model(seed: int) -> dict:
    """The model file's keys, with a new table of simulated recoveries."""
    random, releases, tables = np.random.default_rng(seed), pd.read_csv(HERE / "releases.csv"), []
    for _, release in releases.iterrows():
        f_per_yr = TRUTH["F_median"] * random.lognormal(0, MODEL["priors"]["F_sd"])
        mean, k = expected_recoveries(release, f_per_yr), TRUTH["k"]
        # Negative binomial counts have no ceiling, but a release has.
        while (counts := random.negative_binomial(k, k / (k + mean))).sum() > release["released"]:
            pass
        table = mean.reset_index().assign(release=release["release"], recovered=counts)
        tables.append(table.loc[counts > 0, ["release", "time", "area", "recovered"]])
    return MODEL | {"releases": releases, "recoveries": pd.concat(tables, ignore_index=True)}


def beside_truth(estimates: pd.DataFrame) -> pd.DataFrame:
    table = estimates.assign(truth=estimates["parameter"].map(TRUTH)).dropna(subset="truth")
    return table.assign(covered=table["truth"].between(table["lower"], table["upper"]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--nuts", action="store_true", help="the full posterior, and PSIS-LOO")
    options = parser.parse_args()
    model = simulated_model(options.seed)
    fit = telefate.fit_movement(model)
    print(f"{fit.account['fitted']:,} simulated recoveries")
    estimates = (fit.sample() if options.nuts else fit).estimates
    print(beside_truth(estimates).to_string(index=False, float_format="{:.4f}".format))
    short = {"restarts": 0, "chains": 2, "warmup": 75, "draws": 100}
    table = telefate.compare_movement(model, quick=not options.nuts, **short)
    print(table.to_string(index=False, float_format="{:.2f}".format))


if __name__ == "__main__":
    main()
