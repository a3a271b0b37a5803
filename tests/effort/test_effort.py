"""Simulated studies whose listening was sparse, interrupted, cut short or degenerate."""

import pytest
from small_study import END, PLACES, SmallStudy, fates_of, states_of

BAY = ["A", "B", "C", "D"]


def with_controls(study, until=None, n=3, **roaming):
    for number in range(n):
        study.fish(f"alive {number}").roams(until=until, **roaming)
    return study


def assert_fates(results, **expected):
    fates = fates_of(results)["fate"]
    assert {name: fates[name.replace("_", " ")] for name in expected} == expected


def checks_of(results):
    return dict(zip(results.checks["check"], results.checks["message"], strict=True))


@pytest.mark.parametrize("day", [1, 15, 28])
def test_a_few_pings_once_a_month_give_the_obvious_fates(tmp_path, day):
    study = SmallStudy()
    routes = {
        "alive": "B C B C B C B C B C B C",
        "missed": "B C - C B - - C B C B C",
        "rested": "B A A A A A A C B C B C",
        "dead": "B C B C B C B A A A A A",
        "vanished": "B C B C B",
        "left": "B C B C pass",
        "returned": "B C pass - - pass B C B C B C",
        "upstream": "B C B C B C B C B creek",
    }
    for name, route in routes.items():
        fish = study.fish(name)
        for month, station in enumerate(route.split(), start=1):
            if station != "-":
                fish.heard(station, f"2021-{month:02}-{day:02}", pings=2)
    results = study.analyse(tmp_path)
    alive = dict.fromkeys(["alive", "missed", "rested", "returned", "upstream"], "alive")
    assert_fates(results, **alive, dead="natural_death", vanished="lost", left="emigrated")
    assert states_of(results, "dead") == ["heard"] * 7 + ["natural_death"] * 5
    assert states_of(results, "alive") == ["heard"] * 12
    assert "data_end" not in checks_of(results)


def test_a_few_pings_once_a_week_give_the_obvious_fates(tmp_path):
    study = with_controls(SmallStudy(stations=BAY), every=7)
    study.fish("dead").roams(until="2021-10-01", every=7).heard("A", "2021-10-08", END, every=7)
    study.fish("vanished").roams(until="2021-09-03", every=7)
    study.fish("silent at the last").roams(until="2021-12-03", every=7)
    results = study.analyse(tmp_path)
    assert_fates(results, alive_0="alive", dead="natural_death", vanished="lost")
    assert fates_of(results).query("review").index.tolist() == ["silent at the last"]
    assert "no_exits" in checks_of(results)


def test_hand_tracking_alone(tmp_path):
    study = SmallStudy(stations=["A"])
    for name, moves, finds in [("alive", 12, 12), ("dead", 5, 12), ("vanished", 5, 5)]:
        fish = study.fish(name)
        for month in range(1, finds + 1):
            fish.found(1000 * min(month, moves), 0, f"2021-{month:02}-10")
    results = study.analyse(tmp_path)
    assert_fates(results, alive="alive", dead="natural_death", vanished="harvested")
    assert fates_of(results).loc["dead", "date"] == "2021-05-10"


def test_a_fish_lost_while_an_exit_was_deaf_is_unknown(tmp_path):
    study = with_controls(SmallStudy(stations=BAY))
    study.station("pass", deployed="2021-01-01", recovered="2021-04-30")
    study.station("pass", deployed="2021-07-01")
    study.fish("before").roams(until="2021-02-20")
    study.fish("just before").roams(until="2021-04-25")
    study.fish("during").roams(until="2021-05-20")
    study.fish("after").roams(until="2021-07-20")
    results = study.analyse(tmp_path)
    assert_fates(results, before="lost", just_before="unknown", during="unknown", after="lost")
    assert checks_of(results)["vanished_while_deaf"].startswith("2 fish")


@pytest.mark.parametrize("recovered", ["", "2021-08-31", END])
def test_no_fish_is_lost_because_the_downloads_end(tmp_path, recovered):
    study = with_controls(SmallStudy(stations=[]), until="2021-08-31")
    for name in PLACES:
        study.station(name, recovered=recovered)
    study.fish("vanished").roams(until="2021-03-10")
    study.fish("lately").roams(until="2021-07-15")
    results = study.analyse(tmp_path)
    assert_fates(results, alive_0="censored", vanished="lost", lately="unknown")
    assert "end on 2021-08-31" in checks_of(results)["data_end"]


