"""Kill `telefate run` on the simulated demo at random moments, and check the run after each.

    python benchmarks/kills.py [--kills 20]

After each kill the earlier results must be whole or absent, and a new run must give the clean ones.
"""

import argparse
import random
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from telefate.simulate.demo import write_demo


def start(folder: Path) -> subprocess.Popen:
    command = [sys.executable, "-m", "telefate", "run", str(folder)]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def results(folder: Path) -> dict[Path, bytes]:
    return {path: path.read_bytes() for path in (folder / "results").rglob("*.*")}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=20)
    kills, moments, failures = parser.parse_args().kills, random.Random(1), 0
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_demo(folder)
        # Without its scenarios, more of a run is spent writing.
        settings = (folder / "study.toml").read_text(encoding="utf-8")
        (folder / "study.toml").write_text(settings.split("[[scenario]]")[0], encoding="utf-8")
        start_s = time.perf_counter()
        start(folder).wait()
        run_s, clean = time.perf_counter() - start_s, results(folder)
        for number in range(kills):
            shutil.rmtree(folder / "telefate-store")
            process, after_s = start(folder), run_s * (number + moments.random()) / kills
            time.sleep(after_s)
            process.kill()
            was_killed = process.wait() != 0
            is_whole = results(folder) in ({}, clean)
            is_clean = start(folder).wait() == 0 and results(folder) == clean and bool(clean)
            failures += not (is_whole and is_clean)
            print(f"{after_s:5.1f} s: killed {was_killed}, whole {is_whole}, then clean {is_clean}")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
