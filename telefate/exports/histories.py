"""Files of histories for MARK, RMark, marked and fishmethods."""

import re
from collections.abc import Collection
from pathlib import Path
from urllib.parse import quote

import pandas as pd

from telefate.analysis.methods import POOLED_Z
from telefate.exports import instructions
from telefate.exports.marks import (
    known_fate_pairs,
    longest_usual_gap,
    spells,
    with_e,
    with_frequency,
    without_early_end,
)
from telefate.exports.scenario_histories import ScenarioHistories
from telefate.tables.csv_files import write_csv
from telefate.vocabulary import DEATH_KINDS, REWARD_TAGS, SEARCHES, fates_counted_as

_LEAST_SHARE_HEARD = 0.9
_LONGEST_INP_LINE = 240
_ENDS_A_COMMENT = re.compile(r"[*;%\x00-\x1f\x7f-\x9f\u2028\u2029]")


def write_histories(
    histories: ScenarioHistories, formats: Collection[str], folder: Path
) -> list[str]:
    """Write the histories, occasions.csv and README.txt; return what the user must be told."""
    notes, parts = list(histories.notes), []
    for method in instructions.CJS_METHODS:
        for program in ("mark", "rmark", "marked"):
            if program not in formats:
                continue
            ending = "inp" if program == "mark" else "csv"
            name = f"{program}_{method.name.replace('-', '_')}.{ending}"
            marks = histories.marks(method)
            if program == "marked":
                marks = _at_full_length(histories, marks, name, notes)
            rows = _with_frequencies(_spell_rows(histories, marks))
            if program == "mark":
                _write_inp(rows, histories, folder / name)
            else:
                rows = rows.rename(columns={"group": histories.group_column})
                write_csv(rows, folder / name, for_excel=False)
            parts.append(instructions.cjs(histories, program, method, name))
    if "mark" in formats:
        parts += _write_known_fates(histories, folder / "mark_known_fate.inp", notes)
    if "fishmethods" in formats:
        parts += _write_hightower(histories, folder, notes)
    write_csv(_occasions(histories), folder / "occasions.csv", for_excel=False)
    text = instructions.readme(histories, parts, notes)
    (folder / "README.txt").write_text(text, encoding="utf-8", newline="\n")
    return notes


def _spell_rows(histories: ScenarioHistories, marks: dict[str, str]) -> pd.DataFrame:
    return histories.rows(marks, lambda history: spells(history, histories.occasions.count))


def _with_frequencies(rows: pd.DataFrame) -> pd.DataFrame:
    written = pd.DataFrame(map(with_frequency, rows["ch"]), columns=["ch", "freq"])
    return written.join(rows.drop(columns="ch"))


def _at_full_length(
    histories: ScenarioHistories, marks: dict[str, str], file: str, notes: list[str]
) -> dict[str, str]:
    """The marks for a program with no dots. If no row needs any, they are exact as they are."""
    n = histories.occasions.count
    if not any("." in row for history in marks.values() for row in spells(history, n)):
        return marks
    gap = longest_usual_gap(list(marks.values()))
    full = {fish: without_early_end(history, n, gap) for fish, history in marks.items()}
    n_changed = sum(spells(full[fish], n) != spells(history, n) for fish, history in marks.items())
    notes.append(
        f"{file} is not exact for {n_changed} of {len(marks)} fish, whose records end before the "
        f"last occasion. Each is censored at its first sighting in the last {gap + 1} occasion(s) "
        "of its record, or else never found again."
    )
    return full


def _write_inp(rows: pd.DataFrame, histories: ScenarioHistories, path: Path) -> None:
    lines = [_comment(f"group {n}: {name}") for n, name in enumerate(histories.groups, start=1)]
    lines += [_comment(f"covariate {n}: {c}") for n, c in enumerate(histories.covariates, start=1)]
    for row in rows.to_dict("records"):
        counts = [row["freq"]]
        if histories.groups:
            counts = [row["freq"] if row["group"] == name else 0 for name in histories.groups]
        numbers = [f"{value:.15g}" for value in (*counts, *map(row.get, histories.covariates))]
        words = [_comment(row["fish"]), row["ch"], *numbers]
        fits = sum(len(word) + 1 for word in words) <= _LONGEST_INP_LINE
        lines.append((" " if fits else "\n").join(words) + ";")
    path.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\r\n")


