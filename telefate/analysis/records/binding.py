"""The records of some fish, bound by what was reported or decided about them.

The fates that the rules merely inferred play no part: the model weighs that evidence itself.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from telefate.analysis.records.grid import Grid
from telefate.fates.tracks import Track
from telefate.likelihood.hidden_markov import Cells
from telefate.models.records.records import Known, Records, Trials
from telefate.study.periods import YEAR_DAYS, to_days
from telefate.vocabulary import BY_REPORT, BY_RULES, CAUSES, NOT_CENSORED, counts_as

_NEVER = np.iinfo(np.int32).max


class BoundRecords(NamedTuple):
    """`rows` gives the row of the grid for each of the histories."""

    records: Records
    rows: np.ndarray


class _Bounds(NamedTuple):
    """By fish, as periods: the last of its record, the last that it is known to have outlived,
    and that of a known death."""

    last: np.ndarray
    outlived: np.ndarray
    died: np.ndarray


def bind(
    grid: Grid, fates: pd.DataFrame, evidence: pd.DataFrame, tracks: dict[str, Track]
) -> BoundRecords | None:
    """None if none of the fish in `fates` has a record."""
    watch = grid.watch
    facts = fates[["fate", "date", "censor", "given_by"]].join(evidence)
    # That a tag lay still from its release is for the model to judge, like any stillness.
    lay_still = (facts["given_by"] == BY_RULES) & (facts["date"] == facts["still_since"])
    facts = facts[(facts["fate"] != "excluded") | (lay_still & facts["included"])]
    rows = watch.fish.get_indexer(facts.index)
    facts, rows = facts[rows >= 0], rows[rows >= 0]

    first = watch.period_of(watch.entry_day[rows]).clip(min=0)
    bounds = _bounds(grid, rows, facts, tracks)
    has_record = bounds.last >= first
    if not has_record.any():
        return None
    cells = Cells((bounds.last - first + 1)[has_record])
    fish = np.flatnonzero(has_record)[cells.history]
    period = first[fish] + cells.step
    known = _known(facts, bounds, fish, period)
    return BoundRecords(_records(grid, cells, rows[fish], period, known), rows[has_record])


def _bounds(grid: Grid, rows: np.ndarray, facts: pd.DataFrame, tracks: dict[str, Track]) -> _Bounds:
    watch = grid.watch

    def period_of(times: np.ndarray) -> np.ndarray:
        return np.searchsorted(watch.instants, times, "right") - 1

    fate = facts["fate"].map(counts_as).to_numpy(object)
    given_by, date = facts["given_by"].to_numpy(object), to_days(facts["date"])
    is_reported, is_given = given_by == BY_REPORT, given_by != BY_RULES
    last_watched = watch.period_of(watch.last_day[rows])
    may_be_inside = (facts["censor"] == NOT_CENSORED) | _was_caught_near_exit(facts)
    is_death = is_given & np.isin(fate, CAUSES) & may_be_inside.to_numpy()
    # Unlike the rules, the model follows a fish through a pause of its tag.
    study_end = watch.instants[watch.periods["in_study"].sum()]
    record_end = np.minimum(
        watch.last_day[rows] + 1 + watch.instants[0] - watch.edges[0], study_end
    )
    until = np.where(facts["ended_by"] == "spell", record_end, to_days(facts["watched_until"]))
    is_death &= date < until + 1
    died = np.where(is_death, np.minimum(period_of(date), last_watched), _NEVER)

    # A carcass may be found long after the death, but any other date is one of life.
    is_carcass = is_reported & (fate == "natural_death")
    alive_at = np.where(is_given & ~is_carcass & (fate != "lost"), date, -np.inf)
    alive_at = np.maximum(alive_at, [_last_seen_alive(tracks[name]) for name in facts.index])
    outlived = np.minimum(period_of(alive_at), died) - 1

    # The analyst's word on a silent fish is no sample of how tags fail, so its record just ends.
    is_taken_out = is_given & ~np.isin(fate, (*CAUSES, "lost"))
    is_taken_out &= ~(is_reported & (fate == "alive"))
    out_at = np.where(is_reported, date, np.fmin(date, to_days(facts["last_heard"])))
    last = np.where(is_taken_out, period_of(out_at) - 1, died)
    return _Bounds(np.minimum(last, last_watched), outlived, died)


def _was_caught_near_exit(facts: pd.DataFrame) -> pd.Series:
    """To leave out all such harvests, and not the time at risk before them, would lower F."""
    was_caught = (facts["given_by"] == BY_REPORT) & (facts["fate"].map(counts_as) == "harvested")
    return was_caught & (facts["censor"] != NOT_CENSORED) & (facts["last_role"] == "exit")


def _last_seen_alive(track: Track) -> float:
    """A tag that is first heard outside the site was carried there."""
    arrives = np.diff(track.role == "outside", prepend=False) & (track.role == "outside")
    return max(track.last_seen_alive, track.first[arrives].max(initial=-np.inf))


def _known(facts: pd.DataFrame, bounds: _Bounds, fish: np.ndarray, period: np.ndarray) -> Known:
    has_known_death = (bounds.died != _NEVER)[fish]
    was_caught = (facts["fate"].map(counts_as) == "harvested").to_numpy()[fish]
    is_reported = (facts["given_by"] == BY_REPORT).to_numpy()[fish]
    dies_now, is_alive = period == bounds.died[fish], period <= bounds.outlived[fish]
    reported_now = dies_now & was_caught & is_reported
    # Fish are taken to be caught and reported outside about as often as inside.
    if_caught_outside = reported_now.mean() * _was_caught_near_exit(facts).to_numpy()[fish]
    return Known(
        may_live=~dies_now,
        may_be_out=np.where(dies_now, if_caught_outside, 1),
        may_be_harvested=~is_alive & (~has_known_death | was_caught),
        may_die=~is_alive & ~(has_known_death & was_caught),
        is_reported=reported_now,
        is_decided=dies_now & was_caught & ~is_reported,
    )


def _records(
    grid: Grid, cells: Cells, row: np.ndarray, period: np.ndarray, known: Known
) -> Records:
    cell = row, period
    # A fish that is known to have died here did not end the period anywhere.
    last_role = np.where(known.may_be_out > 0, grid.last_role[cell], "")
    is_life_stated = np.zeros(grid.batch.max() + 1, bool)
    is_life_stated[grid.batch] = ~np.isnan(grid.life_days)
    return Records(
        cells=cells,
        calendar=grid.calendar,
        period=period,
        years_at_risk=grid.days_at_risk[cell] / YEAR_DAYS,
        age_days=np.array([days[cell] - grid.released_day[row] for days in grid.watch.spans]),
        life_days=grid.life_days[row],
        batch=grid.batch[row],
        is_life_stated=is_life_stated,
        trials={
            kind: Trials(
                count[cell],
                misses_since[cell],
                {name: values[cell] for name, values in covariates.items()},
            )
            for kind, (count, misses_since, covariates) in grid.trials.items()
        },
        looks={kind: bins[cell] for kind, bins in grid.looks.items()},
        ends_at_exit=last_role == "exit",
        ends_outside=last_role == "outside",
        ends_in_creek=last_role == "creek",
        share_before_leaving=grid.share_before_leaving[cell],
        known=known,
    )
