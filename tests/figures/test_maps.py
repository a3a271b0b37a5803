import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import shapely
from geometry.tiny_site import degrees, geojson
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from PIL import Image
from small_study import SmallStudy

import telefate
from telefate.cli.app import main
from telefate.pipeline import analyse
from telefate.problems import InputError, TelefateWarning

# Two arms, joined along the south.
HORSESHOE = shapely.box(-2000, -2000, 2000, 2000) - shapely.box(-1000, -1000, 1000, 2000)


def fixes(points_m, place="equator", fish="A69-1601-1"):
    """Simulated fixes, a day apart."""
    longitude, latitude = degrees(*np.array(points_m, float).T, place)
    times = pd.date_range("2020-01-01 12:00", periods=len(points_m), tz="UTC")
    return pd.DataFrame(
        {"time_utc": times, "transmitter": fish, "latitude": latitude, "longitude": longitude}
    )


def drawn(source, **options):
    return telefate.plot_map(source, Figure((8, 6)).subplots(), **options)


def legs_of(ax):
    """Those through water, and the straight ones."""
    return [lines.get_segments() for lines in ax.collections if isinstance(lines, LineCollection)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    study = SmallStudy("[[scenario]]\nname = 'died'\nassign = { natural_death = 1.0 }")
    study.fish("stays").roams(every=9)
    study.fish("../lost").heard("B", "2021-01-31").heard("C", "2021-02-28", pings=5, hour=23)
    study.tables["tags"][1]["released"] = "2020-12-01"
    return study.write(tmp_path_factory.mktemp("study"))


@pytest.fixture(scope="module")
def results(folder):
    return analyse(folder, headline_only=True)


@pytest.mark.parametrize("place", ["70 north", "date line", "pole"])
def test_the_map_is_in_true_metres_with_a_true_scale_bar(place):
    ax = drawn(fixes([(-1500, 200), (1500, 200)], place))
    bar, points = ax.lines
    assert np.hypot(*np.diff(points.get_xydata(), axis=0)[0]) == pytest.approx(3000, abs=0.1)
    assert "500 m" in [text.get_text() for text in ax.texts]
    assert np.ptp(bar.get_xdata()) * np.ptp(ax.get_xlim()) == pytest.approx(500)


def test_longitudes_run_on_across_the_date_line():
    ax = drawn(fixes([(-150_000, 0), (150_000, 0)], "date line"))
    assert [label.get_text() for label in ax.get_xticklabels()] == ["179°E", "180°", "179°W"]


def test_beside_the_pole_the_north_arrow_points_at_it():
    ax = drawn(fixes([(-1500, 0), (1500, 0)], "pole"))
    arrow = next(text for text in ax.texts if text.get_text() == "N")
    to_pole_m = np.array([0, 0.005 * 111_694]) - arrow.xy  # a degree there is 111,694 m
    assert -np.array(arrow.xyann) / 20 == pytest.approx(to_pole_m / np.hypot(*to_pole_m), abs=0.01)


@pytest.mark.parametrize("place", ["equator", "date line"])
def test_a_path_goes_round_land_and_is_marked_where_it_cannot(tmp_path, place):
    site = tmp_path / "water.geojson"
    site.write_text(geojson([(HORSESHOE, {})], place), encoding="utf-8")
    ax = drawn(fixes([(-1500, 1500), (1500, 1500), (9000, 0)], place), site=site, paths=True)
    (wet,), (straight,) = legs_of(ax)
    assert shapely.LineString(wet).length == pytest.approx(2000 + 2 * np.hypot(500, 2500), abs=3)
    assert len(straight) == 2


def test_no_path_joins_one_fish_to_another():
    both = pd.concat([fixes([(0, 0), (0, 900)]), fixes([(900, 0), (900, 900)], fish="b")])
    lengths_m = [
        shapely.LineString(leg).length for legs in legs_of(drawn(both, paths=True)) for leg in legs
    ]
    assert lengths_m == pytest.approx([900, 900], abs=0.1)


def test_rows_left_off_the_map_are_counted():
    table = fixes([(0, 0)] * 4).assign(passed=[True, True, True, False])
    table.loc[0, "latitude"] = np.nan
    with pytest.warns(TelefateWarning, match="1 that may be false and 1 that lack a position"):
        assert drawn(table).get_title() == "2 detections of 1 fish"


def test_a_study_is_mapped_into_its_maps_folder_and_says_where(folder, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["map", str(folder), "--fish", "../lost"])
    written = folder / "maps" / "telefate-map-lost.png"
    assert capsys.readouterr().out == f"Wrote {written}\n"
    assert written.read_bytes().startswith(b"\x89PNG")
    assert not (folder / "results").exists()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fish": "../lost", "period": "2021-02"}, ["5 detections of 1 fish"]),
        ({"fish": "../lost", "by": "period"}, ["2021-02-22/2021-02-28", "8 detections"]),
        ({"fate": "natural_death", "scenario": "died"}, ["8 detections", "heard: natural death"]),
        ({"by": "fate"}, ["alive (1 fish)"]),
        ({"by": "fish"}, ["../lost", "stays", "first position"]),
    ],
)
def test_a_map_shows_what_was_chosen(results, tmp_path, options, words):
    svg = telefate.draw_map(results, tmp_path / "map.svg", **options).read_text(encoding="utf-8")
    assert [word for word in words if word not in svg] == []


