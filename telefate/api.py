"""The public calls that take a study."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from telefate import pipeline
from telefate.analysis.draws import ScenarioAnalysis
from telefate.analysis.sensitivity.assess import assess
from telefate.analysis.sensitivity.result import Sensitivity
from telefate.checks.gathering import check_table
from telefate.fates.explain import explain_fish
from telefate.fates.since_last import fates_since
from telefate.fates.tables import fate_tables
from telefate.problems import Finding, InputError, TelefateWarning, suggest
from telefate.results import Results, study_of
from telefate.study.load import load_study
from telefate.vocabulary import BASELINE

_WARNINGS_PER_CHECK = 5


def run(
    study: str | Path,
    out: str | Path | None = None,
    *,
    data: str | Path | None = None,
    figures: Sequence[str] = ("png",),
) -> Results:
    """Give every fish its fate under each scenario, estimate mortality, and write the results.

    Parameters
    ----------
    study : str or Path
        The study's folder, or its study.toml.
    out : str or Path, optional
        The folder for the results, which is replaced whole or not at all. By
        default, ``results`` beside study.toml.
    data : str or Path, optional
        Where the study's tables and downloads are, if not where study.toml says.
    figures : sequence of {"png", "pdf", "svg"}
        The formats of the files under ``figures``.

    Returns
    -------
    Results
        Each result file as a DataFrame. Its warnings are also issued as `TelefateWarning`.
    """
    from telefate.figures.canvas import FORMATS
    from telefate.report.folder import write_results

    figures = [figures] if isinstance(figures, str) else figures
    if unknown := [name for name in figures if name not in FORMATS]:
        raise InputError(f"No figure format {unknown[0]!r}. {suggest(unknown[0], FORMATS)}")
    results = pipeline.analyse(study, data)
    out = Path(out) if out else study_of(results).path.parent / "results"
    results = replace(results, since_last=fates_since(out / "fates.csv", results.fates))
    write_results(results, out, figures)
    _warn(results.checks)
    return results


def check(study: str | Path, *, data: str | Path | None = None) -> pd.DataFrame:
    """List every problem in a study's inputs at once. Fits no model and writes no results.

    Parameters
    ----------
    study : str or Path
        The study's folder, or its study.toml.
    data : str or Path, optional
        Where the study's tables and downloads are, if not where study.toml says.

    Returns
    -------
    pandas.DataFrame
        Severity, check, file, row and message, as in checks.csv: errors first, and last the
        account of the logs' rows. Bad input gives a row of severity ``error``, not an exception.
    """
    return pipeline.inspect(study, data)


def compare_scenarios(
    study: str | Path, *, data: str | Path | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Which fish each scenario changes, and what that does to the rates. Writes nothing.

    Returns
    -------
    changes : pandas.DataFrame
        Scenario, fish, its baseline fate, the other fate, and the chance of that in a draw.
    rates : pandas.DataFrame
        The summary of `run`, with each rate's ``change`` from the baseline.
    """
    results = pipeline.analyse(study, data, headline_only=True)
    _warn(results.checks)
    summary = results.summary
    baseline = summary[summary["scenario"] == BASELINE].set_index(["group", "parameter"])
    before = summary.join(baseline["estimate"].rename("before"), on=["group", "parameter"])[
        "before"
    ]
    return results.changes, summary.assign(change=summary["estimate"] - before)


def explain(study: str | Path, fish: str, *, data: str | Path | None = None) -> pd.DataFrame:
    """One fish's story: the date, kind and text of each event, ending with its fate and why."""
    observations, scenarios, _ = pipeline.judge(study, data)
    return explain_fish(observations, scenarios, str(fish))


def demo(folder: str | Path) -> Results:
    """Write the simulated Sarasota Bay snook study into a new folder, and run it."""
    from telefate.simulate.demo import write_demo

    write_demo(Path(folder))
    return run(folder)


def _warn(checks: pd.DataFrame) -> None:
    for name, rows in checks[checks["severity"] == "warning"].groupby("check", sort=False):
        texts = [str(Finding(**row)) for row in rows.to_dict("records")]
        if len(texts) > _WARNINGS_PER_CHECK:
            texts[_WARNINGS_PER_CHECK:] = [
                f"There are more like this ({name}): run `telefate check`."
            ]
        for text in texts:
            warnings.warn(text, TelefateWarning, stacklevel=3)


