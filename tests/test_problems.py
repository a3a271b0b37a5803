"""An error carries its kind and place as data, and no code reads its wording."""

import ast
import pickle
from pathlib import Path

import pytest
from small_study import SmallStudy

import telefate
from telefate.cli.app import main
from telefate.study.load import load_study

HEAD = "[study]\nstart = 2020-01-01\nend = 2020-12-31\n"
TAGS = "fish,transmitter,released\na,1,2020-01-10\n"
UTC_LOG = "Date and Time (UTC),Receiver,Transmitter\n"
CLOCK = "Date and Time (UTC)"
LOCAL_LOG = "Date,Time,Code Space,ID,Signal (dB)\n2020-03-0{},10:00:05,A69-1601,1,80\n"

# The files that differ from a sound study's, and the error's check, file, row, setting and column.
STUDIES = [
    ({"study.toml": f"{HEAD}step = 3"}, ("bad_study", "study.toml", 4, "[study] step", "")),
    ({"study.toml": f"{HEAD}name = Bay"}, ("bad_study", "study.toml", 4, "", "")),
    ({"tags.csv": f"{TAGS}b,2,soon"}, ("bad_date", "tags.csv", 3, "", "released")),
    ({"tags.csv": f"{TAGS}b,2,03/04/2020"}, ("date_order", "tags.csv", 3, "", "released")),
    ({"tags.csv": f"{TAGS}b,1,2020-01-10"}, ("released_twice", "tags.csv", 2, "", "")),
    ({"reports.csv": 'fish,date,fate\n"a,,'}, ("bad_table", "reports.csv", 2, "", "")),
    (
        {"study.toml": f'{HEAD}[estimates]\nby = "sex"'},
        ("bad_setting", "study.toml", None, "[estimates] by", ""),
    ),
    ({"site.geojson": "[1]"}, ("bad_site", "site.geojson", None, "feature 1", "")),
]
LOGS = [
    (f"{UTC_LOG}soon,VR2W-1,1\n", ("bad_date", 2, CLOCK)),
    (f"{UTC_LOG}03/04/2020 10:00:05,VR2W-1,1\n", ("date_order", 2, CLOCK)),
    (f"{UTC_LOG}13/04/2020,VR2W-1,1\n04/13/2020,VR2W-1,1\n", ("mixed_date_order", 3, CLOCK)),
    (LOCAL_LOG.format(1), ("no_timezone", 2, "Date + Time")),
    ("a,b,c\n1,2,3\n", ("unknown_format", None, "")),
]


def write(folder, files):
    for name, text in ({"study.toml": HEAD, "tags.csv": TAGS} | files).items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def after_pickling(error):
    """As it arrives from a worker process."""
    arrived = pickle.loads(pickle.dumps(error))
    assert (str(arrived), arrived.findings) == (str(error), error.findings)
    return arrived


@pytest.mark.parametrize(("files", "expected"), STUDIES)
def test_a_studys_error_carries_its_place_and_check_lists_it(tmp_path, files, expected):
    with pytest.raises(telefate.InputError) as raised:
        telefate.run(write(tmp_path, files))
    error = after_pickling(raised.value)
    assert (error.check, Path(error.file).name, error.row, error.setting, error.column) == expected
    assert not error.message.startswith(error.file)
    listed = telefate.check(tmp_path).query("severity == 'error'")
    assert expected[:3] in [(r["check"], r["file"], r["row"]) for r in listed.to_dict("records")]


@pytest.mark.parametrize(("text", "expected"), LOGS)
def test_a_logs_error_carries_its_place_and_is_listed_as_unreadable(tmp_path, text, expected):
    study = write(tmp_path, {})
    (study / "downloads").mkdir()
    log = study / "downloads/log.csv"
    log.write_text(text, encoding="utf-8")
    with pytest.raises(telefate.InputError) as raised:
        telefate.read_detections(log)
    error = after_pickling(raised.value)
    assert (Path(error.file), error.check, error.row, error.column) == (log, *expected)
    (row,) = telefate.check(study).query("check == 'unreadable_log'").to_dict("records")
    assert (row["file"], row["row"]) == ("downloads/log.csv", expected[1])


