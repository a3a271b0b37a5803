"""Input that has broken other telemetry tools: one test for each kind, on simulated data."""

import math
import os
import subprocess
import sys

import pandas as pd
import pytest
from small_study import END, SmallStudy, fates_of

import telefate
from telefate import check
from telefate.pipeline import analyse
from telefate.results import study_of

pytestmark = pytest.mark.filterwarnings("ignore::telefate.TelefateWarning")

BAY = ["B", "C", "D"]
VUE = "Date and Time (UTC),Receiver,Transmitter"
TAG = "A69-1601-1"


def write(path, *lines):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
    return path


def vue(path, *times, receiver="VR2W-100"):
    return write(path, VUE, *(f"{time},{receiver},{TAG}" for time in times))


def times_of(detections):
    return detections["time_utc"].dt.strftime("%Y-%m-%d %H:%M:%S").tolist()


def with_one_fish(settings="", stations=BAY):
    """The fish has 549 detections: 3 on every second day."""
    study = SmallStudy(settings, stations=stations)
    study.fish("alive").roams()
    return study


def said(checks, **wanted):
    """The findings with this check or severity, as one text."""
    rows = checks[(checks[list(wanted)] == pd.Series(wanted)).all(axis=1)]
    return "\n".join(f"{row.file}, row {row.row}: {row.message}" for row in rows.itertuples())


def detections_of(results):
    return results.evidence.set_index("fish")["detections"].to_dict()


def test_a_ping_read_twice_does_not_confirm_itself(tmp_path):
    times = ["2021-03-01 10:00:05", "2021-03-02 10:00:05", "2021-03-02 10:01:15"]
    vue(tmp_path / "first.csv", *times[:2])
    vue(tmp_path / "again" / "another name.csv", *times)
    detections = telefate.read_detections(tmp_path)
    assert times_of(detections) == times
    assert detections["passed"].tolist() == [False, True, True]


def test_vue_and_fathom_exports_of_one_log_collapse(tmp_path):
    vue(tmp_path / "vue.csv", "2021-03-01 10:00:05")
    write(
        tmp_path / "fathom.csv",
        "VEMCO DATA LOG,1.0.0,vdat",
        "RECORD TYPE,FIELD,FIELD,FIELD,FIELD,FIELD,FIELD,FIELD",
        "DET_DESC,Device Time (UTC),Time,Model,Serial Number,Detection Type,Full ID,ID",
        f"DET,2021-03-01 10:00:05.250,2021-03-01 10:00:47.250,VR2W-69,100,PPM,{TAG},1",
    )
    detections = telefate.read_detections(tmp_path)
    assert times_of(detections) == ["2021-03-01 10:00:05"]
    assert not detections["passed"].any()


def test_periods_follow_the_study_zone_whatever_the_computers(tmp_path):
    """04:00 UTC on the first of a month is the day before in New York, but not in summer."""
    study = SmallStudy('timezone = "America/New_York"', stations=BAY, end="2021-04-30")
    study.fish("fish").heard("B", "2021-03-01", hour=4).heard("C", "2021-04-01", hour=4, pings=5)
    script = (
        "import sys; from telefate.pipeline import analyse; "
        "print(analyse(sys.argv[1], headline_only=True).history['detections'].tolist())"
    )
    elsewhere = subprocess.run(
        [sys.executable, "-c", script, study.write(tmp_path)],
        env=os.environ | {"TZ": "Pacific/Auckland"}, capture_output=True, text=True, check=True,
    )  # fmt: skip
    assert elsewhere.stdout.strip() == "[0, 3, 0, 5]"
    assert study.analyse(tmp_path).history["detections"].tolist() == [0, 3, 0, 5]


def vr100(path, *times):
    header = "Date,Time,Code Space,ID,Signal (dB),Latitude,Longitude"
    return write(path, header, *(f"{time},A69-1601,1,70,27.3,-82.6" for time in times))


def test_skipped_and_repeated_local_times_are_read_on_the_clock_before_the_change(tmp_path):
    log = vr100(tmp_path / "boat.csv", "2021-03-14,02:30:10", "2021-11-07,01:30:10")
    with pytest.warns(telefate.TelefateWarning, match="daylight|clock"):
        detections = telefate.read_detections(log, timezone="America/New_York")
    assert times_of(detections) == ["2021-03-14 07:30:10", "2021-11-07 05:30:10"]


def test_a_log_with_no_zone_asks_for_it(tmp_path):
    with_one_fish('timezone = "America/New_York"').write(tmp_path)
    vr100(tmp_path / "downloads" / "boat.csv", "2021-03-01,10:00:05")
    write(
        tmp_path / "downloads" / "WHS_1234567.csv",
        "Time, Fraction, Decimal ID, Hexadecimal ID, Power",
        "44256.5, 0.25, 17, 0011, 300",
    )
    errors = said(check(tmp_path), severity="error").splitlines()
    assert len(errors) == 2
    assert all("timezone" in error and "[downloads]" in error for error in errors)


