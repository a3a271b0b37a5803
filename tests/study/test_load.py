import pytest

from telefate.problems import InputError
from telefate.study.load import load_study

JOINED = '[stations]\njoin = "places.csv"\n'
MOORINGS = "Station,receiver\nPass,1\nbay,2\nPass,3\n"
PLACES = "station,latitude,longitude\nBay,27.4,-82.5\nPass,27.3,-82.6\nUnused,27,-82\n"
KOOTENAY = """
[study]
start = 2008-04-01
end = 2013-12-31
timezone = "Etc/GMT+8"
include = { Length = { at_least = 500 }, Reward1 = 100 }
[tags]
file = "captures.csv"
[tags.columns]
fish = "Capture"
released = "DateTimeCapture"
expires = "DateTimeTagExpire"
length_mm = "Length"
species = "Species"
[stations]
file = "deployments.csv"
join = "stations.csv"
columns = { deployed = "DateTimeReceiverIn", recovered = "DateTimeReceiverOut" }
[reports]
file = "recaptures.csv"
columns = { fish = "Capture", date = "DateTimeRecapture" }
recode = [
    { set = { fate = "alive" } },
    { when = { Released = false }, set = { fate = "harvested" } },
]
"""


def test_files_are_found_in_any_case_in_the_data_folder_and_then_beside_the_study(load, tmp_path):
    data = tmp_path / "raw" / "2005"
    data.mkdir(parents=True)
    (data / "TAGS.CSV").write_bytes(b"fish,released\nX,2005-01-10")
    (data / "Site.kml").touch()
    study = load("data = 'raw\\2005'")
    assert study.fish["fish"].tolist() == ["X"]
    assert [study.name_of(path) for path in study.inputs] == [
        *("study.toml", "TAGS.CSV", "stations.csv", "Site.kml")
    ]
    assert load_study(tmp_path / "study.toml", data=tmp_path).fish["fish"].tolist() == ["F1", "F2"]


def test_an_optional_table_can_be_turned_off(load):
    study = load("[reports]\nfile = false", reports="not a table", ages="age\n3\n")
    assert study.reports.empty
    assert list(study.files) == ["tags", "stations", "ages"]


def test_a_second_candidate_file_is_pointed_out(load, tmp_path):
    (tmp_path / "tags.xlsx").touch()
    assert "tags.xlsx was not" in str(load().findings[0])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ('data = "nowhere"', "no data folder"),
        ('[reports]\nfile = "report.csv"', r"\[reports\] file: there is no file"),
        ("[tags]\nfile = false", "needs a tags table"),
        ('[tags]\ncolumns = { fish = "Fisch" }', "no column 'Fisch'. Did you mean 'fish'"),
        ('[stations]\ncolumns = { lattitude = "latitude" }', "Did you mean 'latitude'"),
        ('[stations]\nfile = "tags.csv"', "no column 'station'.*set columns = "),
        ('[stations]\njoin = "tags.csv"', "share no column"),
        ('[estimates]\nby = "fsh"', r"\[estimates\] by: .*Did you mean 'fish'"),
        ('[estimates]\nby = "transmitter"', "not a group of fish"),
    ],
)
def test_wrong_names_are_explained(load, settings, message):
    with pytest.raises(InputError, match=message):
        load(settings)


@pytest.mark.parametrize(("name", "message"), [("", "no study.toml"), ("x", "no such folder")])
def test_a_path_that_is_no_study_is_explained(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        load_study(tmp_path / name)


def test_a_join_neither_adds_nor_loses_rows(load):
    found = load(JOINED, stations=MOORINGS, places=PLACES).deployments.sort_values("row")
    assert found["latitude"].tolist() == [27.3, 27.4, 27.3]


@pytest.mark.parametrize(
    ("places", "message"),
    [
        (PLACES.replace("Bay", "Bight"), "stations.csv, row 3: no row of .* has station 'bay'"),
        (PLACES + "Pass,27.2,-82.6", "places.csv, rows 3 and 5"),
        (PLACES.replace("27.4", "north"), "places.csv, row 2, column 'latitude'"),
    ],
)
def test_faults_in_a_join_name_the_file_that_holds_them(load, places, message):
    with pytest.raises(InputError, match=message):
        load(JOINED, stations=MOORINGS, places=places)


def test_recodes_apply_in_order_and_read_the_file_under_either_name(load):
    study = load(
        '[reports]\ncolumns = { fate = "Outcome" }\nrecode = [{ set = { fate = "alive" } },\n'
        '{ when = { Outcome = "kept" }, set = { fate = "harvested" } },\n'
        '{ when = { fate = "kept" }, set = { note = "angler" } }]',
        reports="fish,date,Outcome\nF1,2005-03-01,Kept\nF2,2005-03-01,let go\n",
    )
    assert study.reports[["fate", "note"]].values.tolist() == [
        ["harvested", "angler"],
        ["alive", ""],
    ]


def test_rows_that_where_drops_are_counted_with_their_reports_and_shared_codes(load):
    study = load(
        "[tags]\nwhere = { released = { below = 2005-02-01 } }",
        tags="fish,transmitter,released\nF1,1,2005-01-10\nF2,1,2005-03-20\n",
        reports="fish,date,fate\nF2,2005-04-01,harvested",
    )
    assert study.fish["fish"].tolist() == ["F1"]
    assert study.reports.empty
    assert [finding.check for finding in study.findings if finding.check != "used"] == [
        *("rows_filtered", "tag_in_filtered_row", "fish_filtered")
    ]


def test_by_is_spelled_as_the_fish_table_spells_it(load):
    study = load('[estimates]\nby = "species"', tags="fish,released,SPECIES\nF1,2005-01-10,snook")
    assert study.fish[study.settings.estimates.by].tolist() == ["snook"]


def test_the_kootenay_study_loads_by_mappings_alone(real_data, tmp_path):
    """Counts from the data of Thorley and Andrusak (2017), and the sample their analysis used."""
    (tmp_path / "lake.toml").write_text(KOOTENAY, encoding="utf-8")
    study = load_study(tmp_path / "lake.toml", data=real_data / "studies" / "kootenay_trout")
    sample = study.fish[study.fish["included"]]
    assert sample["species"].value_counts().to_dict() == {"Bull Trout": 88, "Rainbow Trout": 149}
    assert (study.tags["end"] > study.tags["start"]).sum() == 191
    assert len(study.deployments) == 197
    assert study.reports["fate"].value_counts().to_dict() == {"harvested": 41, "alive": 13}
