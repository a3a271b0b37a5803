"""Small simulated study folders with plain logs, built fish by fish.

    study = SmallStudy()
    study.fish("dead").roams(until="2021-04-30").heard("A", "2021-05-01", "2021-12-31")
    results = study.analyse(tmp_path)

Places are metres east and north of one point in Florida.
"""

import csv
from dataclasses import replace
from datetime import date, datetime, timedelta

from telefate.pipeline import analyse
from telefate.results import observations_of, residences_of

START, END = "2021-01-01", "2021-12-31"
# A and A2 overlap; every other station is out of the others' range.
PLACES = {
    "A": (0, 0),
    "A2": (300, 0),
    "B": (3000, 0),
    "C": (0, 3000),
    "D": (3000, 3000),
    "creek": (6000, 0),
    "pass": (-4000, 0),
    "sea": (-9000, 0),
}
ROLES = {"creek": "creek", "pass": "exit", "sea": "outside"}


def position(east_m, north_m):
    return {"latitude": 27.3 + north_m / 110_800, "longitude": -82.6 + east_m / 98_980}


def days(first, last=None, every=1):
    first, last = date.fromisoformat(first), date.fromisoformat(last or first)
    return [first + timedelta(days=n) for n in range(0, (last - first).days + 1, every)]


class Fish:
    """One row of the tag table. Each method adds to its record and returns the fish."""

    def __init__(self, study, row):
        self.study, self.row = study, row

    def heard(self, station, first, last=None, *, every=1, pings=3, hour=12):
        """Pings a minute apart at one station, on each day from first to last."""
        for day in days(first, last, every):
            for minute in range(pings):
                self._log("pings", day, hour, minute, receiver=f"VR2W-{station}")
        return self

    def roams(self, first=None, until=None, *, every=2, among=("B", "C", "D")):
        """Heard at distant stations in turn, from release to the study's end unless told."""
        until = until or self.study.end
        visits = {*days(first or self.row["released"], until, every), *days(until)}
        for turn, day in enumerate(sorted(visits)):
            self.heard(among[turn % len(among)], str(day))
        return self

    def found(self, east_m, north_m, first, last=None, *, every=30):
        """Hand-tracking fixes at one spot."""
        for day in days(first, last, every):
            self._log("fixes", day, 15, 0, **position(east_m, north_m))
        return self

    def reported(self, day, fate, note=""):
        return self._add("reports", fish=self.row["fish"], date=day, fate=fate, note=note)

    def overridden(self, day, fate, reason="seen by a diver"):
        return self._add("overrides", fish=self.row["fish"], date=day, fate=fate, reason=reason)

    def _log(self, log, day, hour, minute, **place):
        time = datetime(day.year, day.month, day.day, hour, minute)
        self._add(f"downloads/{log}", time_utc=time, transmitter=self.row["transmitter"], **place)

    def _add(self, table, **row):
        self.study.tables.setdefault(table, []).append(row)
        return self


class SmallStudy:
    """`settings` is more of study.toml, and begins inside its [study] section."""

    def __init__(self, settings="", *, start=START, end=END, stations=PLACES):
        self.settings, self.start, self.end = settings, start, end
        self.tables = {"tags": [], "stations": []}
        for name in stations:
            self.station(name)

    def station(self, name, place=None, **columns):
        """One deployment, in addition to any that the station has."""
        row = {"station": name, "receiver": f"VR2W-{name}", **position(*(place or PLACES[name]))}
        role = {"role": ROLES[name]} if name in ROLES else {}
        self.tables["stations"].append(row | role | columns)

    def fish(self, name, released=None, **columns):
        tags = self.tables["tags"]
        code = f"A69-1601-{len(tags) + 1}"
        tags.append({"fish": name, "transmitter": code, "released": released or self.start})
        tags[-1].update(columns)
        return Fish(self, tags[-1])

    def write(self, folder):
        (folder / "downloads").mkdir(parents=True, exist_ok=True)
        text = f"[study]\nstart = {self.start}\nend = {self.end}\n{self.settings}\n"
        (folder / "study.toml").write_text(text, encoding="utf-8")
        for name, rows in self.tables.items():
            with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
                writer = csv.DictWriter(file, dict.fromkeys(key for row in rows for key in row))
                writer.writeheader()
                writer.writerows(rows)
        return folder

    def analyse(self, folder):
        """Write the study, and return its Results with the headline models alone."""
        return analyse(self.write(folder), headline_only=True)


def without_detections(results):
    observations = observations_of(results)
    nothing = replace(observations.detections, residences=residences_of(results)[:0])
    return replace(results, _observations=replace(observations, detections=nothing))


def fates_of(results, scenario="baseline"):
    """One scenario's fates by fish, with dates as ISO days."""
    fates = results.fates[results.fates["scenario"] == scenario].set_index("fish")
    return fates.assign(date=fates["date"].astype(str).str[:10])


def states_of(results, fish, scenario="baseline"):
    """One fish's state in each period."""
    history = results.history
    return list(history["state"][(history["scenario"] == scenario) & (history["fish"] == fish)])