def test_a_bare_midnight_is_read_and_pings_of_one_minute_stay_apart(tmp_path):
    log = vue(tmp_path / "excel.csv", "2021-03-01 23:10", "2021-03-01 23:10", "2021-03-02")
    with pytest.warns(telefate.TelefateWarning, match="no seconds"):
        detections = telefate.read_detections(log)
    assert times_of(detections) == ["2021-03-01 23:10:00"] * 2 + ["2021-03-02 00:00:00"]
    assert detections["passed"].tolist() == [True, True, False]


def test_dates_are_read_in_any_spelling_that_settles_day_against_month(tmp_path):
    clear = ["44280.5", "25/03/2021 12:00:00", "3/25/2021 12:00:00", "25-Mar-2021 12:00:00"]
    for spelling in clear:
        detections = telefate.read_detections(vue(tmp_path / "log.csv", spelling))
        assert times_of(detections) == ["2021-03-25 12:00:00"]
    unclear = vue(tmp_path / "log.csv", "04/03/2021 12:00:00")
    with pytest.raises(telefate.InputError, match="date_order"):
        telefate.read_detections(unclear)
    assert times_of(telefate.read_detections(unclear, date_order="dmy")) == ["2021-03-04 12:00:00"]


def test_rows_of_a_reset_clock_are_set_aside_and_counted_by_file(tmp_path):
    study = with_one_fish()
    reset = ["1970-01-01 00:05:10", "1970-01-01 00:06:20"]
    vue(tmp_path / "downloads" / "reset.csv", *reset, receiver="VR2W-B")
    results = study.analyse(tmp_path)
    by_file = results.account.set_index("file")["bad_clock"]
    assert by_file.to_dict() == {"downloads/pings.csv": 0, "downloads/reset.csv": 2}
    assert detections_of(results) == {"alive": 549}


def test_a_reused_tag_is_matched_by_time_and_an_overlap_names_both_rows(tmp_path):
    study = SmallStudy(stations=BAY)
    first = study.fish("first", transmitter=TAG, expires=END).heard("B", "2021-02-01", "2021-02-02")
    study.fish("second", "2021-07-01", transmitter=TAG).heard("C", "2021-08-01")
    assert "2 and 3" in said(check(study.write(tmp_path)), severity="error")
    first.reported("2021-03-01", "harvested")
    assert detections_of(study.analyse(tmp_path)) == {"first": 6, "second": 3}


def test_the_full_code_is_the_key_and_a_bare_id_must_be_unambiguous(tmp_path):
    study = SmallStudy(stations=BAY)
    for code in ("A69-9006-10", "A69-9006-11"):
        study.fish("two codes", transmitter=code).heard("B", "2021-02-01")
    study.fish("other space", transmitter="A69-1601-10").heard("C", "2021-02-01", pings=4)
    bare = study.fish("bare", transmitter="A69-1601-77").heard("D", "2021-02-01", pings=5)
    bare.row["transmitter"] = "77"
    assert detections_of(study.analyse(tmp_path)) == {"two codes": 6, "other space": 4, "bare": 5}
    pings = study.tables["downloads/pings"]
    pings += [row | {"transmitter": "A69-1303-77"} for row in pings[-5:]]
    error = said(check(study.write(tmp_path)), severity="error")
    assert all(part in error for part in ("tags.csv, row 5", "A69-1601-77", "A69-1303-77"))


def test_ids_stay_text_and_match_as_people_mean_them(tmp_path):
    study = SmallStudy(stations=["B"])
    for name in ("007", "1E5", "NA"):
        study.fish(name).heard("B", "2021-02-01").reported("2021-02-02", "harvested")
    fish = study.fish("float", transmitter="A69-1601-12345").heard("B", "2021-02-01")
    fish.row["transmitter"] = "12345.0"
    results = study.analyse(tmp_path)
    assert detections_of(results) == dict.fromkeys(["007", "1E5", "NA", "float"], 3)
    assert set(fates_of(results).query("rule == 'reported'").index) == {"007", "1E5", "NA"}


def test_a_moved_receiver_takes_its_station_from_the_time_and_an_overlap_names_both_rows(tmp_path):
    study = SmallStudy(stations=[])
    study.station("B", deployed="2021-01-01", recovered="")
    study.station("C", receiver="VR2W-B", deployed="2021-06-01")
    study.fish("early").heard("B", "2021-05-31")
    study.fish("late").heard("B", "2021-06-01")
    assert fates_of(study.analyse(tmp_path))["last_place"].to_dict() == {"early": "B", "late": "C"}
    study.tables["stations"][0]["recovered"] = "2021-08-01"
    assert "2 and 3" in said(check(study.write(tmp_path)), severity="error")


