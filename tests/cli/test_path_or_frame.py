"""Each function gives the same from a path, from a frame and through its command.

All data are invented.
"""

import json

import pandas as pd
import pytest

import telefate
from telefate import InputError

pytestmark = pytest.mark.filterwarnings("ignore::telefate.TelefateWarning")

COUNTS = {
    "0111": 30,
    "1101": 9,
    "1011": 8,
    "1110": 12,
    "1100": 14,
    "1000": 16,
    "11D0": 5,
    "0110": 6,
}
HISTORIES = pd.DataFrame(
    {"CapHistory": list(COUNTS), "Frequency": list(COUNTS.values()), "dose": ["none", "high"] * 4}
)
PAIRS = pd.DataFrame({"ch": ["001010", "101100", "110000", "101011"], "count": [30, 8, 5, 4]})
OCCASIONS = pd.DataFrame({"season": ["wet", "dry", "wet", "dry"]})
SPELLS = pd.DataFrame(
    {"Entry": [0, 0, 1, 0], "Exit": [1.5, 3, 3, 2], "cause": ["F", None, "M", "F"]}
)
CATCH = pd.DataFrame({"Age": [2, 3, 4, 5], "N": [90, 41, 22, 9]})
ADULTS = pd.DataFrame({"tagged": [800], "year1": 190, "year2": 104, "year3": 45})
JUVENILES = pd.DataFrame({"tagged": [1000], "age1": 300, "age2": 100})
TAGS = pd.DataFrame({"year tagged": [2001], "marked": 800, 2001: 190, 2002: 104, 2003: 45})
BY_PORT = pd.DataFrame({"area": "bay", "year class": 2000, "port": ["e", "w"], "age1": [30, 12]})
EFFORT = pd.DataFrame({"port": ["e", "w"], "season": 2001, "effort": [10, 20.5]})


def of_histories(name, model, histories=HISTORIES):
    def call(histories, occasions):
        fit = getattr(telefate, f"fit_{name.replace('-', '_')}")
        return fit(histories, model, occasions=occasions).estimates

    line = ["fit", name, 0, "--occasions", 1, "--model", model]
    return [histories, OCCASIONS], call, line, "estimates"


# The tables, the call, the command with the tables' places as numbers, and its key in the JSON.
CASES = {
    "fit_hightower": of_histories("hightower", "F(season) M(.) p(dose)"),
    "fit_cjs": of_histories("cjs", "Phi(season) p(dose)"),
    "fit_known_fate": of_histories("known-fate", "S(season)", PAIRS),
    "fit_multistate": of_histories("multistate", "F(season) M(.) p(dose)"),
    "cjs_tests": (
        [HISTORIES],
        lambda table: telefate.cjs_tests(table, "dose"),
        ["fit", "cjs", 0, "--tests-by", "dose"],
        "tests",
    ),
    "kaplan_meier": ([SPELLS], telefate.kaplan_meier, ["kaplan-meier", 0], "curves"),
    "catch_curve": ([CATCH], telefate.catch_curve, ["catch-curve", 0], "estimates"),
    "fit_returns": (
        [TAGS],
        lambda table: telefate.fit_returns(table, model="F(.) M(.)", reporting=1).estimates,
        ["returns", 0, "--model", "F(.) M(.)", "--reporting", "1"],
        "estimates",
    ),
    "recovery_regression": (
        [ADULTS],
        lambda table: telefate.recovery_regression(table).estimates,
        ["returns", 0, "--method", "regression"],
        "estimates",
    ),
    "sequential_analysis": (
        [JUVENILES],
        lambda table: telefate.sequential_analysis(table, m_per_yr=0.2, terminal_u=0.5),
        ["returns", 0, "--method", "sequential", "--m-per-yr", "0.2", "--terminal-u", "0.5"],
        "estimates",
    ),
    "relative_availability": (
        [BY_PORT, EFFORT],
        telefate.relative_availability,
        ["returns", 0, 1, "--method", "availability"],
        "estimates",
    ),
}


def records(table):
    return table.astype(object).where(table.notna(), None).to_dict("records")


@pytest.mark.parametrize("name", CASES)
def test_a_path_a_frame_and_the_command_agree(name, command, tmp_path):
    frames, call, line, key = CASES[name]
    paths = [tmp_path / f"{place}.csv" for place in range(len(frames))]
    for frame, path in zip(frames, paths, strict=True):
        frame.to_csv(path, index=False, sep=";", decimal=",", encoding="utf-8-sig")
    expected = call(*frames)
    for tables in (
        paths,
        map(str, paths),
        [frame.set_axis([f"fish {n}" for n in frame.index]) for frame in frames],
        [frame.set_axis([7] * len(frame)) for frame in frames],
    ):
        pd.testing.assert_frame_equal(call(*tables), expected, check_exact=True)
    done = command(*(paths[word] if isinstance(word, int) else word for word in line), "--json")
    assert json.loads(done.out)[key] == records(expected)


