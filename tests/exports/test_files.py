"""One export of a simulated study with awkward names, opened by other readers."""

import html
import json
import re
from datetime import datetime
from urllib.parse import unquote
from xml.etree import ElementTree

import geopandas as gpd
import openpyxl
import pandas as pd
import pytest
import shapely
from python_calamine import CalamineWorkbook
from small_study import SmallStudy, position

import telefate
from telefate.cli.app import main
from telefate.exports import workbook
from telefate.exports.kml import write_kml
from telefate.results import TABLES

pytestmark = pytest.mark.filterwarnings("ignore::telefate.TelefateWarning")
NAMES = [
    "=1+1", "@SUM(A1)", "{=A1}", "<img src=x onerror=alert(1)>", "<r>&</r>", "]]> $[name]",
    'say "hi", it\'s', "a */ 11 1; /* b", "two lines", "bell\x07", "007", "鱒 Ωмуль", "50%2A",
]  # fmt: skip
LAYERS = ["site", "ranges", "paths", "stations", "hand_fixes", "last_positions"]
KML = {"": "http://www.opengis.net/kml/2.2"}


def box(west_m, south_m, east_m, north_m):
    low, high = position(west_m, south_m), position(east_m, north_m)
    return shapely.box(low["longitude"], low["latitude"], high["longitude"], high["latitude"])


ISLAND = box(2000, 1000, 4000, 2000)  # between the stations B and D


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    settings = (
        'step = "quarter"\n[estimates]\nby = "kind"\n[[scenario]]\nname = "tide"\nfish = ["=1+1"]\n'
    )
    study = SmallStudy(settings + "assign = { natural_death = 1 }", stations="BCD")
    study.station("=A1 <b>", (0, 0))
    for n, name in enumerate(NAMES):
        columns = {"kind": ["=x */;", "鱒"][n % 2], "length */": 600 + n, "mass": n or ""}
        fish = study.fish(name.replace("two ", "two\n"), **columns)  # read as a space
        fish.roams(until=None if n > 1 else "2021-05-10", every=9)
        if n == 1:
            fish.found(1500, 500, "2021-05-20", "2021-12-31")
    folder = study.write(tmp_path_factory.mktemp("study"))
    water = box(-1000, -1000, 5000, 5000).difference(ISLAND)
    site = gpd.GeoDataFrame({"role": ["water"], "name": ["<i>bay"]}, geometry=[water], crs=4326)
    site.to_file(folder / "site.geojson")
    with pytest.warns(telefate.TelefateWarning, match="leave out the covariate 'mass': 1 fish"):
        written = telefate.export(folder)
    assert set(written) == {path for path in (folder / "export").rglob("*") if path.is_file()}
    return folder / "export"


def test_names_stay_in_the_comments_of_an_inp(folder):
    path = folder / "mark_cjs.inp"
    comments = re.findall(r"(?m)^/\* ([^*;\n]*) \*/ [01]", path.read_text("utf-8"))
    assert sorted(map(unquote, comments)) == sorted(NAMES)
    table = telefate.read_inp(path, groups=["x", "y"], covariates=["length"]).sort_values("length")
    assert list(table["length"]) == [600 + n for n in range(len(NAMES))]
    assert list(table["group"]) == ["xy"[n % 2] for n in range(len(NAMES))]


@pytest.mark.parametrize("file", ["rmark_cjs", "marked_cjs", "fishmethods", "histories"])
def test_names_are_no_formulas_in_csv(folder, file):
    table = pd.read_csv(folder / f"{file}.csv", dtype=str)
    assert set(table["fish"]) == {f"'{name}" if name[0] in "=@" else name for name in NAMES}
    assert set(table["kind" if "mark" in file else "group"]) == {"'=x */;", "鱒"}


def test_the_instructions_do_not_promise_the_record_model_s_rates(folder):
    text = " ".join((folder / "README.txt").read_text("utf-8").split())
    assert "They cannot reproduce the record model" in text


def test_the_workbook_has_text_dates_and_numbers(folder):
    book = openpyxl.load_workbook(folder / "results.xlsx")
    assert book.sheetnames[: len(TABLES)] == list(TABLES)
    assert {"yearly", "assumptions", "ledger"} <= {
        sheet.title for sheet in book if sheet["A2"].value
    }
    assert {"caution"} <= {cell.value for cell in book["summary"][1]}
    assert {sheet.freeze_panes for sheet in book} == {"A2"}
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    fates = {column[0].value: column[1:] for column in book["fates"].columns}
    assert datetime(2021, 5, 10) in [cell.value for cell in fates["date"]]
    assert [fates[name][0].data_type for name in ("chance", "review")] == ["n", "b"]
    assert book["m_arrays"]["D2"].is_date
    rows = CalamineWorkbook.from_path(folder / "results.xlsx").get_sheet_by_name("fates")
    assert {row[1] for row in rows.to_python()[1:]} == set(NAMES)


