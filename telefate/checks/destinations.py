"""Places that results must not be written to, refused before any work."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path

from telefate.ingest.logs.sources import find_files, reason_to_skip
from telefate.ingest.store.index import STORE_FOLDER
from telefate.problems import InputError, writing
from telefate.study.files import as_path
from telefate.study.study import Study
from telefate.tables.manifest import outputs_of
from telefate.tables.write import check_file, check_folder, exported_files, refuse_inputs


def check_results_folder(
    out: Path, study: Study, command: str, *, writes: Collection[str] = ("*",)
) -> None:
    """A folder that `command` will replace.

    Earlier results may hold an input, which is carried over like any file of the user's, unless
    its name is among the patterns that the command `writes`.
    """
    with writing(out):
        folder, earlier = out.resolve(), outputs_of(out)
        for path in (*study.inputs, *_download_places(study)):
            if not (real := path.resolve()).is_relative_to(folder):
                continue
            name = real.relative_to(folder).as_posix()
            is_written = any(fnmatchcase(name.lower(), pattern) for pattern in writes)
            if earlier is None or name in earlier or is_written or real.is_dir():
                verb = "is" if real == folder else "holds"
                raise _refusal(
                    out,
                    f"this {verb} {real.name}, an input of the study, which is never replaced. "
                    "Name another folder with --out, or move the input.",
                )
        # The logs' reader knows to skip the results folders that lie beside study.toml.
        if folder.parent != study.path.parent:
            _refuse_among_downloads(out, study)
        _refuse_in_store(out, study)
    check_folder(out, command)


def check_result_files(files: Iterable[Path], study: Study) -> None:
    """Files that a command writes into a folder that stays."""
    for file in files:
        check_file(file)
        refuse_inputs(file, inputs_of(study))
        _refuse_in_store(file, study)
        if not reason_to_skip(file.name, study.settings.downloads.ignore):
            _refuse_among_downloads(file, study)


def _download_places(study: Study) -> list[Path]:
    return [study.folder / as_path(name) for name in study.settings.downloads.path]


def inputs_of(study: Study) -> Iterator[Path]:
    """Its tables, and its downloads with the notes and pictures that are kept among them."""
    yield from study.inputs
    ours = set(exported_files(study.path.parent))
    for place in _download_places(study):
        # Where the downloads are the study's whole folder, its maps lie among them too.
        is_whole_study = study.path.is_relative_to(place.resolve())
        with suppress(InputError):  # the analysis tells of missing downloads
            for file in find_files([place], Path()):
                if file not in ours and not (is_whole_study and reason_to_skip(file.name, ())):
                    yield file


def _refuse_among_downloads(out: Path, study: Study) -> None:
    real = out.resolve()
    if real.is_relative_to(study.path.parent / "results"):  # never searched for logs
        return
    if any(real.is_relative_to(place.resolve()) for place in _download_places(study)):
        raise _refusal(
            out,
            "this lies among the downloads, where the next run would take results for logs. "
            "Name a place outside them with --out.",
        )


def _refuse_in_store(out: Path, study: Study) -> None:
    if out.resolve().is_relative_to(study.path.parent / STORE_FOLDER):
        raise _refusal(out, "this lies in the detection store, which runs clear. Name another.")


def _refusal(out: Path, message: str) -> InputError:
    return InputError(message, check="bad_output", file=out)
