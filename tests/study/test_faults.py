import pytest

from telefate.problems import InputError
from telefate.study.load import load_study

TAGS = """fish,transmitter,released,battery_days
F1,1,2005-01-10,
F2,2,soon,many
F3,3,2005-13-45,100
F4,4,2005-01-10,-1
F5,5,2005-01-10,
F6,5,2005-01-10,
F7,7,2005-01-10,1,2
F8,8,3023-01-10,
F9,#REF!,2005-01-10,
"""
STATIONS = """station,receiver,latitude,longitude,deployed,recovered
A,1,27.3,-82.6,2005-01-01,2005-03-10
B,1,27.4,-82.6,2005-03-01,2005-06-01
C,2,north,west,,
D,3,,,,
E,4,27.3,-82.5,never,2005-01-01
F,4,27.3,-82.4,2005-02-01,
"""
REPORTS = """fish,date,fate
F1,2005-02-01,alive
F2,2005-02-01,harvested
F5,2005-02-01,harvested
F7,2005-02-01,harvested
X,2005-02-01,eaten
"""
ALL = {"tags": TAGS, "stations": STATIONS, "reports": REPORTS, "ages": "years\n3\n"}
SET_ASIDE = "".join(f'[{name}]\nbad_rows = "set_aside"\n' for name in ALL)


@pytest.fixture
def gather(load, tmp_path):
    def gather(settings="", **tables):
        with pytest.raises(InputError) as raised:
            load(settings, **tables)
        errors = []
        study = load_study(tmp_path, errors=errors)
        assert len(errors) == len(str(raised.value).splitlines())
        return study, errors

    return gather


def test_every_fault_is_told_once_and_the_rest_is_a_study(gather):
    study, errors = gather(**ALL)
    assert sorted((found.file, found.row or 0, found.check) for found in errors) == [
        ("ages.csv", 0, "bad_table"),
        ("reports.csv", 6, "unknown_fish"),
        ("reports.csv", 6, "unknown_value"),
        ("stations.csv", 2, "overlap"),
        ("stations.csv", 4, "bad_position"),
        ("stations.csv", 4, "bad_position"),
        ("stations.csv", 5, "bad_position"),
        ("stations.csv", 6, "bad_date"),
        ("tags.csv", 3, "bad_date"),
        ("tags.csv", 3, "bad_number"),
        ("tags.csv", 4, "bad_date"),
        ("tags.csv", 5, "bad_number"),
        ("tags.csv", 6, "released_twice"),
        ("tags.csv", 8, "extra_cells"),
        ("tags.csv", 9, "bad_date"),
        ("tags.csv", 10, "excel_error"),
    ]
    assert sum('bad_rows = "set_aside"' in found.message for found in errors) == 3
    for frame in (study.fish, study.tags, study.reports):
        assert frame["fish"].tolist() == ["F1"]
    assert study.deployments["station"].tolist() == ["A", "B", "F"]


def test_bad_rows_turns_errors_into_counted_warnings(load):
    study = load(SET_ASIDE, **ALL | {"ages": "age\n3\nold\n"})
    dates = [f for f in study.findings if (f.file, f.check) == ("tags.csv", "bad_date")]
    assert [(found.severity, found.row) for found in dates] == [("warning", 3)]
    assert "3 row(s) were set aside, as `bad_rows` allows (rows 3, 4, 9)" in dates[0].message
    assert study.ages.values.tolist() == [[3, 1]]


@pytest.mark.parametrize(
    ("second", "spans"),
    [
        ("B,1,27.4,-82.6,2005-03-01,2005-06-01", ["A 01-01 03-01", "B 03-11 06-02"]),
        ("A,1,27.3,-82.6,2005-03-01,2005-06-01", ["A 01-01 03-11", "A 03-11 06-02"]),
        ("a2,1,27.301,-82.6,2005-03-01,2005-06-01", ["A 01-01 03-11", "a2 03-11 06-02"]),
        (
            "B,1,27.4,-82.6,2005-02-01,2005-02-09",
            ["A 01-01 02-01", "A 02-10 03-11", "B 02-01 02-01"],
        ),
    ],
)
def test_an_overlap_costs_only_the_time_in_doubt(load, second, spans):
    study = load(SET_ASIDE, stations="\n".join([*STATIONS.splitlines()[:2], second]))
    rows = study.deployments.itertuples()
    assert [f"{d.station} {d.deployed:%m-%d} {d.recovered:%m-%d}" for d in rows] == spans


@pytest.mark.parametrize("second", ["03/04/2005", "13/01/2005\nc,01/14/2005"])
def test_doubt_about_day_and_month_is_never_set_aside(load, second):
    with pytest.raises(InputError, match=r"day first"):
        load(SET_ASIDE, tags=f"fish,released\na,01/02/2005\nb,{second}")


def test_many_of_a_kind_end_in_a_count(gather):
    rows = "".join(f"f{n},day {n}\n" for n in range(30))
    _, errors = gather(tags=f"fish,released\na,2005-01-10\n{rows}")
    assert [found.row for found in errors] == [*range(3, 23), None]
    assert "10 more" in errors[-1].message


@pytest.mark.parametrize("reports", ["fish,date,fate\nF1,winter,harvested", "no,such,columns"])
def test_an_unread_report_does_not_make_a_reused_tag_an_error(gather, reports):
    tags = "fish,transmitter,released,expires\nF1,1,2005-01-10,2005-12-01\nF2,1,2005-03-01,"
    _, errors = gather(tags=tags, reports=reports)
    assert [found.file for found in errors] == ["reports.csv"]


def test_a_fish_set_aside_still_ends_its_tags_time_in_the_fish_before(load):
    tags = "fish,transmitter,released,battery_days\nF1,1,2005-01-10,\nF2,1,2005-03-01,long"
    assert [f"{end:%m-%d}" for end in load(SET_ASIDE, tags=tags).tags["end"]] == ["03-01"]


def test_unusable_tags_raise_but_the_stations_are_still_checked(load, tmp_path):
    with pytest.raises(InputError, match=r"(?s)overlap.*no column 'fish'.*no column 'released'"):
        load(tags="a,b\n1,2", stations=STATIONS)
    errors = []
    with pytest.raises(InputError, match="no column 'fish'"):
        load_study(tmp_path, errors=errors)
    assert {found.file for found in errors} == {"stations.csv"}
