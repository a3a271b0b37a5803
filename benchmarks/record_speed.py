"""The time and memory of the record model's fit, by fish and by months, on simulated lakes.

    python benchmarks/record_speed.py [--released PYTHON]

`--released` names a Python that has the first release (commit cc0e130) installed. Its whole run of
the study of 300 fish over three years is then timed too. Times are the processor's. Exits with 1 if
the fit takes a third of that run, or if the largest study costs twice the smallest's per cell.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from datetime import date, timedelta
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pandas as pd

from telefate import TelefateWarning, simulate_lake
from telefate.analysis.estimate import analyses_of
from telefate.analysis.records.fitting import fit_draws
from telefate.pipeline import judge

START = date(2020, 2, 1)
TARGET = (300, 3)
SIZES = [(150, 3), TARGET, (1200, 3), (300, 6)]  # fish, years


def fit(judged):
    """From the fates and detections in hand, to the fit with its errors."""
    baseline = analyses_of(judged.observations, judged.scenarios)[0]
    return fit_draws(baseline.draws())[0]


def write_study(folder: Path, fish: int, years: int) -> Path:
    settings = {"end": START + timedelta(365 * years), "battery_days": 365 * years + 100}
    simulate_lake(folder, fish=fish, settings=settings)
    return folder


def measure(folder: Path, fish: int, years: int) -> dict[str, float]:
    judged = judge(write_study(folder, fish, years))
    began = time.process_time()
    n_cells = len(fit(judged).fit.model.records.period)
    seconds = time.process_time() - began
    tracemalloc.start()
    fit(judged)
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return {"fish": fish, "years": years, "fish_months": n_cells, "s": seconds, "mb": peak_mb}


def seconds_of_run(python: str, folder: Path) -> float:
    before = os.times()
    command = [python, "-m", "telefate", "run", str(folder)]
    subprocess.run(command, check=True, capture_output=True, cwd=folder)
    after = os.times()
    return sum(after[2:4]) - sum(before[2:4])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--released", metavar="PYTHON")
    options = parser.parse_args()
    warnings.simplefilter("ignore", TelefateWarning)
    with tempfile.TemporaryDirectory() as scratch:
        table = pd.DataFrame(measure(Path(scratch) / str(size), *size) for size in SIZES)
        table["ms_per_fish_month"] = 1000 * table["s"] / table["fish_months"]
        table["kb_per_fish_month"] = 1000 * table["mb"] / table["fish_months"]
        print(table.round(2).to_string(index=False))
        per_cell = table.sort_values("fish_months")[["ms_per_fish_month", "kb_per_fish_month"]]
        is_missed = (per_cell.iloc[-1] > 2 * per_cell.iloc[0]).any()
        if options.released:
            folder = write_study(Path(scratch) / "released", *TARGET)
            whole_s = seconds_of_run(options.released, folder)
            ratio = table["s"][SIZES.index(TARGET)] / whole_s
            print(f"The release's whole run takes {whole_s:.1f} s; the fit, {ratio:.2f} of that.")
            is_missed |= ratio >= 1 / 3
    return int(is_missed)


if __name__ == "__main__":
    sys.exit(main())