def _comment(text: str) -> str:
    return f"/* {_ENDS_A_COMMENT.sub(lambda found: quote(found[0]), text)} */"


def _write_known_fates(histories: ScenarioHistories, path: Path, notes: list[str]) -> list[str]:
    marks, n = histories.marks(POOLED_Z), histories.occasions.count
    # As in the models, a loss that nothing censors is a death.
    died = histories.draw.fates["fate"].isin(fates_counted_as([*DEATH_KINDS, "unknown"]))
    pairs = {fish: known_fate_pairs(history, n, died=died[fish]) for fish, history in marks.items()}
    missed = {fish: _n_missed(history, died=died[fish]) for fish, history in marks.items()}
    n_heard = sum(len(re.findall("(?<=1)0*[1c]", history)) for history in marks.values())
    share_heard = n_heard / max(n_heard + sum(missed.values()), 1)
    if share_heard < _LEAST_SHARE_HEARD:
        notes.append(
            f"There is no {path.name}: living fish were heard on {share_heard:.1%} of their "
            f"occasions, and known fates need {_LEAST_SHARE_HEARD:.0%}. Use the CJS files."
        )
        return []
    if n_missed := sum(map(bool, missed.values())):
        notes.append(
            f"{path.name} is not exact for {n_missed} of {len(marks)} fish, which were missed on "
            "some occasion. Each is at risk up to its last sighting, and any death follows at once."
        )
    rows = histories.rows(pairs, lambda history: [history] if "1" in history else [])
    _write_inp(rows.assign(freq=1), histories, path)
    return [instructions.known_fate(histories, path.name)]


def _n_missed(marks: str, *, died: bool) -> int:
    """The occasions on which a fish was at risk, alive and not heard."""
    return sum(map(len, re.findall("(?<=1)0+", marks.rstrip("0") if died else marks)))


def _write_hightower(histories: ScenarioHistories, folder: Path, notes: list[str]) -> list[str]:
    def write(marks: dict[str, str], column: str, file: str) -> pd.Series:
        rows = _spell_rows(histories, marks)
        rows = rows.assign(ch=rows["ch"].map(with_e)).rename(columns={"ch": column})
        write_csv(rows, folder / file, for_excel=False)
        return rows[column]

    # A reward study's finds are harvests, which fishmethods would take for natural deaths.
    is_reward = histories.occasions.study_kind == REWARD_TAGS
    write(histories.marks(POOLED_Z, "R" if is_reward else "D"), "history", "histories.csv")
    marks = histories.marks(POOLED_Z, "0" if is_reward else "D")
    full = _at_full_length(histories, marks, "fishmethods.csv", notes)
    written = write(full, "caphistory", "fishmethods.csv")
    if histories.occasions.study_kind != SEARCHES:
        notes.append(
            "fishmethods.csv has no D, since this design finds no natural deaths. What "
            "fm_telemetry calls F is then Z."
        )
    first = min((row.index("1") for row in written), default=0) + 1
    return [
        instructions.run_histories(histories, "histories.csv"),
        instructions.fishmethods(histories, "fishmethods.csv", first),
    ]


def _occasions(histories: ScenarioHistories) -> pd.DataFrame:
    table = histories.occasions.table.drop(columns=["start", "end", "t"])
    lengths = {
        instructions.interval_column(method): [*histories.lengths(method), float("nan")]
        for method in instructions.CJS_METHODS
    }
    table = table.assign(occasion=table.index, **lengths)
    return table[["occasion", *table.columns.drop("occasion")]]
