"""Find the table of anglers' reports, and write the lines of [reports]."""

from dataclasses import dataclass, field

import pandas as pd

from telefate.draft.column import MOST, Column, best_hinted
from telefate.draft.hints import FATE_WORDS, plain_words
from telefate.draft.lines import Line, as_toml, column_line, setting
from telefate.draft.moments import Moment
from telefate.draft.sample import Sample
from telefate.draft.tag_mapping import TagRoles
from telefate.vocabulary import REPORTABLE

_MOST_FATES = 12


@dataclass(eq=False)
class ReportRoles:
    """A report table's columns. `about` gives the fish of each row whose fish is known.

    `other_names` are the tag table's columns by which the reports name fish, beside their own.
    """

    sample: Sample
    fish: Column
    date: Moment
    about: pd.Series
    second: Column | None = None
    other_names: list[Column] = field(default_factory=list)


def find_reports(
    samples: list[Sample], tags: TagRoles, last_heard: pd.Series
) -> ReportRoles | None:
    """The table that tells of some of the fish after their release.

    `last_heard` is by fish. A table that tells of all, or on that day, is someone's verdict.
    """
    fish = tags.fish.cells[tags.rows]
    released = tags.released.times.groupby(fish).min()
    scored = []
    for table in samples:
        if not table.suits("reports") or not (named := _naming(table, tags)):
            continue
        column, about = named
        for moment in table.moments:
            times = moment.times.reindex(about.index).dropna()
            since = (times - _of_each(about, released)).dropna() / pd.Timedelta(days=1)
            if not ((since > -1).mean() >= MOST and (since >= 1).mean() >= 0.5):
                continue
            said = table.hint("report") + moment.hint("report") + 10 * bool(table.section)
            silent = times - _of_each(about, last_heard)
            is_verdict = about.nunique() > MOST * fish.nunique()
            is_verdict |= bool((silent.abs() < pd.Timedelta(days=1)).mean() > MOST)
            if said or not is_verdict:
                score = 4 * len(about) / table.rows + said + bool(fate_column(table))
                scored.append((score, ReportRoles(table, column, moment, about)))
    if not scored:
        return _in_tag_table(tags)
    reports = max(scored, key=lambda pair: pair[0])[1]
    _add_other_names(reports, tags)
    return reports


def _of_each(fish: pd.Series, times: pd.Series) -> pd.Series:
    """For each row, the time that its fish has."""
    return times.reindex(fish.to_numpy()).set_axis(fish.index)


def _names_of_fish(tags: TagRoles) -> list[Column]:
    """The tag table's columns that could name a fish, its own name first."""
    others = [
        column
        for column in tags.sample.labels
        if column is tags.transmitter or (column.distinct_share > 0.9 and not column.counts_rows)
    ]
    return list(dict.fromkeys([tags.fish, *others]))


def _fish_named(column: Column, listed: Column, tags: TagRoles) -> pd.Series:
    """The fish of each row whose value is among the tag table's, in the column `listed`."""
    found = column.found_in(listed)
    if found.empty:
        return found
    codes, fish = (cells[tags.rows].tolist() for cells in (listed.cells, tags.fish.cells))
    return found.map(dict(zip(codes, fish, strict=True))).dropna()


def _naming(table: Sample, tags: TagRoles) -> tuple[Column, pd.Series] | None:
    """The column that names most fish, and those fish."""
    options = []
    for column in table.labels:
        if column.answers or (column.counts_rows and not tags.fish.counts_rows):
            continue
        found = [_fish_named(column, listed, tags) for listed in _names_of_fish(tags)]
        about = pd.concat(found)
        about = about[~about.index.duplicated()]
        if len(about) >= 0.5 * len(column.text):
            options.append((len(about), len(found[0]), column.hint("fish"), column, about))
    return max(options, key=lambda option: option[:3])[3:] if options else None


def _add_other_names(reports: ReportRoles, tags: TagRoles) -> None:
    """Take each further pair of columns that names more fish, and agrees on the others."""
    known = _fish_named(reports.fish, tags.fish, tags)
    for column in dict.fromkeys([reports.fish, *reports.sample.labels]):
        if column.answers or column.counts_rows or (column is not reports.fish and reports.second):
            continue
        for listed in _names_of_fish(tags):
            found = _fish_named(column, listed, tags)
            both = found.index.intersection(known.index)
            agrees = (found[both] == known[both]).sum() >= 0.9 * len(both)
            is_naming = column is reports.fish or len(found) >= 0.5 * len(column.text)
            if len(found) > len(both) and agrees and is_naming:
                known = pd.concat([known, found.drop(both)])
                reports.second = None if column is reports.fish else column
                if listed is not tags.fish and listed not in reports.other_names:
                    reports.other_names.append(listed)


