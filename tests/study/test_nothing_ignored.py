"""What a study's tables and folder hold is used, or else named."""

import random
import string

import openpyxl
import pandas as pd
import pytest

from telefate.problems import InputError
from telefate.study.load import load_study

HEAD = "[study]\nstart = 2005-01-01\nend = 2005-12-31\n"
PLACES = "station,receiver,latitude,longitude"


def told(study, check):
    return " ".join(str(found) for found in study.findings if found.check == check)


def warned(study):
    return [found.check for found in study.findings if found.severity == "warning"]


def tags_with(heading, cells):
    rows = (f"F{n},A69-1601-{n},2005-01-10,{cell}\n" for n, cell in enumerate(cells, start=1))
    return f"fish,transmitter,released,{heading}\n{''.join(rows)}"


def test_each_table_says_what_was_used(load):
    study = load(
        "include = { length_mm = { above = 1 } }",
        tags=tags_with("Tag life (months),length_mm,sex", ["24,600,F", "24,650,M"]),
    )
    assert told(study, "used") == (
        "tags.csv: Read as the tags: 2 row(s), 2 fish. Used: fish, released, transmitter, "
        "'Tag life (months)' (in months) as battery_days. Also read: length_mm. Not used: sex. "
        "stations.csv: Read as the stations: 1 row(s). "
        "Used: station, receiver, latitude, longitude."
    )


def test_everyday_columns_bring_no_warning(load):
    heading = "TL (mm),Weight,sex,Capture date,Tag serial,PIT,Reward,life_stage,Comments"
    cells = [f"{600 + n},{2000 + n},F,2005-01-09,12{n},98{n},100,adult,fine" for n in range(6)]
    stations = f"{PLACES},depth_m,region,model\nA,1,27.3,-82.6,40,N,VR2\nB,2,27.4,-82.6,45,N,VR2\n"
    assert warned(load(tags=tags_with(heading, cells), stations=stations)) == []


@pytest.mark.parametrize(
    ("section", "heading", "cell"),
    [
        ("tags", "Tag life", "24"),  # days or months
        ("tags", "batery_days", "200"),
        ("tags", "Life of the tag (years)", "0.5"),
        ("tags", "battery dies", "2005-08-01"),
        ("tags", "programme", "30 on / 60 off"),
        ("stations", "pulled from water", "2005-06-30"),
        ("stations", "kind", "exit"),
    ],
)
def test_a_column_that_would_change_a_rate_is_an_error_until_ignored(load, section, heading, cell):
    tables = {
        "tags": tags_with(heading, [cell]),
        "stations": f"{PLACES},{heading}\nPass,101,27.3,-82.6,{cell}\n",
    }
    with pytest.raises(InputError, match="to use it, or ignore = ") as raised:
        load(**{section: tables[section]})
    assert (raised.value.check, raised.value.column) == ("unused_column", heading)
    assert warned(load(f'[{section}]\nignore = "{heading}"', **{section: tables[section]})) == []


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("batery_days", "2000"), ("spec", "200"), ("recapture_date", "2005-03-01"), ("end", "dead")],
)
def test_a_column_that_may_matter_is_a_warning(load, heading, cell):
    study = load(tags=tags_with(heading, [cell]))
    (warning,) = (found for found in study.findings if found.severity == "warning")
    assert f"Not used: '{heading}'" in warning.message


def test_ignore_turns_off_a_column_that_would_be_read(load):
    for heading in ("battery_days", "tag_life_days"):
        study = load(f'[tags]\nignore = "{heading}"', tags=tags_with(heading, [200]))
        assert study.fish["expires"].isna().all()


def test_unread_files_make_one_warning(load, tmp_path):
    unread = ["overrides (1).csv", "Reports 2022.xlsx", "old/bay.geojson"]
    exempt = ["truth.csv", "downloads/a.csv", "results/fates.csv", "~$tags.xlsx", "README.txt"]
    for name in [*unread, *exempt, "reports.csv", "raw/budget.csv"]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("a,b\n1,2\n", encoding="utf-8")
    study = load('ignore = "raw"\n[reports]\nfile = false')
    assert warned(study) == ["unused_file"]
    named = "Not read: Reports 2022.xlsx, overrides (1).csv, old/bay.geojson. "
    assert named in told(study, "unused_file")


