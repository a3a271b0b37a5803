"""The page as written, for small simulated studies. test_browser.py works it."""

import base64
import json
import re
import zlib
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from small_study import SmallStudy, without_detections

from telefate.figures.gallery import Picture
from telefate.report import page
from telefate.report.contents import fate_counts
from telefate.report.visits import thinned, totals
from telefate.vocabulary import ALL_FISH, BASELINE, FATES, ROLES

MARKUP = "<b onclick='x'>"


class Page(HTMLParser):
    def __init__(self, results, folder):
        super().__init__()
        page.write_report(results, folder)
        self.source = (folder / "report.html").read_text(encoding="utf-8")
        self.text, self.attributes = "", []
        markup, _, scripts = self.source.partition('<script type="text/plain" id="payload">')
        self.feed(markup.partition("<body>")[2])
        self.text = " ".join(self.text.split())
        self.data = json.loads(zlib.decompress(base64.b64decode(scripts.partition("<")[0])))

    def handle_starttag(self, tag, attrs):
        self.attributes += attrs

    def handle_data(self, data):
        self.text += f" {data}"


@pytest.fixture(autouse=True)
def quick_figures(monkeypatch):
    names = ("map", "fates", "a_new_kind")
    pictures = {name: Picture(b"", f"caption of {name}") for name in names}
    monkeypatch.setattr(page, "write_figures", lambda *_: pictures)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    study = SmallStudy('timezone = "America/New_York"')
    study.fish("alive").roams(every=10)
    study.fish("dead").roams(until="2021-03-01").heard("A", "2021-03-05", "2021-12-31", every=5)
    study.fish(MARKUP).reported("2021-06-01", "harvested")
    return study.analyse(tmp_path_factory.mktemp("study"))


@pytest.fixture
def written(results, tmp_path):
    return Page(results, tmp_path)


def test_the_page_opens_with_rates_notes_and_warnings(results, tmp_path):
    summary = pd.DataFrame(
        {"scenario": "baseline", "group": "all", "parameter": ["F", "M"], "method": "hightower",
         "estimate": [0.4321, np.nan], "lower": [0.25, np.nan], "upper": [0.75, np.nan],
         "flag": ["", "not_estimable"], "note": ["", "Too few."], "caution": ""}
    )  # fmt: skip
    text = Page(replace(results, summary=summary), tmp_path).text
    opening = text.split("Where the fish were heard")[0]
    assert "baseline F: hightower 0.432 0.250 to 0.750 not estimable note 1 Too few." in opening
    assert f"tags.csv, row 4: Fish {MARKUP}" in opening
    assert "since the last run" not in opening


def test_without_scripts_the_fish_are_listed_as_text_with_those_to_review_first(written):
    listed = written.text.split("detections rule evidence ")[1]
    assert listed.startswith(f"{MARKUP} excluded 2021-01-01 review 0 never_heard Never heard")
    assert "onclick" not in dict(written.attributes)
    assert not re.search(r"\b(nan|NaT|None)\b|<NA>", written.text)


def test_the_page_needs_no_other_file_and_shows_the_figures_that_it_does_not_draw(written):
    links = [value for name, value in written.attributes if name in ("src", "href")]
    assert all(link.startswith(("data:", "#")) for link in links)
    assert "default-src 'none'" in written.source[:500]
    assert re.findall(r"caption of (\w+)", written.text) == ["fates", "a_new_kind"]


def test_no_script_or_template_names_a_fate_or_a_role():
    names = "|".join([*FATES, *ROLES, BASELINE, ALL_FISH])
    files = [
        path for path in Path(page.__file__).parent.iterdir() if path.suffix in (".js", ".html")
    ]
    found = {path.name: re.findall(f'"(?:{names})"', path.read_text("utf-8")) for path in files}
    assert found and not any(found.values()), found


def test_the_same_results_give_the_same_bytes(results, written, tmp_path):
    assert Page(results, tmp_path).source == written.source


def test_places_are_in_metres_and_times_on_the_study_s_clock(written):
    data = written.data
    at = {data["stations"][p["station"]]["name"]: (p["x"], p["y"]) for p in data["places"]}
    assert np.subtract(at["D"], at["A"]) == pytest.approx([3000, 3000], abs=5)
    start = sum(fish["nVisits"] for fish in data["fish"][: len(data["fish"]) - 1])
    last = np.cumsum(data["visits"]["sinceLast"])[start]  # the first visit of "dead", 12:02 UTC
    assert np.datetime64(int(last), "m") == np.datetime64("2021-01-01T07:02")


def test_a_study_in_which_no_fish_was_heard_still_gives_a_page(tmp_path):
    study = SmallStudy()
    study.fish("heard").heard("A", "2021-02-01")
    results = study.analyse(tmp_path)
    written = Page(replace(without_detections(results), summary=results.summary[:0]), tmp_path)
    assert "No rate could be estimated" in written.text


def test_a_drawn_share_counts_as_its_expected_number_of_fish():
    fates = pd.DataFrame(
        {"scenario": np.repeat(["baseline", "s"], 2), "fate": ["harvested", "natural_death"] * 2}
    )
    changes = pd.DataFrame(
        [{"scenario": "s", "baseline": "harvested", "fate": "natural_death", "chance": 0.3}]
    )
    counts = fate_counts(fates, changes)
    assert (counts["baseline"]["harvested"], counts["baseline"]["natural_death"]) == (1, 1)
    assert (counts["s"]["harvested"], counts["s"]["natural_death"]) == (0.7, 1.3)


def test_joining_visits_keeps_counts_extremes_and_the_end_of_each_record():
    random, n = np.random.default_rng(1), 5300
    first = np.arange(n) * 200
    visits = pd.DataFrame(
        {"fish": np.repeat([0, 1], [5000, 300]), "place": random.integers(0, 8, n), "first": first,
         "last": first + 30, "count": random.integers(1, 50, n), "depth_high": random.random(n)}
    )  # fmt: skip
    few, joined_days = thinned(visits, most_numbers=5 * 1000)
    assert len(few) <= 1000
    assert joined_days[0] > 0 == joined_days[1]
    kept = {"count": "sum", "first": "min", "last": "max", "depth_high": "max"}
    assert (
        few.groupby(["fish", "place"]).agg(kept).equals(visits.groupby(["fish", "place"]).agg(kept))
    )
    assert few.tail(400).to_numpy().tolist() == visits.tail(400).to_numpy().tolist()


def test_totals_count_detections_and_distinct_fish_by_period():
    visits = pd.DataFrame(
        [(0, 0, -5, 1), (0, 0, 0, 2), (0, 1, 9, 4), (1, 0, 10, 8), (1, 2, 19, 16), (1, 0, 20, 32)],
        columns=["fish", "place", "first", "count"],
    )
    everything, early, late = totals(visits, np.array([0, 0, -1]), np.array([0, 10, 20]))
    assert everything == [[-1, 16, 1], [0, 47, 2]]
    assert (early, late) == ([[0, 6, 1]], [[-1, 16, 1], [0, 8, 1]])
