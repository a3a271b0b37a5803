"""Read a draft's tables as a run would, and ask in it for what stops them."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from telefate.draft.lines import as_text, ask_date_order, offer, setting
from telefate.draft.study_file import StudyFile
from telefate.problems import Finding, InputError
from telefate.study.load import load_study
from telefate.study.study import Study
from telefate.vocabulary import HARVESTS

_ERRORS_SHOWN = 3


def try_draft(draft: StudyFile, folder: Path) -> list[str]:
    """Add to the draft what its trial shows, and return what else is left to do."""
    errors: list[Finding] = []
    study = _load(draft, folder, errors)
    in_doubt = {error.file for error in errors if error.check == "date_order"}
    if choices := [choice for choice in draft.choices.values() if choice.file in in_doubt]:
        for choice in choices:
            choice.lines.append(ask_date_order(choice.file))
        errors = []
        study = _load(draft, folder, errors)
    if isinstance(study, list):
        return [str(found) for found in [*errors[:_ERRORS_SHOWN], *study]]
    draft.evidence.has_harvests |= bool(study.reports["fate"].isin(HARVESTS).any())
    recovered = [str(found) for found in study.findings if found.check == "recovered_tags"]
    return _about_faults(draft, errors) + recovered


def _load(draft: StudyFile, folder: Path, errors: list[Finding]) -> Study | list[Finding]:
    """The study, or what left none."""
    with TemporaryDirectory() as scratch:
        path = Path(scratch).resolve() / "study.toml"
        path.write_text(as_text(draft.lines(), in_trial=True), encoding="utf-8")
        try:
            return load_study(path, data=folder, errors=errors)
        except InputError as error:
            # The trial's own folder means nothing to the user.
            return [
                replace(found, file=path.name) if found.file == str(path) else found
                for found in error.findings
            ]


def _about_faults(draft: StudyFile, errors: list[Finding]) -> list[str]:
    """A network's table is not the user's to mend, so its bad rows are set aside."""
    to_do = [str(error) for error in errors if not error.excusable_under][:_ERRORS_SHOWN]
    for section, choice in draft.choices.items():
        first = next((e for e in errors if e.excusable_under.startswith(f"[{section}]")), None)
        if first is None:
            continue
        faults = f"{first.file} has faults, as in row {first.row}; `telefate check` lists them"
        if choice.table_format:
            choice.lines.append(setting("bad_rows", "set_aside", "faulty rows become warnings"))
            to_do.append(f"{faults}. Faulty rows are set aside, by `bad_rows`.")
        else:
            note = f"{faults}. Mend them, or go on without those rows"
            choice.lines.append(offer("bad_rows", "set_aside", note, "EDIT"))
    return to_do