def test_an_unread_sheet_is_named_if_it_looks_like_a_studys_table(load, tmp_path):
    book = openpyxl.Workbook()
    for title, rows in {
        "2004": [["fish", "released"], ["a", "2005-01-10"]],
        "2005": [["Fish ID", "Date tagged"], ["b", "2005-02-10"]],
        "Budget": [["item", "cost"], ["boat", 90]],
    }.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "field.xlsx")
    study = load('ignore = "tags.csv"\n[tags]\nfile = "field.xlsx"')
    assert "Not read: sheet '2005' of field.xlsx. " in told(study, "unused_file")
    assert "of sheet '2004'" in told(study, "used")


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ('include = { sex = ["F", "male"] }', "No row has sex 'male'; its values are 'F', 'M'."),
        ('[tags]\nwhere = { sex = { not = "unknown" } }', "No row has sex 'unknown'"),
        ('include = [{ sex = "F" }, { fl = { above = 600 } }]', "No row has fl above 600"),
        ('[tags]\nrecode = [{ when = { fl = 7 }, set = { sex = "U" } }]', "No row has fl 7"),
        ('[tags]\nrecode = [{ when = { fl = 61, sex = "M" }, set = { fl = 1 } }]', "entry 1 does"),
    ],
)
def test_a_test_that_no_row_meets_is_named(load, settings, named):
    study = load(settings, tags=tags_with("sex,fl", ["F,61", "F,62", "M,63"]))
    assert named in told(study, "matches_nothing")


@pytest.mark.parametrize("name", ["season", "year"])
def test_a_covariate_that_loses_to_our_term_is_named_and_can_be_renamed(load, name):
    covariates = f"date,{name}\n2005-01-15,dry\n2005-07-15,wet\n"
    study = load(f'[estimates]\nmodels = ["Z({name}) p(.)"]', covariates=covariates)
    remedy = f'columns = {{ my_{name} = "{name}" }}'
    assert remedy in told(study, "name_clash")
    study = load(f'[estimates]\nmodels = ["Z(my_{name}) p(.)"]\n[covariates]\n{remedy}')
    assert (warned(study), list(study.covariates)) == ([], [f"my_{name}"])


def test_groups_that_differ_only_in_case_are_one(load):
    tags = tags_with("sex", ["Female", "female", "Female", "Male", ""])
    study = load('[estimates]\nby = "sex"', tags=tags)
    assert study.fish["sex"].tolist() == ["Female", "Female", "Female", "Male", ""]
    assert "'female' as 'Female'" in told(study, "name_clash")


@pytest.mark.parametrize("slip", ["6500", "65", "-999"])
def test_a_number_far_from_its_column_is_named(load, slip):
    study = load(tags=tags_with("length_mm", [640, 590, slip, 1010, 650, 700]))
    assert f"{slip} ('length_mm', row 4," in told(study, "far_value")


@pytest.mark.parametrize("year", [2071, 1905])
def test_a_date_far_from_its_column_is_named(load, year):
    tags = tags_with("sex", "FFFMMM").replace("2005", str(year), 1)
    assert f"{year}-01-10 ('released', row 2," in told(load(tags=tags), "far_value")


def test_a_column_that_spans_orders_of_magnitude_has_no_far_value(load):
    assert warned(load(tags=tags_with("weight_g", [8, 30, 90, 400, 1500, 9000]))) == []


ETN = "animal_id,animal_project_code,tag_serial_number,acoustic_tag_id,release_date_time"
OTN = "ANIMAL_ID,TAG_SERIAL_NUMBER,TAG_CODE_SPACE,TAG_ID_CODE,UTC_RELEASE_DATE_TIME"
PLAIN = "fish,length,weight,transmitter,released"


