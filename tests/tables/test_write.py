import errno
import json
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from telefate.problems import InputError
from telefate.tables.write import replacing_file, replacing_folder, write_csv

LOCK = ".out.telefate.lock"


def fill(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def write_results(target, files):
    manifest = json.dumps({"telefate_version": "1", "outputs": list(files)})
    with replacing_folder(target) as draft:
        fill(draft, {**files, "manifest.json": manifest})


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


@pytest.mark.parametrize("locked", ["out", "draft"])
def test_a_locked_folder_leaves_the_earlier_results(tmp_path, monkeypatch, locked):
    write_results(tmp_path / "out", {"a.csv": "old"})
    rename = Path.rename

    def refusing(path, target):
        if path.name == locked or f"telefate-{locked}" in path.name:
            raise PermissionError(errno.EACCES, "Access is denied")
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", refusing)
    with pytest.raises(InputError, match="open in Excel"):
        write_results(tmp_path / "out", {"a.csv": "new"})
    assert contents(tmp_path) == {"out/a.csv": "old"}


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
