"""The command that starts a study."""

from pathlib import Path
from typing import Annotated

import typer

from telefate.cli.printing import print_table


def init(
    folder: Annotated[Path, typer.Argument(help="A folder of logs and tables, or a new one.")],
) -> None:
    """Start a study, filling in what the files already in the folder tell."""
    from telefate.draft.init import init_study

    draft = init_study(folder)
    if len(draft.found):
        kinds = draft.found.groupby(["kind", "format"], sort=False)
        found = kinds["file"].agg(files="size", first="first")
        print_table(found.assign(rows=kinds["rows"].sum(min_count=1)).reset_index(), "Found")
    print(f"Wrote {', '.join(path.name for path in draft.written)} in {folder}.\n\nLeft to do:")
    for item in draft.to_do:
        print(f"- {item}")
    print("\nThen use `telefate check` and `telefate run` on the folder.")
