"""report.html in headless Chromium, opened from disk with the network blocked."""

import csv
import json
import os
import shutil
from contextlib import contextmanager
from dataclasses import replace

import pandas as pd
import pytest
import shapely
from playwright.sync_api import sync_playwright
from small_study import SmallStudy, fates_of

import telefate
from telefate.report import page as report
from telefate.results import residences_of, study_of
from telefate.study.load import load_study
from telefate.vocabulary import FATES, Fate

pytestmark = pytest.mark.filterwarnings("ignore::telefate.problems.TelefateWarning")
HOSTILE = ["</script><img src=x>", '=1+1,"a"', "<b>b</b>&amp;%{x}$y$", "@Åsa's"]


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if path is None:
        reason = "no browser found; install chromium"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    """They take most of a run, and have tests of their own."""
    monkeypatch.setattr(report, "write_figures", lambda *_: {})


@contextmanager
def opened(browser, folder):
    """The page of these results, which must log no error and ask for no other file."""
    context = browser.new_context(offline=True, timezone_id="Asia/Tokyo")
    page, faults, url = context.new_page(), [], (folder / "report.html").as_uri()
    page.on("console", lambda said: said.type in ("error", "warning") and faults.append(said.text))
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("request", lambda asked: asked.url == url or faults.append(asked.url))
    page.goto(url)
    try:
        drawn(page)
        yield page
    finally:
        context.close()
        assert faults == []


def drawn(page):
    page.wait_for_selector("body[data-drawn=true]")


def choose(page, fish):
    page.locator("#fish-list").get_by_text(fish, exact=True).click()
    drawn(page)


def decide(page, fish, fate=None, date=None, reason=""):
    choose(page, fish)
    if fate:
        page.select_option("#new-fate", fate)
        page.fill("#new-date", date)
    page.fill("#new-reason", reason)
    page.press("#new-reason", "Enter")


def download(page, folder):
    with page.expect_download() as got:
        page.click("#download")
    got.value.save_as(path := folder / got.value.suggested_filename)
    return path


def warns_before_closing(page):
    return not page.evaluate("dispatchEvent(new Event('beforeunload', {cancelable: true}))")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / "study"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(report, "write_figures", lambda *_: {})
        return folder, telefate.demo(folder)


def test_a_fish_s_panel_says_what_its_probabilities_assume_and_whether_it_counts(browser, demo):
    folder, results = demo
    fates = fates_of(results)
    assumed = fates.query("fate == 'harvested' and p_note != ''").iloc[0]
    with opened(browser, folder / "results") as page:
        choose(page, assumed.name)
        assert page.text_content("#fish-assumed").endswith(assumed["p_note"])
        assert "By the record model" in page.inner_text("#fish-chances")
        assert page.text_content("#fish-counted") == "Counted in the headline rates."

        choose(page, fates.query("fate == 'harvested' and rule == 'reported'").index[0])
        assert "no estimate" in page.inner_text("#fish-chances")
        assert "record model" not in page.inner_text("#fish-chances")

        page.select_option("#only", "uncounted")
        assert page.locator("#fish-list tbody tr:visible").count() == (~fates["counted"]).sum() > 0