def sensitivity(
    study: str | Path,
    *,
    reference_f: float | None = None,
    scenario: str | list[str] | None = None,
    where: dict[str, Any] | list[dict[str, Any]] | None = None,
    rest: str | None = None,
    thresholds: dict[str, list[float]] | None = None,
    data: str | Path | None = None,
) -> Sensitivity:
    """How far F, M and Z depend on the fates. Writes nothing.

    Each argument that is given replaces its counterpart under ``[sensitivity]`` in study.toml.

    Parameters
    ----------
    reference_f : float, optional
        A fishing mortality per year, whose crossings are wanted.
    scenario : str or list of str, optional
        Scenarios whose fish go from none to all natural deaths.
    where : dict, optional
        A condition that picks such a group from the lost fish, as in a scenario.
    rest : {"harvested", "unchanged"}, optional
        The fate of those in a group that did not die naturally.
    thresholds : dict, optional
        The values to try, by threshold. An empty list means half to double.
    """
    observations, scenarios, findings = pipeline.judge(study, data)
    selection = None if where is None else {"name": "the fish chosen by `where`", "where": where}
    asked = {"reference_f": reference_f, "scenarios": scenario, "selection": selection}
    baseline = ScenarioAnalysis.of(observations, scenarios.baseline)
    found = assess(baseline, quick=False, rest=rest, thresholds=thresholds, **asked)
    _warn(check_table(findings))
    return found


def export(
    study: str | Path,
    out: str | Path | None = None,
    *,
    formats: str | list[str] | None = None,
    scenario: str = "baseline",
    data: str | Path | None = None,
) -> list[Path]:
    """Write a study in the formats of other programs, and return the files written.

    Parameters
    ----------
    out : str or Path, optional
        The folder, which is replaced whole or not at all. By default, ``export`` beside
        study.toml.
    formats : str or list of str, optional
        Of mark, rmark, marked, fishmethods, excel, geopackage, geojson and kml; by default, all.
    scenario : str
        Whose fates the histories and maps hold. The workbook has every scenario.
    """
    from telefate.exports.folder import check_request, chosen_formats, write_exports

    chosen = chosen_formats(formats)
    loaded = load_study(Path(study), data=Path(data) if data else None)
    folder = Path(out) if out else loaded.path.parent / "export"
    check_request(loaded, scenario, folder)
    results = pipeline.analyse(study, data, headline_only="excel" not in chosen)
    _warn(results.checks)
    return write_exports(results, chosen, scenario, folder)


def draw_map(
    source: Results | pd.DataFrame | str | Path | Sequence[str | Path],
    out: str | Path | None = None,
    *,
    by: str | None = None,
    animate: bool = False,
    scenario: str | None = None,
    site: str | Path | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
    data: str | Path | None = None,
    **choices: Any,
) -> Path:
    """Write a map or an animation, and give its path. Fits no model.

    Parameters
    ----------
    source : path, list of paths, Results or pandas.DataFrame
        A study or its results; or logs that carry positions, or their detections.
    out : str or Path, optional
        A .png, .pdf, .svg or .gif file. By default, one in ``maps`` beside study.toml, or for
        logs in the working folder's ``maps``.
    by : {"fish", "period", "fate"}, optional
        A panel for each.
    animate : bool
        Write a GIF with a frame for each period, as a name that ends in .gif does.
    scenario, site, **choices
        As for `plot_map`, whose other choices are fish, period, fate, paths, tiles and attribution.
    timezone, date_order, data
        As for `read_detections` and `run`.
    """
    from telefate.figures import map_file, sources

    out = Path(out) if out else None
    kind = map_file.map_format(out, by, animate)
    if (study := sources.study_named(source)) is None:
        whole = sources.scene_of(sources.read_logs(source, timezone, date_order), scenario, site)
    else:
        sources.refuse_for_study(study, site=site, timezone=timezone, date_order=date_order)
        observations, scenarios, _ = pipeline.judge(study, data)
        fates = fate_tables(observations, scenarios)["fates"]
        whole = sources.study_scene(observations, fates, scenario)
    return map_file.write_map(whole, out, kind, by=by, **choices)
