"""Set telefate's fates for the Tanana burbot against the authors': compare.py DATA RESULTS."""

import sys
from pathlib import Path

import pandas as pd

# A survey takes some days, and the authors name each by one of them.
SURVEY_SPREAD = pd.Timedelta(days=7)


def compare(data: Path, fates: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The count of fish by both fates, and survival from each survey to the next."""
    rows = pd.read_csv(data / "relocations.csv", parse_dates=["date_tagged", "date_detected"])
    rows = rows[rows["use"] == "Y"].set_index("unique_id")
    fish = rows[rows["flight_num"] == 0.1]
    last_found = rows["date_detected"].groupby(level=0).max()
    published = pd.read_csv(data / "authors_survival.csv")
    # Nobody searched at a tagging event, so its interval is joined to the next.
    ends = pd.to_datetime(published["interval_end"], format="%m/%d/%Y", errors="coerce").bfill()
    survival = published.groupby(ends)["survival"].prod().to_frame("published")
    deaths = {"their states": rows["date_detected"][rows["current_fate"] == "dead"]}
    for scenario, own in fates.set_index("fish").groupby("scenario"):
        deaths[scenario] = pd.to_datetime(own["date"][own["fate"] == "natural_death"])
    for name, dates in deaths.items():
        died = dates.groupby(level=0).min().reindex(fish.index)
        survival[name] = by_interval(fish["date_tagged"], died, last_found, survival.index)
    counts = pd.crosstab(
        [fates["scenario"], fates["fate"]], fates["fish"].map(fish["fate_detailed"])
    )
    return counts.rename_axis(columns="authors"), survival


def by_interval(
    released: pd.Series, died: pd.Series, last_found: pd.Series, surveys: pd.Index
) -> pd.Series:
    """Kaplan-Meier with staggered entry. A fish not found dead leaves at its last find."""
    left, deaths = died.fillna(last_found), died.value_counts()
    at_risk = [((released < day) & (left >= day)).sum() for day in deaths.index]
    interval = (surveys + SURVEY_SPREAD).searchsorted(deaths.index)
    survival = (1 - deaths / at_risk).groupby(surveys[interval]).prod()
    return survival.reindex(surveys, fill_value=1.0)


if __name__ == "__main__":
    data, results = map(Path, sys.argv[1:])
    for table in compare(data, pd.read_csv(results / "fates.csv")):
        print(table.round(3).to_string(), end="\n\n")
