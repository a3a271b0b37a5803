"""The public calls that take a study."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from telefate import pipeline
from telefate.analysis.draws import ScenarioAnalysis
from telefate.analysis.sensitivity.assess import assess
from telefate.analysis.sensitivity.result import Sensitivity
from telefate.checks.destinations import check_result_files, check_results_folder
from telefate.checks.gathering import check_table
from telefate.checks.nearby import refuse_inputs_of_studies_near
from telefate.checks.warning import warn_of
from telefate.fates.explain import explain_fish
from telefate.fates.since_last import fates_since
from telefate.fates.tables import fate_tables
from telefate.problems import InputError, suggest
from telefate.replay.rerun import run_backtest
from telefate.replay.scores import Backtest
from telefate.results import Results, study_of
from telefate.tables.write import check_file, refuse_inputs
from telefate.vocabulary import BASELINE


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

    Notes
    -----
    F can be told from M only with searches for dead tags, or with reward tags. Otherwise only Z
    has an estimate, and the column ``note`` of the summary says why.

    References
    ----------
    Bennett, J. P. 2006. MS thesis on common snook in Sarasota Bay, University of Florida.

    Hightower, J. E., J. R. Jackson, and K. H. Pollock. 2001. Use of telemetry methods to estimate
    natural and fishing mortality of striped bass in Lake Gaston, North Carolina. Transactions of
    the American Fisheries Society 130:557-567.

    Examples
    --------
    >>> results = telefate.run("my-study")
    >>> rates = results.summary.query("scenario == 'baseline'")
    >>> list(rates["parameter"])
    ['F', 'M', 'Z', 'E']
    """
    from telefate.figures.canvas import FORMATS
    from telefate.report.folder import RESULT_FILES, write_results

    figures = [figures] if isinstance(figures, str) else figures
    if unknown := [name for name in figures if name not in FORMATS]:
        raise InputError(f"No figure format {unknown[0]!r}. {suggest(unknown[0], FORMATS)}")
    loaded = pipeline.read_study(study, data)
    out = Path(out) if out else loaded.path.parent / "results"
    check_results_folder(out, loaded, "run", writes=RESULT_FILES)
    results = pipeline.analyse(study, data)
    results = replace(results, since_last=fates_since(out / "fates.csv", results.fates))
    results = replace(results, folder=write_results(results, out, figures))
    warn_of(results.checks)
    return results


def check(study: str | Path, *, data: str | Path | None = None) -> pd.DataFrame:
    """List at once every problem in a study's inputs, and so all that `run` would refuse.

    It estimates no rate from the telemetry, and writes no results.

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

    References
    ----------
    The manual's page docs/checks.md describes each check.

    Examples
    --------
    >>> problems = telefate.check("my-study")
    >>> problems.query("severity == 'error'").empty
    True
    """
    return pipeline.inspect(study, data)


