"""`init` on simulated folders whose files and columns have names that telefate does not know."""

import tomllib
import zipfile

import numpy as np
import pandas as pd
import pytest

from telefate.draft.init import init_study
from telefate.geometry.roles import build_array
from telefate.ingest.reduce import reduce_downloads
from telefate.problems import InputError
from telefate.study.load import load_study

FISH, PINGS = 12, 30
NAMES = [f"TR{n:02}" for n in range(FISH)]
CODES = [str(7001 + 3 * n) for n in range(FISH)]
RELEASED = pd.date_range("2021-03-08", periods=FISH)
PLACES = ["Weir", "Mill", "Ford", "Pool"]
SERIALS = ["480112", "480377", "480590", "480731"]


def tables():
    """Tags, stations, a log of three pings at each of ten visits a fish, and three reports."""
    random = np.random.default_rng(4)
    tags = {"name": NAMES, "code": CODES, "length": random.integers(300, 600, FISH)}
    stations = {
        "place": PLACES,
        "serial": SERIALS,
        "north": [45.1012, 45.1134, 45.1256, 45.1378],
        "east": [5.7011, 5.7123, 5.7235, 5.7347],
        "wet": "2021-02-20",
        "dry": "2021-11-25",
    }
    log = [
        (
            RELEASED[fish] + pd.Timedelta(days=1 + 9 * visit, seconds=second + 97 * ping),
            code,
            serial,
        )
        for fish, code in enumerate(CODES)
        for visit in range(PINGS // 3)
        for second, serial in [(random.integers(20_000, 60_000), random.choice(SERIALS))]
        for ping in range(3)
    ]
    reports = {
        "name": [NAMES[2], NAMES[5], NAMES[7]],
        "caught": ["2021-07-20", "2021-04-18", "2021-08-15"],
        "what": ["kept", "released", "kept"],
    }
    return {
        "tags": pd.DataFrame(tags | {"let_go": RELEASED}),
        "stations": pd.DataFrame(stations),
        "log": pd.DataFrame(log, columns=["when", "code", "serial"]),
        "reports": pd.DataFrame(reports),
    }


def draft(folder, files, **how):
    for number, table in enumerate(files.values()):
        table.to_csv(folder / f"{number}.csv", index=False, **how)
    return init_study(folder)


def text_of(folder):
    return (folder / "study.toml").read_text(encoding="utf-8")


def answered(folder, *changes):
    """The study and its detections, once the lines marked EDIT are in force."""
    lines = text_of(folder).splitlines()
    text = "\n".join(line.removeprefix("# ") if "# EDIT:" in line else line for line in lines)
    for old, new in (("America/New_York", "UTC"), *changes):
        text = text.replace(old, new)
    (folder / "study.toml").write_text(text, encoding="utf-8")
    study = load_study(folder)
    return study, reduce_downloads(study, build_array(study))


def assert_all_read(study, detections):
    assert study.fish["fish"].tolist() == NAMES
    assert study.fish["released"].dt.date.tolist() == list(RELEASED.date)
    assert sorted(detections.residences["station"].unique()) == sorted(PLACES)
    assert detections.residences.groupby("fish")["count"].sum().tolist() == [PINGS] * FISH
    assert study.deployments["latitude"].between(45, 46).all()
    assert (study.deployments["recovered"].dt.month == 11).all()
    assert study.reports[["fish", "fate"]].values.tolist() == [
        [NAMES[2], "harvested"],
        [NAMES[5], "alive"],
        [NAMES[7], "harvested"],
    ]


HEADERS = {
    "french": "Poisson,Émetteur,Longueur,Date de lâcher|Lieu,Récepteur,Y,X,Pose,Relève"
    "|Horodatage,Marque,Boîtier|Poisson,Pêché le,Devenir",
    "finnish": "Kala,Lähetin,Pituus,Vapautus|Paikka,Vastaanotin,Pohjoinen,Itä,Alku,Loppu"
    "|Aika,Lähetin,Vastaanotin|Kala,Päivä,Kohtalo",
    "japanese": "個体,発信機,全長,放流日|地点,受信機,緯度,経度,設置,回収"
    "|日時,発信機,受信機|個体,再捕日,結果",
    "letters": "a,b,c,d|e,f,g,i,j,k|l,m,o|p,q,r",
}


@pytest.mark.parametrize("language", HEADERS)
def test_tables_are_told_by_their_contents(tmp_path, language):
    files = tables()
    for table, header in zip(files.values(), HEADERS[language].split("|"), strict=True):
        table.columns = header.split(",")
    files["weather"] = pd.DataFrame({"day": RELEASED, "rain": range(FISH)})
    found = draft(tmp_path, files, **({"sep": ";", "decimal": ","} if language == "french" else {}))
    kinds = found.found.sort_values("file")["kind"].tolist()
    assert kinds == ["tags", "stations", "log", "reports", "not recognised"]
    assert any("not used: 4.csv" in item for item in found.to_do)
    assert_all_read(*answered(tmp_path))


def split(table, column, clock=False):
    times = pd.to_datetime(table.pop(column)).dt
    parts = {"d": times.day, "m": times.month, "y": times.year}
    return table.assign(**parts, **({"t": times.time} if clock else {}))


def test_dates_may_be_split_over_columns(tmp_path):
    files = tables()
    for name, column in (("tags", "let_go"), ("log", "when"), ("reports", "caught")):
        files[name] = split(files[name], column, clock=name == "log")
    draft(tmp_path, files)
    assert_all_read(*answered(tmp_path))


def test_visits_to_stations_that_have_no_serials(tmp_path):
    files = tables()
    log = files["log"].iloc[::3]
    stay = pd.to_timedelta(np.arange(len(log)) % 45 + 2, unit="min")
    files["log"] = pd.DataFrame(
        {
            "code": log["code"],
            "where": log["serial"].map(dict(zip(SERIALS, PLACES, strict=True))),
            "from": log["when"],
            "until": log["when"] + stay,
            "hits": 3,
        }
    )
    del files["stations"]["serial"]
    draft(tmp_path, files)
    columns = tomllib.loads(text_of(tmp_path))["downloads"]["mapping"][0]["columns"]
    assert (columns["arrival"], columns["departure"]) == ("from", "until")
    assert_all_read(*answered(tmp_path))


def test_a_receivers_own_log_is_placed_by_its_station_name(tmp_path):
    files = tables()
    log = files["log"]
    files["log"] = pd.DataFrame(
        {
            "Date and Time (UTC)": log["when"],
            "Receiver": "VR2W-" + log["serial"],
            "Transmitter": "A69-1601-" + log["code"],
            "Station Name": log["serial"].map(dict(zip(SERIALS, PLACES, strict=True))),
        }
    )
    del files["stations"]["serial"]
    draft(tmp_path, files)
    assert_all_read(*answered(tmp_path))


def test_positions_may_be_in_a_table_of_their_own(tmp_path):
    files = tables()
    files["places"] = files["stations"][["place", "north", "east"]].set_axis(list("xyz"), axis=1)
    files["stations"] = files["stations"].drop(columns=["north", "east"])
    draft(tmp_path, files)
    assert_all_read(*answered(tmp_path))


def test_reports_may_give_either_of_two_tag_numbers(tmp_path):
    files = tables()
    files["tags"] = files["tags"].assign(
        left=[f"Y{n + 40}" for n in range(FISH)], right=[f"Y{n + 80}" for n in range(FISH)]
    )
    files["reports"] = files["reports"].assign(name=["Y42", "Y85", ""], also=["", "", "Y87"])
    draft(tmp_path, files)
    assert_all_read(*answered(tmp_path))


def test_actels_recaptures_name_a_signal_and_say_if_the_fish_was_returned(tmp_path):
    files = tables()
    files["tags"] = pd.DataFrame({"Release.date": RELEASED, "Signal": CODES, "Group": "A"})
    files["reports"] = pd.DataFrame(
        {
            "Recapture.date": ["2021-07-20 10:00:00", "2021-04-18 11:00:00"],
            "Signal": [CODES[2], CODES[5]],
            "Latitude": [45.1051, 45.1163],
            "Longitude": [5.7021, 5.7142],
            "Returned": ["FALSE", "TRUE"],
        }
    )
    draft(tmp_path, files)
    reports = answered(tmp_path)[0].reports[["fish", "fate"]]
    assert reports.values.tolist() == [[CODES[2], "harvested"], [CODES[5], "alive"]]


def test_tables_may_be_sheets_and_logs_may_be_zipped(tmp_path):
    files = tables()
    with zipfile.ZipFile(tmp_path / "raw.zip", "w") as archive:
        for serial, log in files.pop("log").groupby("serial"):
            archive.writestr(f"{serial}.csv", log.to_csv(index=False))
    with pd.ExcelWriter(tmp_path / "field.xlsx") as book:
        for number, table in enumerate(files.values()):
            table.to_excel(book, sheet_name=f"Sheet{number}", index=False)
    init_study(tmp_path)
    assert_all_read(*answered(tmp_path))


def test_a_time_zone_and_a_date_order_are_asked_for_and_not_guessed(tmp_path):
    files = tables()
    files["reports"]["caught"] = ["02/07/2021", "04/05/2021", "03/08/2021"]
    to_do = draft(tmp_path, files).to_do
    asked = [item for item in to_do if item.startswith("Edit line")]
    assert [item.split("`")[1].split()[0] for item in asked] == [
        "timezone",
        "date_order",
        "timezone",
    ]
    assert "# EDIT:" in text_of(tmp_path).splitlines()[int(asked[1].split()[2]) - 1]
    with pytest.raises(InputError, match="date_order"):
        load_study(tmp_path)
    assert answered(tmp_path)[0].reports["time"].dt.month.tolist() == [7, 5, 8]


def test_a_code_for_a_fate_is_asked_for(tmp_path):
    files = tables()
    files["reports"]["what"] = ["X", "Z", "X"]
    draft(tmp_path, files)
    with pytest.raises(InputError, match="replace the"):
        load_study(tmp_path)
    fates = [
        (f'"{code}" }}, set = {{ fate = "?"', f'"{code}" }}, set = {{ fate = "{fate}"')
        for code, fate in (("X", "harvested"), ("Z", "alive"))
    ]
    assert_all_read(*answered(tmp_path, *fates))


def test_the_other_part_of_a_split_table_is_named(tmp_path):
    files = tables()
    files["tags"], files["later"] = files["tags"][:8], files["tags"][8:]
    to_do = draft(tmp_path, files).to_do
    assert any(item.startswith("Edit") and '"4.csv"`: has the same' in item for item in to_do)


def test_verdicts_on_every_fish_are_not_taken_for_reports(tmp_path):
    files = tables()
    last = files["log"].groupby("code")["when"].max().dt.date.tolist()
    files["reports"] = pd.DataFrame({"name": NAMES, "last": last, "call": "harvested"})
    draft(tmp_path, files)
    assert "reports" not in tomllib.loads(text_of(tmp_path))


@pytest.mark.parametrize(("column", "rules"), [("Reward ($)", "reward"), ("Girth", "hightower")])
def test_reports_give_the_harvest_only_with_reward_tags(tmp_path, column, rules):
    files = tables()
    files["tags"][column] = 100
    draft(tmp_path, files)
    assert tomllib.loads(text_of(tmp_path))["rules"]["use"] == rules


def test_hand_tracking_with_a_fickle_signal_gets_its_rules_and_design(tmp_path):
    fixes = [
        (name, f"2021-{month:02}-15", 45.1001 + n / 77 + month / 991, 5.7 + n / 73, month in (5, 9))
        for n, name in enumerate(NAMES)
        for month in range(4, 10)
    ]
    log = pd.DataFrame(fixes, columns=["pez", "fecha", "y", "x", "mortalidad"])
    draft(tmp_path, {"tags": tables()["tags"], "log": log})
    study, detections = answered(tmp_path)
    assert study.settings.rules.thresholds == {"signal_finds": 2}
    assert study.settings.estimates.design == "receivers"
    assert detections.residences["by_hand"].sum() == len(fixes)