def test_a_decision_made_in_the_demo_s_report_is_applied_by_the_next_run(browser, demo):
    folder, before = demo
    dead = fates_of(before).query("fate == 'natural_death' and not review").index[0]
    with opened(browser, folder / "results") as page:
        assert page.text_content("#fish-review").startswith("To review")
        page.fill("#search", dead.lower())
        assert page.locator("#fish-list tbody tr:visible").count() == 1
        choose(page, dead)
        assert page.text_content("#fish-evidence") == fates_of(before)["evidence"][dead]

        page.locator("#period").press("ArrowRight")
        page.locator("#period").press("ArrowRight")
        drawn(page)
        heard = residences_of(before)
        month = heard["first"].dt.tz_convert("America/New_York").dt.strftime("%Y-%m")
        count = heard["count"][(month == "2004-11") & ~heard["by_hand"]].sum()
        assert page.text_content("#period-name") == "November 2004"
        assert page.text_content("#period-totals").startswith(f"{count:,} detections at stations")

        # The scale bar is true along both axes.
        widths = page.evaluate(
            """() => { const {xaxis, yaxis, width, height} = document.querySelector(
                '#site-map .plot').layout, bar = document.querySelector('#site-map .scale');
            return [(xaxis.range[1] - xaxis.range[0]) / width, (yaxis.range[1] - yaxis.range[0])
                / height, 1000 * parseFloat(bar.textContent) / parseFloat(bar.style.width)]; }"""
        )
        assert widths == pytest.approx([widths[0]] * 3, rel=1e-4)

        assert not warns_before_closing(page)
        decide(page, dead, "harvested", "2005-03-10", "Tag returned by an angler")
        assert warns_before_closing(page)
        assert download(page, folder).name == "overrides.csv"
        assert not warns_before_closing(page)

    after = fates_of(telefate.run(folder)).loc[dead]
    assert (after["fate"], after["date"], after["rule"]) == ("harvested", "2005-03-10", "override")
    assert "Tag returned by an angler" in after["evidence"]
    assert "since the last run" in (folder / "results/report.html").read_text(encoding="utf-8")


def test_a_new_fate_is_counted_listed_and_mapped_whatever_its_marker(
    browser, demo, tmp_path, monkeypatch
):
    monkeypatch.setitem(FATES, "predation", Fate("natural_death", "eaten", "#7a3b00", "H"))
    results = demo[1]
    n_eaten = (fates_of(results)["fate"] == "natural_death").sum()
    fates = results.fates.replace({"fate": {"natural_death": "predation"}})
    report.write_report(replace(results, fates=fates), tmp_path)
    with opened(browser, tmp_path) as page:
        assert page.locator("td[data-label=eaten]").first.text_content() == str(n_eaten)
        assert "eaten" in page.text_content("#layers")
        page.select_option("#only", "predation")
        assert page.locator("#fish-list tbody tr:visible").count() == n_eaten > 0


def test_the_demo_s_detours_keep_to_the_water(demo):
    data = report.page_data(demo[1])
    water = shapely.union_all(
        [
            shapely.multilinestrings([shapely.LineString(line) for line in own["lines"]]).buffer(25)
            if own["isLine"]
            else shapely.build_area(shapely.MultiLineString(own["lines"]))
            for own in data["outlines"]
        ]
    ).buffer(3)
    places = [(place["x"], place["y"]) for place in data["places"]]
    ends = [[places[int(n)] for n in pair.split()] for pair in data["detours"]]
    assert not water.covers(shapely.linestrings(ends)).all()
    afloat = water.covers(shapely.multipoints(ends))
    routes = [shapely.LineString(route) for route in data["detours"].values()]
    assert afloat.any()
    assert water.covers(routes)[afloat].all()


