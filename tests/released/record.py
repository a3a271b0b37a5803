"""Record a release: `python -m released.record NAME` in tests/, with that release installed.

The folder NAME beside this file must hold a program.py. It gets interface.json, outputs.json
(the columns and keys of what the program got) and stored.zip (the files that the program left).
Every fish in them is simulated or invented.
"""

import contextlib
import json
import runpy
import shutil
import sys
import tempfile
import warnings
import zipfile
from datetime import date
from importlib.resources import files
from pathlib import Path

import pandas as pd
from released.interface import describe

from telefate.simulate.settings import SimulationSettings
from telefate.simulate.study import simulate_study

STUDY = """\
format = 1

[study]
name = "A small simulated study"
start = 2018-01-01
end = 2019-03-31
timezone = "America/New_York"

[seasons]
open = [2, 3, 4, 9, 10, 11]

[rules]
use = "our_rules.toml"
vanished_days = 70

[downloads]
timezone = "America/New_York"
profiles = ["our_logger.toml"]

[ages]
use = [5, 8]

[[scenario]]
name = "half natural"
assign = { natural_death = 0.5 }

[sensitivity]
reference_f = 0.5
"""
PROFILE = """\
format = 1
name = "our_logger"
recognise = ["Stamp", "Box", "Code"]
timezone = "UTC"

[columns]
time = "Stamp"
receiver = "Box"
transmitter = "Code"
"""
PLAN = """\
format = 1
method = "hightower"
model = "F(.) M(.) p(.)"
replicates = 4
truth = { F = 0.5, M = 0.3, p = 0.8 }
base = { occasions = 8 }
grid = { tags = [60, 120] }
target = { F = 0.4 }
"""
MOVEMENT = """\
format = 1
areas = ["south", "north"]
step = "year"
releases = "releases.csv"
recoveries = "recoveries.csv"
fishing = "fishing.csv"
priors = { reporting = 0.5 }
"""
# A bar ends each row.
TABLES = {
    "tables/histories.csv": "history,freq,sex|11111,20,f|11011,6,m|1D000,4,f|110D0,2,m|11100,9,m"
    "|10000,7,f|10111,5,m|01111,11,f|01100,4,m|0111D,3,m|01101,3,f|11110,6,f",
    "tables/pairs.inp": "101010 12;|101100 3;|110000 2;|001011 4;",
    "tables/times.csv": "exit,died|3,1|5,0|8,1|8,1|13,0|21,1|30,0",
    "tables/releases.csv": "release_year,tagged|2001,500|2002,600|2003,400",
    "tables/returns.csv": "release_year,return_year,returned|2001,2001,52|2001,2002,36"
    "|2001,2003,19|2002,2002,70|2002,2003,38|2003,2003,45",
    "tables/adults.csv": "area,tagged,year1,year2,year3|East,5000,900,210,40|West,4000,610,170,35",
    "tables/juveniles.csv": "area,tagged,age1,age2,age3|Bay,9000,300,120,20",
    "tables/by_port.csv": "area,year_class,port,age,recovered|A,1970,East,1,6|A,1970,West,1,4",
    "tables/effort.csv": "port,year,effort|East,1971,5|West,1971,2",
    "tables/pings.csv": "time_utc,transmitter,receiver|2020-01-01 10:00:00,A69-1601-1,VR2W-1"
    "|2020-01-01 10:02:00,A69-1601-1,VR2W-1|2020-01-03 10:00:00,A69-1601-1,VR2W-2"
    "|2020-01-03 10:09:00,A69-1601-1,VR2W-2",
    "movement/releases.csv": "release,time,area,released|a,2001,south,1000|b,2001,north,1000",
    "movement/recoveries.csv": "release,time,area,recovered|a,2001,south,110|a,2002,south,52"
    "|a,2002,north,14|a,2003,south,25|a,2003,north,13|b,2001,north,120|b,2002,north,60"
    "|b,2002,south,9|b,2003,north,31|b,2003,south,8",
    "movement/fishing.csv": "time,area,F|2001,south,0.3|2001,north,0.3|2002,south,0.3"
    "|2002,north,0.3|2003,south,0.3|2003,north,0.3",
}


def write_inputs(folder):
    settings = SimulationSettings(
        n_fish=30, end=date(2019, 3, 31), release_days=60, monthly_p=0.9, download_days=500
    )
    truth = simulate_study(folder / "study", settings, seed=3)
    survivor, harvested = (
        truth["fish"][truth["fate"] == f].iloc[0] for f in ("alive", "harvested")
    )
    receiver = pd.read_csv(folder / "study/stations.csv")["receiver"][0]
    rules = (files("telefate.rules") / "hightower.toml").read_text(encoding="utf-8")
    texts = {name: rows.replace("|", "\n") + "\n" for name, rows in TABLES.items()} | {
        "study/study.toml": STUDY,
        "study/our_rules.toml": rules.replace('"stationary"', '"lay_still"'),
        "study/our_logger.toml": PROFILE,
        "study/downloads/logger.csv": f"Stamp,Box,Code\n2018-02-01 10:00:00,{receiver},A69-9-9\n",
        "study/overrides.csv": "fish,date,fate,reason\n"
        f"{survivor},2018-08-01,censored,shed its tag\n"
        f"{harvested},2018-04-15,natural_death,a diver saw it\n",
        "design/plan.toml": PLAN,
        "movement/model.toml": MOVEMENT,
    }
    for name, text in texts.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8", newline="\n")


def outline(got):
    """A frame's columns, a document's keys at every depth, or the names of files."""
    if isinstance(got, pd.DataFrame):
        return list(got.columns)
    if isinstance(got, dict):
        inner = [f"{key}.{name}" for key in got for name in outline(got[key])]
        return [*got, *inner]
    if isinstance(got, list):
        return list(dict.fromkeys(name for item in got for name in outline(item)))
    return [got.name] if isinstance(got, Path) else []


def run_program(release, folder):
    """What a release's program gets when it runs in a folder."""
    with contextlib.chdir(folder), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return runpy.run_path(release / "program.py")["run"]()


def record(release, folder):
    write_inputs(folder)
    outputs = {name: outline(got) for name, got in run_program(release, folder).items()}
    for name, document in (("interface", describe()), ("outputs", outputs)):
        text = json.dumps(document, indent=1) + "\n"
        (release / f"{name}.json").write_text(text, encoding="utf-8", newline="\n")
    # Nothing reads the page, figures or exports back, and they take 7 MB.
    (folder / "study/results/report.html").unlink()
    (folder / "map.png").unlink()
    for name in ("study/results/figures", "export"):
        shutil.rmtree(folder / name)
    with zipfile.ZipFile(release / "stored.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(folder.rglob("*")):
            archive.write(path, path.relative_to(folder))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        record(Path(__file__).resolve().parent / sys.argv[1], Path(scratch))
