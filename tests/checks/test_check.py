"""`telefate check`, on simulated studies with planted faults."""

import json

import pytest
import shapely
import typer
from small_study import END, START, SmallStudy, fates_of, position
from typer.testing import CliRunner

from telefate import check
from telefate.cli.check import check as command

BAY = ["B", "C", "D"]


def healthy(settings="", stations=BAY):
    study = SmallStudy(settings, stations=stations)
    study.fish("alive").roams()
    return study


def rows_of(table, name):
    return table.loc[table["check"] == name, ["file", "row"]].to_numpy().tolist()


def said(table, name):
    return " ".join(table.loc[table["check"] == name, "message"])


def draw_water(folder, shape):
    def lon_lat(east_m, north_m):
        return tuple(position(east_m, north_m).values())[::-1]

    outline = shapely.transform(shape, lon_lat, interleaved=False).__geo_interface__
    feature = {"type": "Feature", "properties": {"role": "water"}, "geometry": outline}
    text = json.dumps({"type": "FeatureCollection", "features": [feature]})
    (folder / "site.geojson").write_text(text, encoding="utf-8")


def run_command(folder, *options):
    app = typer.Typer()
    app.command()(command)
    return CliRunner().invoke(app, [str(folder), *options])


def test_a_sound_study_exits_0_with_an_account_that_adds_up(tmp_path):
    study = healthy()  # 183 visits of 3 pings
    pings = study.tables["downloads/pings"]
    pings += pings[:4] + [row | {"transmitter": "A69-1601-999"} for row in pings[:3]]
    pings.append(pings[0] | {"time_utc": "2021-03-03 03:03:03"})
    result = run_command(study.write(tmp_path))
    assert result.exit_code == 0
    assert result.stdout.splitlines()[-2:] == [
        "info [account] 557 rows read from 1 log(s): 549 used, 4 duplicate, 1 false, "
        "3 set aside (3 unknown_tag).",
        "0 error(s), 0 warning(s).",
    ]
    assert not (tmp_path / "results").exists()


def test_an_error_in_each_input_hides_no_other(tmp_path):
    study = healthy("[rules]\nprobation = 3")
    study.fish("undated", "soon")
    study.fish("unheard").reported("2021-05-01", "eaten")
    study.station("A", latitude=0, longitude=0)
    study.write(tmp_path)
    (tmp_path / "site.geojson").write_text("{", encoding="utf-8")
    (tmp_path / "downloads" / "a.vrl").write_bytes(b"VRLF\0\0")
    table = check(tmp_path)
    errors = table.iloc[:6].fillna({"row": 0})
    assert (errors["severity"] == "error").all()
    assert set(zip(errors["file"], errors["row"], strict=True)) == {
        ("tags.csv", 3), ("reports.csv", 2), ("stations.csv", 5), ("study.toml", 0),
        ("site.geojson", 1), ("downloads/a.vrl", 0),
    }  # fmt: skip
    assert rows_of(table, "never_heard") == [["tags.csv", 4]]
    assert "stations on land" in said(table, "not_checked")
    assert "scenarios" in said(table, "not_checked")
    assert run_command(tmp_path).exit_code == 2


def test_without_a_tag_table_the_logs_are_still_opened(tmp_path):
    healthy().write(tmp_path)
    (tmp_path / "tags.csv").write_text("colour\nred\n", encoding="utf-8")
    (tmp_path / "downloads" / "a.vrl").write_bytes(b"VRLF\0\0")
    table = check(tmp_path)
    assert set(table["file"][table["severity"] == "error"]) == {"tags.csv", "downloads/a.vrl"}
    assert "fish never heard" in said(table, "not_checked")


def test_no_study_is_an_error_and_not_an_exception(tmp_path):
    assert check(tmp_path / "nowhere")["severity"].tolist() == ["error", "warning"]


def test_each_faulty_scenario_is_named(tmp_path):
    scenario = '[[scenario]]\nname = "{0}"\nfish = "{0}"\nassign = "harvested"\n'
    table = check(healthy(scenario.format("x") + scenario.format("y")).write(tmp_path))
    assert (table["check"] == "bad_scenario").sum() == 2


