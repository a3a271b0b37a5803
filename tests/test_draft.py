import shutil
import tomllib
import zipfile
from datetime import date

import pandas as pd
import pytest

from telefate.draft.init import init_study
from telefate.pipeline import analyse
from telefate.problems import InputError
from telefate.results import residences_of

HEADER = "Date and Time (UTC),Receiver,Transmitter,Station Name,Latitude,Longitude\n"
LOG = HEADER + (
    "2020-03-01 10:00:00,VR2W-100001,A69-1601-1,Pass,27.3,-82.6\n"
    "2020-03-01 10:02:00,VR2W-100001,A69-1601-1,Pass,27.3,-82.6\n"
    "2020-04-01 10:00:00,VR2W-100001,A69-1601-99,Pass,27.3,-82.6\n"
    "2020-09-01 10:00:00,VR2W-100002,A69-1601-1,,,\n"
    "2020-09-01 10:03:00,VR2W-100002,A69-1601-1,,,\n"
)
TAGS = "fish,transmitter,released\nF1,A69-1601-1,2020-02-20\n"
STATIONS = "station,receiver,latitude,longitude\nPass,100001,27.3,-82.6\nBay,100002,27.4,-82.6\n"


def fill(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def settings(folder):
    return tomllib.loads((folder / "study.toml").read_text(encoding="utf-8"))


def rows(path):
    return pd.read_csv(path, dtype=str, keep_default_na=False).values.tolist()


def test_a_new_folder_gets_a_blank_template_and_only_once(tmp_path):
    draft = init_study(tmp_path / "new")
    assert [path.name for path in draft.written] == ["study.toml", "tags.csv", "stations.csv"]
    assert "start" not in settings(tmp_path / "new")["study"]
    assert (tmp_path / "new" / "downloads").is_dir()
    with pytest.raises(InputError, match="already"):
        init_study(tmp_path / "new")


def test_tables_are_drafted_from_logs_with_what_is_unknown_left_blank(tmp_path):
    fill(tmp_path, {"logs/a.csv": LOG})
    init_study(tmp_path)
    assert [row[:4] for row in rows(tmp_path / "tags.csv")] == [["", "A69-1601-1", "", ""]]
    assert [row[:6] for row in rows(tmp_path / "stations.csv")] == [
        ["", "VR2W-100002", "", "", "", ""],
        ["Pass", "VR2W-100001", "27.3", "-82.6", "", ""],
    ]
    assert settings(tmp_path)["downloads"] == {"path": ["logs"]}


def test_a_folder_with_its_tables_under_any_names_runs_unedited(tmp_path):
    files = {"fish [2020].csv": TAGS, "where.csv": STATIONS, "budget.csv": "item,cost\nboat,9\n"}
    fill(tmp_path, files)
    with zipfile.ZipFile(tmp_path / "logs.zip", "w") as archive:
        archive.writestr("a.csv", LOG)
        archive.writestr("crew.csv", "name,boat\nA,1\n")
    draft = init_study(tmp_path)
    assert {name: (tmp_path / name).read_text(encoding="utf-8") for name in files} == files
    assert "budget.csv, logs.zip/crew.csv" in draft.to_do[0]
    study = settings(tmp_path)["study"]
    assert (study["start"], study["end"]) == (date(2020, 2, 20), date(2020, 9, 1))
    assert analyse(tmp_path, headline_only=True).account["used"].tolist() == [4]


def test_a_table_with_the_users_own_columns_is_never_replaced(tmp_path):
    fill(tmp_path, {"a.csv": LOG, "Tags.csv": "id,when\n1,2020-01-01\n", "where.csv": STATIONS})
    draft = init_study(tmp_path)
    assert [path.name for path in draft.written] == ["study.toml"]
    assert any("no column 'fish'" in item for item in draft.to_do)


def test_the_zone_of_a_log_that_states_none_is_asked_for(tmp_path):
    lotek = "Time,Fraction,Decimal ID,Hexadecimal ID,Power\n43900.5,0,1,1,9\n43900.501,0,1,1,9\n"
    fill(tmp_path, {"100001.csv": lotek, "tags.csv": TAGS, "stations.csv": STATIONS})
    assert "`timezone` under [downloads]" in init_study(tmp_path).to_do[0]
    with pytest.raises(InputError, match="which time zone"):
        analyse(tmp_path, headline_only=True)


def test_hand_tracking_needs_no_stations(tmp_path):
    fixes = "".join(f"2020-{n:02}-01 12:00,A69-1601-1,27.{n}1,-82.6\n" for n in range(3, 10))
    log = f"time_utc,transmitter,latitude,longitude\n{fixes}"
    fill(tmp_path, {"fixes.csv": log, "tags.csv": TAGS})
    assert [path.name for path in init_study(tmp_path).written] == ["study.toml"]
    assert analyse(tmp_path, headline_only=True).fates["fate"].tolist() == ["alive"]


@pytest.mark.parametrize(
    ("source", "fish", "heard"),
    [("actel", 60, 54), ("glatos", 543, 3), ("etn", 16, 2), ("imos", 5, 5)],
)
def test_real_folders_run_unedited(real_data, tmp_path, source, fish, heard):
    for path in (real_data / "receivers" / source).iterdir():
        shutil.copyfile(path, tmp_path / path.name)
    init_study(tmp_path)
    results = analyse(tmp_path, headline_only=True)
    assert (len(results.fates), residences_of(results)["fish"].nunique()) == (fish, heard)


def test_an_extract_with_a_station_tables_columns_is_still_a_log(real_data, tmp_path):
    shutil.copyfile(real_data / "receivers/otn/blue_shark_detections_old.csv", tmp_path / "a.csv")
    assert init_study(tmp_path).found[["kind", "rows"]].values.tolist() == [["log", 3000]]
    assert len(rows(tmp_path / "tags.csv")) == 15
