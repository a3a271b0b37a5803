import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from telefate.ingest.logs import fields
from telefate.problems import InputError


def split(text):
    data = f"header\n{text}".encode()
    found = fields.split_fields(
        data, 7, delimiter=",", width=4, wanted=range(4), plain=[0], source="log", first_row=2
    )
    plain, *coded = found.columns.values()
    columns = [plain.to_pylist(), *([c.names[code] for code in c.codes] for c in coded)]
    return [list(row) for row in zip(*columns, strict=True)]


@given(
    st.lists(st.lists(st.text('a1é,"\n ', max_size=4), min_size=1, max_size=4), min_size=1),
    st.sampled_from(["\n", "\r\n"]),
    st.integers(1, 40),
)
def test_rows_of_any_width_split_as_the_csv_module_wrote_them(rows, line_end, block_bytes):
    text = io.StringIO()
    csv.writer(text, lineterminator=line_end).writerows(rows)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fields, "BLOCK_BYTES", block_bytes)
        patch.setattr(fields, "SMALL_BYTES", 0)
        cells = split(text.getvalue())
    unquoted = [[c[1:-1].replace('""', '"') if c[:1] == '"' else c for c in row] for row in cells]
    assert unquoted == [row + [""] * (4 - len(row)) for row in rows]


def test_a_quote_inside_a_cell_is_plain_text():
    assert split('a,6" pipe,b\nc,8" pipe\n') == [
        ["a", '6" pipe', "b", ""],
        ["c", '8" pipe', "", ""],
    ]


@pytest.mark.parametrize("text", ['a,b\nc,"dock\nd,e\n', 'a,b\nc,"dock\nd,"dock\n'])
def test_an_open_quote_never_swallows_rows(text):
    with pytest.raises(InputError, match="log, row 3: a quotation mark"):
        split(text)


@given(
    st.lists(st.text("a é,\r", max_size=6), min_size=1, max_size=8),
    st.integers(1, 40),
)
def test_pyarrows_reader_and_ours_split_alike(lines, block_bytes):
    text = "\n".join([*lines, ""])
    ours = split(text)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fields, "BLOCK_BYTES", block_bytes)
        patch.setattr(fields, "SMALL_BYTES", 0)
        assert split(text) == ours