def test_many_unheard_fish_are_one_warning_and_each_keeps_its_row(tmp_path):
    study = healthy()
    for number in range(30):
        study.fish(f"f{number}")
    table = check(study.write(tmp_path))
    assert table["severity"].tolist().count("warning") == 1
    assert table["message"][0].startswith("30 of 31 fish were never heard")
    assert rows_of(table, "never_heard")[1:] == [["tags.csv", row] for row in range(3, 33)]
    brief, whole = (run_command(tmp_path, *option).stdout for option in ([], ["--all"]))
    assert "31 fish read: 1 heard after release, 30 not heard." in brief
    assert "Fish f29" not in brief
    assert "tags.csv, row 32: Fish f29" in whole


def test_silence_is_judged_by_habit(tmp_path):
    study = healthy(stations=[*BAY, "A", "pass", "creek", "sea"])
    resident = study.fish("resident")
    for first, last in [(START, "2021-03-31"), ("2021-06-01", "2021-10-31")]:
        resident.heard("A", first, last)
    study.fish("visitor").heard("pass", "2021-01-05", "2021-01-20").heard("creek", "2021-02-01")
    table = check(study.write(tmp_path))
    assert rows_of(table, "receiver_silent") == [["stations.csv", 5]] * 2
    assert "2021-04-01 to 2021-05-31" in said(table, "receiver_silent")
    assert rows_of(table, "no_log") == [["stations.csv", 8]]
    assert "A (2021-10-31)" in said(table, "data_complete")


def test_no_station_is_blamed_when_the_whole_array_is_silent(tmp_path):
    study = SmallStudy(stations=BAY)
    study.fish("fish").roams(until="2021-04-30").roams("2021-08-01", END)
    table = check(study.write(tmp_path))
    assert "2021-05-01 to 2021-07-31" in said(table, "array_silent")
    assert not rows_of(table, "receiver_silent")


def crossing(settings=""):
    """From A to B, 3 km, with 58 minutes between detections."""
    study = healthy(settings, [*BAY, "A"])
    study.fish("swift").heard("A", "2021-03-01", hour=12).heard("B", "2021-03-01", hour=13)
    return study


@pytest.mark.parametrize(("limit", "too_fast"), [(0.60, True), (0.62, False)])
def test_speed_allows_for_ranges_and_drift(tmp_path, limit, too_fast):
    """(3,000 - 800) m in 60 minutes is 0.611 m/s."""
    results = crossing(f"[checks]\nmax_speed_m_s = {limit}").analyse(tmp_path)
    assert rows_of(results.checks, "impossible_speed") == [["tags.csv", 3]] * too_fast
    assert ("impossible speed" in fates_of(results).loc["swift", "review_reason"]) == too_fast


def test_speed_goes_round_land_and_a_station_ashore_is_named(tmp_path):
    study = crossing()
    study.station("ashore", (1500, -2000))
    wall = shapely.box(1400, -9000, 1600, 8000)
    draw_water(study.write(tmp_path), shapely.box(-9000, -9000, 9000, 9000) - wall)
    table = check(tmp_path)
    assert "16.4 km through water (3.0 km in a straight line" in said(table, "impossible_speed")
    assert rows_of(table, "station_on_land") == [["stations.csv", 6]]


def test_unconnected_water_falls_back_to_the_straight_line(tmp_path):
    wall = shapely.box(1400, -9000, 1600, 9000)
    draw_water(crossing().write(tmp_path), shapely.box(-9000, -9000, 9000, 9000) - wall)
    table = check(tmp_path)
    assert "A to B" in said(table, "no_water_route")
    assert not rows_of(table, "impossible_speed")


def test_a_fish_in_two_places_at_once_is_too_fast_unless_the_ranges_overlap(tmp_path):
    study = healthy(stations=[*BAY, "A", "A2"])
    study.fish("near").heard("A", "2021-03-01", pings=30).heard("A2", "2021-03-01")
    study.fish("far").heard("A", "2021-03-01", pings=30).heard("D", "2021-03-01")
    assert rows_of(check(study.write(tmp_path)), "impossible_speed") == [["tags.csv", 4]]


def test_counts_by_the_hour_are_not_taken_as_simultaneous(tmp_path):
    study = crossing()
    for row in study.tables["downloads/pings"]:
        row.update(time_utc=row["time_utc"].replace(hour=min(row["time_utc"].hour, 12), minute=0))
        row["count"] = 5
    table = check(study.write(tmp_path))
    assert not rows_of(table, "impossible_speed")
    assert not rows_of(table, "never_heard")
