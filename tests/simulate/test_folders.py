"""Simulated folders, read back with plain pandas and geopandas."""

from datetime import date

import geopandas as gpd
import pandas as pd
import pytest

from telefate.problems import InputError
from telefate.simulate.demo import write_demo
from telefate.simulate.settings import DieOff, SimulationSettings
from telefate.simulate.study import simulate_study, study_files
from telefate.study.load import load_study

ZONE = "America/New_York"


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    write_demo(folder)
    return folder


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def receiver_rows(folder):
    logs = [pd.read_csv(p, usecols=[0, 1, 2]) for p in folder.glob("downloads/receivers/*")]
    rows = pd.concat(logs).set_axis(["time", "receiver", "transmitter"], axis=1)
    return rows.assign(time=pd.to_datetime(rows.time, utc=True).dt.tz_convert(ZONE))


def detections(folder):
    """Local time and transmitter of confirmed receiver rows and of all hand tracking."""
    rows = receiver_rows(folder).drop_duplicates().sort_values("time", ignore_index=True)
    times = rows.groupby(["receiver", "transmitter"]).time
    rows = rows[(times.diff() <= "300s") | (-times.diff(-1) <= "300s")]
    boat = pd.concat(pd.read_csv(p, dtype=str) for p in folder.glob("downloads/tracking/*"))
    boat["time"] = pd.to_datetime(boat.Date + " " + boat.Time)
    boat["transmitter"] = boat["Code Space"] + "-" + boat.ID
    both = pd.concat([rows.assign(time=rows.time.dt.tz_localize(None)), boat])
    return both[["time", "transmitter"]]


def test_one_seed_gives_the_same_bytes_and_another_does_not():
    first, again, other = (
        study_files(SimulationSettings(n_fish=20), seed, name="")[0] for seed in (1, 1, 2)
    )
    assert first == again
    assert first["tags.csv"] != other["tags.csv"]


def test_the_logs_give_the_monthly_p_and_the_silences_of_the_truth(tmp_path):
    settings = SimulationSettings(monthly_p=0.75, trips_per_yr=0, n_reused_tags=0)
    truth = simulate_study(tmp_path, settings, 3).query("fate != 'excluded'")
    truth = truth.merge(pd.read_csv(tmp_path / "tags.csv", parse_dates=["released"]))
    heard = detections(tmp_path).merge(truth)
    assert (heard.time >= heard.released).all()
    after = heard.time.dt.normalize() > heard.date
    assert set(heard.fate[after]) == {"natural_death"}

    truth, heard = truth.query("fate != 'alive'"), heard.query("fate != 'alive'")
    month = heard.time.dt.to_period("M")
    whole = (heard.released.dt.to_period("M") < month) & (month < heard.date.dt.to_period("M"))
    n_heard = month[whole].groupby(heard.fish).nunique().sum()
    assert n_heard == pytest.approx(truth.months_heard.sum(), rel=0.002)  # stays span midnights
    assert n_heard / truth.whole_months.sum() == pytest.approx(0.75, abs=0.035)  # 4 SE


def test_receiver_logs_are_vue_exports_with_overlaps_and_false_hits(demo):
    widths = set()
    for path in demo.glob("downloads/receivers/*"):
        content = path.read_bytes()
        assert content.startswith(b"\xef\xbb\xbfDate and Time (UTC),Receiver,Transmitter,")
        assert content.count(b"\n") == content.count(b"\r\n")
        widths |= {line.count(b",") + 1 for line in content.splitlines()}
    assert widths == {3, 8, 10, 12}
    rows = receiver_rows(demo)
    assert 0 < rows.duplicated().mean() < 0.1
    codes = set(pd.read_csv(demo / "tags.csv").transmitter)
    assert set(rows.transmitter) - codes
    assert set(detections(demo).transmitter) <= codes


def test_tracking_logs_are_vr100_exports_on_the_local_clock(demo):
    paths = list(demo.glob("downloads/tracking/*"))
    lines = [line for path in paths for line in path.read_bytes().splitlines()]
    assert {line.count(b",") + 1 for line in lines} == {22}
    logs = [pd.read_csv(path) for path in paths]
    assert all(log.Time.is_monotonic_decreasing for log in logs)
    rows = pd.concat(logs)
    assert rows.Time.between("08:00", "17:00").all()
    assert rows.Latitude.isna().sum() == 3
    fixes = rows.dropna(subset="Latitude")
    water = gpd.read_file(demo / "site.geojson").query("role == 'water'").geometry.item()
    assert gpd.points_from_xy(fixes.Longitude, fixes.Latitude).within(water).all()


def test_headers_are_those_of_real_exports(demo, real_data):
    for kind, sample in [
        ("receivers", "vue/VR2W_109924_20110718_1.csv"),
        ("tracking", "vr100/VR100_10320_D2016.07.15T20.49.23.csv"),
    ]:
        header = (real_data / "receivers" / sample).read_bytes().splitlines()[0]
        assert next(demo.glob(f"downloads/{kind}/*")).read_bytes().splitlines()[0] == header


