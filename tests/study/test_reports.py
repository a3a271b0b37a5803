import pandas as pd
import pytest

from telefate.problems import InputError

HEADER = "fish,date,fate,reason\n"


def test_a_day_is_local_noon_but_never_before_release(load):
    study = load(overrides=f"{HEADER}f1,2005-04-03,Natural death,red tide\nF2,2005-01-20,unknown,")
    assert study.overrides.values.tolist() == [
        ["F1", pd.Timestamp("2005-04-03 16:00Z"), "natural_death", "red tide", "", 2],
        ["F2", pd.Timestamp("2005-01-20 20:00Z"), "unknown", "", "", 3],
    ]


def test_absent_and_empty_tables_have_the_same_columns_and_types(load):
    absent = load().reports
    full = load(reports=f"{HEADER}F1,2005-04-03,alive,", overrides=HEADER)
    assert absent.empty
    assert absent.dtypes.to_dict() == full.reports.dtypes.to_dict()
    pd.testing.assert_frame_equal(absent, full.overrides)


@pytest.mark.parametrize(
    ("table", "rows", "message"),
    [
        ("reports", "F11,2005-04-03,alive", "row 2.*Did you mean 'F1'"),
        ("reports", "F1,2005-04-03,harvest", "row 2.*Did you mean 'harvested'"),
        ("reports", "F1,2005-04-03,excluded", "not a known fate"),
        ("reports", "F1,2005-04-03,", "column 'fate': this cell is empty"),
        ("reports", "F1,,alive", "gives no date"),
        ("reports", "F1,2005-01-09,alive", "before fish 'F1' was released on 2005-01-10"),
        ("reports", "F1,2005-04-03,harvested\nF1,2005-04-04,harvested", "rows 2 and 3.*deaths"),
        ("reports", "F1,2005-04-03,harvested\nF1,2005-04-03,natural_death", "rows 2 and 3"),
        ("overrides", "F1,2005-04-03,alive\nF1,,excluded", "rows 2 and 3.*two overrides"),
    ],
)
def test_bad_events_are_named(load, table, rows, message):
    with pytest.raises(InputError, match=f"{table}.csv, .*{message}"):
        load(**{table: HEADER + rows})


def test_one_death_told_twice_passes_and_life_after_it_is_a_finding(load):
    rows = "F1,2005-04-03,harvested\n" * 2 + "F1,2005-05-01,alive"
    (finding,) = (one for one in load(reports=HEADER + rows).findings if one.check != "used")
    assert (finding.check, finding.row) == ("alive_after_death", 4)
