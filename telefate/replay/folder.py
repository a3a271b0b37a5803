"""The backtest's folder: its tables, its figure and a manifest."""

import json
from pathlib import Path

from telefate import __version__
from telefate.figures.backtest import backtest_figure
from telefate.figures.canvas import house_style, rendered
from telefate.problems import InputError
from telefate.replay.scores import TABLES, Backtest
from telefate.tables.write import replacing_folder, write_csv

_FIGURE = "backtest.png"


def check_folder(out: Path) -> None:
    """Refuse, before the long wait, a place that holds something other than a backtest."""
    is_free = not out.exists() or (
        out.is_dir() and all(path.name.startswith(".") for path in out.iterdir())
    )
    if not is_free and not ((out / "manifest.json").is_file() and _holds_a_backtest(out)):
        raise InputError(
            "this is not an earlier backtest, so it was left alone. Name a new or empty folder.",
            check="not_written",
            file=out,
        )


def _holds_a_backtest(folder: Path) -> bool:
    return _FIGURE.encode() in (folder / "manifest.json").read_bytes()


def write_backtest(found: Backtest, out: Path) -> None:
    """Replace `out` whole or not at all."""
    with house_style():
        figure = rendered(backtest_figure(found.cuts, found.calibration), ["png"])["png"]
    with replacing_folder(out) as folder:
        for name in TABLES:
            write_csv(getattr(found, name), folder / f"{name}.csv")
        (folder / _FIGURE).write_bytes(figure)
        manifest = {
            "telefate_version": __version__,
            "verdict": found.verdict,
            "outputs": sorted(path.name for path in folder.iterdir()),
        }
        text = json.dumps(manifest, indent=2)
        (folder / "manifest.json").write_text(text + "\n", encoding="utf-8", newline="\n")
