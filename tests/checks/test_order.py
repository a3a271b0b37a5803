"""Warnings come once for each cause, and those that can move the rates come first."""

import pytest

from telefate import TelefateWarning
from telefate.checks.gathering import check_table
from telefate.checks.warning import warn_of, what_was_read
from telefate.problems import Finding


def warning(check, message="Look.", **place):
    return Finding("warning", check, message, **place)


def test_causes_are_gathered_and_ordered_by_their_effect():
    findings = [
        Finding("info", "account", "9 rows."),
        Finding("info", "used", "Columns."),
        Finding("info", "a_new_note", "Note."),
        *map(warning, ["station_on_land", "a_new_check", "impossible_speed", "silence"]),
        *map(warning, ["a_new_check", "tag_life", "reported_never_heard"]),
        Finding("error", "bad_date", "Stop."),
    ]
    table = check_table(findings, {"tag_life": "fails", "silence": "doubtful"})
    assert table["check"].tolist() == [
        "bad_date", "tag_life", "reported_never_heard", "silence", "a_new_check", "a_new_check",
        "impossible_speed", "station_on_land", "a_new_note", "used", "account",
    ]  # fmt: skip
    assert [cause.lines for cause in what_was_read(table)] == [["Columns."], ["9 rows."]]


@pytest.mark.parametrize(("share", "first"), [(0.01, "unknown_receiver"), (0.3, "never_heard")])
def test_a_cause_that_drops_many_fish_rises(share, first):
    findings = [warning("unknown_receiver"), warning("never_heard", fish_share=share)]
    assert check_table(findings)["check"][0] == first


def test_python_warns_once_for_each_cause_and_the_table_keeps_every_place():
    findings = [warning("truncated", "Cut short.", file=f"{n}.csv") for n in range(7)]
    findings += [warning("odd", f"Value {n}.", file="tags.csv", row=n + 2) for n in range(9)]
    table = check_table(findings)
    with pytest.warns(TelefateWarning) as caught:
        warn_of(table)
    cut, odd = (str(one.message) for one in caught)
    assert cut == "0.csv, 1.csv, 2.csv, 3.csv, 4.csv and 2 more: Cut short."
    assert odd.startswith("tags.csv, row 2: Value 0.\n  tags.csv, row 3: Value 1.")
    assert "4 more like this" in odd
    assert len(table) == 16
