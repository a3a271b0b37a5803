"""Recoded marks, against the m-array of the marks that they came from."""

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

import telefate
from telefate.exports.marks import (
    known_fate_pairs,
    longest_usual_gap,
    spells,
    with_e,
    with_frequency,
    without_early_end,
)
from telefate.exports.names import plain_names
from telefate.models.telemetry.m_array import m_array
from telefate.models.telemetry.read import read_histories

N = 8
endings = st.sampled_from(["", "D", "D0", "00", "01", "1c"])
histories = st.lists(st.builds(str.__add__, st.text("01c", max_size=6), endings), max_size=12)


@given(histories)
def test_rows_with_e_or_negative_frequencies_have_the_same_m_array(marks):
    marks = [*marks, "1" * N]
    read = read_histories([with_e(row) for own in marks for row in spells(own, N)], "10DE")
    assert (m_array(read.text, read.n_occasions) == m_array(marks, N)).all()

    live = [own.replace("D", "0") for own in marks]
    rows = [with_frequency(row) for own in live for row in spells(own, N)]
    read = read_histories(pd.DataFrame(rows, columns=["ch", "freq"]), "10")
    assert (m_array(read.text, read.n_occasions, read.weights) == m_array(live, N)).all()


def test_a_fish_that_left_twice_has_a_row_for_each_spell():
    assert spells("10cc1c10", 10) == ["10c0000000", "00001c0000", "00000010.."]
    assert known_fate_pairs("10c110", 7, died=True) == "101000101100"
    assert known_fate_pairs("10c110", 7, died=False) == "101000100000"


def test_early_ends_without_dots_recover_simulated_survival():
    """Every battery dies early. Padding with zeros is the control: it must fail."""
    random, n_fish, n, phi = np.random.default_rng(1), 20_000, 20, 0.95
    alive = np.arange(n) < random.geometric(1 - phi, (n_fish, 1))
    seen = alive & ((random.random((n_fish, n)) < 0.7) | (np.arange(n) == 0))
    ends = random.integers(10, n, n_fish)
    marks = ["".join(row[:end]) for row, end in zip(np.where(seen, "1", "0"), ends, strict=True)]
    gap = longest_usual_gap(marks)

    def estimate(rows):
        table = pd.Series(rows).value_counts().rename_axis("ch").reset_index()
        return telefate.fit_cjs(table, restarts=0).estimates.iloc[0]

    coded = estimate([with_e(without_early_end(own, n, gap)) for own in marks])
    assert abs(coded["estimate"] - phi) < 3 * coded["se"]
    assert estimate([own.ljust(n, "0") for own in marks])["upper"] < phi - 0.02


def test_plain_names_are_distinct_and_leave_reserved_ones_alone():
    names = ["length (mm)", "Length mm", "体重", "2nd", "ch", '"; rm']
    expected = ["length_mm", "Length_mm_2", "x_3", "x_2nd", "ch_5", "rm"]
    assert plain_names(names, "x", ["ch"]) == expected
