"""The joint fit of telemetry and tag returns, against simulated truth and each source alone.

    python benchmarks/joint_returns.py [--replicates 300] [--studies 8]

A replicate has 50 transmitters and 1,000 conventional tags put out in each of three years, and a
search each month. A study is simulated ping by ping, with a closed season, and analysed as by
`run`. Conventional tags are simulated fish by fish and month by month, without the models' code.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pandas as pd

from telefate import fit_hightower
from telefate.analysis.methods import JOINT
from telefate.models.tag_returns.fit import fit_data
from telefate.models.tag_returns.joint import Telemetry
from telefate.models.tag_returns.model import Options
from telefate.models.tag_returns.read import read_returns
from telefate.parallel.tasks import map_tasks
from telefate.pipeline import analyse
from telefate.simulate.settings import SimulationSettings
from telefate.simulate.study import simulate_study

F, M, REPORTING, FOUND = [0.3, 0.6, 0.4], 0.25, 0.4, 0.8
TRANSMITTERS, TAGS, FIRST_YEAR = 50, 1000, 2018
TRUTH = {f"F {n}": f for n, f in enumerate(F, 1)} | {"M": M, "lambda": REPORTING}


def deaths(random, released, f_by_month, m):
    """The month in which each fish dies, or the number of months; and whether it is harvested."""
    months, z = np.arange(len(f_by_month)), f_by_month + m / 12
    dies = (random.random((len(released), len(z))) > np.exp(-z)) & (months >= released[:, None])
    month = np.where(dies.any(axis=1), dies.argmax(axis=1), len(z))
    return month, random.random(len(released)) < np.append(f_by_month / z, 0)[month]


def tag_table(random, f_by_month, m):
    released = np.repeat(np.arange(0, len(f_by_month), 12), TAGS)
    month, is_harvested = deaths(random, released, f_by_month, m)
    is_reported = is_harvested & (random.random(len(month)) < REPORTING)
    years = np.arange(len(f_by_month) // 12)
    table = pd.crosstab(released[is_reported] // 12, month[is_reported] // 12)
    table = table.reindex(index=years, columns=years, fill_value=0)
    table = table.set_axis(FIRST_YEAR + years, axis="columns")
    return table.assign(release_year=FIRST_YEAR + years, tagged=TAGS)


def histories(random, f_by_month):
    released = np.repeat(np.arange(0, len(f_by_month), 12), TRANSMITTERS)
    month, is_harvested = (a[:, None] for a in deaths(random, released, f_by_month, M))
    since = np.arange(len(f_by_month) + 1) - released[:, None]
    is_alive = np.arange(len(f_by_month) + 1) <= month
    is_found = (random.random(since.shape) < FOUND) & (since > 0)
    found_dead = is_found & ~is_alive & ~is_harvested
    marks = np.where((is_found & is_alive) | (since == 0), "1", "0")
    marks[found_dead & (found_dead.cumsum(axis=1) == 1)] = "D"
    return ["".join(row) for row in marks]


def values(fit, per_year=1):
    """From the optimum, since `estimates` withholds the values that are poorly determined."""
    optimum = fit._optimum
    cells = optimum.values(optimum.beta[:, None])
    found = {f"F {n + 1}": cells["F"][0, n * per_year, 0] * per_year for n in range(len(F))}
    found["M"] = cells["M"][0, 0, 0] * per_year
    if "lambda" in cells:
        found["lambda"] = cells["lambda"][0, 0, 0]
    return found if fit.converged else dict.fromkeys(found, np.nan)


def one_replicate(seed):
    random, f_by_month = np.random.default_rng(seed), np.repeat(F, 12) / 12
    model = "F(breaks=13,25) M(.) p(.)"
    heard = fit_hightower(histories(random, f_by_month), model, form="persistent", restarts=0)
    data = read_returns(tag_table(random, f_by_month, M))
    placed = Telemetry(heard, FIRST_YEAR + np.arange(len(f_by_month)) // 12, per_year=12)
    alone, joint = (fit_data(data, "F(t) M(.)", Options(), t, restarts=0) for t in (None, placed))
    fits = {"telemetry": values(heard, 12), "returns": values(alone), "joint": values(joint)}
    return pd.DataFrame(fits).unstack()


def one_study(seed):
    """Each estimate of the joint fit over the truth, and whether its interval covers that."""
    world = SimulationSettings(download_days=9999)
    is_open = np.isin(np.arange(24) % 12 + 1, world.open_months)
    f_by_month = world.f_per_yr * is_open / len(world.open_months)
    tags = tag_table(np.random.default_rng([1, seed]), f_by_month, world.m_per_yr)
    with tempfile.TemporaryDirectory() as scratch:
        simulate_study(scratch, world, seed)
        tags.to_csv(Path(scratch, "anchor_tags.csv"), index=False)
        with Path(scratch, "study.toml").open("a", encoding="utf-8") as file:
            file.write('\n[returns]\nreleases = "anchor_tags.csv"\nmodel = "F(.) M(.)"\n')
        rows = analyse(scratch).estimates
    true = pd.Series({"F": world.f_per_yr, "M": world.m_per_yr, "lambda": REPORTING})
    rows = rows[rows["method"] == JOINT].set_index("parameter").loc[true.index]
    covered = true.between(rows["lower"], rows["upper"])
    return pd.DataFrame({"bias": rows["estimate"] / true - 1, "covered": covered})


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=300)
    parser.add_argument("--studies", type=int, default=8)
    options = parser.parse_args()
    rows = pd.DataFrame(map_tasks(one_replicate, range(options.replicates)))
    summary = rows.agg(["mean", "std", "count"]).T.dropna()
    true = summary.index.get_level_values(1).map(TRUTH).to_numpy()
    summary["bias"] = summary["mean"] / true - 1
    summary["bias_se"] = summary["std"] / np.sqrt(summary["count"]) / true
    print(summary.round(3).to_string(), end="\n\n", flush=True)
    if options.studies:
        studies = pd.concat(map_tasks(one_study, range(options.studies))).groupby(level=0)
        by_study = studies.agg(
            bias=("bias", "mean"), bias_se=("bias", "sem"), covered=("covered", "sum")
        )
        print(by_study.round(3).to_string())
    is_best = summary["std"].unstack().idxmin() == "joint"
    return int(not (is_best.all() and (summary.loc["joint", "bias"].abs() < 0.05).all()))


if __name__ == "__main__":
    sys.exit(main())
