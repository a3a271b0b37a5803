"""The size and speed of report.html for 1,000 fish and 10 million simulated detections.

    python benchmarks/report_size.py [--millions 10] [--folder DIR]

Needs chromium and the `test` extra. Exits with 1 if the page is over 25 MB, or if choosing a fish
or moving the slider usually takes over a second.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
from playwright.sync_api import sync_playwright
from scale import DAYS, RECEIVERS, START, write_tables

FISH, PINGS_PER_VISIT = 1000, 5
# Milliseconds from an action until every plot is redrawn and the browser has painted.
TIMER = """async ([selector, n]) => {
    const start = performance.now(), nodes = document.querySelectorAll(selector);
    if (nodes[0].type === "range") {
        nodes[0].value = n + 1;
        nodes[0].dispatchEvent(new Event("input"));
    } else nodes[n * 47 + 1].click();
    do await new Promise(requestAnimationFrame); while (document.body.dataset.drawn !== "true");
    await new Promise((painted) => setTimeout(painted));
    return performance.now() - start;
}"""


def write_study(folder: Path, rows: int) -> None:
    """Brief visits to receivers at random, until death (Z 0.3): little can be joined or packed."""
    random = np.random.default_rng(1)
    write_tables(folder, FISH)
    slot_s = 3 * 3600
    lives = np.minimum(random.exponential(365 / 0.3, FISH), DAYS) * 86_400 // slot_s
    slots = np.argwhere(np.arange(lives.max()) < lives[:, None])
    visits = random.choice(slots, rows // PINGS_PER_VISIT, replace=False)
    tags = pa.array([f"A69-1601-{n}" for n in range(FISH)])
    for receiver, its_visits in enumerate(np.array_split(visits, RECEIVERS)):
        arrivals_s = its_visits[:, 1:] * slot_s + random.integers(0, 3600, (len(its_visits), 1))
        seconds = arrivals_s + random.integers(30, 180, (len(its_visits), PINGS_PER_VISIT)).cumsum(
            axis=1
        )
        pings = np.argsort(seconds.ravel())
        times = START + seconds.ravel()[pings].astype("timedelta64[s]")
        log = {
            "time_utc": pa.array(times).cast(pa.string()),
            "receiver": pa.repeat(f"VR2W-1000{receiver:02}", len(pings)),
            "transmitter": tags.take(its_visits[pings // PINGS_PER_VISIT, 0]),
        }
        pyarrow.csv.write_csv(pa.table(log), folder / "downloads" / f"{receiver}.csv")


def time_page(path: Path) -> dict[str, list[float]]:
    """Seconds to load the page, and for each of 20 actions of two kinds."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(offline=True)
        start_s = time.perf_counter()
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-drawn=true]")
        seconds = {"loading": [time.perf_counter() - start_s]}
        for name, selector in (("choosing a fish", "#fish-list a"), ("the slider", "#period")):
            page.locator(selector).first.scroll_into_view_if_needed()
            seconds[name] = [page.evaluate(TIMER, [selector, n]) / 1000 for n in range(20)]
    return seconds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--millions", type=float, default=10)
    parser.add_argument("--folder", type=Path, help="a new folder in which to keep the study")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.folder or Path(scratch)).resolve()
        write_study(folder, round(options.millions * 1e6))
        subprocess.run([sys.executable, "-m", "telefate", "run", str(folder)], check=True)
        path = folder / "results" / "report.html"
        size_mb, seconds = path.stat().st_size / 1e6, time_page(path)
    print(f"{FISH:,} fish, {options.millions:g} million detections: {size_mb:.1f} MB")
    for name, times in seconds.items():
        print(f"{name}: median {np.median(times):.2f} s, longest {max(times):.2f} s")
    del seconds["loading"]
    return int(size_mb > 25 or any(np.median(times) > 1 for times in seconds.values()))


if __name__ == "__main__":
    sys.exit(main())
