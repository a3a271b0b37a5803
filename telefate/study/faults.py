"""The errors in a study's tables, kept to a readable number or excused by `bad_rows`."""

from collections.abc import Iterable
from dataclasses import replace

from telefate.problems import Finding

SHOWN_OF_A_KIND = 20
_ROWS_LISTED = 10


def shortened(errors: Iterable[Finding]) -> list[Finding]:
    """The first few of each kind and a count of the rest. Each table's last names `bad_rows`."""
    shown = []
    for kind in _by_kind(errors):
        shown += kind[:SHOWN_OF_A_KIND]
        if rest := kind[SHOWN_OF_A_KIND:]:
            message = f"{len(rest):,} more like those above, in {_listed(rest)}."
            shown.append(replace(rest[0], message=message, row=None, other_row=None))
    last_of_table = {error.excusable_under: n for n, error in enumerate(shown)}
    for section, n in last_of_table.items():
        if section:
            hint = f'To go on without such rows, set bad_rows = "set_aside" under {section}.'
            shown[n] = replace(shown[n], message=f"{shown[n].message} {hint}")
    return shown


def as_warnings(errors: Iterable[Finding]) -> list[Finding]:
    """One counted warning for each kind of error that `bad_rows` excuses."""
    warnings = []
    for kind in _by_kind(errors):
        first = as_sentence(kind[0])
        outcome = "were set aside"
        if first.check == "overlap":
            outcome = "overlap, and any time that they give to two places was set aside"
        message = (
            f"{len(_rows_of(kind)):,} row(s) {outcome}, as `bad_rows` allows ({_listed(kind)}). "
            f"The first: {first.within_row}"
        )
        warnings.append(Finding("warning", first.check, message, first.file, first.row))
    return warnings


def as_sentence(error: Finding) -> Finding:
    """With a capital letter, if nothing stands before its message in checks.csv."""
    if error.column or error.setting or error.other_row is not None:
        return error
    return replace(error, message=error.message[:1].upper() + error.message[1:])


def _by_kind(errors: Iterable[Finding]) -> list[list[Finding]]:
    kinds: dict[tuple[str, str, str], list[Finding]] = {}
    for error in dict.fromkeys(errors):
        kinds.setdefault((error.file, error.check, error.column), []).append(error)
    return [sorted(kind, key=lambda error: error.rows) for kind in kinds.values()]


def _rows_of(errors: list[Finding]) -> list[int]:
    return sorted({row for error in errors for row in error.rows})


def _listed(errors: list[Finding]) -> str:
    rows = _rows_of(errors)
    noun = "rows" if len(rows) > 1 else "row"
    more = ", ..." if len(rows) > _ROWS_LISTED else ""
    return f"{noun} {', '.join(map(str, rows[:_ROWS_LISTED]))}{more}"
