import pandas as pd
import pytest

from telefate.problems import InputError

REUSED = "fish,transmitter,released,{}\nF1,A69-1601-1,2005-01-10,{}\nF2,1,2005-02-01 09:00,\n"


def local(times):
    return times.dt.tz_convert("America/New_York").dt.strftime("%m-%d %H:%M").fillna("").tolist()


def checks(study):
    return [(one.check, one.file, one.row) for one in study.findings if one.check != "used"]


def test_a_fish_may_have_several_codes_and_rows(load):
    study = load(
        tags="fish,transmitter,released,expires,battery_days,sex\n"
        "F1,1|2,2005-01-10,2005-01-31,,\nf1,3,2005-01-10,,10 days,male\nF2,4,2005-01-10,,,\n"
    )
    assert study.tags["transmitter"].tolist() == ["1", "2", "3", "4"]
    assert local(study.tags["start"]) == ["01-10 00:00"] * 4
    assert local(study.tags["end"]) == ["02-01 00:00", "02-01 00:00", "01-20 00:00", ""]
    assert local(study.fish["expires"]) == ["02-01 00:00", ""]
    assert study.fish[["fish", "row", "sex"]].values.tolist() == [["F1", 2, "male"], ["F2", 4, ""]]
    assert checks(study) == []


def test_ids_stay_text_and_covariates_become_numbers(load):
    fish = load(
        tags="fish;released;kg;row\n007;2005-01-10;1,5;a\n7;2005-01-10;NA;b\nNA;2005-01-10;2;c"
    ).fish
    assert fish["fish"].tolist() == ["007", "7", "NA"]
    assert fish["kg"].fillna(0).tolist() == [1.5, 0, 2]
    assert fish[["row", "row_in_file"]].values.tolist() == [[2, "a"], [3, "b"], [4, "c"]]


@pytest.mark.parametrize("battery", ["100", ""])
def test_a_reused_code_is_cut_at_its_next_release_with_a_warning(load, battery):
    study = load(tags=REUSED.format("battery_days", battery))
    assert local(study.tags["end"]) == ["02-01 09:00", ""]
    assert local(study.fish["expires"])[0] == ("04-20 01:00" if battery else "")
    assert study.fish["tag_reused"].tolist() == [True, False]
    assert checks(study) == [("tag_reused", "tags.csv", 2)]


@pytest.mark.parametrize(
    ("expires", "tables"),
    [
        ("2005-02-01", {}),
        ("2005-12-01", {"reports": "fish,date,fate\nF1,2005-01-15,harvested"}),
        ("2005-12-01", {"overrides": "fish,date,fate\nF1,2005-02-01,censored"}),
    ],
)
def test_an_explained_reuse_passes_and_a_report_ends_no_window(load, expires, tables):
    study = load(tags=REUSED.format("expires", expires), **tables)
    assert local(study.tags["end"])[0] == "02-01 09:00"
    assert checks(study) == []


@pytest.mark.parametrize("report", ["F1,2005-01-15,alive", "F1,2005-02-02,harvested", ""])
def test_a_stated_expiry_past_an_unexplained_reuse_names_both_rows(load, report):
    with pytest.raises(InputError, match=r"rows 2 and 3: .* overlap"):
        load(tags=REUSED.format("expires", "2005-02-02"), reports=f"fish,date,fate\n{report}")


def test_one_number_in_two_code_spaces_is_two_tags(load):
    tags = "fish,transmitter,released\nF1,A69-1601-1,2005-01-10\nF2,A69-9001-1,2005-01-10\n"
    assert not load(tags=tags).fish["tag_reused"].any()
    with pytest.raises(InputError, match=r"row 4.*could be A69-1601-1 or A69-9001-1"):
        load(tags=tags + "F3,1,2005-03-01")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("", "no fish are listed"),
        (",1,2005-01-10,,", "row 2, column 'fish': this cell is empty"),
        ("F1,1,NA,,", "row 2, column 'released': 'NA' gives no date"),
        ("F1,1,2005-01-10,2005-01-09,", "row 2, column 'expires'.*before the release"),
        ("F1,1,2005-01-10,9999-12-31,", "impossible year"),
        ("F1,1,2005-01-10,,-5", "row 2, column 'battery_days'"),
        ("F1,1,2005-01-10,,1.200", "'1.200' is ambiguous"),
        ("F1,1,01/02/2005,,", r"`date_order`.*\[tags\] in study.toml"),
        ("F1,1,2005-01-10 08:00,,\nF2,1.0,2005-01-10 22:00,,", "rows 2 and 3.*released twice"),
    ],
)
def test_bad_tags_are_named(load, rows, message):
    with pytest.raises(InputError, match=message):
        load(tags=f"fish,transmitter,released,expires,battery_days\n{rows}")


def test_include_reads_local_days_and_leaves_out_empty_cells(load):
    study = load(
        'include = { released = { at_most = 2005-01-31 }, sex = { not = "male" } }',
        tags="fish,released,sex\na,2005-02-01T03:00Z,female\nb,2005-02-01,female\nc,2005-01-05,\n",
    )
    assert study.fish["included"].tolist() == [True, False, False]
    assert checks(study) == [
        ("matches_nothing", "tags.csv", None),
        ("include_empty_cell", "tags.csv", 4),
    ]


def test_a_table_may_have_its_own_zone_and_date_order(load):
    settings = '[tags]\ntimezone = "Europe/Oslo"\ndate_order = "dmy"'
    study = load(settings, tags="fish,released\nF1,01/02/2005 10:00")
    assert study.fish["released"][0] == pd.Timestamp("2005-02-01 09:00Z")


def test_likely_slips_are_findings(load):
    study = load(tags="fish,released,expirs\na,2005-01-05,\na,2005-03-05,\nb,2015-01-05,\n")
    assert checks(study) == [
        ("fish_released_again", "tags.csv", 3),
        ("similar_column", "tags.csv", None),
        ("released_after_end", "tags.csv", 4),
    ]
