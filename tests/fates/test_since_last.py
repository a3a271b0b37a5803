import pandas as pd

from telefate.fates.since_last import fates_since
from telefate.tables.csv_files import write_csv


def fates(**by_fish):
    rows = [("baseline", fish, fate, day, "rule") for fish, (fate, day) in by_fish.items()]
    table = pd.DataFrame(rows, columns=["scenario", "fish", "fate", "date", "rule"])
    return table.assign(date=pd.to_datetime(table["date"]))


def test_new_fates_dates_and_fish_are_listed_and_no_others(tmp_path):
    path, may, june = tmp_path / "fates.csv", "2021-05-01", "2021-06-01"
    same = {"=1+1": ("alive", may), "007": ("excluded", None), "NA": ("alive", may)}
    assert fates_since(path, fates(**same)) is None
    write_csv(fates(**same, a=("harvested", may), b=("alive", may), c=("alive", may)), path)
    now = fates(**same, a=("natural_death", may), b=("alive", june), d=("alive", may))
    assert fates_since(path, now)[["fish", "before", "fate"]].to_numpy().tolist() == [
        ["a", "harvested", "natural_death"],
        ["b", "alive", "alive"],
        ["c", "alive", "not in the study"],
        ["d", "not in the study", "alive"],
    ]
