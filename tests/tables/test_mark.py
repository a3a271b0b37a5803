"""MARK's input files, as people write them."""

import pytest

from telefate.problems import InputError, TelefateWarning
from telefate.tables.mark import read_inp

UNTIDY = """/* Truites, été;
   two lines */
1.01\t2 0 1.5; /* inline */ 0110 0 -1 .25;
1100 /* fish 7 */ 3
   4 -2e1 ;
0001 0 0 9;
"""


@pytest.fixture
def read(tmp_path):
    def run(text, encoding="utf-8", newline="\n", **names):
        path = tmp_path / "fish.inp"
        path.write_text(text, encoding=encoding, newline=newline)
        return read_inp(path, **names)

    return run


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_an_untidy_file_gives_a_row_per_record_and_group(read, encoding):
    table = read(UNTIDY, encoding, "\r\n", groups=["m", "f"], covariates=["kg"])
    assert list(table) == ["history", "freq", "group", "kg"]
    assert list(table.itertuples(name=None)) == [
        (3, "1.01", 2, "m", 1.5),
        (3, "0110", -1, "f", 0.25),
        (4, "1100", 3, "m", -20),
        (4, "1100", 4, "f", -20),
    ]
    assert table.attrs["source"].endswith("fish.inp")


def test_either_list_of_names_settles_the_other(read):
    assert list(read(UNTIDY, covariates=["kg"])["group"]) == ["1", "2", "1", "2"]
    assert list(read(UNTIDY, groups=["m", "f"])) == ["history", "freq", "group", "cov1"]
    assert list(read("11 2 3;", covariates=[])["freq"]) == [2, 3]


@pytest.mark.filterwarnings("error")
def test_a_lone_column_is_the_frequency(read):
    assert read("011 5;\n110 1;").to_dict("list") == {"history": ["011", "110"], "freq": [5, 1]}


@pytest.mark.parametrize(
    ("text", "n_groups", "n_covariates"),
    [
        ("110 1 0; 011 0 1;", 2, 0),
        ("110 7 2; 011 0 3;", 2, 0),
        ("110 1 1 1.16; 011 1 0 1.08;", 1, 2),
        ("110 1 0 350; 110 0 1 410;", 2, 1),
    ],
)
def test_a_plausible_split_is_announced(read, text, n_groups, n_covariates):
    said = rf"{n_groups} group\(s\), then {n_covariates} covariate"
    with pytest.warns(TelefateWarning, match=said):
        assert read(text).filter(like="cov").shape[1] == n_covariates


def test_a_known_fate_summary_becomes_pairs(read):
    text = "known fate group=1;\n9 2;\n7 0;\nKnown Fate Group = 2;\n0 0;\n3 3;"
    assert list(read(text, groups=["adult", "young"]).itertuples(name=None)) == [
        (2, "1000", 7, "adult"),
        (2, "1100", 2, "adult"),
        (3, "0010", 7, "adult"),
        (6, "0011", 3, "young"),
    ]


@pytest.mark.parametrize(
    ("text", "names", "message"),
    [
        ("110 5 2; 011 3 1;", {}, "--groups.*--covariates"),
        ("110 1;\n011 1", {}, "row 2: the record has no semicolon"),
        ("110 1\n011 1\n101 1;", {"covariates": []}, "row 1: the record has no semicolon"),
        ("110 1;\n/* note\n011 1;", {}, "row 2: a comment is not closed"),
        ("/* a 110 1;\n/* b */ 011 1;", {}, "row 1: a comment is not closed"),
        ("110 1;\nnote */ 011 1;", {}, "row 2: .* closes no comment"),
        ("110 1;\n011 1 0;\n101 1;", {}, "row 2: the record has 2 value"),
        ("110 1;\n11 1;\n101 1;", {}, "row 2: '11' has 2 marks"),
        ("110;", {}, "no frequency"),
        ("110 1 1,5;", {}, "'1,5' is not a number"),
        ("110 1 1.5 2;", {"covariates": ["kg"]}, "1.5 is not a whole number"),
        ("110 1;", {"groups": ["m", "f"]}, "do not fit 2 group"),
        ("110 1 2;", {"covariates": ["freq"]}, "taken already"),
        ("/* nothing */", {}, "no histories"),
        ("recovery matrix group=1;\n1 2;\n3;\n9 9;", {}, "row 1: a recovery matrix"),
        ("known fate group=1;\n2 3;", {}, "row 2: this is not the number at risk"),
        ("known fate group=1; 3 1; known fate group=2;", {}, "1, 0 intervals"),
    ],
)
def test_faults_are_named(read, text, names, message):
    with pytest.raises(InputError, match=message):
        read(text, **names)
