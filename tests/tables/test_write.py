import errno
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from telefate.problems import InputError, TelefateWarning
from telefate.tables.csv_files import write_csv
from telefate.tables.manifest import write_manifest
from telefate.tables.write import replacing_file, replacing_folder, write_result_table

LOCK = ".out.telefate.lock"


def fill(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def write_results(target, files):
    placed = []
    with replacing_folder(target, placed) as draft:
        fill(draft, files)
        write_manifest(draft, {"telefate_version": "1"})
    return placed[0]


def contents(folder):
    bookkeeping = ("manifest.json", LOCK)
    files = (path for path in folder.rglob("*") if path.is_file() and path.name not in bookkeeping)
    return {path.relative_to(folder).as_posix(): path.read_text("utf-8") for path in files}


def test_csv_cells_are_iso_lower_case_and_never_formulas(tmp_path):
    frame = pd.DataFrame(
        {
            "=name": ["=SUM(A1)", "-1.5", None],
            "x": [-1.5, None, 2],
            "ok": pd.array([True, False, None]),
            "day": pd.to_datetime(["2005-06-01", None, "2005-06-02"]),
            "time": pd.to_datetime(["2005-06-01 10:00+02:00", None, None]),
            "mixed": [date(2005, 6, 1), True, "@a,b"],
        },
        index=[5, 5, 1],
    )
    write_csv(frame, tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_bytes() == (
        b"'=name,x,ok,day,time,mixed\n"
        b"'=SUM(A1),-1.5,true,2005-06-01,2005-06-01T08:00:00Z,2005-06-01\n"
        b"-1.5,,false,,,true\n"
        b',2.0,,2005-06-02,,"\'@a,b"\n'
    )
    write_csv(frame[:0], tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_bytes() == b"'=name,x,ok,day,time,mixed\n"


def test_accents_are_marked_for_excel_and_read_back_by_pandas(tmp_path):
    write_csv(pd.DataFrame({"site": ["Peña"]}), tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert pd.read_csv(tmp_path / "a.csv").to_dict("list") == {"site": ["Peña"]}


def test_new_results_replace_ours_and_keep_the_users(tmp_path):
    write_results(tmp_path / "out", {"a.csv": "old", "figures/gone.png": "old"})
    theirs = {"notes/x.txt": "mine", "figures/mine.png": "mine"}
    fill(tmp_path / "out", {**theirs, "b.csv": "mine"})
    with pytest.warns(TelefateWarning, match=r"b.csv as b \(yours\).csv"):
        write_results(tmp_path / "out", {"a.csv": "new", "b.csv": "new"})
    expected = {"a.csv": "new", "b.csv": "new", "b (yours).csv": "mine", **theirs}
    assert contents(tmp_path / "out") == expected
    assert {path.name for path in tmp_path.iterdir()} - {LOCK} == {"out"}


@pytest.mark.parametrize("files", [{"thesis.txt": "mine"}, {"manifest.json": '{"name": "app"}'}])
def test_a_folder_of_other_files_is_refused(tmp_path, files):
    fill(tmp_path / "out", files)
    with pytest.raises(InputError, match="not telefate's results"):
        write_results(tmp_path / "out", {"a.csv": "new"})
    assert [path.name for path in (tmp_path / "out").iterdir()] == list(files)


def test_a_full_disk_leaves_the_earlier_results(tmp_path):
    write_results(tmp_path / "out", {"a.csv": "old"})
    with pytest.raises(InputError, match="No space"), replacing_folder(tmp_path / "out") as draft:
        fill(draft, {"a.csv": "half"})
        raise OSError(errno.ENOSPC, "No space left on device")
    assert contents(tmp_path) == {"out/a.csv": "old"}


def test_each_edited_result_is_kept_under_a_name_of_its_own(tmp_path):
    out = tmp_path / "out"
    write_results(out, {"a.csv": "old", "b.csv": "old", "gone.csv": "old", "figures/f.svg": "old"})
    fill(out, {"a.csv": "first edit", "gone.csv": "edit", "figures/f.svg": "edit"})
    new = {"a.csv": "new", "b.csv": "new", "figures/f.svg": "new"}
    with pytest.warns(TelefateWarning, match=r"a.csv as a \(yours\).csv; figures/f.svg as"):
        write_results(out, new)
    fill(out, {"a.csv": "second edit"})
    (out / "b.csv").unlink()
    with pytest.warns(TelefateWarning, match=r"names: a.csv as a \(yours 2\).csv. "):
        write_results(out, new)
    assert contents(out) == new | {
        "a (yours).csv": "first edit",
        "a (yours 2).csv": "second edit",
        "gone (yours).csv": "edit",
        "figures/f (yours).svg": "edit",
    }


def test_results_without_hashes_are_replaced(tmp_path):
    fill(tmp_path / "out", {"manifest.json": '{"telefate_version": "1", "outputs": ["a.csv"]}'})
    fill(tmp_path / "out", {"a.csv": "old"})
    write_results(tmp_path / "out", {"a.csv": "new"})
    assert contents(tmp_path) == {"out/a.csv": "new"}


def test_an_edited_table_in_any_folder_is_kept(tmp_path):
    for number in (1, 2):
        write_result_table(pd.DataFrame({"F": [number]}), tmp_path / "t.csv")
    fill(tmp_path, {"t.csv": "F,note\n2,mine\n"})
    with pytest.warns(TelefateWarning, match="kept"):
        write_result_table(pd.DataFrame({"F": [3]}), tmp_path / "t.csv")
    tables = {name: text for name, text in contents(tmp_path).items() if name.endswith(".csv")}
    assert tables == {"t.csv": "F\n3\n", "t (yours).csv": "F,note\n2,mine\n"}


@pytest.fixture
def hold(monkeypatch):
    """Make a method of Path fail for matching names, as Windows does for an open file."""
    monkeypatch.setattr("time.sleep", lambda _: None)

    def refuse(method, pattern, times=1000):
        real, left = getattr(Path, method), [None] * times

        def refusing(path, *arguments, **options):
            if left and path.match(pattern):
                left.pop()
                raise PermissionError(errno.EACCES, "Access is denied")
            return real(path, *arguments, **options)

        monkeypatch.setattr(Path, method, refusing)
        return left.clear

    return refuse


@pytest.mark.parametrize("held", ["out", ".*draft*"])
def test_a_folder_that_is_soon_let_go_is_replaced(tmp_path, hold, held):
    write_results(tmp_path / "out", {"a.csv": "old"})
    hold("rename", held, times=2)
    assert write_results(tmp_path / "out", {"a.csv": "new"}) == tmp_path / "out"
    assert contents(tmp_path) == {"out/a.csv": "new"}


@pytest.mark.parametrize(
    ("method", "held"),
    [("rename", "out"), ("rename", ".*draft*"), ("rename", "*"), ("open", "out/a.csv")],
)
def test_new_results_are_left_beside_a_folder_in_use(tmp_path, hold, method, held):
    write_results(tmp_path / "out", {"a.csv": "old"})
    fill(tmp_path / "out", {"notes.txt": "mine"})
    let_go = hold(method, held)
    for spare in ("out-new", "out-new-2"):
        with pytest.warns(TelefateWarning, match=f"The new results are in .*{spare}. To"):
            assert write_results(tmp_path / "out", {"a.csv": spare}) == tmp_path / spare
    let_go()
    assert contents(tmp_path) == {
        "out/a.csv": "old",
        "out/notes.txt": "mine",
        "out-new/a.csv": "out-new",
        "out-new-2/a.csv": "out-new-2",
    }


def test_a_swap_that_can_be_neither_finished_nor_undone_loses_nothing(tmp_path, hold):
    write_results(tmp_path / "out", {"a.csv": "old"})
    fill(tmp_path / "out", {"notes.txt": "mine"})
    let_go = hold("rename", ".out.*")
    with pytest.warns(TelefateWarning, match="out-new"):
        write_results(tmp_path / "out", {"a.csv": "new"})
    let_go()
    write_results(tmp_path / "out", {"a.csv": "newer"})
    expected = {"out/a.csv": "newer", "out/notes.txt": "mine", "out-new/a.csv": "new"}
    assert contents(tmp_path) == expected


def test_a_new_file_is_left_beside_one_in_use(tmp_path, hold):
    fill(tmp_path, {"a.csv": "old"})
    hold("replace", "*")
    with pytest.warns(TelefateWarning, match="a-new.csv"), replacing_file(tmp_path / "a.csv") as to:
        to.write_bytes(b"new")
    assert contents(tmp_path) == {"a.csv": "old", "a-new.csv": "new"}


def test_a_kill_between_the_renames_loses_nothing(tmp_path):
    write_results(tmp_path / "out", {"a.csv": "old"})
    fill(tmp_path / "out", {"notes.txt": "mine"})
    (tmp_path / "out").rename(tmp_path / ".out.telefate-earlier")
    write_results(tmp_path / "out", {"a.csv": "new"})
    assert contents(tmp_path) == {"out/a.csv": "new", "out/notes.txt": "mine"}


def test_a_file_is_replaced_whole_or_not_at_all(tmp_path):
    with replacing_file(tmp_path / "a.csv") as draft:
        draft.write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt), replacing_file(tmp_path / "a.csv") as draft:
        draft.write_bytes(b"half")
        raise KeyboardInterrupt
    assert contents(tmp_path) == {"a.csv": "old"}
