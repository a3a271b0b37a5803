import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from geometry.tiny_site import FEATURES, degrees, make_study, station

from telefate.geometry.roles import build_layout
from telefate.ingest.record import Record
from telefate.report.contents import fate_counts
from telefate.report.page import write_report
from telefate.results import TABLES, Inputs, Results

MARKUP, MATHS, FORMULA = "<b onclick='x'>", r"_$x^2\oops$", "=SUM(A1)"
MONTHS = pd.date_range("2020-01-01", periods=3, freq="MS")
STORIES = {
    MARKUP: ["heard", "harvested", "harvested"],
    MATHS: ["heard", "unheard", "natural_death"],
    FORMULA: [None, "away", "heard"],
}


def made_up_inputs(folder, features=FEATURES, place="equator"):
    stations = [station("mid", 0, 0), station("gate", 3000, 0, role="exit", zone=MATHS)]
    study = make_study(folder, stations, features, place)
    lon, lat = degrees(np.array([0.0, 500]), np.array([0.0, 500]), place)
    residences = pd.DataFrame(
        {"fish": [MARKUP, MATHS], "station": ["mid", ""], "latitude": lat, "longitude": lon,
         "by_hand": [False, True], "last": MONTHS[:2].tz_localize("UTC"), "count": [1200, 3]}
    )  # fmt: skip
    none = pd.DataFrame()
    return Inputs(
        study, build_layout(study), Record(residences, MONTHS[:0], none, none, none, none, [], [])
    )


def made_up_results():
    def frame(columns, *rows):
        return pd.DataFrame(rows, columns=columns.split())

    both = ["baseline", MATHS]
    ends = dict(zip(STORIES, ["harvested", "natural_death", "alive"], strict=True))
    return Results(
        summary=frame(
            "scenario group parameter estimate se lower upper method flag note",
            *[(s, "all", "F", 0.4321, 0.1, 0.25, 0.75, "hightower", "", "") for s in both],
            *[(s, "all", "M", *[np.nan] * 4, "hightower", "not_estimable", MARKUP) for s in both],
        ),
        fates=frame(
            "scenario fish fate date rule evidence review review_reason",
            *[(s, fish, fate, MONTHS[1], "a rule", f"story of {fish}", fish == FORMULA, "")
              for s in both for fish, fate in ends.items()],
        ),
        history=frame(
            "scenario fish period state",
            *[("baseline", fish, month, state) for fish, story in STORIES.items()
              for month, state in zip(MONTHS, story, strict=True) if state],
        ),
        changes=frame(
            "scenario fish baseline fate chance", (MATHS, MARKUP, "harvested", "natural_death", 0.3)
        ),
        estimates=frame(
            "scenario group method model parameter label estimate se lower upper unit flag",
            *[(s, "all", "hightower", "F(t)", "F", f"{month:%Y-%m-%d}", 0.1, 0.1, 0.01, np.inf,
               "per month", "") for s in both for month in MONTHS],
            ("baseline", "all", "hightower", "F(.)", "F", "2020", 0.9, 0.1, 0.7, 1, "per year", ""),
            ("baseline", "all", "life-history", "", "M", "hoenig", 0.212, *[np.nan] * 3, "", ""),
        ),
        models=frame("scenario group method model aicc", ("baseline", "all", "cjs", "p(.)", 12.0)),
        m_arrays=pd.DataFrame(),
        evidence=pd.DataFrame(),
        exits=frame("exit closed", (MATHS, pd.NA)),
        account=frame("file rows used", (MARKUP, 1203, 1203)),
        checks=frame("severity check file row message", ("warning", "c", "a.csv", 4.0, MARKUP)),
        manifest={"version": "0"},
    )  # fmt: skip


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.text, self.attributes = "", []
        self.feed((folder / "report.html").read_text(encoding="utf-8"))
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attrs):
        self.attributes += attrs

    def handle_data(self, data):
        self.text += f" {data}"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    write_report(made_up_results(), made_up_inputs(folder), folder)
    return folder


def test_the_page_opens_with_rates_notes_and_warnings(folder):
    opening = Page(folder).text.split("Where the fish were heard")[0]
    assert "baseline F, M: hightower 0.432 0.250 to 0.750 not estimable note 1" in opening
    assert f"1 warning a.csv, row 4: {MARKUP}" in opening


def test_names_stay_text_and_fates_to_review_come_first(folder):
    page = Page(folder)
    assert "onclick" not in dict(page.attributes)
    stories = [page.text.index(f"story of {name}") for name in (FORMULA, MARKUP, MATHS)]
    assert stories == sorted(stories)
    assert not re.search(r"\b(nan|NaT|None)\b|<NA>", page.text)


def test_the_page_needs_no_other_file(folder):
    links = [value for name, value in Page(folder).attributes if name in ("src", "href")]
    assert all(link.startswith(("data:", "#")) for link in links)
    names = sorted(path.stem for path in (folder / "figures").glob("*.png"))
    assert names == ["fates", "map", "rates_hightower", "scenarios"]
    assert sum(link.startswith("data:image/png") for link in links) == len(names)


def test_the_same_results_give_the_same_bytes(folder, tmp_path):
    write_report(made_up_results(), made_up_inputs(tmp_path), tmp_path)
    assert (tmp_path / "report.html").read_bytes() == (folder / "report.html").read_bytes()


def test_empty_tables_and_no_site_still_give_a_page(tmp_path):
    results, inputs = made_up_results(), made_up_inputs(tmp_path, features=None)
    results = replace(results, **{name: getattr(results, name)[:0] for name in TABLES})
    record = replace(inputs.record, residences=inputs.record.residences[:0])
    write_report(results, replace(inputs, record=record), tmp_path)
    assert "No rate could be estimated" in Page(tmp_path).text


def test_one_fish_in_one_period_with_no_estimates_still_gives_a_page(tmp_path):
    results = made_up_results()
    blank = dict.fromkeys(["estimate", "se", "lower", "upper"], np.nan)
    results = replace(
        results,
        summary=results.summary.assign(**blank),
        estimates=results.estimates.assign(**blank),
        fates=results.fates[:1],
        history=results.history[:1],
    )
    write_report(results, made_up_inputs(tmp_path), tmp_path)
    assert "hightower not estimable not estimable" in Page(tmp_path).text


def test_a_drawn_share_counts_as_its_expected_number_of_fish():
    results = made_up_results()
    counts = fate_counts(results.fates, results.changes)
    assert (counts["baseline"]["harvested"], counts["baseline"]["natural_death"]) == (1, 1)
    assert (counts[MATHS]["harvested"], counts[MATHS]["natural_death"]) == (0.7, 1.3)