@pytest.mark.parametrize(
    ("header", "column", "fish", "others"),
    [
        (ETN, "tag_subtype", "animal", ["sentinel", "built-in", "range"]),
        (ETN, "scientific_name", "Esox lucius", ["Sync tag", "Built-in", "Range tag"]),
        (OTN, "TAG_TYPE", "ACOUSTIC", ["SENTINEL", "Range test"]),
        (PLAIN, "type", "fish", ["sync", "Reference tag"]),
        (PLAIN, "is_sentinel", "no", ["yes"]),
        (PLAIN, "notes", "near the sync tag", ["range test tag"]),
        (PLAIN, "treatment", "reference", []),
        (PLAIN, "release_site", "Sentinel", []),
    ],
)
def test_sync_and_range_tags_are_no_fish(load, header, column, fish, others):
    cells = enumerate([fish, *others], start=1)
    rows = "".join(f"{n},5,{n},{n},2005-01-10 12:00,{cell}\n" for n, cell in cells)
    study = load(tags=f"{header},{column}\n{rows}")
    assert study.fish["fish"].tolist() == ["1"]
    assert (f"{len(others)} row(s) are sync" in told(study, "not_fish")) == bool(others)


FULL = {
    "tags.csv": (
        "fish,released,transmitter,battery_days,activated,expires,duty_cycle,delayed_start_days\n"
        "a,2005-01-10,A69-1601-1,200,2005-01-02,,,0\n"
        "b,2005-01-12,A69-1601-2,700,2005-01-02,2005-11-01,90 on / 30 off,20\n"
    ),
    "stations.csv": (
        f"{PLACES},deployed,recovered,role,zone,range_m,listened\n"
        "A,1,27.3,-82.6,2005-01-01,2005-09-01,bay,,300,yes\n"
        "B,2,27.4,-82.6,2005-02-01,2006-01-05,exit,north,450,no\n"
    ),
    "reports.csv": "fish,date,fate,note,cause\na,2005-03-01,natural_death,on the beach,cold\n",
    "overrides.csv": "fish,date,fate,reason,cause\nb,2005-04-01,natural_death,seen,shark\n",
    "ages.csv": "age,count\n2,90\n3,40\n4,22\n",
    "covariates.csv": "date\n2005-01-15\n",
    "site.geojson": "{}",
}
N_REQUIRED = {"tags.csv": 2, "stations.csv": 4, "reports.csv": 3, "overrides.csv": 3, "ages.csv": 1}
OPTIONAL = [(file, None) for file in FULL if file != "tags.csv"] + [
    (file, column)
    for file, n_required in N_REQUIRED.items()
    for column in FULL[file].partition("\n")[0].split(",")[n_required:]
]


def complaints_about(files, folder):
    folder.mkdir()
    for name, text in {"study.toml": HEAD, **files}.items():
        (folder / name).write_text(text, encoding="utf-8")
    errors = []
    study = load_study(folder, errors=errors)
    return study, [str(found) for found in errors + study.findings if found.severity != "info"]


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    study, complaints = complaints_about(FULL, tmp_path_factory.mktemp("full") / "study")
    assert complaints == []
    return study


def is_same(study, other):
    frames = ("tags", "pauses", "deployments", "reports", "overrides", "ages", "covariates")
    pairs = [(getattr(study, name), getattr(other, name)) for name in frames]
    same_frames = all(isinstance(a, pd.DataFrame) and a.equals(b) for a, b in pairs)
    return same_frames and study.files.keys() == other.files.keys()


@pytest.mark.parametrize(("file", "column"), OPTIONAL)
def test_whatever_is_renamed_is_still_read_or_is_named(full, tmp_path, file, column):
    rng = random.Random(f"12 {file} {column}")
    name = "".join(rng.choices(string.ascii_letters, k=rng.randint(6, 12)))
    files = dict(FULL)
    if column:
        files[file] = FULL[file].replace(f",{column}", f",{name}", 1)
    else:
        files[f"{name}.{file.partition('.')[2]}"] = files.pop(file)
    study, complaints = complaints_about(files, tmp_path / "study")
    assert is_same(study, full) or any(name in complaint for complaint in complaints)