def test_detections_outside_a_tags_life_or_a_deployment_are_counted_apart(tmp_path):
    study = SmallStudy(stations=["B"])
    study.station("C", deployed="2021-01-01", recovered="2021-03-31")
    fish = study.fish("fish", "2021-02-01", battery_days=100).heard("B", "2021-01-15", pings=2)
    fish.heard("B", "2021-03-01").heard("C", "2021-04-15", pings=4).heard("B", END, pings=5)
    reasons = ["rows", "before_release", "used", "outside_deployment", "after_battery"]
    assert study.analyse(tmp_path).account.loc[0, reasons].tolist() == [14, 2, 3, 4, 5]


def test_a_fish_heard_moving_after_its_harvest_gets_a_finding_and_a_flag(tmp_path):
    study = with_one_fish()
    study.fish("ghost").roams().reported("2021-06-01", "harvested")
    results = study.analyse(tmp_path)
    assert said(results.checks, check="heard_after_death").startswith("reports.csv, row 2: ")
    assert fates_of(results)["review"].to_dict() == {"alive": False, "ghost": True}


def test_each_odd_file_among_the_downloads_is_named(tmp_path):
    study, downloads = with_one_fish(stations=[*BAY, "pass"]), tmp_path / "downloads"
    write(downloads / "empty.csv")
    write(downloads / "pass.csv", VUE)
    write(downloads / "notes.txt", "Swapped the battery at the pass")
    write(downloads / "~$pings.xlsx", "locked")
    write(
        downloads / "events.csv",
        "Date and Time (UTC),Receiver,Description,Data,Units",
        "2021-01-01 00:00:00,VR2W-B,Initialization,,",
    )
    cut = vue(downloads / "cut.csv", "2021-03-02 10:00:05", receiver="VR2W-B")
    cut.write_bytes(cut.read_bytes() + b"2021-03-02 10:0")
    (downloads / "log.vrl").write_bytes(b"VRLF\0\0")
    with pytest.raises(telefate.InputError, match=r"log\.vrl"):
        study.analyse(tmp_path)
    study.settings = '[downloads]\nignore = ["log.vrl"]'
    results = study.analyse(tmp_path)
    told = " ".join(results.checks["file"] + results.checks["message"])
    odd = ["empty.csv", "pass.csv", "notes.txt", "~$pings.xlsx", "events.csv", "cut.csv"]
    assert [name for name in odd if name not in told] == []
    assert results.exits["deaf_days"].tolist() == [0]


def test_release_rows_of_a_network_are_not_detections(tmp_path):
    extract = write(
        tmp_path / "matched.csv",
        "collectionCode,tagName,station,receiver,dateCollectedUTC",
        f"BAY,{TAG},Ramp,release,2021-03-01 00:00:00",
        f"BAY,{TAG},B,100,2021-03-02 10:00:05",
    )
    assert times_of(telefate.read_detections(extract)) == ["2021-03-02 10:00:05"]


def test_no_fish_is_lost_because_its_receivers_were_downloaded_earlier(tmp_path):
    study = with_one_fish(stations=[*BAY, "A"])
    study.station("E", (-3000, 0))
    for number in range(3):
        study.fish(f"west {number}").roams(until="2021-06-30", among=("A", "E"))
    results = study.analyse(tmp_path)
    assert fates_of(results)["fate"].tolist() == ["alive"] + ["unknown"] * 3
    assert "complete up to 2021-06-28" in said(results.checks, check="data_complete")


def test_thin_data_give_flags_and_no_invented_errors(tmp_path):
    study = SmallStudy(stations=BAY)
    study.fish("alive", "2021-05-01").roams()  # nobody is at risk before May, and nobody dies
    study.fish("unheard", "2021-05-01")
    study.fish("one ping", "2021-05-01").heard("B", "2021-06-01", pings=1)
    study.fish("at once", "2021-05-01").roams().heard("B", END, hour=20).heard("C", END, hour=20)
    results = study.analyse(tmp_path)
    fates = fates_of(results)
    assert fates.query("fate == 'excluded'").index.tolist() == ["one ping", "unheard"]
    assert fates.query("review").index.tolist() == ["at once"]
    assert (results.summary["flag"] != "").all()
    assert results.summary["se"].isna().all()


