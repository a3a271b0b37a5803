"""The studies that a command could harm, though it was given none."""

from collections.abc import Iterable
from pathlib import Path

from telefate.problems import InputError
from telefate.tables.write import refuse_inputs


def refuse_inputs_of_studies_near(out: Path, paths: Iterable[Path] = ()) -> None:
    """Those in the folders that hold `out`, `paths` or the working folder."""
    if not out.exists():
        return
    places = [path.resolve() for path in (out, *paths, Path())]
    files = {folder / "study.toml" for place in places for folder in (place, *place.parents)}
    for file in filter(Path.is_file, files):
        # These are slow to import, and most commands are run far from a study.
        from telefate.checks.destinations import inputs_of
        from telefate.study.load import load_study

        try:
            study = load_study(file, errors=[])
        except InputError:  # a broken study must not stop other work
            continue
        refuse_inputs(out, inputs_of(study))
