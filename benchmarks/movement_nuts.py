"""NUTS on the real Atlantic menhaden recoveries: movement_nuts.py FOLDER [--draws N].

FOLDER is as for examples/atlantic_menhaden/rerun.py. M must reach an R-hat under 1.01 and 400
effective draws. Times include compiling.
"""

import argparse
import os
import runpy
import sys
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import telefate

EXAMPLE = Path(__file__).resolve().parents[1] / "examples" / "atlantic_menhaden" / "rerun.py"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--draws", type=int, default=1000)
    options = parser.parse_args()
    fit = telefate.fit_movement(runpy.run_path(str(EXAMPLE))["menhaden_model"](options.folder))
    cpu_s, wall_s = time.process_time(), time.perf_counter()
    posterior = fit.sample(draws=options.draws)
    cpu_s, wall_s = time.process_time() - cpu_s, time.perf_counter() - wall_s
    print(f"{cpu_s:.0f} s of processor, {wall_s:.0f} s in all; {posterior.divergences} divergences")
    rows = posterior.estimates.assign(mode=fit.estimates["estimate"])
    m = rows[rows["parameter"] == "M"]
    print(m.to_string(index=False))
    print(f"Of {len(rows)} values, {(rows['r_hat'] >= 1.01).sum()} have an R-hat of 1.01 or more:")
    print(rows.nlargest(8, "r_hat").to_string(index=False))
    print(posterior.predictive_checks.query("check != 'release'").to_string(index=False))
    sys.exit(0 if m["r_hat"].item() < 1.01 and m["ess"].item() >= 400 else "M missed its target.")


if __name__ == "__main__":
    main()