def test_positions_are_read_where_clear_and_named_where_not(tmp_path):
    study = with_one_fish()
    study.station("minutes", (0, 0), latitude="27° 18.0' N", longitude="82° 36.0' W")
    results = analyse(study.write(tmp_path), headline_only=True)
    read = (
        study_of(results).deployments.set_index("station").loc["minutes", ["latitude", "longitude"]]
    )
    assert read.tolist() == pytest.approx([27.3, -82.6])
    wrong = {"swapped": (-82.6, 27.3), "unsigned": (27.3, 82.6), "unset": (0, 0)}
    for name, (latitude, longitude) in wrong.items():
        study.station(name, (0, 0), latitude=latitude, longitude=longitude)
    errors = check(study.write(tmp_path)).query("severity == 'error'").set_index("row")["message"]
    assert sorted(errors.index) == [6, 7, 8]
    assert "swapped" in errors[6] and "minus sign" in errors[7] and "0,0" in errors[8]


def test_names_within_names_and_the_order_of_rows_and_columns_change_nothing(tmp_path):
    scenario = '[[scenario]]\nname = "s"\nplace = "B"\nassign = "natural_death"'
    study = SmallStudy(f'[estimates]\nby = "group"\n{scenario}', stations=BAY)
    study.station("BB", (-3000, 0))
    for station, group in (("B", "male"), ("BB", "female")):
        study.fish(f"alive {group}", group=group).roams()
        study.fish(station, group=group).roams(until="2021-04-30").heard(station, "2021-05-02")
    results = study.analyse(tmp_path / "given")
    assert fates_of(results, "s")["fate"][["B", "BB"]].tolist() == ["natural_death", "lost"]
    assert set(results.summary["group"]) == {"all", "female", "male"}
    for rows in study.tables.values():
        rows[:] = [dict(reversed(row.items())) for row in reversed(rows)]
    again = study.analyse(tmp_path / "reversed")
    pd.testing.assert_frame_equal(again.fates, results.fates)
    pd.testing.assert_frame_equal(again.summary, results.summary)


def test_a_catch_curve_says_which_method_suits_rates_and_zeros():
    rates = pd.DataFrame({"age": [2, 3, 4, 5], "count": [8.4, 4.2, 2.1, 1.05]})
    with pytest.warns(telefate.TelefateWarning, match="Only the plain regression applies"):
        z = telefate.catch_curve(rates, (2, 5)).set_index("label")["estimate"]
    assert z.dropna().to_dict() == {"regression": pytest.approx(math.log(2))}
    zeros = pd.DataFrame({"age": [2, 3, 4, 5], "count": [80, 40, 0, 10]})
    with pytest.warns(telefate.TelefateWarning, match="Chapman-Robson still applies"):
        z = telefate.catch_curve(zeros, (2, 5)).set_index("label")["estimate"]
    assert z["regression"] == pytest.approx(math.log(2))


def test_unequal_intervals_take_their_lengths_from_dates(tmp_path):
    """Half die in each unit of time: so a quarter live through an interval of two units."""
    histories = ["111"] * 10 + ["110"] * 30 + ["100"] * 40
    lengths = {"intervals": [1, 2]}
    cjs = telefate.fit_cjs(histories, **lengths).estimates.set_index("parameter")["estimate"]
    assert cjs["Phi"] == pytest.approx(0.5, abs=1e-3)
    fit = telefate.fit_hightower(histories, "Z(.) p(.)", **lengths)
    assert fit.estimates.set_index("parameter")["estimate"]["Z"] == pytest.approx(
        math.log(2), abs=1e-3
    )

    def z_per_year(start):
        """One of four fish dies in the first period, which ends on 31 January."""
        study = SmallStudy("[rules]\nprobation_days = 0", start=start, stations=BAY)
        for number in range(3):
            study.fish(f"alive {number}").roams(every=5)
        study.fish("lost").roams(until="2021-01-30")
        summary = study.analyse(tmp_path / start).summary
        return summary.set_index("parameter")["estimate"]["Z"]

    # One death in the days at risk. Starting 20 days later takes 20 from each of three fish,
    # and 10 from the fourth, which is taken to die halfway through the period.
    lost_days = 365.25 / z_per_year("2021-01-01") - 365.25 / z_per_year("2021-01-21")
    assert lost_days == pytest.approx(70, abs=0.5)


def test_formulas_and_markup_stay_text(tmp_path):
    study = SmallStudy(stations=BAY)
    study.fish("=SUM(A1)").roams(every=10)
    study.fish("<b>bold</b>").roams(every=10)
    results = telefate.run(study.write(tmp_path))
    assert set(results.fates["fish"]) == {"=SUM(A1)", "<b>bold</b>"}
    assert "'=SUM(A1)" in set(pd.read_csv(tmp_path / "results" / "fates.csv")["fish"])
    page = (tmp_path / "results" / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;bold" in page
    assert "<b>bold" not in page
