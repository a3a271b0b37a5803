"""`telefate run` on 10 and 100 million simulated detections, and after one more download.

    python benchmarks/scale.py [--millions 10 100] [--folder DIR]

Needs 6 GB of disk, and Linux or macOS to measure memory. Exits with 1 if the larger study takes
over 2 GB, over 1.3 times the smaller one's time per row, or over a tenth of its time again.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

FISH, RECEIVERS, ROWS_PER_FILE, PINGS_PER_VISIT, DAYS = 200, 40, 50_000, 200, 730
START = np.datetime64("2020-01-01", "s")
HEADER = (
    "Date and Time (UTC),Receiver,Transmitter,Transmitter Name,Transmitter Serial,Sensor Value,"
    "Sensor Unit,Station Name,Latitude,Longitude\n"
)


def write_tables(folder: Path, n_fish: int) -> None:
    """A study of two years and `RECEIVERS` stations, with no logs yet."""
    (folder / "downloads").mkdir(parents=True)
    tables = {
        "study.toml": ["[study]", "start = 2020-01-01", "end = 2021-12-30"],
        "tags.csv": ["fish,transmitter,released"]
        + [f"F{n},A69-1601-{n},2020-01-01" for n in range(n_fish)],
        "stations.csv": ["station,receiver,latitude,longitude"]
        + [
            f"S{n},VR2W-1000{n:02},{27 + n // 8 / 100},{n % 8 / 100 - 82}" for n in range(RECEIVERS)
        ],
    }
    for name, lines in tables.items():
        (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")


def write_study(folder: Path, rows: int) -> None:
    """Fish visit receivers at random for 200 pings, 30 to 90 s apart, until they die (Z 0.3)."""
    random = np.random.default_rng(1)
    write_tables(folder, FISH)
    slot_s = PINGS_PER_VISIT * 75
    lives = np.minimum(random.exponential(365 / 0.3, FISH), DAYS) * 86_400 // slot_s
    slots = np.argwhere(np.arange(lives.max()) < lives[:, None])
    visits = random.choice(slots, rows // PINGS_PER_VISIT, replace=False)
    tags = pa.array([f"A69-1601-{n}" for n in range(FISH)])
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    for receiver, its_visits in enumerate(np.array_split(visits, RECEIVERS)):
        gaps_s = random.integers(30, 91, (len(its_visits), PINGS_PER_VISIT))
        seconds = (its_visits[:, 1:] * slot_s + gaps_s.cumsum(axis=1)).ravel()
        downloads = np.array_split(np.argsort(seconds), rows // RECEIVERS // ROWS_PER_FILE)
        for number, pings in enumerate(downloads):
            columns = [
                pa.array(START + seconds[pings].astype("timedelta64[s]")).cast(pa.string()),
                pa.repeat(f"VR2W-1000{receiver:02}", len(pings)),
                tags.take(its_visits[pings // PINGS_PER_VISIT, 0]),
            ]
            with (folder / f"downloads/VR2W_1000{receiver:02}_{number:03}.csv").open("wb") as file:
                file.write(HEADER.encode("utf-8-sig"))
                pyarrow.csv.write_csv(pa.table(columns, [""] * 3), file, options)


def run(folder: Path) -> tuple[float, float]:
    """Wall seconds and peak gigabytes."""
    start_s = time.perf_counter()
    command = [sys.executable, "-m", "telefate", "run", str(folder)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed.")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.perf_counter() - start_s, peak_bytes / 1e9


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--millions", type=int, nargs=2, default=[10, 100])
    parser.add_argument("--folder", help="where to put the studies for the time of the run")
    options = parser.parse_args()
    per_row_s = []
    for millions in options.millions:
        with tempfile.TemporaryDirectory(dir=options.folder) as scratch:
            folder = Path(scratch)
            # A child starts with its parent's peak memory, so the parent must stay small.
            with ProcessPoolExecutor(1) as pool:
                pool.submit(write_study, folder, millions * 1_000_000).result()
            logs = sorted((folder / "downloads").iterdir())
            late = logs[-1].rename(folder / "late.csv")
            first_s, peak_gb = run(folder)
            late.rename(logs[-1])
            again_s, _ = run(folder)
        per_row_s.append(first_s / millions)
        print(
            f"{millions} million rows in {len(logs)} files: {first_s:.1f} s, {peak_gb:.2f} GB; "
            f"with one more download {again_s:.1f} s ({again_s / first_s:.0%})"
        )
    ratio = per_row_s[1] / per_row_s[0]
    print(f"Time per row, larger over smaller: {ratio:.2f}")
    return int(peak_gb > 2 or ratio > 1.3 or again_s > first_s / 10)


if __name__ == "__main__":
    sys.exit(main())
