"""The input files of Program MARK (.inp)."""

import math
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, TypeGuard

import numpy as np
import pandas as pd

from telefate.problems import InputError, TelefateWarning
from telefate.tables.text import read_text

_HISTORY = re.compile(r"[0-9A-Za-z.]+")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_WHOLE = re.compile(r"[+-]?\d+")
_KNOWN_FATE = re.compile(r"known fate group ?= ?(\d+)")
_GROUP_LABEL = re.compile(r"glabel ?\( ?(\d+) ?\) ?= ?(.+)", re.IGNORECASE)
_NO_HISTORIES = "there are no histories. Write each as in `1101 1;`."
_OWN_COLUMNS = ("history", "freq", "group")


class _Record(NamedTuple):
    """The words before one semicolon, and the line of each."""

    words: list[str]
    lines: list[int]

    @property
    def text(self) -> str:
        return " ".join(self.words).lower()


def is_inp(table: object) -> TypeGuard[str | Path]:
    """Whether an argument that holds a table is the path of a MARK file."""
    return isinstance(table, str | Path) and Path(table).suffix.lower() == ".inp"


def read_inp(
    path: str | Path,
    *,
    groups: Sequence[str] | None = None,
    covariates: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Read the encounter histories in a MARK .inp file.

    Parameters
    ----------
    path : str or Path
        Each record is a history, a frequency for each group, any covariates, and a semicolon.
    groups, covariates : sequence of str, optional
        Names for the frequency columns, and for the columns after them. The file does not
        say where the first kind ends; either argument settles it, as do ``glabel`` statements.

    Returns
    -------
    pandas.DataFrame
        A row for each record and group that has animals, indexed by the record's line:
        ``history``, ``freq``, ``group`` if there are several, and the covariates.

    Notes
    -----
    A "known fate" summary becomes live-dead pairs that cover one interval each. They have the
    likelihood of the animals' own histories, but their frequencies add up to animal-intervals.
    The functions that fit histories take the path itself, if its columns need no names.

    References
    ----------
    docs/fitting.md, on the files of Program MARK.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("invented.inp").write_text("110 7 2; 011 0 3;", encoding="utf-8")
    >>> telefate.read_inp("invented.inp", groups=["male", "female"])
      history  freq   group
    1     110     7    male
    1     110     2  female
    1     011     3  female
    """
    path = Path(path)
    records = _records(_without_comments(read_text(path), path), path)
    records, labels = _without_labels(records, path)
    for record in records:
        if record.text.startswith("recovery matrix"):
            raise _malformed(
                "a recovery matrix sums up tag returns, and is not read as encounter histories. "
                "Give one history for each record.",
                path,
                record.lines[0],
            )
    if _KNOWN_FATE.fullmatch(records[0].text):
        if covariates:
            raise InputError(
                "a known-fate summary has no covariates. Drop --covariates.",
                check="bad_argument",
                file=path,
            )
        records, covariates = _from_known_fate(records, path), ()
    else:
        _check_shape(records, path)
    values = np.array([_numbers(record, path, first=1) for record in records])
    if groups is None and labels:
        groups = labels
        if covariates is None and values.shape[1] > len(labels):
            _warn_of_reading(path, values.shape[1], len(labels))
    elif groups is None and covariates is None:
        groups = [str(n + 1) for n in range(_infer_groups(records, values, path))]
    groups, covariates = _names(groups, covariates, values.shape[1], path)
    counts = values[:, : len(groups)]
    for row, column in np.argwhere(counts % 1 != 0)[:1]:
        raise _malformed(
            f"{counts[row, column]:g} is not a whole number of animals. If its column is a "
            "covariate, say so with --groups or --covariates.",
            path,
            records[row].lines[0],
        )
    rows, columns = np.nonzero(counts)
    if not len(rows):
        raise _malformed("every frequency is 0. Give the number of animals.", path)
    table = pd.DataFrame(
        {"history": [records[row].words[0] for row in rows], "freq": counts[rows, columns]}
        | ({"group": np.array(groups)[columns]} if len(groups) > 1 else {})
        | dict(zip(covariates, values[rows, len(groups) :].T, strict=True)),
        index=[records[row].lines[0] for row in rows],
    ).astype({"freq": int})
    table.attrs["source"] = str(path)
    return table


def _without_comments(text: str, path: Path) -> str:
    def blank(comment: re.Match[str]) -> str:
        # A comment left open ends with the next one, and would hide the records between them.
        if not comment[2] or re.search(r"\d\s*;.*/\*", comment[1], re.DOTALL):
            row = text.count("\n", 0, comment.start()) + 1
            raise _malformed("a comment is not closed. End it with */.", path, row)
        return " " + "\n" * comment[0].count("\n")

    return re.sub(r"/\*(.*?)(\*/|\Z)", blank, text, flags=re.DOTALL)


def _records(text: str, path: Path) -> list[_Record]:
    records = [_Record([], [])]
    for number, line in enumerate(text.split("\n"), start=1):
        if "*/" in line:
            raise _malformed("*/ closes no comment. Open it with /*.", path, number)
        for word in re.findall(r";|[^\s;]+", line):
            if word != ";":
                records[-1].words.append(word)
                records[-1].lines.append(number)
            elif records[-1].words:
                records.append(_Record([], []))
    if unended := records.pop().lines:
        raise _no_semicolon(path, unended[0])
    if not records:
        raise _malformed(_NO_HISTORIES, path)
    return records


def _without_labels(records: list[_Record], path: Path) -> tuple[list[_Record], list[str]]:
    """The records that hold data, and the names that `glabel(1)=Males;` gives the groups."""
    data, labels = [], []
    for record in records:
        if label := _GROUP_LABEL.fullmatch(" ".join(record.words)):
            if record.lines[-1] > record.lines[0]:
                raise _no_semicolon(path, record.lines[0])
            labels.append((int(label[1]), label[2].strip("'\""), record.lines[0]))
        else:
            data.append(record)
    for due, (number, _, line) in enumerate(sorted(labels), start=1):
        if number != due:
            raise _malformed(f"the label of group {due} is due. Label each group once.", path, line)
    if not data:
        raise _malformed(_NO_HISTORIES, path)
    return data, [name for _, name, _ in sorted(labels)]


def _malformed(message: str, path: Path, row: int | None = None) -> InputError:
    return InputError(message, check="bad_mark_file", file=path, row=row)


def _no_semicolon(path: Path, row: int) -> InputError:
    return _malformed("the record has no semicolon. End it with one.", path, row)


def _numbers(record: _Record, path: Path, first: int) -> list[float]:
    for word, line in zip(record.words[first:], record.lines[first:], strict=True):
        if not _NUMBER.fullmatch(word) or not math.isfinite(float(word)):
            raise _malformed(
                f"{word!r} is not a number. Write numbers with a decimal point, leave none "
                "missing, and put any other text between /* and */.",
                path,
                line,
            )
    return [float(word) for word in record.words[first:]]


def _check_shape(records: list[_Record], path: Path) -> None:
    width = Counter(len(record.words) for record in records).most_common(1)[0][0]
    length = Counter(len(record.words[0]) for record in records).most_common(1)[0][0]
    for record in records:
        (history, *rest), lines = record
        for place, word in enumerate(rest[1:-1], start=2):
            starts_line = lines[place - 1] < lines[place] == lines[place + 1]
            if starts_line and len(word) == len(history) and set(word) <= {*history, *"01."}:
                raise _no_semicolon(path, lines[place - 1])
        _numbers(record, path, first=1)
        if not _HISTORY.fullmatch(history):
            problem = f"{history!r} is not a history. Part a record's values with spaces or tabs"
        elif not rest:
            problem = f"{history!r} has no frequency. Put the number of animals after it"
        elif len(rest) != width - 1:
            problem = (
                f"the record has {len(rest)} value(s) after its history, where others have "
                f"{width - 1}. Look for a missing value or semicolon"
            )
        elif len(history) != length:
            problem = (
                f"{history!r} has {len(history)} marks, where others have {length}. Correct it; "
                "a spreadsheet may have dropped leading zeros"
            )
        else:
            continue
        raise _malformed(f"{problem}.", path, lines[0])


def _infer_groups(records: list[_Record], values: np.ndarray, path: Path) -> int:
    """How many columns are frequencies, where only one reading is plausible."""
    width = values.shape[1]
    if width == 1:
        return 1
    is_whole = [all(_WHOLE.fullmatch(r.words[n + 1]) for r in records) for n in range(width)]
    most = max([*is_whole, False].index(False), 1)
    # Records hold animals, so the groups reach at least to each one's first count.
    fewest = int((values[:, :most] != 0).argmax(axis=1).max()) + 1
    # A table of counts lists a history once, and has no measurements.
    by_animal = (np.abs(values[:, :fewest]).sum(axis=1) == 1).all() and (
        most < width or len({record.words[0] for record in records}) < len(records)
    )
    if fewest < most and not (by_animal and values[:, fewest].any()):
        raise InputError(
            f"of the {width} columns after the history, the first {fewest} to {most} could be the "
            "frequencies of groups. Name the groups with --groups, or the covariates with "
            "--covariates (in Python, `groups` or `covariates`).",
            check="bad_argument",
            file=path,
        )
    _warn_of_reading(path, width, fewest)
    return fewest


def _warn_of_reading(path: Path, width: int, n_groups: int) -> None:
    warnings.warn(
        f"{path}: the {width} columns after the history were read as the frequencies of {n_groups} "
        f"group(s), then {width - n_groups} covariate(s). To name them, or if that is wrong, use "
        "--groups or --covariates.",
        TelefateWarning,
        stacklevel=3,
    )


def _names(
    groups: Sequence[str] | None, covariates: Sequence[str] | None, width: int, path: Path
) -> tuple[list[str], list[str]]:
    if isinstance(groups, str) or isinstance(covariates, str):
        raise InputError(
            'give groups and covariates as lists, such as ["male"].',
            check="bad_argument",
            file=path,
        )
    if groups is None:
        groups = [str(n + 1) for n in range(width - len(covariates or ()))]
    if covariates is None:
        covariates = [f"cov{n + 1}" for n in range(width - len(groups))]
    if not groups or len(groups) + len(covariates) != width:
        raise InputError(
            f"{width} column(s) of numbers do not fit {max(len(groups), 1)} group(s) and "
            f"{len(covariates)} covariate(s). Correct --groups or --covariates.",
            check="bad_argument",
            file=path,
        )
    for names in (groups, [*_OWN_COLUMNS, *covariates]):
        name, uses = Counter(name.lower() for name in names).most_common(1)[0]
        if uses > 1:
            raise InputError(
                f"the name {name!r} is taken already. Choose another.",
                check="bad_argument",
                file=path,
            )
    return list(groups), list(covariates)


def _from_known_fate(records: list[_Record], path: Path) -> list[_Record]:
    """The summary's numbers at risk and dead, as records of live-dead pairs."""
    blocks: list[list[tuple[int, float, float]]] = []
    for record in records:
        if heading := _KNOWN_FATE.fullmatch(record.text):
            blocks.append([])
            if int(heading[1]) != len(blocks):
                raise _malformed(
                    f"group {len(blocks)} is due. Number them in order.", path, record.lines[0]
                )
            continue
        counts = _numbers(record, path, first=0)
        if len(counts) != 2 or not 0 <= counts[1] <= counts[0]:
            raise _malformed(
                "this is not the number at risk in one interval and how many of them died. Write "
                "each interval as in `48 2;`.",
                path,
                record.lines[0],
            )
        blocks[-1].append((record.lines[0], counts[0] - counts[1], counts[1]))
    if len({len(block) for block in blocks}) > 1 or not blocks[0]:
        lengths = ", ".join(str(len(block)) for block in blocks)
        raise _malformed(f"the groups have {lengths} intervals. List all for each group.", path)
    pairs = []
    for group, block in enumerate(blocks):
        for interval, (line, lived, died) in enumerate(block):
            for pair, count in (("10", lived), ("11", died)):
                words = [("00" * interval + pair).ljust(2 * len(block), "0")]
                words += [str(count if other == group else 0) for other in range(len(blocks))]
                pairs.append(_Record(words, [line] * len(words)))
    return pairs
