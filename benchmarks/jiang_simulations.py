"""Jiang's (2005) simulations again: Tables 1.1 to 1.3, and 2.3, whose last block repeats 1.1.

    python benchmarks/jiang_simulations.py [--replicates 500] [--keep FILE]

jiang_simulations.csv holds the printed means and SDs. A difference is given in units of its Monte
Carlo error, z, which counts both sets of replicates and the rounding. Jiang's program, SURVIV,
held every parameter within 0 and 1, so a replicate with a rate above 1 is also fitted so bounded.
"""

import argparse
import os
import sys
from dataclasses import replace
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pandas as pd

from telefate.likelihood.engine import maximise
from telefate.likelihood.parameters import split
from telefate.models.tag_returns.data import RETURNED, TagReturns
from telefate.models.tag_returns.model import Options, build_model
from telefate.models.tag_returns.simulation import simulate_counts
from telefate.parallel.tasks import map_tasks

CASE = ["table", "fishery", "ages", "tagged", "years", "lambda"]
F = np.array([0.2, 0.5, 0.3, 0.4, 0.6, 0.3, 0.4])
F_NEW = np.array([0.2, 0.6, 0.4, 0.5, 0.7, np.nan, np.nan])
SEL, M, REPORTING = [0.6, 0.7, 0.9], 0.2, 0.3
PLANTED, PRINTED_REPLICATES, ROUNDING_SD = 50, 500, 0.001 / np.sqrt(12)


def design(fishery, n_ages, tagged, n_years, reporting):
    """The model of five years of releases, and its true values."""
    index = pd.MultiIndex.from_product([range(1, 6), range(1, n_ages + 1)])
    cohorts = index.to_frame(index=False, name=["release_year", "age"])
    cohorts = cohorts.assign(tagged=tagged, high_reward=False)
    counts = {RETURNED: np.zeros((len(cohorts), n_years))}
    data = TagReturns(cohorts, np.arange(1, n_years + 1), counts)
    options = Options(
        REPORTING if reporting == "known" else None,
        full_age=4,
        fishery_length=float(fishery != "pulse"),
    )
    is_unmixed = fishery == "unmixed"
    f = np.where(is_unmixed & (data.years_out == 0), F_NEW[:n_years], F[:n_years])
    truth = {"F": f, "M": M, "lambda": REPORTING, "Sel": np.interp(data.ages, [1, 2, 3], SEL)}
    return build_model(data, "F(t*new) M(.)" if is_unmixed else "F(t) M(.)", options), truth


def fitted(model):
    """The estimates, or NaN without convergence. No errors are needed."""
    optimum = maximise(*model.likelihood(), model.starts())
    values = [p.shown(beta)[:, 0] for p, beta in split(model.parameters, optimum.beta[:, None])]
    return np.concatenate(values) * (1 if optimum.converged else np.nan)


def one_case(task):
    seed, case, replicates = task
    model, truth = design(*case[1:])
    random, free, bounded = np.random.default_rng(seed), [], []
    shares = [replace(p, kind="probability") for p in model.parameters]
    for _ in range(replicates):
        drawn = model.with_counts(simulate_counts(model, truth, random))
        if case[-1] == "planted":
            trial = {"year": np.nan, "planted": PLANTED}
            trial["returned"] = random.binomial(PLANTED, REPORTING)
            drawn = replace(drawn, options=replace(drawn.options, planted=pd.DataFrame([trial])))
        free.append(fitted(drawn))
        bounded.append(
            free[-1] if free[-1].max() <= 1 else fitted(replace(drawn, parameters=shares))
        )
    names = [(p.name, label) for p in model.parameters for label in p.labels]
    columns = pd.MultiIndex.from_tuples(names, names=["parameter", "label"])
    tables = []
    for rates, values in (("free", free), ("up to 1", bounded)):
        values = pd.DataFrame(values, columns=columns)
        summary = values.agg(["mean", "std", "kurt", "count"]).T.add_prefix("our_").reset_index()
        tables.append(summary.assign(rates=rates, **dict(zip(CASE, case, strict=True))))
    return pd.concat(tables)


def with_z(rows):
    """The variance of an SD depends on the kurtosis, for which ours stands in for Jiang's."""
    per_variance = rows["our_std"] ** 2 / rows["our_count"] + rows["sd"] ** 2 / PRINTED_REPLICATES
    errors = np.sqrt(per_variance), np.sqrt(per_variance * (rows["our_kurt"] + 2) / 4)
    return rows.assign(
        z_mean=(rows["our_mean"] - rows["mean"]) / np.hypot(errors[0], ROUNDING_SD),
        z_sd=(rows["our_std"] - rows["sd"]) / np.hypot(errors[1], ROUNDING_SD),
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=PRINTED_REPLICATES)
    parser.add_argument("--keep", type=Path, help="Write every comparison to this CSV file.")
    options = parser.parse_args()
    printed = pd.read_csv(Path(__file__).with_suffix(".csv"), dtype={"table": str})
    cases = printed[CASE].drop_duplicates().itertuples(index=False, name=None)
    tasks = [(seed, case, options.replicates) for seed, case in enumerate(cases)]
    rows = with_z(printed.merge(pd.concat(map_tasks(one_case, tasks))))
    assert len(rows) == 2 * len(printed)
    if options.keep:
        rows.to_csv(options.keep, index=False)
    z = rows.melt(["rates", "table"], ["z_mean", "z_sd"], "of").assign(z=lambda t: t["value"].abs())
    summary = z.groupby(["rates", "table", "of"])["z"].agg(
        values="size",
        within_2=lambda z: (z < 2).sum(),
        within_3=lambda z: (z < 3).sum(),
        most="max",
    )
    print(summary.round(1).to_string(), end="\n\n")
    far = rows[rows[["z_mean", "z_sd"]].abs().max(axis=1) >= 3].sort_values(["rates", *CASE])
    print(far.drop(columns=["our_kurt", "our_count"]).round(3).to_string(index=False))
    n_fitted = rows[rows["rates"] == "free"].groupby(CASE)["our_count"].first()
    print(f"{(options.replicates - n_fitted).sum():.0f} fits did not converge.")
    return int((z.loc[z["rates"] == "up to 1", "z"] < 3).mean() < 0.98)


if __name__ == "__main__":
    sys.exit(main())