def test_one_error_keeps_every_finding_and_both_rows_of_a_clash(tmp_path):
    with pytest.raises(telefate.InputError, match=r"tags\.csv, rows 2 and 3: ") as raised:
        load_study(write(tmp_path, {"tags.csv": f"{TAGS}b,1,2020-01-10\nc,3,soon\nd,4,2020-01-10"}))
    findings = after_pickling(raised.value).findings
    assert [(found.check, found.rows, found.excusable_under) for found in findings] == [
        ("bad_date", (4,), "[tags] in study.toml"),
        ("released_twice", (2, 3), "[tags] in study.toml"),
    ]


def test_the_command_explains_a_missing_time_zone_once(tmp_path, capsys):
    study = SmallStudy()
    study.fish("alive").roams(every=9)
    study.write(tmp_path)
    for day in (1, 2):
        (tmp_path / f"downloads/old{day}.csv").write_text(LOCAL_LOG.format(day), encoding="utf-8")
    with pytest.raises(SystemExit):
        main(["check", str(tmp_path)])
    printed = capsys.readouterr().out
    assert printed.count("which time zone") == 1
    assert "old2.csv, row 2: the same" in printed


STRING_READERS = {
    *("split", "rsplit", "splitlines", "partition", "rpartition", "startswith", "endswith"),
    *("find", "index", "count", "replace", "removeprefix", "removesuffix", "str"),
}
REGEX_READERS = {"match", "fullmatch", "search", "sub", "subn", "split", "findall", "finditer"}


def is_wording(node, names):
    """Whether an expression is the text of a problem. `names` hold problems, or their text."""
    match node:
        case ast.Attribute(attr="message" | "within_row"):
            return True
        case ast.Subscript(slice=ast.Constant("message")):
            return True
        case ast.Call(func=ast.Name("str"), args=[ast.Name(name)]):
            return name in names | {"error", "finding"}
        case ast.Call(func=ast.Attribute(value=text, attr="lower" | "casefold" | "strip")):
            return is_wording(text, names)
    return isinstance(node, ast.Name) and node.id in names


def texts_read_by(node):
    match node:
        case ast.Compare(ops=[ast.In() | ast.NotIn()]):
            return node.comparators
        case ast.Attribute(attr=method) if method in STRING_READERS:
            return [node.value]
        case ast.Call(func=ast.Attribute(attr=method)) if method in REGEX_READERS:
            return node.args
    return []


def lines_that_read_wording(code):
    lines = set()
    for function in ast.walk(ast.parse(code)):
        if not isinstance(function, ast.FunctionDef):
            continue
        names = {"message"} & {argument.arg for argument in function.args.args}
        for node in ast.walk(function):
            match node:
                case ast.Assign(targets=[ast.Name(name)]) if is_wording(node.value, names):
                    names.add(name)
                case ast.ExceptHandler(type=ast.Name("InputError"), name=str(name)):
                    names.add(name)
            if any(is_wording(text, names) for text in texts_read_by(node)):
                lines.add(node.lineno)
    return sorted(lines)


@pytest.mark.parametrize(
    "line",
    [
        '"in one order" in str(error)',
        'str(error).partition(": ")',
        're.sub("[0-9]", "", finding.message)',
        'text = str(error); text.startswith("tags")',
        'checks["message"].str.contains("zone")',
    ],
)
def test_the_guard_sees_each_way_to_read_wording(line):
    assert lines_that_read_wording(f"def f():\n    {line}") == [2]


def test_no_module_reads_the_wording_of_a_message():
    package = Path(telefate.__file__).parent
    offending = {
        path.relative_to(package).as_posix(): lines
        for path in package.rglob("*.py")
        if (lines := lines_that_read_wording(path.read_text(encoding="utf-8")))
    }
    assert offending == {}