def test_hostile_names_stay_text_and_come_back_whole(browser, tmp_path):
    study = SmallStudy(
        f"[[scenario]]\nname = {json.dumps(HOSTILE[0])}\nfish = {json.dumps(HOSTILE)}\n"
        'assign = "natural_death"',
        stations=[],
    )
    for n, name in enumerate(HOSTILE):
        study.station(name, (3000 * n, 0), receiver=f"VR2W-{n}")
        study.fish(name, colour=name).roams(every=30, among=("0", "1", "2", "3"))
    for ping in study.tables["downloads/pings"]:
        ping.update(sensor_value=ping["time_utc"].month, sensor_unit="m")
    telefate.run(study.write(tmp_path))
    with opened(browser, tmp_path / "results") as page:
        for name, reason in zip(HOSTILE, reversed(HOSTILE), strict=True):
            decide(page, name, "censored", "2021-06-01", reason)
            assert page.text_content("#fish-name") == name
        assert HOSTILE[0] in page.text_content("#fish-notes")
        ticks = page.locator("#timeline .ytick").all_text_contents()
        assert [tick.strip() for tick in ticks] == HOSTILE
        assert sorted(page.locator("#site-map .annotation").all_text_contents()) == sorted(HOSTILE)
        assert "depth (m)" in page.text_content("#timeline")
        hovers = page.evaluate(
            """() => [0, 3, 6, 9].map((pointNumber) => {
                const plot = document.getElementById('timeline');
                const curveNumber = plot.data.findIndex((trace) => trace.hoverinfo === 'text');
                Plotly.Fx.hover(plot, [{curveNumber, pointNumber}]);
                const said = plot.querySelector('.hovertext tspan.line').textContent;
                Plotly.Fx.unhover(plot);
                return said; })"""
        )
        assert hovers == HOSTILE
        assert page.locator("img").count() == 0
        path = download(page, tmp_path)
    with path.open(encoding="utf-8-sig", newline="") as file:
        assert not [cell for row in csv.reader(file) for cell in row if cell[0] in "=+-@"]
    overrides = load_study(tmp_path).overrides.sort_values("row")
    assert (list(overrides["fish"]), list(overrides["note"])) == (HOSTILE, HOSTILE[::-1])


EARLIER = """ID;When;fate;Why;by;cause
a;25/03/2021 17:45:10;harvested;"Seen; ""kept"", he said";JB;speared
b;26/03/2021 03:00:00;censored;Tag shed;JB;shed
c;01/04/2021;natural_death;Carcass;KL;
d;;excluded;Sick;KL;
f;02/04/2021;natural_death;Floating;KL;red tide
"""


@pytest.mark.parametrize("filtered", [False, True])
def test_earlier_decisions_are_kept_edited_and_removed(browser, tmp_path, filtered):
    mine = (
        '[overrides]\nfile = "mine.csv"\ncolumns = {fish = "ID", date = "When", reason = "Why"}\n'
    )
    mine += 'where = {by = ["JB", "KL"]}' * filtered
    study = SmallStudy(f'timezone = "America/New_York"\n{mine}')
    for name in "abcdef":
        study.fish(name).roams(every=30)
    (study.write(tmp_path) / "mine.csv").write_text(EARLIER, encoding="utf-8")
    before = study_of(telefate.run(tmp_path)).overrides.set_index("fish").drop(columns="row")
    with opened(browser, tmp_path / "results") as page:
        decide(page, "b", reason="Tag shed, says the diver")
        page.locator("#fish-list [aria-current] a").press("ArrowDown")
        assert page.input_value("#new-reason") == "Carcass"
        page.click("#remove")
        decide(page, "e", "emigrated", "2021-05-06", "Heard by another array")
        decide(page, "f", "harvested", "2021-04-02", "Filleted")
        path, advice = download(page, tmp_path), page.text_content("#decisions .about")
    if filtered:  # a new row would not pass `where`, so the page gives a file of its own
        assert 'make file = "overrides.csv" the only setting' in advice
        study.settings = study.settings.replace(mine, '[overrides]\nfile = "overrides.csv"')
        study.write(tmp_path)
    else:
        assert (path.name, list(pd.read_csv(path)["by"][:3])) == ("mine.csv", ["JB", "JB", "KL"])
    expected = before.drop("c")
    expected.loc["b", "note"] = "Tag shed, says the diver"
    left = pd.Timestamp("2021-05-06 16:00Z")
    expected.loc["e"] = [left, "emigrated", "Heard by another array", ""]
    expected.loc["f", ["fate", "note", "cause"]] = ["harvested", "Filleted", ""]
    after = load_study(tmp_path).overrides.set_index("fish").drop(columns="row")
    assert after.to_dict("index") == expected.to_dict("index")
