"""How often intervals hold the simulated English sole's movement: movement_coverage.py [SEEDS].

Each seed is fitted at the mode. The first is also sampled by NUTS.
"""

import os
import runpy
import sys
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pandas as pd

import telefate

EXAMPLE = Path(__file__).resolve().parents[1] / "examples" / "english_sole" / "simulate.py"


def main(n_seeds: int) -> None:
    sole = runpy.run_path(str(EXAMPLE))
    fits = [telefate.fit_movement(sole["simulated_model"](s), restarts=0) for s in range(n_seeds)]
    print(f"{sum(fit.converged for fit in fits)} of {n_seeds} fits converged")
    rows = pd.concat([sole["beside_truth"](fit.estimates) for fit in fits])
    table = rows.groupby(["parameter", "label"]).agg(
        truth=("truth", "first"),
        mean=("estimate", "mean"),
        spread=("estimate", "std"),
        mean_se=("se", "mean"),
        covered=("covered", "sum"),
    )
    print(table.to_string(float_format="{:.4f}".format), flush=True)
    posterior = fits[0].sample(draws=500, warmup=200)
    print(f"NUTS, with {posterior.divergences} divergences")
    print(sole["beside_truth"](posterior.estimates).to_string(float_format="{:.4f}".format))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 60)