def test_a_table_beyond_excels_limits_is_split_and_cut_with_notes(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "_MOST_ROWS", 2)
    table = pd.DataFrame({"n": [1, float("inf"), 3], "text": ["x" * 40_000, None, "z\n="]})
    notes = workbook.write_workbook({"long": table}, tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert list(book["long"].values) == [("n", "text"), (1, "x" * 32_767), ("inf", None)]
    assert list(book["long (2)"].values) == [("n", "text"), (3, "z\n=")]
    assert "fills 2" in notes[0] and "1 cell(s)" in notes[1]


@pytest.mark.parametrize("file", ["study.gpkg", "geojson", "study.kml"])
def test_spatial_files_open_in_wgs84_with_things_in_their_places(folder, file):
    layers = {
        name: gpd.read_file(folder / file / f"{name}.geojson")
        if file == "geojson"
        else gpd.read_file(folder / file, layer=name)
        for name in LAYERS
    }
    assert {layer.crs.to_epsg() for layer in layers.values()} == {4326}
    stations, pings = layers["stations"].set_index("station"), folder.parent / "downloads/pings.csv"
    assert stations["detections"].astype(int).sum() == len(pd.read_csv(pings))
    assert stations.geometry["=A1 <b>"].coords[0][:2] == pytest.approx((-82.6, 27.3))
    radius_m = (layers["ranges"].to_crs(32617).area / 3.14159) ** 0.5
    assert list(radius_m) == pytest.approx(list(stations["range_m"].astype(float)), rel=0.002)
    ends = layers["last_positions"].set_index("fish")
    assert {name.replace("\\x07", "\x07") for name in ends.index} == set(NAMES)
    assert ends["fate"][NAMES[1]] == "natural_death"
    assert ends.geometry[NAMES[1]].x == pytest.approx(position(1500, 500)["longitude"])
    assert len(layers["paths"]) == len(NAMES)
    assert not layers["paths"].intersects(ISLAND.buffer(-1e-4)).any()


def test_kml_is_coloured_by_fate_dated_and_has_no_markup_from_names(folder):
    root = ElementTree.parse(folder / "study.kml")
    marks = root.findall(".//Folder[name='last_positions']/Placemark", KML)
    lost = next(mark for mark in marks if mark.findtext("name", namespaces=KML) == NAMES[0])
    assert lost.findtext("TimeStamp/when", namespaces=KML) == "2021-05-10"
    assert lost.findtext("styleUrl", namespaces=KML) == "#harvested"
    assert root.findtext(".//Style[@id='harvested']/IconStyle/color", namespaces=KML) == "ff005ed5"
    balloons = " ".join(text.text for text in root.iterfind(".//description", KML))
    assert set(re.findall(r"<[^>]*>|\$\[", balloons)) == {"<br>"}
    assert NAMES[3] in html.unescape(balloons)


def test_kml_takes_shapes_of_several_parts(tmp_path):
    shape = shapely.MultiPolygon([box(0, 0, 10, 10), box(20, 20, 30, 30)])
    write_kml({"site": gpd.GeoDataFrame({"role": ["water"]}, geometry=[shape])}, tmp_path / "a.kml")
    assert len(gpd.read_file(tmp_path / "a.kml").geometry[0].geoms) == 2


def test_the_command_writes_one_format_for_one_scenario(folder, tmp_path, capsys):
    options = ["--format", "geojson", "--scenario", "tide", "--out", str(tmp_path)]
    with pytest.raises(SystemExit, match="0"):
        main(["export", str(folder.parent), *options])
    assert len(capsys.readouterr().out.splitlines()) == len(LAYERS) + 1
    ends = gpd.read_file(tmp_path / "geojson" / "last_positions.geojson").set_index("fish")
    assert ends["fate"][NAMES[0]] == "natural_death"


def test_bad_requests_change_nothing(folder, tmp_path):
    (tmp_path / "summary.csv").write_text("a run's", encoding="utf-8")
    (tmp_path / "manifest.json").write_text(json.dumps({"telefate_version": "1"}), encoding="utf-8")
    for options, message in [
        ({"formats": ["exel"]}, "Did you mean 'excel'"),
        ({"scenario": "tides"}, "Did you mean 'tide'"),
        ({"out": folder.parent}, "an input"),
        ({"out": tmp_path}, "a run's results"),
        ({"out": folder.parent / "downloads" / "export"}, "among the downloads"),
    ]:
        with pytest.raises(telefate.InputError, match=message):
            telefate.export(folder.parent, **options)
    assert (tmp_path / "summary.csv").read_text("utf-8") == "a run's"


def test_a_study_in_which_nothing_was_followed_still_has_maps_and_a_workbook(tmp_path):
    study = SmallStudy(end="2021-01-03")
    study.fish("once").heard("A", "2021-01-01")
    with pytest.warns(telefate.TelefateWarning, match="There are no histories"):
        names = {path.name for path in telefate.export(study.write(tmp_path))}
    assert {"results.xlsx", "study.gpkg", "study.kml", "stations.geojson"} <= names
    assert "README.txt" not in names


def test_an_export_among_the_downloads_is_not_read_as_logs(tmp_path):
    study = SmallStudy('[downloads]\npath = "."')
    study.fish("one").roams(every=20)
    before = telefate.check(study.write(tmp_path))
    telefate.export(tmp_path, formats=["marked", "geojson"])
    assert telefate.check(tmp_path).equals(before)
