"""The backtest's folder: its tables, its figure and a manifest."""

from pathlib import Path

from telefate import __version__
from telefate.figures.backtest import backtest_figure
from telefate.figures.canvas import house_style, rendered
from telefate.replay.scores import TABLES, Backtest
from telefate.tables.csv_files import write_csv
from telefate.tables.manifest import write_manifest
from telefate.tables.write import replacing_folder

_FIGURE = "backtest.png"


def write_backtest(found: Backtest, out: Path) -> Path:
    """Replace `out` whole or not at all, and say where the backtest is."""
    with house_style():
        figure = rendered(backtest_figure(found.cuts, found.calibration), ["png"])["png"]
    placed: list[Path] = []
    with replacing_folder(out, placed) as folder:
        for name in TABLES:
            write_csv(getattr(found, name), folder / f"{name}.csv")
        (folder / _FIGURE).write_bytes(figure)
        write_manifest(folder, {"telefate_version": __version__, "verdict": found.verdict})
    return placed[0]
