"""report.html: one file that needs no network."""

import base64
import hashlib
from collections.abc import Sequence
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from telefate.analysis.sensitivity.result import sentences
from telefate.checks.warning import what_was_read
from telefate.figures.gallery import write_figures
from telefate.geometry.routes import has_water
from telefate.report import contents, headline, rate_tables
from telefate.report.methods_text import methods_text
from telefate.report.payload import packed, page_data
from telefate.results import Results, no_record_model_because, observations_of
from telefate.vocabulary import FATES

# These share one scope, and the last starts the page.
_SCRIPTS = (
    "data", "plots", "map_view", "map_layers", "overview", "timeline", "fish_list", "fish_panel",
    "overrides", "start",
)  # fmt: skip
_DRAWN_BY_SCRIPTS = ("map", "abacus")


def write_report(results: Results, folder: Path, figure_formats: Sequence[str] = ("png",)) -> None:
    """Write `report.html`, and the figures under `figures`."""
    figures = write_figures(results, folder, figure_formats)
    environment = Environment(
        loader=PackageLoader("telefate.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["base64"] = _base64
    observations, data = observations_of(results), page_data(results)
    scripts = [_plotly(), _page_script()]
    paragraphs, references = methods_text(results)
    page = environment.get_template("page.html").render(
        title=observations.study.settings.study.name or "Fish fates and mortality",
        settings=observations.study.settings,
        version=results.manifest["version"],
        n_stations=len(data["stations"]),
        n_detections=int(observations.detections.residences["count"].sum()),
        answer=contents.answer(results.summary),
        method=headline.method_sentence(results),
        doubts={one.name: one for one in headline.doubts(results.summary, results.assumptions)},
        verdict_counts=headline.verdict_counts(results.assumptions),
        ledger_sentence=headline.ledger_sentence(results),
        about_years=rate_tables.about_years(results),
        probabilities_by="multistate" if no_record_model_because(results) else "record",
        counts=contents.fate_counts(results.fates, results.changes),
        warnings=contents.warnings(results.checks, results.assumptions),
        what_was_read=[line for cause in what_was_read(results.checks) for line in cause.lines],
        fish_list=contents.fish_list(results),
        fish_numbers={fish["fish"]: number for number, fish in enumerate(data["fish"])},
        n_review=sum(fish["review"] for fish in data["fish"]),
        tables=contents.tables(results),
        sensitivity=sentences(results.sensitivity) if results.sensitivity else [],
        paragraphs=paragraphs,
        references=references,
        figures={
            name: picture for name, picture in figures.items() if name not in _DRAWN_BY_SCRIPTS
        },
        fates=FATES,
        overrides=data["overrides"],
        has_water=has_water(observations.array.site),
        data=packed(data),
        scripts={_base64(hashlib.sha256(text.encode()).digest()): text for text in scripts},
    )
    (folder / "report.html").write_text(page, encoding="utf-8", newline="\n")


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode("ascii")


def _plotly() -> str:
    """plotly.js, found without importing its Python package."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("The report needs plotly: pip install plotly", name="plotly")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def _page_script() -> str:
    folder = files("telefate.report")
    parts = [(folder / f"{name}.js").read_text(encoding="utf-8") for name in _SCRIPTS]
    return "\n".join(['"use strict";', "{", *parts, "}"])