@pytest.mark.parametrize(
    ("recovered", "fate"), [("", "unknown"), ("2021-06-30", "unknown"), (END, "lost")]
)
def test_no_fish_is_lost_because_its_receiver_was_downloaded_early(tmp_path, recovered, fate):
    study = with_controls(SmallStudy(stations=["B", "C", "D"]))
    study.station("A", recovered=recovered)
    for number in range(3):
        study.fish(f"local {number}").roams(until="2021-06-10", among=("A", "B")).heard(
            "A", "2021-06-11", "2021-06-30"
        )
    results = study.analyse(tmp_path)
    assert_fates(results, alive_0="alive", local_0=fate)
    assert ("A (2021-06-30)" in checks_of(results).get("station_data_end", "")) == (not recovered)


def test_a_reused_tag_with_no_report_is_flagged(tmp_path):
    study = with_controls(SmallStudy())
    study.fish("first", transmitter="A69-1601-90").roams(until="2021-03-10")
    study.fish("second", "2021-07-01", transmitter="A69-1601-90").roams()
    results = study.analyse(tmp_path)
    assert_fates(results, first="lost", second="alive")
    assert "used again" in fates_of(results).loc["first", "review_reason"]


def test_an_array_that_cannot_show_movement_says_so(tmp_path):
    study = with_controls(SmallStudy(), among=("A", "A2"))
    assert "range_m" in checks_of(study.analyse(tmp_path))["no_movement"]
    study.settings = "[stations]\nrange_m = 100"
    results = study.analyse(tmp_path)
    assert_fates(results, alive_0="alive")
    assert "no_movement" not in checks_of(results)


def test_one_fish_and_no_deaths(tmp_path):
    results = with_controls(SmallStudy(), n=1).analyse(tmp_path)
    assert_fates(results, alive_0="alive")
    assert (results.summary["flag"] != "").all()


def test_every_fish_dead(tmp_path):
    study = SmallStudy()
    for month in (3, 5, 7):
        fish = study.fish(f"dead {month}").roams(until=f"2021-0{month}-09")
        fish.heard("A", f"2021-0{month}-10", END, every=3)
    assert set(study.analyse(tmp_path).fates["fate"]) == {"natural_death"}


def test_every_fish_excluded(tmp_path):
    study = SmallStudy('include = { sex = "F" }\n[[scenario]]\nname = "x"\nassign = "harvested"')
    study.fish("male", sex="M").roams()
    study.fish("silent", sex="F")
    results = study.analyse(tmp_path)
    assert set(results.fates["fate"]) == {"excluded"}
    assert results.summary["estimate"].isna().all()


def test_a_study_of_one_month(tmp_path):
    study = with_controls(SmallStudy(end="2021-01-31"))
    study.fish("kept").roams(until="2021-01-19").reported("2021-01-20", "harvested")
    results = study.analyse(tmp_path)
    assert states_of(results, "alive 0") == ["heard"]
    assert states_of(results, "kept") == ["harvested"]


@pytest.mark.parametrize(
    ("step", "before", "total"),
    [("day", 129, 365), ("week", 18, 53), ("quarter", 1, 4), ("year", 0, 1)],
)
def test_the_step_changes_the_periods_and_not_the_fates(tmp_path, step, before, total):
    study = with_controls(SmallStudy(f'step = "{step}"'), every=1)
    study.fish("dead").roams(until="2021-05-09", every=1).heard("A", "2021-05-10", END)
    results = study.analyse(tmp_path)
    assert states_of(results, "dead") == ["heard"] * before + ["natural_death"] * (total - before)


def test_dates_and_periods_follow_the_study_zone(tmp_path):
    study = with_controls(SmallStudy('timezone = "America/New_York"'))
    study.fish("left").roams(until="2021-05-30").heard("pass", "2021-06-01", hour=2)
    results = study.analyse(tmp_path)
    assert fates_of(results).loc["left", "date"] == "2021-05-31"
    assert states_of(results, "left") == ["heard"] * 4 + ["emigrated"] * 8