def compare_scenarios(
    study: str | Path, *, data: str | Path | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Which fish each scenario changes, and what that does to the rates. Writes nothing.

    Parameters
    ----------
    study : str or Path
        The study's folder, or its study.toml.
    data : str or Path, optional
        Where the study's tables and downloads are, if not where study.toml says.

    Returns
    -------
    changes : pandas.DataFrame
        Scenario, fish, baseline (its fate by the rules), fate (the other one), and chance (the
        share of random draws in which it has that).
    rates : pandas.DataFrame
        The summary of `run`, with each rate's ``change`` from the baseline.

    References
    ----------
    Bennett, J. P. 2006. MS thesis on common snook in Sarasota Bay, University of Florida.

    Examples
    --------
    >>> changes, rates = telefate.compare_scenarios("my-study")
    >>> list(rates["scenario"].unique())
    ['baseline', 'half natural']
    """
    results = pipeline.analyse(study, data, headline_only=True)
    warn_of(results.checks)
    summary = results.summary
    baseline = summary[summary["scenario"] == BASELINE].set_index(["group", "parameter"])
    before = summary.join(baseline["estimate"].rename("before"), on=["group", "parameter"])[
        "before"
    ]
    return results.changes, summary.assign(change=summary["estimate"] - before)


def explain(study: str | Path, fish: str, *, data: str | Path | None = None) -> pd.DataFrame:
    """Tell one fish's story: its release, detections and reports, and why it has its fate.

    Parameters
    ----------
    study : str or Path
        The study's folder, or its study.toml.
    fish : str
        Its name in the tag table.
    data : str or Path, optional
        Where the study's tables and downloads are, if not where study.toml says.

    Returns
    -------
    pandas.DataFrame
        The date, kind and text of each event, in order. The last rows give the fate and its rule,
        any reason for review, and any other fate under a scenario.

    References
    ----------
    The manual's page docs/rules.md gives the rules and their evidence.

    Examples
    --------
    >>> import pandas as pd
    >>> fish = pd.read_csv("my-study/tags.csv")["fish"][0]
    >>> story = telefate.explain("my-study", fish)
    >>> story["kind"][0]
    'release'
    """
    observations, scenarios, _ = pipeline.judge(study, data)
    return explain_fish(observations, scenarios, str(fish))


def backtest(
    study: str | Path,
    out: str | Path | None = None,
    *,
    dates: Sequence[str | date] | None = None,
    data: str | Path | None = None,
) -> Backtest:
    """Rerun a study as it stood at earlier dates, and score its calls by what came later.

    Parameters
    ----------
    study : str or Path
        The study's folder, or its study.toml.
    out : str or Path, optional
        The folder for the tables and the figure, which is replaced whole or not at all. By
        default, ``backtest`` beside study.toml.
    dates : sequence of str or datetime.date, optional
        The last day of data for each rerun. By default the ends of quarters, or in a short study
        of months or weeks.
    data : str or Path, optional
        Where the study's tables and downloads are, if not where study.toml says.

    Returns
    -------
    Backtest
        The DataFrames ``scores``, ``cuts``, ``calibration`` and ``calls``, and the sentences
        ``verdict``.

    Notes
    -----
    A fish that is never shown alive may still have lived, so the errors are lower bounds.

    References
    ----------
    The manual's page docs/backtest.md gives the method and every column.

    Examples
    --------
    >>> found = telefate.backtest("my-study", dates=["2018-09-30"])
    >>> wrong = found.calls.query("p_alive <= 0.01 and shown_alive")
    >>> len(found.cuts)
    1
    """
    from telefate.replay.folder import write_backtest

    loaded = pipeline.read_study(study, data)
    out = Path(out) if out else loaded.path.parent / "backtest"
    check_results_folder(out, loaded, "backtest")
    judged = pipeline.judge(study, data)
    found = run_backtest(judged, [dates] if isinstance(dates, str | date) else dates)
    found = replace(found, folder=write_backtest(found, out))
    warn_of(check_table(judged.findings))
    return found


def demo(folder: str | Path) -> Results:
    """Write a simulated study of snook in Sarasota Bay, and run it.

    Parameters
    ----------
    folder : str or Path
        A new or empty folder. It gets the raw files, truth.csv (what became of each simulated
        fish) and ``results``.

    Returns
    -------
    Results
        As from `run`.

    References
    ----------
    Bennett, J. P. 2006. MS thesis on common snook in Sarasota Bay, University of Florida.

    Examples
    --------
    >>> results = telefate.demo("snook")
    >>> list(results.summary["scenario"].unique())
    ['baseline', 'red tide, all natural', 'red tide, 50/50']
    """
    from telefate.simulate.demo import write_demo

    write_demo(Path(folder))
    return run(folder)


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
    study : str or Path
        The study's folder, or its study.toml.
    reference_f : float, optional
        A fishing mortality per year. The result says where F and its confidence limits cross it.
    scenario : str or list of str, optional
        Scenarios whose fish go from none to all natural deaths.
    where : dict or list of dict, optional
        A condition that picks such a group from the lost fish, as in a scenario.
    rest : {"harvested", "unchanged"}, optional
        The fate of those in a group that did not die naturally.
    thresholds : dict, optional
        The values to try, by threshold of the rules. An empty list means half to double. By
        default all are tried so, which is slow.
    data : str or Path, optional
        Where the study's tables and downloads are, if not where study.toml says.

    Returns
    -------
    Sensitivity
        The rates by share of natural deaths and by threshold, and each doubtful fish's influence.

    References
    ----------
    The manual's page docs/sensitivity.md gives the method and every column.

    Examples
    --------
    >>> found = telefate.sensitivity("my-study", thresholds={"still_days": [30]})
    >>> found.thresholds["value"].unique().tolist()
    [30.0, 45.0]
    """
    observations, scenarios, findings = pipeline.judge(study, data)
    selection = None if where is None else {"name": "the fish chosen by `where`", "where": where}
    asked = {"reference_f": reference_f, "scenarios": scenario, "selection": selection}
    baseline = ScenarioAnalysis.of(observations, scenarios.baseline)
    found = assess(baseline, quick=False, rest=rest, thresholds=thresholds, **asked)
    warn_of(check_table(findings))
    return found


def export(
    study: str | Path,
    out: str | Path | None = None,
    *,
    formats: str | list[str] | None = None,
    scenario: str = BASELINE,
    data: str | Path | None = None,
) -> list[Path]:
    """Write a study in the formats of other programs.

    Parameters
    ----------
    study : str or Path
        The study's folder, or its study.toml.
    out : str or Path, optional
        The folder, which is replaced whole or not at all. By default, ``export`` beside
        study.toml.
    formats : str or list of str, optional
        Of mark, rmark, marked, fishmethods, excel, geopackage, geojson and kml; by default, all.
    scenario : str
        Whose fates the encounter histories and maps hold. The workbook has every scenario.
    data : str or Path, optional
        Where the study's tables and downloads are, if not where study.toml says.

    Returns
    -------
    list of Path
        The files written. With histories, README.txt has the commands that fit them.

    Notes
    -----
    Some formats cannot hold a record that ends early. A `TelefateWarning` then says how many
    fish were approximated.

    References
    ----------
    The manual's page docs/export.md describes each format.

    Examples
    --------
    >>> files = telefate.export("my-study", formats="kml")
    >>> [file.name for file in files]
    ['study.kml', 'manifest.json']
    """
    from telefate.exports.folder import check_request, chosen_formats, write_exports

    chosen = chosen_formats(formats)
    loaded = pipeline.read_study(study, data)
    folder = Path(out) if out else loaded.path.parent / "export"
    check_request(loaded, scenario, folder)
    results = pipeline.analyse(study, data, headline_only="excel" not in chosen)
    warn_of(results.checks)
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
    """Write a map, or an animation, of a study or of bare logs. Fits no model.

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
    scenario : str, optional
        Whose fates to show; by default, the baseline's.
    site : str or Path, optional
        For logs: a GIS file of the water.
    timezone : str, optional
        For logs that state none, such as ``"America/New_York"``.
    date_order : {"dmy", "mdy", "ymd"}, optional
        For logs whose dates could be read either way.
    data : str or Path, optional
        Where the study's tables and downloads are, if not where study.toml says.
    **choices
        As for `plot_map`: fish, period, fate, paths, tiles and attribution.

    Returns
    -------
    Path
        The file written.

    References
    ----------
    The manual's page docs/figures.md shows the choices.

    Examples
    --------
    >>> telefate.draw_map("my-study", "harvested.png", fate="harvested").name
    'harvested.png'
    """
    from telefate.figures import map_file, sources

    out = Path(out) if out else None
    kind = map_file.map_format(out, by, animate)
    study = sources.study_named(source)
    if out is not None and study is not None:
        check_result_files([out], pipeline.read_study(study, data))
    elif out is not None and isinstance(source, Results):
        check_result_files([out], study_of(source))
    elif out is not None:
        check_file(out)
        refuse_inputs(out, sources.files_named(source, site))
        refuse_inputs_of_studies_near(out)
    if study is None:
        whole = sources.scene_of(sources.read_logs(source, timezone, date_order), scenario, site)
    else:
        sources.refuse_for_study(study, site=site, timezone=timezone, date_order=date_order)
        observations, scenarios, _ = pipeline.judge(study, data)
        fates = fate_tables(observations, scenarios)["fates"]
        whole = sources.study_scene(observations, fates, scenario)
    return map_file.write_map(whole, out, kind, by=by, **choices)