def test_a_bare_log_is_animated_a_frame_to_a_period(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = fixes([(0, 0), (500, 0), (500, 500)])
    table["time_utc"] = pd.date_range("2020-01-01 09:00", periods=3, freq="3D")
    table.to_csv("fixes.csv", index=False)
    with Image.open(telefate.draw_map("fixes.csv", animate=True, paths=True)) as gif:
        assert (gif.format, gif.n_frames) == ("GIF", 7)


@pytest.mark.filterwarnings("ignore::telefate.problems.TelefateWarning")
@pytest.mark.parametrize(
    "log",
    [
        "glatos/lamprey_detections.csv",
        "otn/blue_shark_detections.csv",
        "vr100/VR100_10320_D2016.07.15T20.49.23.csv",
    ],
)
def test_real_logs_are_mapped_with_no_study(real_data, tmp_path, log):
    log = real_data / "receivers" / log
    table = telefate.read_detections(log, timezone="UTC")
    n_placed = (table["passed"] & table["latitude"].notna()).sum()
    out = telefate.draw_map(log, tmp_path / "map.svg", timezone="UTC")
    assert f">{n_placed:,} detections of" in out.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"out": "map.jpg"}, "end the name of the map in .png"),
        ({"out": "map.png", "animate": True}, ".gif for an animation"),
        ({"by": "fish", "animate": True}, "one panel"),
        ({"period": "July"}, "is not a period"),
        ({"period": "2020-13"}, "is not a period"),
        ({"period": "2020-02..2020-01"}, "is not a period"),
        ({"period": "1999"}, "no detection with a position for: 1999"),
        ({"fish": "A69-1601-2"}, "Did you mean 'A69-1601-1'"),
        ({"fate": "harvested"}, "have no fates"),
        ({"scenario": "baseline"}, "have no scenarios"),
        ({"site": "none.geojson"}, "no such file"),
    ],
)
def test_a_map_that_cannot_be_drawn_is_refused(tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        telefate.draw_map(fixes([(0, 0), (500, 0)]), **options)
    assert not list(tmp_path.iterdir())


def mock_contextily(monkeypatch, fetch):
    mock = SimpleNamespace(
        providers=SimpleNamespace(query_name=lambda name: {"attribution": f"(C) {name} makers"}),
        bounds2img=fetch,
        warp_tiles=lambda image, extent, t_crs: (image, extent),
    )
    monkeypatch.setitem(sys.modules, "contextily", mock)


def test_tiles_are_fetched_only_if_asked_for_on_both_sides_of_the_date_line(monkeypatch):
    boxes = []

    def fetch(*box, **_):
        boxes.append(box)
        return np.zeros((2, 2, 3)), (-1e5, 1e5, -1e5, 1e5)

    mock_contextily(monkeypatch, fetch)
    table = fixes([(-1500, 0), (1500, 0)], "date line")
    plain = drawn(table)
    assert not boxes
    ax = drawn(table, tiles="Mock")
    spans = np.array(sorted(boxes))[:, ::2]
    assert spans == pytest.approx(np.array([[-180, -179.98], [179.98, 180]]), abs=0.005)
    assert "(C) Mock makers" in [text.get_text() for text in ax.texts]
    assert ax.get_xlim() == plain.get_xlim()


def test_tiles_that_cannot_be_had_are_explained(monkeypatch):
    def fetch(*_, **__):
        raise ConnectionError

    mock_contextily(monkeypatch, fetch)
    with pytest.raises(InputError, match="Check the network"):
        drawn(fixes([(0, 0)]), tiles="Mock")
    monkeypatch.setitem(sys.modules, "contextily", None)
    with pytest.raises(InputError, match=r"telefate\[tiles\]"):
        drawn(fixes([(0, 0)]), tiles="Mock")