def test_the_array_is_afloat_closes_every_exit_and_matches_the_thesis(demo):
    """Bennett (2006), table 3-1."""
    table = pd.read_csv(demo / "stations.csv")
    assert table.zone.value_counts().to_dict() == {
        **{"New Pass": 2, "Big Pass": 3, "Longboat Pass": 3, "Cortez": 3, "Venice": 1},
        **{"Bowlees Creek": 3, "Whitaker Bayou": 2, "Phillippi Creek": 1},
        **{"North Creek": 3, "South Creek": 2},
    }
    points = gpd.GeoSeries.from_xy(table.longitude, table.latitude, crs=4326).to_crs(32617)
    site = gpd.read_file(demo / "site.geojson").to_crs(32617).set_index("name")
    assert site.is_valid.all()
    water = site.geometry["Sarasota Bay"]
    assert points.within(water).all()
    for name, line in site.geometry[site.role == "exit"].items():
        assert points.buffer(table.range_m)[table.zone == name].union_all().covers(line)
        assert len(water.difference(line.buffer(1)).geoms) == 2
    for name, creek in site.geometry[site.role == "creek"].items():
        assert points[table.zone == name].within(creek).all()
    before, after = table[table.receiver.duplicated(keep=False)].itertuples()
    assert before.recovered < after.deployed


def test_the_demo_resembles_the_thesis(demo):
    study = load_study(demo)
    assert {found.check for found in study.findings} == {"used"}
    assert (study.fish.included.sum(), study.fish.tag_reused.sum()) == (66, 3)
    settings = study.settings
    assert "simulated" in settings.study.name
    assert [s.name for s in settings.scenario] == ["red tide, all natural", "red tide, 50/50"]
    tags, truth, reports, ages = (
        pd.read_csv(demo / f"{name}.csv") for name in ["tags", "truth", "reports", "ages"]
    )
    assert (len(tags), tags.length_mm.between(660, 863).sum()) == (78, 66)
    assert tags.transmitter.nunique() == 75
    assert set(tags.fish[tags.transmitter.duplicated(keep="last")]) <= set(reports.fish)
    assert reports.date.max() <= "2006-01-31"
    assert (reports.fate == "natural_death").sum() == 1
    assert (truth.detail == "never heard").sum() == 4
    lost = truth.query("detail == 'die-off' and not reported")
    assert len(lost) == 17
    assert set(lost.last_place) >= {"bay", "exit"}
    assert detections(demo).merge(tags).merge(lost).time.max() < pd.Timestamp("2005-09-01")
    assert ages["count"].sum() == 286
    assert ages["count"][ages.age > 8].sum() < 20


@pytest.mark.parametrize(
    "changes",
    [
        {"n_fish": 1, "n_reused_tags": 0},
        {"f_per_yr": 0, "m_per_yr": 0, "e_per_yr": 0, "tagging_death_share": 0, "n_aged": 0},
        {"trips_per_yr": 0, "rests_per_yr": 0, "creek_winter_share": 0, "e_per_yr": 0},
        {"search_every_days": None, "false_hits_per_tag_yr": 0, "reporting_rate": 0},
        {"failed_tag_share": 1, "tagging_death_share": 0},
        {"start": date(2018, 3, 11), "end": date(2018, 3, 20), "release_days": 9},
        {"die_off": DieOff(date(2017, 12, 1), date(2020, 1, 1), n_carcasses=50)},
    ],
)
def test_bare_designs_still_give_every_fish_a_fate_within_the_study(changes):
    settings = SimulationSettings(**{"n_fish": 20, **changes})
    _, truth = study_files(settings, 1, name="")
    assert truth.fish.nunique() == settings.n_fish
    assert truth.date.dt.date.between(settings.start, settings.end).all()


def test_the_demo_replaces_an_untouched_demo_and_keeps_its_results(tmp_path, demo):
    write_demo(tmp_path, seed=2)
    results = tmp_path / "results" / "fates.csv"
    results.parent.mkdir()
    results.write_bytes(b"fish")
    write_demo(tmp_path)
    assert contents(tmp_path) == {**contents(demo), results.relative_to(tmp_path): b"fish"}


@pytest.mark.parametrize("name", ["study.toml", "overrides.csv", "downloads/mine.csv"])
def test_the_demo_never_overwrites_a_users_changes(tmp_path, name):
    write_demo(tmp_path)
    (tmp_path / name).write_bytes(b"mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="has been changed"):
        write_demo(tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    "write", [write_demo, lambda path: simulate_study(path, SimulationSettings(), 1)]
)
def test_other_folders_and_files_are_refused(tmp_path, write):
    notes = tmp_path / "notes.txt"
    notes.write_bytes(b"mine")
    for path in (tmp_path, notes):
        with pytest.raises(InputError, match="not an empty folder"):
            write(path)
    with pytest.raises(InputError, match=r"cannot write|is a file, so nothing can be put in it"):
        write(notes / "study")
    assert list(tmp_path.iterdir()) == [notes]
