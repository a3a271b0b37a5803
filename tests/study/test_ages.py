import pytest

from telefate.problems import InputError
from telefate.study.ages import read_ages
from telefate.study.settings import AgeSource

SAMPLES = "lake,age,catch\nA,2,10\nA,3,5\nB,2,7\nB,3,1\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **source):
        (tmp_path / "ages.csv").write_text(text, encoding="utf-8")
        return read_ages(tmp_path / "ages.csv", AgeSource(**source))

    return read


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
def test_fish_and_counts_give_one_row_per_age(read, text, source, counts):
    assert read(text, **source).to_dict("list") == {"age": [2, 3], "count": counts}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SAMPLES, "row 4, column 'lake'.*several samples.*where"),
        ("species,age\nx,1\nx,2\ny,1\ny,1\n", "several samples"),
        ("number,age\n1,2\n2,2\n3,4\n4,3\n5,2\n", "seems to number the fish"),
        ("age,n,catch\n1,2,3\n", "n or catch"),
        ("age,count\n2,-1\n", "row 2.*not a count"),
        ("age,count\n2,\n", "row 2.*not a count"),
        ("age\n2\n7+\n", "row 3.*not a number"),
        ("age,count\n2,1.250\n3,410\n4,33\n5,0\n", "row 2.*1.25 or 1250"),
        ("age\n", "no row gives an age"),
    ],
)
def test_bad_ages_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_one_real_sample_is_chosen_from_many(real_data):
    path = real_data / "reference" / "age_samples.csv"
    with pytest.raises(InputError, match="several samples"):
        read_ages(path)
    ages = read_ages(path, AgeSource(where={"dataset": "BrookTroutTH"}))
    assert ages["count"].tolist() == [39, 93, 112, 45, 58, 12, 8]