def _in_tag_table(tags: TagRoles) -> ReportRoles | None:
    """A tag table may have a column for the day on which a fish was caught again."""
    for moment in tags.sample.moments:
        if moment is not tags.released and moment.hint("report") and not moment.hint("released"):
            about = tags.fish.cells[moment.times.index]
            return ReportRoles(tags.sample, tags.fish, moment, about)
    return None


def _fate_of(column: Column, value: str) -> str:
    """The fate that a cell means; empty if only the user can say."""
    if column.answers:
        is_kept, is_let_go = bool(column.hint("kept")), bool(column.hint("let_go"))
        if is_kept == is_let_go or value not in column.answers:
            return ""
        return "harvested" if column.answers[value] == is_kept else "alive"
    words = plain_words(value)
    if words.replace(" ", "_") in REPORTABLE:
        return words.replace(" ", "_")
    return next((fate for fate, known in FATE_WORDS.items() if words in known), "")


def fate_column(table: Sample) -> Column | None:
    """The column whose header or words say what became of the fish."""

    def evidence(column: Column) -> float:
        understood = column.text.isin([v for v in column.values if _fate_of(column, v)]).mean()
        return float(column.hint("fate") + 2 * (understood if understood >= MOST else 0))

    few = [column for column in table.labels if len(column.values) <= _MOST_FATES]
    best = max(few, key=evidence, default=None)
    return best if best and evidence(best) else None


def report_lines(reports: ReportRoles, tags: TagRoles, last_heard: pd.Series) -> list[Line]:
    table = reports.sample
    lines = column_line("fish", reports.fish.name, f"names {reports.about.nunique():,} of the fish")
    if reports.second:
        lines += column_line("other_name", reports.second.name)
    lines += column_line("date", reports.date.name)
    rows = table.cells.index
    if table is tags.sample:
        day = next(iter(reports.date.parts.values()))
        lines.append(setting("where", {day.name: {"not": day.blanks}}))
        rows = day.text.index
    # A fish that was kept is never heard again, which may show the user what a code means.
    silent = _of_each(reports.about, last_heard) - reports.date.times
    heard_later = (silent > pd.Timedelta(days=2)).reindex(rows, fill_value=False)
    fate = fate_column(table) or _parting(table, heard_later)
    recodes = _recodes(fate, heard_later) if fate else [_recode({}, "", _counted(heard_later))]
    removed = best_hinted([c for c in table.labels if c.answers], "tags_removed")
    if fate and removed:
        when = {
            fate.name: [value for value in fate.values if _fate_of(fate, value) == "alive"],
            removed.name: [value for value, is_yes in removed.answers.items() if is_yes],
        }
        if all(when.values()):
            recodes.append(
                _recode(when, "censored", "without its tags, it cannot be reported again")
            )
    if fate and not recodes:
        return lines + column_line("fate", fate.name)
    return [*lines, Line("recode = ["), *recodes, Line("]")]


def _parting(table: Sample, heard_later: pd.Series) -> Column | None:
    """The column of two or three values that best parts the fish heard again from the others."""

    def gap(column: Column) -> float:
        shares = heard_later.groupby(column.cells).mean()
        return float(heard_later.var(ddof=0) - (heard_later - column.cells.map(shares)).var(ddof=0))

    few = [c for c in table.labels if 2 <= len(c.values) <= 3 and c.distinct_share < 1]
    best = max(few, key=gap, default=None)
    return best if best and gap(best) > 0.1 * heard_later.var(ddof=0) else None


def _recodes(column: Column, heard_later: pd.Series) -> list[Line]:
    """A line for each value; none if all are telefate's own words."""
    groups = heard_later.groupby(column.cells)
    if all(str(value).lower() in REPORTABLE for value, _ in groups):
        return []
    return [
        _recode({column.name: value}, _fate_of(column, str(value)), _counted(later))
        for value, later in groups
    ]


def _counted(heard_later: pd.Series) -> str:
    return f"{len(heard_later):,} report(s), of which {heard_later.sum():,} were heard later"


def _recode(when: object, fate: str, note: str) -> Line:
    def text(fate: str) -> str:
        recode = ({"when": when} if when else {}) | {"set": {"fate": fate}}
        return f"    {as_toml(recode)},"

    if not fate:
        note += '. Write "harvested", "alive", "natural_death" or "censored"'
        return Line(text("?"), note, "EDIT", trial=text("censored"))
    if fate == "harvested":
        note += ". All count in F, so recode any that no fishery took"
    return Line(text(fate), note, "CHECK")
