"""The export folder: which formats go in it, and where it may be."""

import warnings
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from telefate.analysis.draws import ScenarioAnalysis
from telefate.checks.destinations import check_results_folder
from telefate.exports.histories import write_histories
from telefate.exports.kml import write_kml
from telefate.exports.layers import map_layers, write_geojson, write_geopackage
from telefate.exports.scenario_histories import histories_of
from telefate.exports.workbook import write_workbook
from telefate.problems import InputError, TelefateWarning, suggest
from telefate.results import Results, observations_of, scenarios_of, tables_of
from telefate.study.study import Study
from telefate.tables.manifest import MANIFEST, write_manifest
from telefate.tables.write import replacing_folder
from telefate.vocabulary import BASELINE

_HISTORIES = ("mark", "rmark", "marked", "fishmethods")
_MAPS = {
    "geopackage": (write_geopackage, "study.gpkg"),
    "geojson": (write_geojson, "geojson"),
    "kml": (write_kml, "study.kml"),
}
FORMATS = (*_HISTORIES, "excel", *_MAPS)


def chosen_formats(formats: str | Iterable[str] | None) -> list[str]:
    if isinstance(formats, str):
        formats = [formats]
    names = [name.lower() for name in formats or ()]
    for name in names:
        if name not in FORMATS:
            raise InputError(
                f"There is no format {name!r}. {suggest(name, FORMATS)}", check="bad_argument"
            )
    return [name for name in FORMATS if name in names or not names]


def check_request(study: Study, scenario: str, out: Path) -> None:
    """Refuse, before any wait, a scenario that the study lacks or a folder that must stay."""
    names = [BASELINE, *(stated.name for stated in study.settings.scenario)]
    if scenario not in names:
        message = f"no scenario {scenario!r}. {suggest(scenario, names)}"
        raise InputError(message, check="bad_argument", file=study.path)
    check_results_folder(out, study, "export")


def write_exports(results: Results, formats: list[str], scenario: str, out: Path) -> list[Path]:
    """Replace `out` whole or not at all, and warn of whatever is not exact."""
    notes = []
    placed: list[Path] = []
    with replacing_folder(out, placed) as folder:
        if set(formats) & set(_HISTORIES):
            fates = scenarios_of(results).named(scenario)
            if histories := histories_of(ScenarioAnalysis.of(observations_of(results), fates)):
                notes += write_histories(histories, formats, folder)
            else:
                notes.append("There are no histories: no fish was followed over two occasions.")
        if "excel" in formats:
            notes += write_workbook(_result_tables(results), folder / "results.xlsx")
        if maps := [_MAPS[name] for name in formats if name in _MAPS]:
            layers = map_layers(results, scenario)
            for write, name in maps:
                write(layers, folder / name)
        written = write_manifest(folder, results.manifest | {"scenario": scenario, "notes": notes})
    for note in notes:
        warnings.warn(note, TelefateWarning, stacklevel=3)
    return [placed[0] / name for name in (*written, MANIFEST)]


def _result_tables(results: Results) -> dict[str, pd.DataFrame]:
    days = dict.fromkeys(["released", "occasion"], "datetime64[s]")
    return tables_of(results) | {"m_arrays": results.m_arrays.astype(days)}
