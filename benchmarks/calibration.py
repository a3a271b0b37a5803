"""Fates and headline rates against simulated truth, from raw downloads through the whole pipeline.

    python benchmarks/calibration.py [--studies 50] [--fish 300] [CASE ...]

Exits with 1 if, in one of the two main cases, under 97% of the fates that the data
can settle are right, or mean F or M is over 10% from the truth.
"""

import argparse
import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pandas as pd

from telefate.pipeline import analyse
from telefate.simulate.design import Design
from telefate.simulate.study import simulate_study

MAIN_CASES = ("p=0.99", "p=0.75")
CASES = {
    "p=0.99": {"monthly_p": 0.99},
    "p=0.75": {"monthly_p": 0.75},
    "quarterly searches": {"search_every_days": 91},
    "searches find half": {"dead_find_chance": 0.5},
    "frequent trips": {"trips_per_yr": 2.0, "exit_visit_share": 0.2},
    "reward": {"search_every_days": None, "reporting_rate": 1.0},
    "receivers only": {"search_every_days": None, "reporting_rate": 0.0},
}


def one_study(case: str, n_fish: int, seed: int) -> list[dict]:
    design = Design(n_fish=n_fish, **CASES[case])
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "study"
        truth = simulate_study(folder, design, seed).set_index("fish")
        if case == "reward":
            use_reward_rules(folder / "study.toml")
        _, results = analyse(folder, headline_only=True)
    fates = results.fates.set_index("fish")["fate"]
    settled = truth[truth["settled"]]
    right = (fates[settled.index] == settled["fate"]).mean()
    f, m = design.f_per_yr, design.m_per_yr
    rates = results.summary.set_index("parameter")
    return [
        {
            "case": case,
            "parameter": name,
            "fates_right": right,
            "bias": rates["estimate"][name] / true - 1,
            "covered": rates["lower"][name] <= true <= rates["upper"][name],
        }
        for name, true in {"F": f, "M": m, "Z": f + m}.items()
        if pd.notna(rates["estimate"][name])
    ]


def use_reward_rules(path: Path) -> None:
    text = path.read_text(encoding="utf-8")
    path.write_text(text.replace('use = "hightower"', 'use = "reward"'), encoding="utf-8")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    parser.add_argument("--studies", type=int, default=50)
    parser.add_argument("--fish", type=int, default=300)
    options = parser.parse_args()
    jobs = [(c, options.fish, seed) for c in options.cases for seed in range(options.studies)]
    with ProcessPoolExecutor() as pool:
        rows = [row for study in pool.map(one_study, *zip(*jobs, strict=True)) for row in study]
    table = (
        pd.DataFrame(rows)
        .groupby(["case", "parameter"], sort=False)
        .agg(
            studies=("bias", "size"),
            fates_right=("fates_right", "mean"),
            bias=("bias", "mean"),
            bias_se=("bias", "sem"),
            coverage=("covered", "mean"),
        )
    )
    print(table.to_string(float_format="{:.1%}".format))
    main_cases = table[table.index.isin(MAIN_CASES, level="case")]
    return int((main_cases["fates_right"] < 0.97).any() or (main_cases["bias"].abs() > 0.1).any())


if __name__ == "__main__":
    sys.exit(main())
