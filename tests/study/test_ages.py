import pandas as pd
import pytest

from telefate.problems import InputError, TelefateWarning
from telefate.study.ages import AGES, count_ages, read_ages
from telefate.study.mapping import read_mapped
from telefate.study.settings import AgeSource

SAMPLES = "lake,age,catch\nA,2,10\nA,3,5\nB,2,7\nB,3,1\n"


def read_as_a_study(path, **source):
    table = read_mapped(path, AgeSource(**source), AGES, "UTC")
    ages = count_ages(table)
    if table.faults:
        raise InputError.of(table.faults)
    return ages


@pytest.fixture
def file(tmp_path):
    def file(text):
        (tmp_path / "ages.csv").write_text(text, encoding="utf-8")
        return tmp_path / "ages.csv"

    return file


@pytest.mark.parametrize(
    ("text", "source", "counts"),
    [
        ("age\n3\n2\n2\n", {}, [2, 1]),
        ("fish,age,sex\na,2,f\nb,2,m\nc,3,f\nd,,f\n", {}, [2, 1]),
        ("Age;N\n2;1,5\n3;0\n2;2\n", {}, [3.5, 0]),
        ("yr,fish\n2,4\n3,1\n", {"columns": {"age": "yr", "count": "fish"}}, [4, 1]),
        (SAMPLES, {"where": {"lake": "B"}}, [7, 1]),
        (SAMPLES, {"where": {"lake": ["A", "B"]}}, [17, 6]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*give no age")
def test_fish_and_counts_give_one_row_per_age(file, text, source, counts):
    expected = {"age": [2, 3], "count": counts}
    assert read_as_a_study(file(text), **source).to_dict("list") == expected
    if not source:
        assert read_ages(file(text)).to_dict("list") == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SAMPLES, "row 4, column 'lake'.*several samples"),
        ("species,age\nx,1\nx,2\ny,1\ny,1\n", "several samples"),
        ("number,age\n1,2\n2,2\n3,4\n4,3\n5,2\n", "seems to number the fish"),
        ("age,n,catch\n1,2,3\n", "n or catch"),
        ("age,count\n2,-1\n", "row 2.*not a count"),
        ("age,count\n2,\n", "row 2.*not a count"),
        ("age\n2\nold\n", "row 3.*not a number"),
        ("age\n9\n7+\n", "row 3.*is a plus group"),
        ("age,count\n2,1.250\n3,410\n4,33\n5,0\n", "row 2.*1.25 or 1250"),
        ("age\n", "no row"),
    ],
)
@pytest.mark.parametrize("read", [read_as_a_study, read_ages])
def test_bad_ages_are_named(read, file, text, message):
    with pytest.raises(InputError, match=message):
        read(file(text))


def test_a_study_is_told_how_to_choose_a_sample(file):
    with pytest.raises(InputError, match=r'where = \{ "lake" = "A" \}'):
        read_as_a_study(file(SAMPLES))


@pytest.mark.parametrize(
    ("text", "warning", "counts"),
    [
        (SAMPLES, "several samples.*Every row was used", [17, 6]),
        ("number,age\n7,2\n8,2\n9,3\n", "each row was taken for one fish", [2, 1]),
        ("fish,age\na,2\nb,2\nc,3\nd,\n", "row 3: 1 row.* no age", [2, 1]),
    ],
)
def test_a_doubtful_frame_is_counted_with_a_warning(file, text, warning, counts):
    with pytest.warns(TelefateWarning, match=warning):
        assert list(read_ages(pd.read_csv(file(text)))["count"]) == counts


def test_one_real_sample_is_chosen_from_many(real_data):
    path = real_data / "reference" / "age_samples.csv"
    with pytest.raises(InputError, match="several samples"):
        read_ages(path)
    ages = read_as_a_study(path, where={"dataset": "BrookTroutTH"})
    assert ages["count"].tolist() == [39, 93, 112, 45, 58, 12, 8]
