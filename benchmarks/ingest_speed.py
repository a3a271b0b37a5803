"""`telefate ingest` on a large simulated VUE log, against a bare pyarrow copy to Parquet.

    python benchmarks/ingest_speed.py [--rows 5000000] [--runs 3] [--resonate PYTHON] [CASE ...]

Both are timed as whole processes, in turn, and the best run of each counts. Exits with 1 if, with
ISO dates, the command takes over twice as long as the copy.

`--resonate` names the Python of an environment made with `pip install resonate geopy "pandas<3"`.
Reading, filtering and residences are then timed in both packages, and must be 8 times faster here.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

TAGS, RECEIVERS, PINGS_PER_VISIT = 200, 40, 50
HEADER = (
    "Date and Time (UTC),Receiver,Transmitter,Transmitter Name,Transmitter Serial,Sensor Value,"
    "Sensor Unit,Station Name,Latitude,Longitude\n"
)
CASES = ("full", "short", "day-first")
INGEST = "from telefate.cli.app import main; main()"
# The header is skipped because pyarrow refuses rows that are shorter than it.
COPY = """
import sys, pyarrow.csv as csv, pyarrow.parquet as pq
options = csv.ReadOptions(skip_rows=1, autogenerate_column_names=True)
pq.write_table(csv.read_csv(sys.argv[1], options), sys.argv[2])
"""
RESIDENCES = """
import sys, telefate
telefate.find_residences(telefate.read_detections(sys.argv[1], max_lag_s=3600), max_gap_s=3600)
"""
RESONATE = """
import sys, pandas
from resonate.compress import compress_detections
from resonate.filters import filter_detections
names = {"Date and Time (UTC)": "datecollected", "Transmitter": "catalognumber"}
names |= {"Receiver": "station", "Latitude": "latitude", "Longitude": "longitude"}
table = pandas.read_csv(sys.argv[1], usecols=list(names)).rename(columns=names)
passed = filter_detections(table.assign(unqdetecid=table.index), add_column=False)["filtered"]
compress_detections(passed, 3600)
"""


def write_log(path: Path, rows: int, case: str) -> None:
    """Each tag pings every 30 to 90 s, and moves from receiver to receiver."""
    random = np.random.default_rng(1)
    visits = max(rows // TAGS // PINGS_PER_VISIT, 1)
    seconds = random.integers(30, 91, (TAGS, visits * PINGS_PER_VISIT)).cumsum(axis=1)
    order = np.argsort(seconds.ravel(), kind="stable")
    tag = order // seconds.shape[1]
    receiver = random.integers(RECEIVERS, size=TAGS * visits)[order // PINGS_PER_VISIT]
    elapsed = seconds.ravel()[order].astype("timedelta64[s]")
    start = np.datetime64("2020-03-13", "s")  # so that a short log too shows the day to be first
    times = pa.array(start + elapsed).cast(pa.string())
    if case == "day-first":
        times = pc.replace_substring_regex(times, r"^(\d+)-(\d+)-(\d+)", r"\3/\2/\1")

    def by_receiver(pattern: str) -> pa.Array:
        return pa.array([pattern.format(n) for n in range(RECEIVERS)]).take(receiver)

    tags = pa.array([f"A69-1601-{20000 + n}" for n in range(TAGS)]).take(tag)
    columns = [times, by_receiver("VR2W-1000{:02}"), tags]
    if case != "short":
        columns += [by_receiver("")] * 4
        columns += map(by_receiver, ["Station {}", "+27.4{:02}", "-82.6{:02}"])
    with path.open("wb") as file:
        file.write(HEADER.encode("utf-8-sig"))
        options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
        pyarrow.csv.write_csv(pa.table(columns, [""] * len(columns)), file, options)


def timed(code: str, *arguments: object, python: str = sys.executable) -> tuple[float, float]:
    """Wall and CPU seconds. Windows does not give the latter."""
    start_s, before = time.perf_counter(), os.times()
    command = [python, "-c", code, *map(str, arguments)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start_s, sum(os.times()[2:4]) - sum(before[2:4])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--rows", type=int, default=5_000_000)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--resonate", metavar="PYTHON")
    options = parser.parse_args()
    if not set(options.cases) <= set(CASES):
        parser.error(f"the cases are {', '.join(CASES)}")
    too_slow = False
    print(f"{'case':10} {'ingest s (CPU)':>15} {'copy s (CPU)':>15} {'ratio':>6}")
    with tempfile.TemporaryDirectory() as folder:
        log, out = Path(folder, "log.csv"), Path(folder, "out.parquet")
        for case in options.cases or CASES:
            write_log(log, options.rows, case)
            runs = [
                (
                    timed(INGEST, "ingest", log, "--out", out),
                    timed(COPY, log, out.with_stem("copy")),
                )
                for _ in range(options.runs)
            ]
            ours, copy = map(min, zip(*runs, strict=True))
            shown = [f"{wall_s:.2f} ({cpu_s:.2f})" for wall_s, cpu_s in (ours, copy)]
            print(f"{case:10} {shown[0]:>15} {shown[1]:>15} {ours[0] / copy[0]:6.2f}")
            too_slow |= case != "day-first" and ours[0] > 2 * copy[0]
        if options.resonate:
            write_log(log, options.rows, "full")
            ours_s = min(timed(RESIDENCES, log)[0] for _ in range(options.runs))
            peer_s = timed(RESONATE, log, python=options.resonate)[0]
            print(
                f"residences {ours_s:.2f} s; resonate {peer_s:.2f} s, {peer_s / ours_s:.1f} times"
            )
            too_slow |= peer_s < 8 * ours_s
    return int(too_slow)


if __name__ == "__main__":
    sys.exit(main())
