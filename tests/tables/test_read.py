import gzip
from datetime import date, datetime

import openpyxl
import pytest

from telefate.problems import InputError
from telefate.tables.header import Header, column_key, find_header
from telefate.tables.read import read_table
from telefate.tables.text import read_text, sniff_encoding

CLEAN = "fish,site,code\n007,Peña Bay,1E5\nNA,,12\n"
CELLS = {"fish": ["007", "NA"], "site": ["Peña Bay", ""], "code": ["1E5", "12"]}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, **options)

    return read


def save_workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("expect", [(), tuple(CELLS)])
@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(codec) for codec in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        CLEAN.encode("cp1252"),
        gzip.compress(CLEAN.encode(), mtime=0),
        *(CLEAN.replace("\n", end) for end in ("\r", "\r\n", "\r\r\n", "\n\n", ",,\n")),
        *(CLEAN.replace(",", mark) for mark in (";", "\t", "|", " , ", "\u00a0,")),
        CLEAN.replace("ñ", "n\u0303"),
        CLEAN.replace("Peña Bay", '"Peña\nBay"'),
        CLEAN.replace("NA,", "fish,site,code\nNA,"),
        CLEAN.rstrip() + "\x1a",
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Fish\n\n" + CLEAN,
        "Tagged in May, June\n" + CLEAN.replace(",", ";"),
        "Fish,,\n,,\n" + CLEAN,
        "".join(f",{line}\n" for line in CLEAN.splitlines()),
    ],
)
def test_every_way_of_saving_gives_the_same_cells(read, content, expect):
    assert read(content, expect=expect).to_dict("list") == CELLS


def test_rows_are_numbered_as_in_the_file_and_names_take_the_expected_spelling(read):
    table = read("Title\n\n FISH ,Length (mm)\na,1\n\nb\n", expect=["fish", "length_mm"])
    assert table.to_dict() == {"fish": {4: "a", 6: "b"}, "length_mm": {4: "1", 6: ""}}


def test_one_column_keeps_leading_zeros(read):
    assert read("ch\n0010D\n00110\n")["ch"].tolist() == ["0010D", "00110"]


def test_decimal_commas_do_not_hide_semicolons(read):
    assert read("a;b\n1,5;2,5\n3,5;4,5\n")["b"].tolist() == ["2,5", "4,5"]


def test_a_guessed_code_page_is_reported_and_a_stated_one_is_used(read):
    content = "site\nŁeba\nŚwina\n".encode("cp1250")
    (finding,) = read(content).attrs["findings"]
    assert (finding.row, finding.check) == (3, "encoding_guessed")
    stated = read(content, encoding="cp1250")
    assert stated["site"].tolist() == ["Łeba", "Świna"]
    assert stated.attrs["findings"] == []


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("a,b\n1,2\n1,2,3\n", "row 3: there are 3 cells"),
        ("a,b,\n1,2,5,\n", "row 2: there are 4 cells"),
        ("a,b, A\n1,2,3\n", "row 1: columns 1 and 3"),
        ('a,b\n1,"open\n2,x\n', "row 2: a quotation mark"),
        ('a,b\n1,"\n2,"\n3,x\n', "row 2: a quotation mark"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "gzip file is damaged"),
        (b"a\n\x81\n", "row 2: .*`encoding`"),
        (b"VRLF\0\0\0\1\2\3\0\0x", "not a text file"),
        (b"PK\3\4 cut short", "cannot be opened as a workbook"),
    ],
)
def test_broken_tables_are_explained(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, expect=["a", "b"])


def test_missing_files_and_unknown_encodings_are_explained(tmp_path):
    (tmp_path / "tags.csv").write_bytes(b"a")
    with pytest.raises(InputError, match=r"no such file. Did you mean 'tags.csv'"):
        read_text(tmp_path / "tag.csv")
    with pytest.raises(InputError, match="no encoding named 'windows'"):
        read_text(tmp_path / "tags.csv", "windows")


def test_a_head_cut_inside_a_letter_is_still_utf8():
    assert sniff_encoding("Peñ".encode()[:-1]) == "utf-8"


def test_a_workbook_is_read_from_the_sheet_that_has_the_columns(tmp_path):
    rows = [[], ["Title"], ["Fish", "when"], [12345, date(2005, 6, 1)]]
    rows += [["007", datetime(2005, 6, 1, 10, 30, 7)]]
    table = read_table(
        save_workbook(tmp_path / "a.xlsx", notes=[["hi"]], tags=rows), expect=["fish"]
    )
    assert table.to_dict() == {
        "fish": {4: "12345", 5: "007"},
        "when": {4: "2005-06-01", 5: "2005-06-01T10:30:07"},
    }


def test_two_fitting_sheets_need_a_choice(tmp_path):
    path = save_workbook(tmp_path / "a.xlsx", old=[["fish"], ["a"]], new=[["fish"], ["b"]])
    with pytest.raises(InputError, match=r"'old', 'new'. Set `sheet`"):
        read_table(path, expect=["fish"])
    assert read_table(path, sheet="New")["fish"].tolist() == ["b"]


def test_find_header_passes_over_titles():
    lines = ["sep=;", "Export, 2005", "Time; Sensor Value", "1;2"]
    header = find_header(lines, lambda names: column_key("SensorValue") in map(column_key, names))
    assert header == Header(2, ";", ["Time", "Sensor Value"])
    assert find_header(lines, lambda names: "Depth" in names) is None


def test_one_pasted_windows_letter_does_not_garble_a_utf8_file(read):
    table = read("site\nPeña\nÎle\n".encode() + "José".encode("cp1252"))
    assert table["site"].tolist() == ["Peña", "Île", "José"]