def test_a_mark_file_is_read_by_its_path_and_warned_of_once(command, tmp_path):
    path = tmp_path / "ducks.inp"
    path.write_text("10 40 0; 11 10 0; 10 0 30; 11 0 20;", encoding="utf-8")
    estimates = telefate.fit_known_fate(path, "S(group)").estimates
    assert list(estimates["estimate"]) == pytest.approx([0.8, 0.6])
    done = command("fit", "known-fate", path, "--model", "S(group)", "--model", "S(.)", "--json")
    assert json.loads(done.out)[0]["estimates"] == records(estimates)
    assert done.err.count("were read as the frequencies") == 1


@pytest.mark.parametrize(
    "form", [list, tuple, iter, pd.Series, lambda text: pd.Series(text).values]
)
def test_histories_may_be_any_collection(form):
    fit = telefate.fit_known_fate(form(["10", "10", "10", "11"]))
    assert fit.estimates["estimate"][0] == pytest.approx(0.75)


@pytest.mark.parametrize(
    ("call", "check"),
    [
        (lambda: telefate.fit_cjs("1101"), "bad_argument"),
        (lambda: telefate.fit_cjs("no-such.csv"), "no_file"),
        (lambda: telefate.fit_cjs(None), "empty_table"),
        (lambda: telefate.kaplan_meier([1, 2]), "bad_argument"),
        (lambda: telefate.find_residences("no-such.parquet"), "no_file"),
        (lambda: telefate.flag_deaths("no-such.csv"), "no_file"),
    ],
)
def test_what_is_no_table_is_refused(call, check):
    with pytest.raises(InputError) as refusal:
        call()
    assert refusal.value.check == check


@pytest.mark.parametrize(("index", "row"), [([10, 20], 20), (["a", "b"], 2), ([5, 5], 2)])
def test_a_bad_cell_is_placed_by_its_source_row_and_heading(index, row):
    frame = pd.DataFrame({"ch": ["11", "10"], "Freq": [3, "many"]}, index)
    frame.attrs["source"] = "mine.xlsx"
    with pytest.raises(InputError) as refusal:
        telefate.fit_cjs(frame)
    error = refusal.value
    assert (error.file, error.row, error.column) == ("mine.xlsx", row, "Freq")


@pytest.mark.parametrize("column", ["n", "number"])
def test_the_number_of_a_fish_is_not_the_frequency_of_its_history(column):
    fish = pd.DataFrame({"ch": ["10"] * 10 + ["11"] * 10, column: range(1, 21)})
    fit = telefate.fit_known_fate(fish)
    assert fit.estimates["estimate"][0] == pytest.approx(0.5)


@pytest.fixture
def log(tmp_path):
    """One tag moves after an hour, one stays for five, and one ping is alone."""
    runs = [
        ("1", "100001", 0, 60),
        ("1", "100002", 70, 80),
        ("2", "100001", 0, 300),
        ("3", "100002", 9, 9),
    ]
    lines = ["Date and Time (UTC),Receiver,Transmitter"]
    for tag, receiver, first, last in runs:
        for minute in range(first, last + 1, 5):
            time = pd.Timestamp("2021-03-31") + pd.Timedelta(minutes=minute, seconds=int(tag))
            lines.append(f"{time},VR2W-{receiver},A69-1601-{tag}")
    (tmp_path / "log.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return tmp_path / "log.csv"


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_residences_are_found_in_what_ingest_wrote(command, log, suffix):
    out = log.with_name("detections" + suffix)
    assert command("ingest", log, "--out", out).code == 0
    residences = telefate.find_residences(out)
    assert list(residences["count"]) == [13, 3, 61]
    pd.testing.assert_frame_equal(
        residences, telefate.find_residences(telefate.read_detections(log))
    )


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("stays.csv", lambda table, path: table.to_csv(path)),
        ("stays.csv", lambda table, path: table.to_csv(path, sep=";", index=False)),
        ("stays.parquet", lambda table, path: table.to_parquet(path)),
    ],
)
def test_deaths_are_flagged_in_saved_residences(log, name, save):
    residences = telefate.find_residences(telefate.read_detections(log))
    save(residences, log.with_name(name))
    flagged = telefate.flag_deaths(log.with_name(name))
    assert list(flagged["transmitter"]) == ["A69-1601-2"]
    pd.testing.assert_frame_equal(flagged, telefate.flag_deaths(residences))


def test_a_file_keeps_its_tags_as_written_and_names_a_bad_row(tmp_path):
    path = tmp_path / "heard.csv"
    text = "time_utc,transmitter,receiver\n2021-03-31,007,A\n2021-03-31,7,A\n"
    path.write_text(text, encoding="utf-8")
    assert list(telefate.find_residences(path)["transmitter"]) == ["007", "7"]
    path.write_text(text + "soon,7,A\n", encoding="utf-8")
    with pytest.raises(InputError) as refusal:
        telefate.find_residences(path)
    assert (refusal.value.row, refusal.value.column) == (4, "time_utc")
